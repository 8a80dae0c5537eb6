//! Translates registers and register files.

use crate::input::Input;
use regalloc2::{Function, MachineEnv, PReg, PRegSet};
use tac_regalloc::{Machine, Reg, RegClass, RegSet};

const CLASSES: [(regalloc2::RegClass, RegClass); 3] = [
    (regalloc2::RegClass::Int, RegClass::INT),
    (regalloc2::RegClass::Float, RegClass::FLOAT),
    (regalloc2::RegClass::Vector, RegClass::VECTOR),
];

#[inline]
pub(crate) fn our_class(class: regalloc2::RegClass) -> RegClass {
    CLASSES[class as usize].1
}

#[inline]
pub(crate) fn their_class(class: RegClass) -> regalloc2::RegClass {
    CLASSES[class.index()].0
}

#[inline]
pub(crate) fn our_reg(reg: PReg) -> Reg {
    our_class(reg.class()).reg(reg.hw_enc())
}

#[inline]
pub(crate) fn their_reg(reg: Reg) -> PReg {
    PReg::new(reg.index(), their_class(reg.class()))
}

pub(crate) fn our_set(regs: PRegSet) -> RegSet {
    regs.into_iter().map(our_reg).collect()
}

pub(crate) fn describe(
    function: &impl Function,
    env: &MachineEnv,
    input: &Input,
    callee_saved: Option<PRegSet>,
) -> Machine {
    let union = |sets: &[PRegSet; 3]| our_set(sets[0] | sets[1] | sets[2]);
    let preferred = union(&env.preferred_regs_by_class);
    let others = union(&env.non_preferred_regs_by_class);
    let callee_saved = callee_saved.map_or_else(|| others - volatile(input, preferred), our_set);
    let mut machine = Machine::new(preferred | others)
        .with_callee_saved(callee_saved)
        .with_used_last(others)
        .with_in_memory(env.fixed_stack_slots.iter().copied().map(our_reg).collect());
    for (theirs, ours) in CLASSES.into_iter().filter(|class| input.uses_class(class.1)) {
        // The allocator refuses a size of 0.
        let size = u8::try_from(function.spillslot_size(theirs)).unwrap_or(0);
        machine = machine.with_slot_size(ours, size);
    }
    machine
}

/// The registers that every call clobbers. A call is what clobbers half the preferred registers.
fn volatile(input: &Input, preferred: RegSet) -> RegSet {
    let calls = input.clobber_sets().filter(|&set| 2 * (set & preferred).len() >= preferred.len());
    calls.reduce(|a, b| a & b).unwrap_or_default()
}
