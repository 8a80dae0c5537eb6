//! Translates an allocation into regalloc2's output.

use crate::Error;
use crate::input::View;
use crate::machine::{their_class, their_reg};
use regalloc2::{
    Allocation as Place, Block, Edit, Function, Inst, Output, ProgPoint, SpillSlot, VReg,
};
use tac_regalloc::{Action, Allocation, Function as _, Location, Machine, Point, RegClass};

pub(crate) fn write<F: Function>(
    view: &View<F>,
    machine: &Machine,
    allocation: &Allocation,
    output: &mut Output,
) -> Result<(), Error> {
    if let Some(&(var, _)) = allocation.inputs().first() {
        return Err(Error::Undefined(VReg::new(var.index(), their_class(view.class(var)))));
    }
    if allocation.slot_units() > SpillSlot::MAX {
        return Err(Error::TooManySlots);
    }
    let names_last_unit = view.function.multi_spillslot_named_by_last_slot();
    let place = |location: Location, class: RegClass| match location {
        Location::Reg(reg) => Place::reg(their_reg(reg)),
        Location::Slot(slot) => {
            let offset = if names_last_unit { machine.slot_size(class) - 1 } else { 0 };
            Place::stack(SpillSlot::new(slot.index() + usize::from(offset)))
        }
    };
    output.num_spillslots = allocation.slot_units();
    write_operands(view.function, allocation, place, output);
    write_edits(view.function, allocation, place, output)?;
    write_debug_locations(view, allocation, place, output);
    Ok(())
}

fn write_operands(
    function: &impl Function,
    allocation: &Allocation,
    place: impl Fn(Location, RegClass) -> Place,
    output: &mut Output,
) {
    output.allocs.clear();
    output.inst_alloc_offsets.clear();
    let blocks = (0..function.num_blocks()).map(Block::new);
    for inst in blocks.flat_map(|block| function.block_insns(block).iter()) {
        output.inst_alloc_offsets.push(output.allocs.len() as u32);
        // An unreachable instruction has no locations.
        let locations = allocation.operands(tac_regalloc::Inst::new(inst.index()));
        let mut locations = locations.unwrap_or_default().iter();
        output.allocs.extend(function.inst_operands(inst).iter().map(|operand| {
            if let Some(reg) = operand.as_fixed_nonallocatable() {
                return Place::reg(reg);
            }
            let class = crate::machine::our_class(operand.class());
            locations.next().map_or(Place::none(), |&location| place(location, class))
        }));
    }
}

fn write_edits(
    function: &impl Function,
    allocation: &Allocation,
    place: impl Fn(Location, RegClass) -> Place,
    output: &mut Output,
) -> Result<(), Error> {
    output.edits.clear();
    for edit in allocation.edits() {
        let inst = match edit.point {
            Point::Before(inst) => Inst::new(inst.index()),
            Point::Edge(from, index) => {
                let from = Block::new(from.index());
                return Err(Error::CriticalEdge(from, function.block_succs(from)[index as usize]));
            }
            Point::Entry => unreachable!("only inputs are moved at the entry"),
        };
        let (from, to, class) = match edit.action {
            Action::Move { from, to } => (Location::Reg(from), Location::Reg(to), to.class()),
            Action::Store { from, to } => (Location::Reg(from), Location::Slot(to), from.class()),
            Action::Load { from, to } => (Location::Slot(from), Location::Reg(to), to.class()),
            Action::Recompute { .. } => unreachable!("regalloc2's functions have no constants"),
        };
        let edit = Edit::Move { from: place(from, class), to: place(to, class) };
        output.edits.push((ProgPoint::before(inst), edit));
    }
    Ok(())
}

fn write_debug_locations<F: Function>(
    view: &View<F>,
    allocation: &Allocation,
    place: impl Fn(Location, RegClass) -> Place,
    output: &mut Output,
) {
    output.debug_locations.clear();
    let labels = view.function.debug_value_labels();
    if labels.is_empty() {
        return;
    }
    let ranges = allocation.ranges(view);
    for &(vreg, start, end, label) in labels {
        let first = ranges.partition_point(|range| range.var.index() < vreg.vreg());
        // A label has one place at a time, though its value may have several.
        let mut from = start.index();
        for range in ranges[first..].iter().take_while(|range| range.var.index() == vreg.vreg()) {
            let insts =
                from.max(range.insts.start.index())..end.index().min(range.insts.end.index());
            if !insts.is_empty() {
                from = insts.end;
                let [start, end] =
                    [insts.start, insts.end].map(|it| ProgPoint::before(Inst::new(it)));
                let place = place(range.location, view.class(range.var));
                output.debug_locations.push((label, start, end, place));
            }
        }
    }
    output.debug_locations.sort_unstable();
}
