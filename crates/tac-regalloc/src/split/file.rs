//! A register file: up to 64 places, each holding a value and something about it.

use crate::input::Value;
use crate::machine::bits;
use core::ops::{Index, IndexMut};
use tac_cfg::Table;

pub(super) struct File<T> {
    /// The places in use. Clearing a bit is all it takes to free one.
    pub occupied: u64,
    values: [Value; 64],
    details: [T; 64],
    /// Each value's place, if that place agrees.
    places: Table<Value, u8>,
}

impl<T: Copy + Default> Default for File<T> {
    fn default() -> Self {
        let (values, details) = ([Value::default(); 64], [T::default(); 64]);
        Self { occupied: 0, values, details, places: Table::default() }
    }
}

impl<T: Copy> File<T> {
    pub fn reset(&mut self, value_count: usize) {
        self.occupied = 0;
        self.places.reset(value_count, 0);
    }

    #[inline]
    pub fn find(&self, value: Value) -> Option<u8> {
        Some(self.places[value]).filter(|_| self.mask(value) != 0)
    }

    /// The place of a value as a bit, or 0.
    #[inline]
    pub fn mask(&self, value: Value) -> u64 {
        let place = self.places[value] & 63;
        self.occupied & u64::from(self.value(place) == value) << place
    }

    #[inline]
    pub fn value(&self, place: u8) -> Value {
        self.values[usize::from(place & 63)]
    }

    #[inline]
    pub fn put(&mut self, place: u8, value: Value, detail: T) {
        self.occupied |= 1 << place;
        self.values[usize::from(place & 63)] = value;
        self[place] = detail;
        self.places[value] = place;
    }

    /// The occupied places among `among`.
    #[inline]
    pub fn places(&self, among: u64) -> impl Iterator<Item = u8> + use<T> {
        bits(self.occupied & among).map(|place| place as u8)
    }
}

impl<T> Index<u8> for File<T> {
    type Output = T;
    #[inline]
    fn index(&self, place: u8) -> &T {
        &self.details[usize::from(place & 63)]
    }
}

impl<T> IndexMut<u8> for File<T> {
    #[inline]
    fn index_mut(&mut self, place: u8) -> &mut T {
        &mut self.details[usize::from(place & 63)]
    }
}
