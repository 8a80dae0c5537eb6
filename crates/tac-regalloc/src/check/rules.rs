//! The faults that show without following any value: in operands, edits, slots and inputs.

use super::CheckError;
use super::flow::{Flow, destination};
use crate::{Action, Block, Constraint, Edit, Function, Inst, InstKind, Location, Machine};
use crate::{Operand, Point, Reg, RegClass, RegSet, Slot};
use alloc::{vec, vec::Vec};
use hashbrown::HashSet;

type Checked = Result<(), CheckError>;

pub(super) fn check(flow: &Flow<'_, impl Function>, machine: &Machine) -> Checked {
    let mut rules = Rules {
        flow,
        machine,
        slot_classes: vec![None; flow.allocation.slot_units],
        written: RegSet::EMPTY,
        is_reachable: Vec::new(),
        operands: Vec::new(),
        order: Vec::new(),
    };
    for block in flow.blocks() {
        flow.insts(block).try_for_each(|inst| rules.inst(block, Inst::new(inst)))?;
    }
    rules.inputs()?;
    rules.edits()?;
    let (listed, saved) = (flow.allocation.callee_saved_used, machine.callee_saved());
    let wrong = ((rules.written & saved) - listed) | (listed - saved);
    wrong.iter().next().map_or(Ok(()), |reg| Err(CheckError::CalleeSaved { reg }))
}

fn require(holds: bool, error: CheckError) -> Checked {
    if holds { Ok(()) } else { Err(error) }
}

struct Rules<'a, F> {
    flow: &'a Flow<'a, F>,
    machine: &'a Machine,
    /// The class that each unit of stack has been seen to hold.
    slot_classes: Vec<Option<RegClass>>,
    written: RegSet,
    /// For each instruction checked so far.
    is_reachable: Vec<bool>,
    /// Those of the instruction being checked, and a permutation of their indices.
    operands: Vec<Operand>,
    order: Vec<usize>,
}

impl<F: Function> Rules<'_, F> {
    fn inst(&mut self, block: Block, inst: Inst) -> Checked {
        let Flow { function, allocation, stages, .. } = self.flow;
        let locations = allocation.operands(inst);
        self.is_reachable.push(stages.is_reachable(block));
        let is_right = match stages.is_reachable(block).then(|| function.kind(inst)) {
            None | Some(InstKind::Copy) => locations.is_none(),
            Some(InstKind::Constant) => true,
            Some(InstKind::Plain | InstKind::Call) => locations.is_some(),
        };
        require(is_right, CheckError::Removal { inst })?;
        let Some(locations) = locations else { return Ok(()) };
        self.operands.clear();
        self.operands.extend(function.operands(inst));
        self.written = self.written | function.clobbers(inst);
        for (operand, &location) in locations.iter().enumerate() {
            let class = function.class(self.operands[operand].var());
            let is_allowed = self.is_of(class, location)? && self.allows(operand, locations);
            require(is_allowed, CheckError::Constraint { inst, operand, location })?;
            if self.operands[operand].is_def() {
                self.note_write(location);
            }
        }
        self.order.clear();
        self.order.extend(0..locations.len());
        self.twin_defs(inst, locations)?;
        self.order.sort_unstable_by_key(|&operand| (locations[operand], operand));
        let mut groups = self.order.chunk_by(|&a, &b| locations[a] == locations[b]);
        groups.try_for_each(|group| self.sharing(inst, group, locations[group[0]]))
    }

    fn note_write(&mut self, location: Location) {
        if let Location::Reg(reg) = location {
            self.written.insert(reg);
        }
    }

    /// Whether a location holds values of `class`. A slot does from its first mention on.
    fn is_of(&mut self, class: RegClass, location: Location) -> Result<bool, CheckError> {
        match location {
            Location::Reg(reg) => Ok(reg.class() == class),
            Location::Slot(slot) => self.claim(slot, class).map(|()| true),
        }
    }

    fn claim(&mut self, slot: Slot, class: RegClass) -> Checked {
        let size = usize::from(self.machine.slot_size(class));
        let units = self.slot_classes.get_mut(slot.index()..slot.index().saturating_add(size));
        let is_own =
            |units: &mut [Option<_>]| units.iter_mut().all(|u| *u.get_or_insert(class) == class);
        let is_aligned = slot.index().checked_rem(size) == Some(0);
        require(is_aligned && units.is_some_and(is_own), CheckError::BadSlot { slot })
    }

    fn is_allocatable(&self, location: Location) -> bool {
        location.reg().is_none_or(|reg| self.machine.allocatable().contains(reg))
    }

    fn allows(&self, operand: usize, locations: &[Location]) -> bool {
        let location = locations[operand];
        let (reg, is_allocatable) = (location.reg(), self.is_allocatable(location));
        match self.operands[operand].constraint() {
            Constraint::Reg => is_allocatable && reg.is_some(),
            Constraint::Subset(mask) => {
                is_allocatable && reg.is_some_and(|r| mask >> r.index() & 1 != 0)
            }
            Constraint::Fixed(fixed) => reg == Some(fixed),
            Constraint::Stack => reg.is_none(),
            Constraint::Any => is_allocatable,
            Constraint::Tied(to) => reg.is_some() && locations.get(to) == Some(&location),
        }
    }

    fn twin_defs(&mut self, inst: Inst, locations: &[Location]) -> Checked {
        let defined =
            |index: usize| Some(self.operands[index]).filter(|o| o.is_def()).map(Operand::var);
        self.order.sort_unstable_by_key(|&operand| defined(operand));
        self.order.array_windows().try_for_each(|&[a, b]| match defined(a) {
            Some(var) if defined(b) == Some(var) => {
                require(locations[a] == locations[b], CheckError::SplitDef { inst, var })
            }
            _ => Ok(()),
        })
    }

    /// The rules of [`Operand`] for the `group` of operands that have one location.
    fn sharing(&self, inst: Inst, group: &[usize], location: Location) -> Checked {
        let function = self.flow.function;
        let members = || group.iter().map(|&index| self.operands[index]);
        let defs = || members().filter(|operand| operand.is_def());
        let defined = defs().next().map(Operand::var);
        let has_early_def = defs().any(|def| !def.is_late());
        let tie = |def: Operand| match def.constraint() {
            Constraint::Tied(to) => Some(to),
            _ => None,
        };
        let ties: smallvec::SmallVec<[usize; 2]> = defs().filter_map(tie).collect();
        let is_fixed = |operand: Operand| matches!(operand.constraint(), Constraint::Fixed(_));
        let outlives_clobber = defs().chain(ties.iter().map(|&to| self.operands[to])).any(is_fixed)
            || function.kind(inst) == InstKind::Call && !has_early_def;
        let clobbered = location.reg().filter(|&reg| function.clobbers(inst).contains(reg));
        for (&operand, this) in group.iter().zip(members()) {
            let (may_share, may_be_clobbered) = if this.is_def() {
                (defined == Some(this.var()), outlives_clobber)
            } else {
                let is_done_first = !this.is_late() && !has_early_def;
                (defined.is_none() || is_done_first || ties.contains(&operand), !this.is_late())
            };
            require(may_share, CheckError::Collision { inst, operand, location })?;
            if let Some(reg) = clobbered {
                require(may_be_clobbered, CheckError::Clobbered { inst, operand, reg })?;
            }
        }
        Ok(())
    }

    fn inputs(&mut self) -> Checked {
        let mut taken = HashSet::new();
        let mut previous = None;
        for &(var, location) in &self.flow.allocation.inputs {
            let is_right = self.is_of(self.flow.function.class(var), location)?
                && self.is_allocatable(location)
                && taken.insert(location)
                && previous.replace(var) < Some(var);
            require(is_right, CheckError::BadInput { var, location })?;
            self.note_write(location);
        }
        Ok(())
    }

    fn edits(&mut self) -> Checked {
        let all = &self.flow.allocation.edits;
        if let Some([_, early]) = all.array_windows().find(|[a, b]| a.point > b.point) {
            return Err(CheckError::MisplacedEdit { point: early.point });
        }
        for edits in all.chunk_by(|a, b| a.point == b.point) {
            let point = edits[0].point;
            require(self.may_have_edits(point), CheckError::MisplacedEdit { point })?;
            let writable = self.machine.allocatable() | self.fixed_uses(point);
            edits.iter().try_for_each(|edit| self.edit(edit, writable))?;
        }
        Ok(())
    }

    fn may_have_edits(&self, point: Point) -> bool {
        let Flow { function, allocation, stages, .. } = self.flow;
        match point {
            Point::Entry => !allocation.inputs.is_empty(),
            Point::Before(inst) => self.is_reachable.get(inst.index()) == Some(&true),
            Point::Edge(block, _) if block >= stages.entry() || !stages.is_reachable(block) => {
                false
            }
            Point::Edge(block, index) => {
                stages.successors(block).get(index as usize).is_some_and(|&edge| {
                    let branch = Inst::new(self.flow.insts(block).end - 1);
                    let is_bare_jump = stages.successors(block).len() == 1
                        && function.operands(branch).into_iter().next().is_none()
                        && function.clobbers(branch).is_empty();
                    !is_bare_jump && stages.predecessors(stages.successors(edge)[0]).len() > 1
                })
            }
        }
    }

    /// An edit may write these although they are not allocatable.
    fn fixed_uses(&self, point: Point) -> RegSet {
        let Point::Before(inst) = point else { return RegSet::EMPTY };
        let fixed = |operand: Operand| match operand.constraint() {
            Constraint::Fixed(reg) if !operand.is_def() => Some(reg),
            _ => None,
        };
        self.flow.function.operands(inst).into_iter().filter_map(fixed).collect()
    }

    fn edit(&mut self, edit: &Edit, writable: RegSet) -> Checked {
        let in_memory = self.machine.in_memory();
        let is_real = |reg: Reg| !in_memory.contains(reg);
        let is_possible = match edit.action {
            Action::Move { from, to } => {
                from.class() == to.class() && (is_real(from) || is_real(to))
            }
            Action::Store { from: reg, to: slot } | Action::Load { from: slot, to: reg } => {
                self.claim(slot, reg.class())?;
                is_real(reg)
            }
            Action::Recompute { inst, to } => is_real(to) && self.is_constant(inst, to.class()),
        };
        let to = destination(edit.action);
        self.note_write(to);
        let is_writable = to.reg().is_none_or(|reg| writable.contains(reg));
        require(is_possible && is_writable, CheckError::ImpossibleEdit { point: edit.point })
    }

    fn is_constant(&self, inst: Inst, class: RegClass) -> bool {
        let function = self.flow.function;
        self.is_reachable.get(inst.index()) == Some(&true)
            && function.kind(inst) == InstKind::Constant
            && function.operands(inst).into_iter().all(|def| function.class(def.var()) == class)
    }
}
