//! Decides how many callee-saved registers are worth their price.
//!
//! A first plan has them all, and credits each with the reloads that it prevents.

use crate::input::Bank;
use tac_liveness::fast::Distance;

/// The reloads per call of the function that a register must prevent to pay for its save.
const PRICE: f32 = 1.0;

pub(super) struct Budget {
    /// By the order in which they would be taken, the reloads that each priced register prevents.
    worth: [f32; 64],
    free: usize,
    priced: usize,
    /// Registers that some operand cannot do without, and the most that one instruction needs.
    required: u64,
    least: usize,
}

impl Default for Budget {
    fn default() -> Self {
        Self::new(&Bank::default())
    }
}

impl Budget {
    pub fn new(bank: &Bank) -> Self {
        let free = (bank.allocatable & !bank.priced).count_ones() as usize;
        let priced = bank.priced.count_ones() as usize;
        Self { worth: [0.0; 64], free, priced, required: 0, least: 1 }
    }

    /// Whether some register has yet to pay for itself.
    #[inline]
    pub fn is_open(&self) -> bool {
        self.priced > 0 && self.worth[self.priced - 1] <= PRICE
    }

    /// The number of registers that cost nothing.
    #[inline]
    pub fn free(&self) -> usize {
        self.free
    }

    #[inline]
    pub fn require(&mut self, regs: u64, count: usize) {
        self.required |= regs;
        self.least = self.least.max(count);
    }

    /// Without the `nth` priced register, a value this far from its next use would be evicted.
    #[inline]
    pub fn credit(&mut self, nth: usize, distance: Distance, frequency: f32) {
        if nth < self.priced {
            self.worth[nth] += (frequency * distance.chance()).max(f32::MIN_POSITIVE);
        }
    }

    /// A value was evicted even so; with each register fewer, a nearer one would be too.
    pub fn credit_all(&mut self, distance: Distance, frequency: f32) {
        (0..self.priced).for_each(|nth| self.credit(nth, distance, frequency));
    }

    /// The registers to use, and whether the first plan relied on others.
    pub fn palette(&self, bank: &Bank) -> (u64, bool) {
        let count = |least: f32| self.worth.iter().rposition(|&it| it > least).map_or(0, |n| n + 1);
        let wanted = (self.free + count(PRICE)).max(self.least);
        let mut palette = bank.allocatable & (!bank.priced | self.required);
        while (palette.count_ones() as usize) < wanted {
            palette |= 1 << bank.cheapest(bank.allocatable & !palette);
        }
        (palette, (palette.count_ones() as usize) < self.free + count(0.0))
    }
}
