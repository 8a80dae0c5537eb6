//! Gives spilled values their slots.
//!
//! A parameter shares its argument's slot unless their live ranges overlap, so passing it in memory is
//! free. The resulting webs then share slots by a linear scan: unlike registers, any number of slots
//! can be in use at once, so a graph could be quadratic.

use super::Problem;
use super::plan::Plan;
use super::webs::Webs;
use crate::Block;
use crate::input::Value;
use alloc::collections::BinaryHeap;
use alloc::vec::Vec;
use core::cmp::Reverse;
use tac_cfg::{Lists, Table};

/// The most members of one family that may be live at once; further ones keep to themselves.
const MOST_LIVE_RELATIVES: usize = 32;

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
    /// Sorted by start.
    intervals: Vec<Interval>,
    latest: Table<Value, Option<u32>>,
    webs: Webs<Value>,
    by_family: Lists<Value, Interval>,
    live: Vec<Interval>,
    ends: Table<Value, u32>,
    /// Each slot, with the position at which its last tenant leaves.
    leases: BinaryHeap<Reverse<(u32, u32)>>,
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
        let mut position = 0;
        for &block in problem.flow.loops.order() {
            position = self.trace_block(problem, plan, block, position) + 1;
        }
        self.coalesce(problem, plan);
        self.scan(count);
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
        for &value in uses.live.live_in(block).iter().chain(&code.passing.params[block]) {
            if plan.needs_slot[value] {
                self.open(Interval { value, start, end });
            }
        }
        for (statement, early) in code.block(block).iter().zip((start + 1..).step_by(2)) {
            for index in statement.accesses() {
                let access = &code.accesses[index];
                if !plan.needs_slot[access.value] {
                    continue;
                }
                let (value, is_def) = (access.value, index >= statement.defs().start);
                let at = early + u32::from(access.is_late || is_def);
                if is_def {
                    self.open(Interval { value, start: early + u32::from(access.is_late), end });
                }
                if let Some(latest) = self.latest[value].filter(|_| !uses.survives(index)) {
                    let last = &mut self.intervals[latest as usize].end;
                    *last = if *last == end { at } else { at.max(*last) };
                }
            }
        }
        end
    }

    #[inline]
    fn open(&mut self, interval: Interval) {
        match self.latest[interval.value].map(|latest| &mut self.intervals[latest as usize]) {
            Some(latest) if latest.end + 1 >= interval.start => {
                (latest.start, latest.end) = (latest.start.min(interval.start), interval.end);
            }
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
        self.by_family.group(code.vars.len(), related);
        for family in code.vars.keys() {
            self.live.clear();
            for &interval in &self.by_family[family] {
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

    fn scan(&mut self, value_count: usize) {
        self.ends.reset(value_count, 0);
        for interval in &self.intervals {
            let end = &mut self.ends[self.webs.web(interval.value)];
            *end = interval.end.max(*end);
        }
        self.leases.clear();
        for interval in &self.intervals {
            let web = self.webs.web(interval.value);
            if self.slots[web].is_none() {
                let expired = self.leases.peek().is_some_and(|lease| lease.0.0 < interval.start);
                let reused = if expired { self.leases.pop() } else { None };
                let slot = reused.map_or(self.count, |lease| lease.0.1);
                self.count = self.count.max(slot + 1);
                self.leases.push(Reverse((self.ends[web], slot)));
                self.slots[web] = Some(slot);
            }
            self.slots[interval.value] = self.slots[web];
        }
    }
}
