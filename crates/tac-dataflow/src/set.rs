//! Sets of typed indices, the facts of the classic analyses.

use core::fmt;
use core::marker::PhantomData;
use core::ops::{BitAndAssign, BitOrAssign, SubAssign};
use cranelift_entity::EntityRef;
use roaring::RoaringBitmap;

/// A set of indices. It is compressed, so a small one is cheap however large its members are.
#[derive(Clone, PartialEq, Eq)]
pub struct Set<K>(RoaringBitmap, PhantomData<K>);

impl<K: EntityRef> Set<K> {
    /// The empty set.
    pub fn new() -> Self {
        Self(RoaringBitmap::new(), PhantomData)
    }

    /// The number of members.
    pub fn len(&self) -> usize {
        self.0.len() as usize
    }

    /// Whether it has no members.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether `key` is a member.
    pub fn contains(&self, key: K) -> bool {
        self.0.contains(key.index() as u32)
    }

    /// Adds `key`, and says whether it is new.
    pub fn insert(&mut self, key: K) -> bool {
        self.0.insert(key.index() as u32)
    }

    /// Takes `key` out, and says whether it was there.
    pub fn remove(&mut self, key: K) -> bool {
        self.0.remove(key.index() as u32)
    }

    /// The members, lowest first.
    pub fn iter(&self) -> impl Iterator<Item = K> {
        self.0.iter().map(|index| K::new(index as usize))
    }
}

impl<K: EntityRef> Default for Set<K> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K: EntityRef> Extend<K> for Set<K> {
    fn extend<I: IntoIterator<Item = K>>(&mut self, keys: I) {
        for key in keys {
            self.insert(key);
        }
    }
}

impl<K: EntityRef> FromIterator<K> for Set<K> {
    fn from_iter<I: IntoIterator<Item = K>>(keys: I) -> Self {
        let mut set = Self::new();
        set.extend(keys);
        set
    }
}

impl<K> BitOrAssign<&Self> for Set<K> {
    fn bitor_assign(&mut self, other: &Self) {
        self.0 |= &other.0;
    }
}

impl<K> BitAndAssign<&Self> for Set<K> {
    fn bitand_assign(&mut self, other: &Self) {
        self.0 &= &other.0;
    }
}

impl<K> SubAssign<&Self> for Set<K> {
    fn sub_assign(&mut self, other: &Self) {
        self.0 -= &other.0;
    }
}

impl<K: EntityRef + fmt::Debug> fmt::Debug for Set<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}
