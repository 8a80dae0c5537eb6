//! One pass of the spiller over the blocks, and its choice of what to evict.

use super::{Held, Spiller};
use crate::input::{Rule, Shape, Span, Statement, Value};
use crate::split::Problem;
use crate::split::plan::{Leaver, Marks, Plan, Resident, Site};
use crate::{Block, Error, Inst, SpillReason, Step};
use tac_liveness::fast::Distance;

/// How much further off a constant counts, since recomputing it is cheaper than a reload.
const CONSTANT_BIAS: u32 = 3 * Distance::HALVING;
/// The same for a value that is stored already.
const CLEAN_BIAS: u32 = Distance::HALVING / 3;

pub(super) struct Walk<'a> {
    pub problem: Problem<'a>,
    pub plan: &'a mut Plan,
    pub spiller: &'a mut Spiller,
    pub has_spilled: bool,
    /// How often the block may run, for the budget.
    pub risk: f32,
    frequency: f32,
    capacity: u32,
    /// The number of values held at the start of the block, and the most held beyond that.
    inherited: u32,
    peak: u32,
    /// The instruction at hand, its time, and its stamp for [`Held::read_at`].
    inst: Inst,
    time: u32,
    read_at: u32,
}

impl<'a> Walk<'a> {
    pub fn new(problem: Problem<'a>, plan: &'a mut Plan, spiller: &'a mut Spiller) -> Self {
        let capacity = plan.palette.count_ones();
        let (has_spilled, risk, frequency, inherited, peak, inst, time, read_at) =
            Default::default();
        Self {
            problem,
            plan,
            spiller,
            has_spilled,
            risk,
            frequency,
            capacity,
            inherited,
            peak,
            inst,
            time,
            read_at,
        }
    }

    /// Returns whether any value left a register.
    pub fn run(mut self) -> Result<bool, Error> {
        let Problem { flow, bank, code, .. } = self.problem;
        let free = (bank.allocatable & !bank.priced).count_ones();
        let mut previous = None;
        for &block in flow.loops.order() {
            (self.frequency, self.risk) = (flow.frequencies.block(block), flow.risks[block]);
            self.enter(block, previous.replace(block));
            for (statement, index) in code.block(block).iter().zip(code.span(block)) {
                (self.inst, self.time, self.read_at) =
                    (statement.inst, statement.time, index as u32 + 1);
                if statement.is_simple() {
                    self.simple(statement);
                } else if !statement.accesses().is_empty() || self.spiller.file.occupied != 0 {
                    self.constrained(statement)?;
                }
            }
            self.spiller.budget.credit(self.peak.saturating_sub(free), self.risk);
            self.leave(block);
        }
        Ok(self.has_spilled)
    }

    fn enter(&mut self, block: Block, previous: Option<Block>) {
        let first = self.plan.residents.len();
        match self.problem.code.only_edge_into(self.problem.flow, block) {
            Some(edge) => self.inherit(block, self.problem.flow.cfg.source(edge), previous),
            None => self.join(block),
        }
        self.plan.entries[block] = Span::new(first, self.plan.residents.len());
        self.inherited = self.plan.entries[block].range().len() as u32;
        // What a block merely inherits has been credited already, unless it goes round a loop.
        self.peak = self.problem.flow.loops.headed_by(block).map_or(0, |_| self.inherited);
    }

    /// Keeps what the only predecessor held, as far as it is still live.
    fn inherit(&mut self, block: Block, from: Block, previous: Option<Block>) {
        let file = &mut self.spiller.file;
        if previous != Some(from) {
            file.occupied = 0;
            for (&Leaver { value, is_dirty, read_at }, place) in
                self.plan.exit(from).iter().zip(0..)
            {
                file.put(place, value, Held { is_dirty, read_at, ..Held::default() });
            }
        }
        let mut live = 0;
        for (value, next) in self.problem.uses.live_in(block) {
            if let Some(place) = file.find(value) {
                let (held, index) = (&mut file[place], self.plan.residents.len() as u32);
                (held.next, held.site) = (next, Site::Start(index));
                let is_dirty = held.is_dirty;
                self.plan.residents.push(Resident {
                    value,
                    is_param: false,
                    is_dirty,
                    store: false,
                });
                live |= 1 << place;
                if live == file.occupied {
                    break;
                }
            }
        }
        file.occupied = live;
    }

    fn join(&mut self, block: Block) {
        let Spiller { file, ballot, .. } = &mut *self.spiller;
        ballot.hold(self.problem, self.plan, block, self.capacity as usize);
        file.occupied = 0;
        for (chosen, place) in ballot.chosen.iter().zip(0..) {
            let Resident { value, is_param, is_dirty, .. } = chosen.resident;
            let site = Site::Start(self.plan.residents.len() as u32);
            file.put(
                place,
                value,
                Held { next: chosen.next, is_dirty, read_at: chosen.read_at, site },
            );
            self.plan.residents.push(chosen.resident);
            if is_param && is_dirty {
                self.plan.def_sites[value] = Some((site, self.frequency));
            }
        }
        self.has_spilled |= !ballot.rejected.is_empty();
        if self.spiller.steps.is_some() {
            let flow = self.problem.flow;
            let is_header = flow.loops.headed_by(block).is_some();
            (self.inst, self.time) = (flow.first_inst(block), 0);
            for index in 0..self.spiller.ballot.rejected.len() {
                let rejected = self.spiller.ballot.rejected[index];
                let reason = if is_header && !rejected.is_wanted {
                    SpillReason::Loop
                } else {
                    SpillReason::Join
                };
                self.record(rejected.resident.value, rejected.next, reason, !0);
            }
        }
    }

    fn leave(&mut self, block: Block) {
        let (file, first) = (&self.spiller.file, self.plan.leavers.len());
        for place in file.places(!0) {
            let Held { is_dirty, read_at, .. } = file[place];
            self.plan.leavers.push(Leaver { value: file.value(place), is_dirty, read_at });
        }
        self.plan.exits[block] = Some(Span::new(first, self.plan.leavers.len()));
    }

    #[inline]
    fn simple(&mut self, statement: &Statement) {
        let Problem { code, uses, .. } = self.problem;
        let (mut read, mut dying, mut misses) = (0, 0, false);
        for index in statement.uses() {
            self.plan.marks[index] = Marks::default();
            match self.spiller.file.find(code.accesses[index].value) {
                Some(place) => {
                    read |= self.touch(place, index);
                    dying |= u64::from(!uses.survives(index)) << place;
                }
                None => misses = true,
            }
        }
        for index in statement.uses().filter(|_| misses) {
            if self.spiller.file.mask(code.accesses[index].value) == 0 {
                self.make_room(!read);
                let place = self.load(index);
                (read, dying) =
                    (read | place, dying | if uses.survives(index) { 0 } else { place });
            }
        }
        self.spiller.budget.require(0, statement.uses().len());
        let def = statement.defs().next();
        if let Some(Rule::Tied(input)) = def.map(|def| code.accesses[def].rule) {
            // An input that stays is copied first, while the other inputs still have their registers.
            if uses.survives(input as usize) {
                self.make_room(!read | self.spiller.file.mask(code.accesses[input as usize].value));
            }
        }
        self.spiller.file.occupied &= !dying;
        let Some(def) = def else { return };
        let is_deferred = statement.shape == Shape::Constant && self.is_first_to_go(def);
        self.plan.marks[def] = Marks { memory: is_deferred, ..Marks::default() };
        self.has_spilled |= is_deferred;
        if !is_deferred {
            self.make_room(!0);
            self.define(def);
        }
    }

    /// Reloads the value of a use, and returns its place as a bit.
    pub fn load(&mut self, access: usize) -> u64 {
        self.plan.marks[access].load = true;
        self.hold(access, false, self.read_at)
    }

    /// Reads a value that is held, and returns its place as a bit.
    #[inline]
    pub fn touch(&mut self, place: u8, access: usize) -> u64 {
        let held = &mut self.spiller.file[place];
        held.next = self.problem.uses.after[access];
        (held.site, held.read_at) = (Site::Access(access as u32), self.read_at);
        1 << place
    }

    #[inline]
    pub fn define(&mut self, def: usize) {
        let Problem { code, uses, .. } = self.problem;
        if uses.survives(def) {
            let value = code.accesses[def].value;
            self.hold(def, !uses.is_constant(value), 0);
            self.plan.def_sites[value] = Some((Site::Access(def as u32), self.frequency));
        }
    }

    #[inline]
    fn hold(&mut self, access: usize, is_dirty: bool, read_at: u32) -> u64 {
        let (next, site) = (self.problem.uses.after[access], Site::Access(access as u32));
        let (file, value) = (&mut self.spiller.file, self.problem.code.accesses[access].value);
        let place = file.occupied.trailing_ones() as u8;
        file.put(place, value, Held { next, is_dirty, read_at, site });
        1 << place
    }

    /// Whether a constant would only push out a value that is needed sooner.
    fn is_first_to_go(&self, def: usize) -> bool {
        let (uses, file) = (self.problem.uses, &self.spiller.file);
        file.occupied.count_ones() == self.capacity
            && uses.survives(def)
            && file
                .places(!0)
                .all(|place| self.remoteness(place) <= uses.after[def].0 + CONSTANT_BIAS)
    }

    /// Makes sure that a register is free, by evicting one of `candidates` if need be.
    #[inline]
    fn make_room(&mut self, candidates: u64) {
        let count = self.spiller.file.occupied.count_ones();
        if count >= self.inherited {
            self.peak = self.peak.max(count + 1);
        }
        if count == self.capacity {
            self.spiller.budget.credit(u32::MAX, self.risk);
            self.evict(candidates, SpillReason::Pressure);
        }
    }

    #[inline]
    fn remoteness(&self, place: u8) -> u32 {
        let file = &self.spiller.file;
        let bias = match file[place].is_dirty {
            true => 0,
            false if self.problem.uses.is_constant(file.value(place)) => CONSTANT_BIAS,
            false => CLEAN_BIAS,
        };
        file[place].next.0.saturating_add(bias)
    }

    fn victim(&self, candidates: u64) -> Option<u8> {
        self.spiller.file.places(candidates).max_by_key(|&place| self.remoteness(place))
    }

    /// Evicts the most remote of `candidates`.
    pub fn evict(&mut self, candidates: u64, reason: SpillReason) {
        let Some(place) = self.victim(candidates) else { return };
        self.flush(place);
        self.has_spilled = true;
        let Spiller { file, ballot, steps, .. } = &mut *self.spiller;
        file.occupied &= !(1 << place);
        let (value, held) = (file.value(place), file[place]);
        if held.read_at == 0 {
            ballot.evicted_unread[value] += self.frequency;
        }
        if steps.is_some() {
            self.record(value, held.next, reason, candidates);
        }
    }

    /// Makes sure that a value's slot has it.
    pub fn flush(&mut self, place: u8) {
        let file = &mut self.spiller.file;
        if core::mem::take(&mut file[place].is_dirty) {
            self.plan.needs_slot[file.value(place)] = true;
            self.plan.late_sites.push((file.value(place), file[place].site, self.frequency));
        }
    }

    /// Traces that a value is not in a register, though `others` are.
    pub fn record(&mut self, value: Value, next: Distance, reason: SpillReason, others: u64) {
        let (Problem { code, uses, .. }, file) = (self.problem, &self.spiller.file);
        let chance = |next: Distance| Distance(next.0.saturating_sub(self.time)).chance();
        let kept = self.victim(others).map(|it| (code.vars[file.value(it)], chance(file[it].next)));
        let (var, is_constant) = (code.vars[value], uses.is_constant(value));
        let step = Step::Evict {
            var,
            at: self.inst,
            reason,
            expected_use: chance(next),
            kept,
            is_constant,
        };
        self.spiller.steps.get_or_insert_default().push(step);
    }
}
