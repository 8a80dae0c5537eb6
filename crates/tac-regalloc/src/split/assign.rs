//! Writes the result: walks the code with the register file, giving each stay its colour.
//!
//! This is also the repair, after Colombet and others. Where a colour is missing or taken, or an
//! instruction demands other registers, values go where there is room, by a parallel copy. Spilling
//! has made sure that there is, so colouring cannot fail.

use super::Problem;
use super::color::Colors;
use super::interference::{Interference, Stay, Visit};
use super::plan::Plan;
use super::recorder::Recorder;
use super::slots::Slots;
use crate::input::{Rule, Shape, Span, Statement, Value, narrow};
use crate::machine::bits;
use crate::moves::{Moves, Place};
use crate::seats::{Seat, Seats};
use crate::{Allocation, Block, Inst, Location, Point};
use alloc::vec::Vec;
use tac_cfg::{Edge, Table};

/// What the earlier passes decided.
#[derive(Clone, Copy)]
pub(super) struct Solution<'a> {
    pub plan: &'a Plan,
    pub slots: &'a Slots,
    pub graph: &'a Interference,
}

/// The register file at one point.
struct Registers {
    occupied: u64,
    values: [Value; 64],
    webs: [Stay; 64],
    /// Each value's register, if that register agrees.
    regs: Table<Value, u8>,
}

impl Default for Registers {
    fn default() -> Self {
        let (values, webs) = ([Value::default(); 64], [Stay::default(); 64]);
        Self { occupied: 0, values, webs, regs: Table::default() }
    }
}

impl Registers {
    #[inline]
    fn find(&self, value: Value) -> Option<u8> {
        let reg = self.regs[value] & 63;
        (self.occupied >> reg & 1 != 0 && self.values[usize::from(reg)] == value).then_some(reg)
    }

    /// The register of a value as a bit, or 0.
    #[inline]
    fn mask(&self, value: Value) -> u64 {
        self.find(value).map_or(0, |reg| 1 << reg)
    }

    #[inline]
    fn put(&mut self, Tenant { value, web, reg }: Tenant) {
        self.occupied |= 1 << reg;
        (self.values[usize::from(reg & 63)], self.webs[usize::from(reg & 63)]) = (value, web);
        self.regs[value] = reg;
    }

    #[inline]
    fn tenants(&self, regs: u64) -> impl Iterator<Item = Tenant> {
        bits(regs).map(|reg| Tenant {
            value: self.values[reg],
            web: self.webs[reg],
            reg: reg as u8,
        })
    }
}

#[derive(Clone, Copy, Debug)]
struct Tenant {
    value: Value,
    web: Stay,
    reg: u8,
}

#[derive(Default)]
pub(super) struct Assigner {
    file: Registers,
    /// The register of each resident at the start of its block.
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
        colors: &Colors,
        (moves, result, recorder): (&mut Moves, &mut Allocation, Option<&mut Recorder>),
    ) {
        self.file.regs.reset(problem.code.vars.len(), 0);
        self.entry_regs.resize(solution.plan.residents.len(), 0);
        self.exit_tenants.clear();
        self.exits.reset(problem.flow.cfg.block_count(), None);
        let mut walk = Walk { problem, solution, colors, moves, result, recorder, state: self };
        problem.flow.loops.order().iter().for_each(|&block| walk.block(block));
    }
}

struct Walk<'a> {
    problem: Problem<'a>,
    solution: Solution<'a>,
    colors: &'a Colors,
    moves: &'a mut Moves,
    result: &'a mut Allocation,
    recorder: Option<&'a mut Recorder>,
    state: &'a mut Assigner,
}

impl Walk<'_> {
    fn block(&mut self, block: Block) {
        let Problem { flow, code, .. } = self.problem;
        self.choose_entry(block);
        for &edge in flow.cfg.in_edges(block) {
            if self.state.exits[flow.cfg.source(edge)].is_some() {
                self.cross(edge);
            }
        }
        self.enter(block);
        for statement in code.block(block) {
            if statement.is_simple() {
                self.simple(block, statement);
            } else {
                self.general(block, statement);
            }
        }
        let Assigner { file, exit_tenants, exits, shown, .. } = &mut *self.state;
        let first = exit_tenants.len();
        exit_tenants.extend(file.tenants(file.occupied));
        (exits[block], *shown) = (Some(Span::new(first, exit_tenants.len())), Some(block));
        for edge in flow.cfg.out_edges(block) {
            if self.state.exits[flow.cfg.target(edge)].is_some() {
                self.cross(edge);
            }
        }
    }

    /// The residents at the start of a block whose registers are read.
    fn residents(&self, block: Block) -> impl Iterator<Item = (usize, Visit)> + use<'_> {
        let Solution { plan, graph, .. } = self.solution;
        plan.entries[block].range().filter_map(|index| Some((index, graph.of_resident[index]?)))
    }

    fn show_exit(&mut self, block: Block) {
        let Assigner { file, exit_tenants, exits, shown, .. } = &mut *self.state;
        if shown.replace(block) != Some(block) {
            file.occupied = 0;
            exit_tenants[exits[block].unwrap_or_default().range()]
                .iter()
                .for_each(|&it| file.put(it));
        }
    }

    /// Chooses the registers at the start of a block. A value gets its colour if some predecessor has
    /// it there, or if the block heads a loop; otherwise it stays where the most frequent one has it.
    fn choose_entry(&mut self, block: Block) {
        let Problem { flow, code, .. } = self.problem;
        let Solution { plan, graph, .. } = self.solution;
        let walked = |&edge: &Edge| Some((edge, self.state.exits[flow.cfg.source(edge)]?));
        let edges = flow.cfg.in_edges(block).iter().filter_map(walked);
        let main = edges.clone().max_by_key(|&(edge, _)| flow.frequencies.edge(edge).to_bits());
        let Some((main, _)) = main else { return };
        let mut at_home = [None; 64];
        for tenant in edges.flat_map(|(_, exit)| &self.state.exit_tenants[exit.range()]) {
            if self.colors.of(tenant.web) == 1 << tenant.reg {
                at_home[usize::from(tenant.reg)] = Some(tenant.web);
            }
        }
        self.show_exit(flow.cfg.source(main));
        let is_header = flow.loops.headed_by(block).is_some();
        let entry = plan.entries[block].range();
        let mut waiting =
            self.residents(block).fold(0u64, |all, it| all | 1 << (it.0 - entry.start));
        let mut free = plan.palette;
        for round in 0..4 {
            for index in bits(waiting).map(|offset| entry.start + offset) {
                let web = graph.webs.web(graph.of_resident[index].unwrap_or_default().stay);
                let color = self.colors.of(web);
                let options = match round {
                    0 if is_header
                        || at_home[color.trailing_zeros() as usize & 63] == Some(web) =>
                    {
                        color
                    }
                    0 => 0,
                    1 => self.state.file.mask(plan.residents[index].source(code, main)),
                    2 => color,
                    _ => free,
                };
                if options & free != 0 {
                    let reg = self.pick(web, options & free);
                    self.state.entry_regs[index] = reg;
                    free &= !(1 << reg);
                    waiting &= !(1 << (index - entry.start));
                }
            }
        }
    }

    /// Makes the moves of an edge whose ends both have their registers.
    fn cross(&mut self, edge: Edge) {
        let Problem { flow, code, .. } = self.problem;
        let Solution { plan, graph, .. } = self.solution;
        self.show_exit(flow.cfg.source(edge));
        for index in plan.entries[flow.cfg.target(edge)].range() {
            if graph.of_resident[index].is_some() {
                let (resident, reg) = (&plan.residents[index], self.state.entry_regs[index]);
                let source = resident.source(code, edge);
                self.transfer(source, Place::Reg(reg));
                if let (Some(recorder), Some(from)) =
                    (&mut self.recorder, self.state.file.find(source))
                {
                    recorder.copy((source, from), (resident.value, reg));
                }
            }
        }
        for &(source, owner) in &plan.edge_stores[edge] {
            self.transfer(source, self.slot(owner));
        }
        self.moves.resolve(flow.routes[edge].point);
    }

    fn enter(&mut self, block: Block) {
        let Solution { plan, graph, .. } = self.solution;
        (self.state.file.occupied, self.state.shown) = (0, None);
        let mut done = 0;
        for index in plan.entries[block].range() {
            let Some(visit) = graph.of_resident[index] else { continue };
            let (resident, reg) = (&plan.residents[index], self.state.entry_regs[index]);
            self.state.file.put(Tenant {
                value: resident.value,
                web: graph.webs.web(visit.stay),
                reg,
            });
            if resident.store {
                self.store(Point::Before(self.problem.flow.first_inst(block)), resident.value, reg);
                done |= u64::from(visit.is_last) << reg;
            }
        }
        self.release(done);
    }

    #[inline]
    fn simple(&mut self, block: Block, statement: &Statement) {
        let Problem { code, uses, .. } = self.problem;
        let Solution { plan, graph, .. } = self.solution;
        let before = Point::Before(statement.inst);
        let mut done = 0;
        for index in statement.uses() {
            let value = code.accesses[index].value;
            let reg = self.state.file.find(value).unwrap_or_else(|| {
                let from = self.source(value);
                let reg = self.occupy(index);
                self.moves.emit(before, from, Place::Reg(reg), Some(code.vars[value]));
                reg
            });
            if plan.marks[index].store {
                self.store(before, value, reg);
            }
            self.locate(index, Some(reg));
            done |= u64::from(graph.of_access[index].is_last) << reg;
        }
        let Some(def) = statement.defs().next() else { return self.release(done) };
        let (value, is_last) = (code.accesses[def].value, graph.of_access[def].is_last);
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
            self.after(block, statement, |walk, point| walk.store(point, value, reg));
        }
        self.release(u64::from(is_last) << reg);
    }

    /// Puts a tied def in its input's register, or in a copy if the input stays.
    #[inline]
    fn tie(&mut self, before: Point, input: usize, def: usize, done: u64) -> u8 {
        let code = self.problem.code;
        let value = code.accesses[input].value;
        let from = self.state.file.regs[value];
        if done >> from & 1 != 0 {
            self.release(done);
            self.state.file.put(self.tenant(def, from));
            return from;
        }
        let reg = self.occupy(def);
        self.moves.emit(before, Place::Reg(from), Place::Reg(reg), Some(code.vars[value]));
        self.locate(input, Some(reg));
        self.release(done);
        reg
    }

    #[inline]
    fn tenant(&self, access: usize, reg: u8) -> Tenant {
        let graph = self.solution.graph;
        let web = graph.webs.web(graph.of_access[access].stay);
        Tenant { value: self.problem.code.accesses[access].value, web, reg }
    }

    /// Finds a free register for the stay that an access begins.
    #[inline]
    fn occupy(&mut self, access: usize) -> u8 {
        let tenant = self.tenant(access, 0);
        let reg = self.pick(tenant.web, self.solution.plan.palette & !self.state.file.occupied);
        self.state.file.put(Tenant { reg, ..tenant });
        reg
    }

    #[inline]
    fn pick(&self, web: Stay, free: u64) -> u8 {
        self.colors.pick(self.problem.bank, self.solution.plan, web, free)
    }

    #[inline]
    fn release(&mut self, regs: u64) {
        let file = &mut self.state.file;
        if let Some(recorder) = &mut self.recorder {
            recorder.meet(file.tenants(file.occupied).map(|tenant| (tenant.value, tenant.reg)));
        }
        file.occupied &= !regs;
    }

    fn general(&mut self, block: Block, statement: &Statement) {
        let Problem { code, .. } = self.problem;
        let Solution { plan, .. } = self.solution;
        let before = Point::Before(statement.inst);
        for index in statement.uses().filter(|&index| plan.marks[index].store) {
            let value = code.accesses[index].value;
            self.store(before, value, self.state.file.regs[value]);
        }
        if !self.seat(statement, true) {
            let fits = self.seat(statement, false);
            debug_assert!(fits, "spilling left room beside the tightest seats");
        }
        for index in statement.uses() {
            let (value, reg) = (code.accesses[index].value, self.state.seats.of(index).reg);
            match reg {
                Some(reg) => self.transfer(value, Place::Reg(reg)),
                None if self.problem.uses.is_constant(value) => {
                    self.transfer(value, self.slot(value))
                }
                None => {}
            }
            self.locate(index, reg);
        }
        for index in 0..self.state.survivors.len() {
            let Tenant { value, reg, .. } = self.state.survivors[index];
            self.transfer(value, Place::Reg(reg));
        }
        self.moves.resolve(before);
        self.record_seats(statement);
        self.state.file.occupied = 0;
        self.state.survivors.iter().for_each(|&survivor| self.state.file.put(survivor));
        self.define(block, statement);
    }

    /// Seats the operands and the survivors: near where they are, or else as spilling assumed.
    fn seat(&mut self, statement: &Statement, is_gentle: bool) -> bool {
        let Problem { bank, code, uses, .. } = self.problem;
        let Solution { plan, graph, .. } = self.solution;
        let (staying, late) = self.list_survivors(statement);
        let Assigner { file, seats, .. } = &mut *self.state;
        let color = |access: usize| self.colors.of(graph.webs.web(graph.of_access[access].stay));
        let safe = staying & !statement.clobbers;
        let choose = |seats: &Seats, seat: &Seat, options: u64| {
            if !is_gentle {
                return seats.tightest(bank, seat, options);
            }
            let current = seat.read.map_or(0, |read| file.mask(code.accesses[read].value));
            let current = if seat.write.is_some() { current & !safe } else { current };
            let in_use = if seat.is_early() { file.occupied } else { safe | late };
            let color = seat.write.or(seat.read).map_or(0, color);
            let wishes = [plan.palette, seats.shared(seat), current, !in_use, !safe, color];
            bank.cheapest(narrow(narrow(options, wishes), [plan.preferred]))
        };
        seats.list(code, bank, statement, |access| uses.survives(access));
        let is_seated = if is_gentle { seats.try_with(choose) } else { seats.solve(bank) };
        let is_wanted =
            |seat: &Seat| seat.write.or(seat.read).is_some_and(|it| !plan.marks[it].memory);
        is_seated
            && seats.add_optional(plan.palette, is_wanted, choose)
            && seats.taken() & bank.allocatable & !plan.palette == 0
            && self.seat_survivors()
    }

    /// Lists the survivors, and returns their present registers and those of the late uses.
    fn list_survivors(&mut self, statement: &Statement) -> (u64, u64) {
        let Solution { plan, graph, .. } = self.solution;
        let (mut staying, mut late) = (self.state.file.occupied, 0);
        self.state.survivors.clear();
        for index in statement.uses() {
            let access = &self.problem.code.accesses[index];
            let (mask, is_last) =
                (self.state.file.mask(access.value), graph.of_access[index].is_last);
            staying &= if is_last { !mask } else { !0 };
            late |= if access.is_late { mask } else { 0 };
            let is_listed = || self.state.survivors.iter().any(|it| it.value == access.value);
            if plan.marks[index].load && !is_last && !is_listed() {
                self.state.survivors.push(self.tenant(index, 0));
            }
        }
        self.state.survivors.extend(self.state.file.tenants(staying));
        (staying, late)
    }

    fn seat_survivors(&mut self) -> bool {
        let palette = self.solution.plan.palette;
        let mut room = self.state.seats.room() & palette;
        let mut homeless = 0u64;
        for (index, survivor) in self.state.survivors.iter_mut().enumerate() {
            let current = self.state.file.mask(survivor.value);
            let kept = self.state.seats.keeping(survivor.value) & palette;
            match narrow(if kept == 0 { current & room } else { kept }, [current]) {
                0 => homeless |= 1 << index,
                home => survivor.reg = home.trailing_zeros() as u8,
            }
            room &= if kept == 0 { !current } else { !0 };
        }
        if homeless.count_ones() > room.count_ones() {
            return false;
        }
        for index in bits(homeless) {
            let reg = self.pick(self.state.survivors[index].web, room);
            self.state.survivors[index].reg = reg;
            room &= !(1 << reg);
        }
        true
    }

    /// Takes in the defs of a seated statement.
    fn define(&mut self, block: Block, statement: &Statement) {
        let Problem { code, uses, .. } = self.problem;
        let Solution { plan, graph, .. } = self.solution;
        let (mut done, mut has_edits) = (0, false);
        for def in statement.defs() {
            let (reg, home) = (self.state.seats.of(def).reg, *self.state.seats.home(def));
            if statement.shape == Shape::Inputs {
                let location = self.location(def, reg);
                self.result.inputs.push((code.vars[code.accesses[def].value], location));
            } else {
                self.locate(def, reg);
            }
            has_edits |= plan.marks[def].store || reg != home.reg;
            if let Some(reg) = home.reg {
                self.state.file.put(self.tenant(def, reg));
                done |= u64::from(graph.of_access[def].is_last) << reg;
            }
        }
        if has_edits {
            self.after(block, statement, |walk, point| {
                for &Tenant { value, reg, .. } in &walk.state.survivors {
                    walk.moves.add(Place::Reg(reg), Place::Reg(reg), code.vars[value]);
                }
                for def in statement.defs().filter(|&def| uses.survives(def)) {
                    let value = code.accesses[def].value;
                    let (seats, var) = (&walk.state.seats, code.vars[value]);
                    let Some(from) = seats.of(def).reg.map(Place::Reg) else { continue };
                    let home = seats.home(def).reg.map_or_else(|| walk.slot(value), Place::Reg);
                    walk.moves.add(from, home, var);
                    if plan.marks[def].store {
                        walk.moves.add(from, walk.slot(value), var);
                    }
                }
                walk.moves.resolve(point);
            });
        }
        self.release(done);
    }

    fn record_seats(&mut self, statement: &Statement) {
        let Some(recorder) = &mut self.recorder else { return };
        let Assigner { seats, survivors, .. } = &*self.state;
        let seated =
            |index: usize| Some((self.problem.code.accesses[index].value, seats.of(index).reg?));
        let survivors = survivors.iter().map(|survivor| (survivor.value, survivor.reg));
        recorder.meet(statement.uses().filter_map(seated).chain(survivors));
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
        match (self.state.file.find(value), self.problem.uses.constants[value]) {
            (Some(reg), _) => Place::Reg(reg),
            (None, Some(inst)) => Place::Constant(inst),
            (None, None) => self.slot(value),
        }
    }

    fn slot(&self, value: Value) -> Place {
        Place::Slot(self.slot_number(value))
    }

    fn slot_number(&self, value: Value) -> u32 {
        self.solution.slots.of(value).expect("a value that leaves its register has a slot")
    }

    /// Adds a transfer to the parallel copy at hand.
    #[inline]
    fn transfer(&mut self, value: Value, to: Place) {
        self.moves.add(self.source(value), to, self.problem.code.vars[value]);
    }

    fn store(&mut self, point: Point, value: Value, reg: u8) {
        let var = self.problem.code.vars[value];
        self.moves.emit(point, Place::Reg(reg), self.slot(value), Some(var));
    }

    #[inline]
    fn location(&mut self, access: usize, reg: Option<u8>) -> Location {
        let value = self.problem.code.accesses[access].value;
        match reg {
            Some(reg) => Location::Reg(self.problem.bank.class.reg(usize::from(reg & 63))),
            None => Location::Slot(self.moves.slot(self.slot_number(value))),
        }
    }

    /// Reports that an operand is in `reg`, or else in its slot.
    #[inline]
    fn locate(&mut self, access: usize, reg: Option<u8>) {
        let place = self.problem.code.accesses[access].place as usize;
        self.result.locations.items_mut()[place] = self.location(access, reg);
    }
}
