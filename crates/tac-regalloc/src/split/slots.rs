//! Gives spilled values their slots.
//!
//! A slot is taken from a value's store to its death, except where the value is unsaved again. A
//! parameter shares its argument's slot unless those intervals overlap, so passing it in memory is
//! free. The resulting webs are packed first-fit: unlike registers, any number of slots can be in use
//! at once, so a graph could be quadratic.

use super::Problem;
use super::plan::Plan;
use super::webs::Webs;
use crate::Block;
use crate::input::{Statement, Value};
use alloc::vec::Vec;
use tac_cfg::{Lists, Table};

/// The most members of one family that may be live at once; further ones keep to themselves.
const MOST_LIVE_RELATIVES: usize = 32;
/// The most slots tried for one web: more packs a huge frame tighter, in more time.
const MOST_PROBES: usize = 64;

/// A stretch of a value's life, ends included. Each statement has an early and a late position.
#[derive(Clone, Copy, Debug, Default)]
struct Interval {
    value: Value,
    start: u32,
    end: u32,
}

#[derive(Default)]
pub(super) struct Slots {
    slots: Table<Value, Option<u32>>,
    count: u32,
    /// The latest block that each value enters in a register, unsaved.
    unsaved_in: Table<Value, Option<Block>>,
    /// Sorted by start.
    intervals: Vec<Interval>,
    latest: Table<Value, Option<u32>>,
    webs: Webs<Value>,
    groups: Lists<Value, Interval>,
    live: Vec<Interval>,
    /// The intervals in which each slot is taken, sorted.
    tenancies: Vec<Vec<Interval>>,
}

impl Slots {
    pub fn share(&mut self, problem: Problem, plan: &Plan) {
        let count = problem.code.vars.len();
        self.slots.reset(count, None);
        self.count = 0;
        if !plan.needs_slot.contains(&true) {
            return;
        }
        self.intervals.clear();
        self.latest.reset(count, None);
        self.unsaved_in.reset(count, None);
        let mut position = 0;
        for &block in problem.flow.loops.order() {
            position = self.trace_block(problem, plan, block, position) + 1;
        }
        self.coalesce(problem, plan);
        self.pack(count);
    }

    #[inline]
    pub fn of(&self, value: Value) -> Option<u32> {
        self.slots[value]
    }

    pub fn count(&self) -> u32 {
        self.count
    }

    /// Adds the intervals within a block, and returns its last position.
    fn trace_block(&mut self, problem: Problem, plan: &Plan, block: Block, start: u32) -> u32 {
        let Problem { code, uses, .. } = problem;
        let end = start + 2 * code.block(block).len() as u32 + 1;
        for resident in plan.entry(block).iter().filter(|it| it.is_dirty && !it.store) {
            self.unsaved_in[resident.value] =
                Some(block).filter(|_| !plan.is_stored_at_def[resident.value]);
        }
        let params = code.passing.params[block].iter().filter(|&&it| uses.param(it).is_some());
        for &value in uses.blocks.live.live_in(block).iter().chain(params) {
            if plan.needs_slot[value] && self.unsaved_in[value] != Some(block) {
                self.open(Interval { value, start, end });
            }
        }
        for (statement, early) in code.block(block).iter().zip((start + 1..).step_by(2)) {
            if statement.accesses().any(|index| plan.needs_slot[code.accesses[index].value]) {
                self.trace_statement(problem, plan, statement, (early, end));
            }
        }
        end
    }

    fn trace_statement(
        &mut self,
        problem: Problem,
        plan: &Plan,
        statement: &Statement,
        at: (u32, u32),
    ) {
        let (Problem { code, uses, .. }, (early, end)) = (problem, at);
        let ours =
            statement.accesses().filter(|&index| plan.needs_slot[code.accesses[index].value]);
        for start in [early, early + 1] {
            for index in ours.clone() {
                let (access, marks) = (&code.accesses[index], plan.marks[index]);
                let is_late = access.is_late && index >= statement.defs().start;
                if (marks.store || marks.memory) && start == early + u32::from(is_late) {
                    self.open(Interval { value: access.value, start, end });
                }
            }
        }
        for index in ours.filter(|&index| !uses.survives(index)) {
            let access = &code.accesses[index];
            let at = early + u32::from(access.is_late || index >= statement.defs().start);
            let latest =
                self.latest[access.value].map(|latest| &mut self.intervals[latest as usize]);
            if let Some(latest) = latest.filter(|latest| latest.end >= early) {
                latest.end = if latest.end == end { at } else { at.max(latest.end) };
            }
        }
    }

    #[inline]
    fn open(&mut self, interval: Interval) {
        match self.latest[interval.value].map(|latest| &mut self.intervals[latest as usize]) {
            Some(latest) if latest.end + 1 >= interval.start => latest.end = interval.end,
            _ => {
                self.latest[interval.value] = Some(self.intervals.len() as u32);
                self.intervals.push(interval);
            }
        }
    }

    fn coalesce(&mut self, problem: Problem, plan: &Plan) {
        let Problem { flow, code, uses, .. } = problem;
        self.webs.reset(code.vars.len());
        for edge in flow.routes.keys() {
            for (param, arg) in code.passing.pairs(&flow.cfg, edge) {
                if plan.needs_slot[param] && plan.needs_slot[arg] && !uses.is_constant(arg) {
                    self.webs.link(arg, param, flow.frequencies.edge(edge));
                }
            }
        }
        self.webs.find_families();
        let related =
            self.intervals.iter().filter_map(|it| Some((self.webs.family(it.value)?, *it)));
        self.groups.group(code.vars.len(), related);
        for family in code.vars.keys() {
            self.live.clear();
            for &interval in &self.groups[family] {
                self.live.retain(|other| other.end >= interval.start);
                if self.live.len() == MOST_LIVE_RELATIVES {
                    self.webs.isolate(interval.value);
                } else {
                    self.live
                        .iter()
                        .for_each(|other| self.webs.conflict(interval.value, other.value));
                    self.live.push(interval);
                }
            }
        }
        self.webs.merge();
    }

    /// Gives each web the first slot that is free throughout its intervals.
    fn pack(&mut self, value_count: usize) {
        let by_web = self.intervals.iter().map(|&it| (self.webs.web(it.value), it));
        self.groups.group(value_count, by_web);
        let mut latest = 0;
        for interval in &self.intervals {
            let web = self.webs.web(interval.value);
            if self.slots[web].is_none() {
                let count = self.count as usize;
                let first = if count > MOST_PROBES { latest } else { 0 };
                let mut probes = (first..count).chain(0..first).take(MOST_PROBES);
                let fits = |&slot: &usize| is_disjoint(&self.groups[web], &self.tenancies[slot]);
                latest = probes.find(fits).unwrap_or(count);
                if latest == count {
                    self.count += 1;
                    self.tenancies.resize_with(self.tenancies.len().max(count + 1), Vec::new);
                    self.tenancies[count].clear();
                }
                let tenancy = &mut self.tenancies[latest];
                for &new in &self.groups[web] {
                    tenancy.insert(tenancy.partition_point(|old| old.start < new.start), new);
                }
                self.slots[web] = Some(latest as u32);
            }
            self.slots[interval.value] = self.slots[web];
        }
    }
}

/// Whether none of `intervals` overlaps one of the sorted and disjoint `others`.
fn is_disjoint(intervals: &[Interval], others: &[Interval]) -> bool {
    intervals.iter().all(|interval| {
        let next = others.get(others.partition_point(|other| other.end < interval.start));
        next.is_none_or(|next| next.start > interval.end)
    })
}
