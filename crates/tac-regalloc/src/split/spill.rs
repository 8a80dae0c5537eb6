//! Evicts values until those in registers fit at every point, after Braun and Hack.
//!
//! Each block is walked with the set of values in registers. When one must go, it is the one with the
//! lowest expected use.

use super::Problem;
use super::budget::Budget;
use super::entry::Entry;
use super::plan::{Marks, Plan, Resident, Site};
use crate::input::{Rule, Shape, Span, Statement, Value};
use crate::machine::bits;
use crate::seats::{Seat, Seats};
use crate::{Block, Error, Inst, SpillReason, Step, Trace};
use alloc::vec::Vec;
use tac_cfg::Table;
use tac_liveness::fast::Distance;

/// How much further off a constant counts, since recomputing it is cheaper than a reload.
const CONSTANT_BIAS: u32 = 3 * Distance::HALVING;
/// The same for a value that is stored already.
const CLEAN_BIAS: u32 = Distance::HALVING / 3;

/// A value in a register.
#[derive(Clone, Copy, Debug)]
struct Held {
    value: Value,
    next: Distance,
    is_dirty: bool,
    read_at: u32,
    /// Where it was last touched: the earliest place for its store, which frees the register soonest.
    site: Site,
}

pub(super) struct Spiller {
    /// The values in registers. These places are only counted: colouring picks the real registers.
    held: [Held; 64],
    occupied: u64,
    places: Table<Value, u8>,
    entry: Entry,
    seats: Seats,
    budget: Budget,
    steps: Vec<Step>,
}

impl Default for Spiller {
    fn default() -> Self {
        let (value, next, site) = (Value::default(), Distance::NEVER, Site::Start(0));
        Self {
            held: [Held { value, next, is_dirty: false, read_at: 0, site }; 64],
            occupied: 0,
            places: Table::default(),
            entry: Entry::default(),
            seats: Seats::default(),
            budget: Budget::default(),
            steps: Vec::new(),
        }
    }
}

impl Spiller {
    pub fn run(
        &mut self,
        problem: Problem,
        plan: &mut Plan,
        trace: Option<&mut Trace>,
    ) -> Result<(), Error> {
        let Problem { flow, bank, code, .. } = problem;
        self.places.reset(code.vars.len(), 0);
        self.budget = Budget::new(bank);
        plan.marks.resize(code.accesses.len(), Marks::default());
        plan.entries.reset(flow.cfg.block_count(), Span::default());
        plan.palette = bank.allocatable;

        let mut has_spilled = self.first_pass(problem, plan, trace.is_some())?;
        let (palette, is_cut) = self.budget.palette(bank);
        plan.preferred = palette;
        self.budget = Budget::default();
        if is_cut {
            plan.palette = palette;
            has_spilled = self.first_pass(problem, plan, trace.is_some())?;
        }
        if has_spilled && flow.loops.iter().len() > 0 {
            self.pass(problem, plan, trace.is_some())?;
        }
        if let Some(trace) = trace {
            trace.steps.append(&mut self.steps);
        }
        Ok(())
    }

    fn first_pass(
        &mut self,
        problem: Problem,
        plan: &mut Plan,
        traces: bool,
    ) -> Result<bool, Error> {
        self.entry.reset(problem.code.vars.len());
        plan.residents.clear();
        plan.exits.reset(problem.flow.cfg.block_count(), None);
        self.pass(problem, plan, traces)
    }

    /// Plans every block, and returns whether any value left a register.
    fn pass(&mut self, problem: Problem, plan: &mut Plan, traces: bool) -> Result<bool, Error> {
        let Problem { flow, code, .. } = problem;
        plan.needs_slot.reset(code.vars.len(), false);
        plan.def_sites.reset(code.vars.len(), None);
        plan.late_sites.clear();
        self.steps.clear();
        let capacity = plan.palette.count_ones();
        let mut walk = Walk {
            problem,
            plan,
            spiller: self,
            traces,
            capacity,
            frequency: 1.0,
            peak: 0,
            inherited: 0,
            risk: 0.0,
            now: (Inst::default(), 0),
            read_at: 0,
            has_spilled: false,
        };
        flow.loops.order().iter().try_for_each(|&block| walk.block(block))?;
        Ok(walk.has_spilled)
    }

    #[inline]
    fn place_of(&self, value: Value) -> Option<usize> {
        let place = usize::from(self.places[value] & 63);
        (self.occupied >> place & 1 != 0 && self.held[place].value == value).then_some(place)
    }

    #[inline]
    fn hold(&mut self, held: Held) -> usize {
        let place = self.occupied.trailing_ones() as usize;
        self.held[place] = held;
        self.places[held.value] = place as u8;
        self.occupied |= 1 << place;
        place
    }
}

/// One pass over the blocks.
struct Walk<'a> {
    problem: Problem<'a>,
    plan: &'a mut Plan,
    spiller: &'a mut Spiller,
    traces: bool,
    capacity: u32,
    /// Of the block.
    frequency: f32,
    /// The most values held so far in the block.
    peak: u32,
    inherited: u32,
    risk: f32,
    /// The instruction and its time.
    now: (Inst, u32),
    read_at: u32,
    has_spilled: bool,
}

impl Walk<'_> {
    fn block(&mut self, block: Block) -> Result<(), Error> {
        let Problem { flow, code, .. } = self.problem;
        self.frequency = flow.frequencies.block(block);
        self.risk = flow.risks[block];
        self.now = (flow.first_inst(block), 0);
        self.enter(block);
        for index in code.span(block) {
            let statement = &code.statements[index];
            (self.now, self.read_at) = ((statement.inst, statement.time), index as u32 + 1);
            if statement.is_simple() {
                self.simple(statement);
            } else {
                self.general(statement)?;
            }
        }
        let free = (self.problem.bank.allocatable & !self.problem.bank.priced).count_ones();
        self.spiller.budget.credit(self.peak.saturating_sub(free), self.risk);
        let first = self.plan.residents.len();
        self.plan.residents.extend(bits(self.spiller.occupied).map(|place| {
            let Held { value, is_dirty, read_at, .. } = self.spiller.held[place];
            Resident { value, is_dirty, read_at, ..Resident::default() }
        }));
        self.plan.exits[block] = Some(Span::new(first, self.plan.residents.len()));
        Ok(())
    }

    fn enter(&mut self, block: Block) {
        let is_header = self.problem.flow.loops.headed_by(block).is_some();
        self.spiller.entry.choose(self.problem, self.plan, block, self.capacity as usize);
        self.spiller.occupied = 0;
        let first = self.plan.residents.len();
        for index in 0..self.spiller.entry.chosen.len() {
            let chosen = self.spiller.entry.chosen[index];
            let Resident { value, is_dirty, read_at, param, .. } = chosen.resident;
            let site = Site::Start((first + index) as u32);
            self.spiller.hold(Held { value, next: chosen.distance, is_dirty, read_at, site });
            self.plan.residents.push(chosen.resident);
            if param.is_some() && is_dirty {
                self.plan.def_sites[value] = Some((site, self.frequency));
            }
        }
        self.plan.entries[block] = Span::new(first, self.plan.residents.len());
        // What a block merely inherits has been credited already, unless it goes round a loop.
        self.peak = if is_header { self.spiller.occupied.count_ones() } else { 0 };
        self.inherited = self.spiller.occupied.count_ones();
        self.has_spilled |= !self.spiller.entry.rejected.is_empty();
        for index in 0..if self.traces { self.spiller.entry.rejected.len() } else { 0 } {
            let rejected = self.spiller.entry.rejected[index];
            let reason = if is_header { SpillReason::Loop } else { SpillReason::Join };
            self.record(rejected.resident.value, rejected.distance, reason, self.spiller.occupied);
        }
    }

    #[inline]
    fn simple(&mut self, statement: &Statement) {
        let accesses = &self.problem.code.accesses;
        let (mut read, mut misses) = (0, false);
        for index in statement.uses() {
            self.plan.marks[index] = Marks::default();
            match self.spiller.place_of(accesses[index].value) {
                Some(place) => read |= self.touch(place, index),
                None => misses = true,
            }
        }
        if misses {
            read = self.reload(statement, read);
        }
        self.spiller.budget.require(0, statement.uses().len());
        let dying = bits(read).filter(|&place| self.spiller.held[place].next == Distance::NEVER);
        let dying = dying.fold(0, |mask, place| mask | 1 << place);
        let Some(def) = statement.defs().next() else {
            self.spiller.occupied &= !dying;
            return;
        };
        self.plan.marks[def] = Marks::default();
        if let Rule::Tied(input) = accesses[def].rule {
            // An input that stays is copied first, while the other inputs still have their registers.
            let input =
                self.spiller.place_of(accesses[input as usize].value).map_or(0, |it| 1 << it);
            if input & dying == 0 {
                self.make_room(!read | input);
            }
        }
        self.spiller.occupied &= !dying;
        if statement.shape == Shape::Constant && self.is_first_to_go(def) {
            self.plan.marks[def].memory = true;
            self.has_spilled = true;
        } else {
            self.make_room(!0);
            self.define(def);
        }
    }

    /// Reloads the uses that are not among those `read` already, and returns the places of all.
    fn reload(&mut self, statement: &Statement, mut read: u64) -> u64 {
        for index in statement.uses() {
            if self.spiller.place_of(self.problem.code.accesses[index].value).is_none() {
                self.make_room(!read);
                read |= self.load(index);
            }
        }
        read
    }

    fn load(&mut self, access: usize) -> u64 {
        self.plan.marks[access].load = true;
        let (value, next) =
            (self.problem.code.accesses[access].value, self.problem.uses.after[access]);
        let site = Site::Access(access as u32);
        1 << self.spiller.hold(Held { value, next, is_dirty: false, read_at: self.read_at, site })
    }

    #[inline]
    fn touch(&mut self, place: usize, access: usize) -> u64 {
        let held = &mut self.spiller.held[place];
        held.next = self.problem.uses.after[access];
        (held.site, held.read_at) = (Site::Access(access as u32), self.read_at);
        1 << place
    }

    #[inline]
    fn define(&mut self, def: usize) {
        let Problem { code, uses, .. } = self.problem;
        if uses.survives(def) {
            let (value, site) = (code.accesses[def].value, Site::Access(def as u32));
            let is_dirty = !uses.is_constant(value);
            self.spiller.hold(Held { value, next: uses.after[def], is_dirty, read_at: 0, site });
            self.plan.def_sites[value] = Some((site, self.frequency));
        }
    }

    /// Whether a constant would only push out a value that is needed sooner.
    fn is_first_to_go(&self, def: usize) -> bool {
        let uses = self.problem.uses;
        self.spiller.occupied.count_ones() == self.capacity
            && uses.survives(def)
            && bits(self.spiller.occupied)
                .all(|place| self.remoteness(place) <= uses.after[def].0 + CONSTANT_BIAS)
    }

    fn general(&mut self, statement: &Statement) -> Result<(), Error> {
        self.seat(statement)?;
        let Problem { code, uses, .. } = self.problem;
        for index in statement.uses() {
            let value = code.accesses[index].value;
            let memory = self.spiller.seats.of(index).reg.is_none();
            self.plan.marks[index] = Marks { memory, ..Marks::default() };
            self.plan.needs_slot[value] |= memory;
            match self.spiller.place_of(value) {
                Some(place) if memory => {
                    self.flush(place);
                    self.spiller.held[place].next = uses.after[index];
                }
                Some(place) => _ = self.touch(place, index),
                None => self.plan.marks[index].load = !memory,
            }
        }
        self.live_through(statement);
        for def in statement.defs() {
            let home = *self.spiller.seats.home(def);
            let memory = home.reg.is_none();
            self.plan.marks[def] = Marks { memory, ..Marks::default() };
            if memory {
                let is_written = uses.survives(def) || self.spiller.seats.of(def).reg.is_none();
                self.plan.needs_slot[code.accesses[def].value] |= is_written;
                self.has_spilled = true;
            } else if home.write == Some(def) {
                self.define(def);
            }
        }
        Ok(())
    }

    /// Seats the operands. One that may be in memory gets a register if it has or can have one.
    fn seat(&mut self, statement: &Statement) -> Result<(), Error> {
        let Problem { bank, code, uses, .. } = self.problem;
        let Spiller { seats, budget, held, places, occupied, .. } = &mut *self.spiller;
        seats.list(code, bank, statement, |access| uses.survives(access));
        if !seats.solve(bank) {
            return Err(Error::Unsatisfiable { inst: statement.inst });
        }
        budget.require(seats.taken(), 0);
        let is_wanted = |seat: &Seat| {
            seat.read.map(|access| code.accesses[access].value).is_none_or(|value| {
                let place = places[value];
                uses.is_constant(value)
                    || (*occupied >> place & 1 != 0 && held[usize::from(place)].value == value)
            })
        };
        let tightest = |seats: &Seats, seat: &Seat, options| seats.tightest(bank, seat, options);
        seats.add_optional(self.plan.palette, is_wanted, tightest);
        Ok(())
    }

    /// Keeps as many values through a seated statement as there are registers that it leaves alone.
    fn live_through(&mut self, statement: &Statement) {
        let Problem { bank, code, uses, .. } = self.problem;
        let room = self.spiller.seats.room() & self.plan.palette;
        for index in statement.uses().filter(|&index| !uses.survives(index)) {
            let place = self.spiller.place_of(code.accesses[index].value);
            self.spiller.occupied &= !place.map_or(0, |place| 1 << place);
        }
        let mut seated = 0;
        for index in statement.uses() {
            let value = code.accesses[index].value;
            if self.plan.marks[index].memory || !uses.survives(index) {
                continue;
            }
            let place = match self.spiller.place_of(value) {
                Some(place) => 1 << place,
                None if self.spiller.occupied != !0 => self.load(index),
                None => 0,
            };
            if self.spiller.seats.keeping(value) & self.plan.palette != 0 {
                seated |= place;
            }
        }
        let waiting = (self.spiller.occupied & !seated).count_ones();
        let priced = (self.spiller.seats.taken() & bank.priced).count_ones();
        let priced = priced + waiting.saturating_sub((room & !bank.priced).count_ones());
        self.spiller.budget.credit(priced, self.risk);
        let reason =
            if statement.clobbers == 0 { SpillReason::Pressure } else { SpillReason::Clobbered };
        while (self.spiller.occupied & !seated).count_ones() > room.count_ones() {
            self.evict(!seated, reason);
        }
    }

    /// Makes sure that a register is free, by evicting one of `candidates` if need be.
    #[inline]
    fn make_room(&mut self, candidates: u64) {
        let count = self.spiller.occupied.count_ones();
        if count >= self.inherited {
            self.peak = self.peak.max(count + 1);
        }
        if count == self.capacity {
            self.spiller.budget.credit(u32::MAX, self.risk);
            self.evict(candidates, SpillReason::Pressure);
        }
    }

    fn until(&self, next: Distance) -> Distance {
        Distance(next.0.saturating_sub(self.now.1))
    }

    #[inline]
    fn remoteness(&self, place: usize) -> u32 {
        let held = &self.spiller.held[place];
        let bias = match held.is_dirty {
            true => 0,
            false if self.problem.uses.is_constant(held.value) => CONSTANT_BIAS,
            false => CLEAN_BIAS,
        };
        held.next.0.saturating_add(bias)
    }

    fn victim(&self, candidates: u64) -> Option<usize> {
        bits(self.spiller.occupied & candidates).max_by_key(|&place| self.remoteness(place))
    }

    /// Evicts the most remote of `candidates`.
    fn evict(&mut self, candidates: u64, reason: SpillReason) {
        let Some(place) = self.victim(candidates) else { return };
        self.flush(place);
        self.spiller.occupied &= !(1 << place);
        self.has_spilled = true;
        let Held { value, next, read_at, .. } = self.spiller.held[place];
        if read_at == 0 {
            self.spiller.entry.evicted_unread[value] += self.frequency;
        }
        if self.traces {
            self.record(value, next, reason, candidates);
        }
    }

    /// Makes sure that a value's slot has it.
    fn flush(&mut self, place: usize) {
        let held = &mut self.spiller.held[place];
        if core::mem::take(&mut held.is_dirty) {
            self.plan.needs_slot[held.value] = true;
            self.plan.late_sites.push((held.value, held.site, self.frequency));
        }
    }

    fn record(&mut self, value: Value, next: Distance, reason: SpillReason, others: u64) {
        let Problem { code, uses, .. } = self.problem;
        let kept = self.victim(others).map(|place| self.spiller.held[place]);
        self.spiller.steps.push(Step::Evict {
            var: code.vars[value],
            at: self.now.0,
            reason,
            expected_use: self.until(next).chance(),
            kept: kept.map(|kept| (code.vars[kept.value], self.until(kept.next).chance())),
            is_constant: uses.is_constant(value),
        });
    }
}
