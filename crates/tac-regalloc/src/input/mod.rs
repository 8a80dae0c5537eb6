//! The client's function, checked and copied into the form that both strategies work on.

mod code;
mod flow;
mod validate;

pub(crate) use code::{Code, Rule, Shape, Span, Statement, Value};
pub(crate) use flow::Flow;
pub(crate) use validate::Validator;

use crate::{Machine, RegClass, RegSet};

/// The registers of one class, a bit each. Classes share nothing, so each is allocated alone.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Bank {
    pub class: RegClass,
    pub allocatable: u64,
    /// The allocatable registers whose first use costs a save.
    pub priced: u64,
    pub used_last: u64,
    pub in_memory: u64,
    pub slot_size: usize,
}

impl Bank {
    /// `written` are the registers that the function writes whatever the allocator does.
    pub fn new(machine: &Machine, class: RegClass, written: RegSet) -> Self {
        Self {
            class,
            allocatable: machine.allocatable().mask(class),
            priced: ((machine.callee_saved() & machine.allocatable()) - written).mask(class),
            used_last: machine.used_last().mask(class),
            in_memory: machine.in_memory().mask(class),
            slot_size: machine.slot_size(class).into(),
        }
    }

    /// The cheapest of `options`, which is not empty.
    #[inline]
    pub fn cheapest(&self, options: u64) -> u8 {
        narrow(options, [!self.priced, !self.used_last]).trailing_zeros() as u8
    }
}

/// Whether an instruction is like a call: it clobbers at least half the registers of a class.
#[inline]
fn is_call(clobbers: u64, allocatable: u64) -> bool {
    let lost = clobbers & allocatable;
    lost != 0 && 2 * lost.count_ones() >= allocatable.count_ones()
}

/// Keeps of `options` what each of `wishes` in turn allows, skipping a wish that would leave nothing.
#[inline]
pub(crate) fn narrow<const N: usize>(options: u64, wishes: [u64; N]) -> u64 {
    wishes.iter().fold(options, |left, wish| if left & wish == 0 { left } else { left & wish })
}
