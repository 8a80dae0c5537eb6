//! Writes the result: walks the code with the register file, giving each stay its colour.
//!
//! This is also the repair, after Colombet and others. Where a colour is missing or taken, or an
//! instruction demands other registers, values go where there is room, by a parallel copy. Spilling
//! has made sure that there is, so colouring cannot fail.

mod constrained;
mod edges;

use super::Problem;
use super::color::Colors;
use super::file::File;
use super::interference::{Interference, Stay};
use super::plan::Plan;
use super::recorder::Recorder;
use super::slots::Slots;
use crate::input::{Rule, Shape, Span, Statement, Value};
use crate::moves::{Moves, Place};
use crate::seats::Seats;
use crate::{Allocation, Block, Inst, Location, Point};
use alloc::vec::Vec;
use tac_cfg::Table;

/// What the earlier passes decided.
#[derive(Clone, Copy)]
pub(super) struct Solution<'a> {
    pub plan: &'a Plan,
    pub slots: &'a Slots,
    pub graph: &'a Interference,
    pub colors: &'a Colors,
}

/// A value in a register.
#[derive(Clone, Copy, Debug)]
struct Tenant {
    value: Value,
    stay: Stay,
    reg: u8,
}

#[derive(Default)]
pub(super) struct Assigner {
    file: File<Stay>,
    /// The register of each resident at the start of a join.
    entry_regs: Vec<u8>,
    exit_tenants: Vec<Tenant>,
    exits: Table<Block, Option<Span>>,
    /// The block whose end `file` shows.
    shown: Option<Block>,
    seats: Seats,
    /// The values that live through the statement at hand.
    survivors: Vec<Tenant>,
}

impl Assigner {
    pub fn run(
        &mut self,
        problem: Problem,
        solution: Solution,
        (moves, result, recorder): (&mut Moves, &mut Allocation, Option<&mut Recorder>),
    ) {
        self.file.reset(problem.code.vars.len());
        self.entry_regs.resize(solution.plan.residents.len(), 0);
        self.exit_tenants.clear();
        self.exits.reset(problem.flow.cfg.block_count(), None);
        let mut walk = Walk { problem, solution, moves, result, recorder, state: self };
        for &block in problem.flow.loops.order() {
            walk.enter(block);
            for statement in problem.code.block(block) {
                if statement.is_simple() {
                    walk.simple(block, statement);
                } else if !statement.accesses().is_empty() || walk.state.file.occupied != 0 {
                    walk.constrained(block, statement);
                }
            }
            walk.leave(block);
        }
    }
}

struct Walk<'a> {
    problem: Problem<'a>,
    solution: Solution<'a>,
    moves: &'a mut Moves,
    result: &'a mut Allocation,
    recorder: Option<&'a mut Recorder>,
    state: &'a mut Assigner,
}

impl Walk<'_> {
    #[inline]
    fn simple(&mut self, block: Block, statement: &Statement) {
        let Problem { code, uses, .. } = self.problem;
        let Solution { plan, graph, .. } = self.solution;
        let before = Point::Before(statement.inst);
        let mut done = 0;
        for index in statement.uses() {
            let value = code.accesses[index].value;
            let reg = self.state.file.find(value).unwrap_or_else(|| self.reload(before, index));
            if plan.marks[index].store {
                self.store(before, reg);
            }
            self.locate(index, Some(reg));
            done |= u64::from(graph.of_access[index].is_last) << reg;
        }
        let Some(def) = statement.defs().next() else { return self.release(done) };
        let is_last = graph.of_access[def].is_last;
        if statement.shape == Shape::Constant && is_last && uses.survives(def) {
            self.result.removed[statement.inst] = true;
            return;
        }
        let reg = if let Rule::Tied(input) = code.accesses[def].rule {
            self.tie(before, input as usize, def, done)
        } else {
            self.release(done);
            self.occupy(def)
        };
        self.locate(def, Some(reg));
        if plan.marks[def].store {
            self.after(block, statement, |walk, point| walk.store(point, reg));
        }
        self.release(u64::from(is_last) << reg);
    }

    fn reload(&mut self, point: Point, access: usize) -> u8 {
        let value = self.problem.code.accesses[access].value;
        let (from, reg) = (self.source(value), self.occupy(access));
        self.moves.emit(point, from, Place::Reg(reg), Some(self.problem.code.vars[value]));
        reg
    }

    /// Puts a tied def in its input's register, or in a copy if the input stays.
    #[inline]
    fn tie(&mut self, before: Point, input: usize, def: usize, done: u64) -> u8 {
        let code = self.problem.code;
        let value = code.accesses[input].value;
        let from = self.state.file.mask(value).trailing_zeros() as u8;
        if done >> from & 1 != 0 {
            self.release(done);
            self.put(def, from);
            return from;
        }
        let reg = self.occupy(def);
        self.moves.emit(before, Place::Reg(from), Place::Reg(reg), Some(code.vars[value]));
        self.locate(input, Some(reg));
        self.release(done);
        reg
    }

    /// Finds a free register for the stay that an access begins.
    #[inline]
    fn occupy(&mut self, access: usize) -> u8 {
        let Solution { plan, graph, .. } = self.solution;
        let reg = self.pick(graph.of_access[access].stay, plan.palette & !self.state.file.occupied);
        self.put(access, reg);
        reg
    }

    #[inline]
    fn put(&mut self, access: usize, reg: u8) {
        let stay = self.solution.graph.of_access[access].stay;
        self.state.file.put(reg, self.problem.code.accesses[access].value, stay);
    }

    #[inline]
    fn pick(&self, stay: Stay, free: u64) -> u8 {
        self.solution.colors.pick(self.problem.bank, self.solution.plan, stay, free)
    }

    #[inline]
    fn release(&mut self, regs: u64) {
        let file = &mut self.state.file;
        if let Some(recorder) = &mut self.recorder {
            recorder.meet(file.places(!0).map(|reg| (file.value(reg), reg)));
        }
        file.occupied &= !regs;
    }

    /// Makes edits just after a statement, which for a branch means on each of its edges.
    fn after(
        &mut self,
        block: Block,
        statement: &Statement,
        mut edit: impl FnMut(&mut Self, Point),
    ) {
        let flow = self.problem.flow;
        if statement.is_last {
            flow.cfg.out_edges(block).for_each(|edge| edit(self, flow.routes[edge].point));
        } else {
            edit(self, Point::Before(Inst::new(statement.inst.index() + 1)));
        }
    }

    /// Where a value is best read from.
    #[inline]
    fn source(&self, value: Value) -> Place {
        self.state.file.find(value).map(Place::Reg).unwrap_or_else(|| {
            let constant = self.problem.uses.constants[value].map(Place::Constant);
            constant.unwrap_or_else(|| Place::Slot(self.slot(value)))
        })
    }

    fn slot(&self, value: Value) -> u32 {
        self.solution.slots.of(value).expect("a value that leaves its register has a slot")
    }

    /// Adds a transfer to the parallel copy at hand.
    #[inline]
    fn transfer(&mut self, value: Value, to: Place) {
        self.moves.add(self.source(value), to, self.problem.code.vars[value]);
    }

    fn store(&mut self, point: Point, reg: u8) {
        let value = self.state.file.value(reg);
        let (slot, var) = (Place::Slot(self.slot(value)), self.problem.code.vars[value]);
        self.moves.emit(point, Place::Reg(reg), slot, Some(var));
    }

    /// An operand is in `reg`, or else in its slot.
    #[inline]
    fn location(&mut self, access: usize, reg: Option<u8>) -> Location {
        match reg {
            Some(reg) => Location::Reg(self.problem.bank.class.reg(usize::from(reg & 63))),
            None => {
                Location::Slot(self.moves.slot(self.slot(self.problem.code.accesses[access].value)))
            }
        }
    }

    #[inline]
    fn locate(&mut self, access: usize, reg: Option<u8>) {
        let place = self.problem.code.accesses[access].place as usize;
        self.result.locations.items_mut()[place] = self.location(access, reg);
    }
}

impl File<Stay> {
    #[inline]
    fn tenants(&self, among: u64) -> impl Iterator<Item = Tenant> {
        self.places(among).map(|reg| Tenant { value: self.value(reg), stay: self[reg], reg })
    }

    #[inline]
    fn show(&mut self, tenants: &[Tenant]) {
        self.occupied = 0;
        tenants.iter().for_each(|tenant| self.put(tenant.reg, tenant.value, tenant.stay));
    }
}
