//! Decides how many callee-saved registers are worth their price.
//!
//! A first plan has them all, and credits each with the places that need it. Without it, each such
//! place would cost about a store and a load, which is also the price of saving it.

use crate::input::Bank;

/// A save and a restore, once per call of the function.
const PRICE: f32 = 1.0;

pub(super) struct Budget {
    /// Of each priced register, in the order in which they would be taken.
    worth: [f32; 64],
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
        let priced = bank.priced.count_ones() as usize;
        Self { worth: [0.0; 64], priced, required: 0, least: 1 }
    }

    #[inline]
    pub fn require(&mut self, regs: u64, count: usize) {
        self.required |= regs;
        self.least = self.least.max(count);
    }

    /// A place with this weight needs `count` priced registers.
    #[inline]
    pub fn credit(&mut self, count: u32, weight: f32) {
        self.worth.iter_mut().take(self.priced.min(count as usize)).for_each(|it| *it += weight);
    }

    /// The registers to use, and whether the first plan relied on others.
    pub fn palette(&self, bank: &Bank) -> (u64, bool) {
        let free = bank.allocatable & !bank.priced;
        let count = |is_enough: fn(&f32) -> bool| {
            free.count_ones() as usize + self.worth.partition_point(is_enough)
        };
        let wanted = count(|&worth| worth >= PRICE).max(self.least);
        let mut palette = free | bank.allocatable & self.required;
        while (palette.count_ones() as usize) < wanted {
            palette |= 1 << bank.cheapest(bank.allocatable & !palette);
        }
        (palette, (palette.count_ones() as usize) < count(|&worth| worth > 0.0))
    }
}
