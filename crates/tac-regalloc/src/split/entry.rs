//! Chooses the values that are in registers at the start of a block.
//!
//! The predecessors vote, by frequency. A value is chosen if the share that holds it, plus its
//! expected use, reaches 1: reloading it on the other edges then costs less than reloading it later.
//! A loop header has no votes from its back edges at first, so it guesses, and is corrected when the
//! loop is planned again.

use super::Problem;
use super::plan::{Plan, Resident};
use crate::Block;
use crate::input::Value;
use alloc::vec::Vec;
use tac_cfg::{Edge, Table};
use tac_liveness::fast::Distance;

/// Just under 1, to allow for rounding.
const UNANIMOUS: f32 = 0.999;

#[derive(Clone, Copy, Debug, Default)]
struct Vote {
    /// The ballot that the rest belongs to.
    ballot: u32,
    /// The shares of the edges that have the value in a register, and have it only there.
    held: f32,
    dirty: f32,
    read_at: u32,
    /// The latest edge that held it, and whether it was dirty on that one.
    latest: Option<(Edge, bool)>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Candidate {
    pub resident: Resident,
    pub distance: Distance,
    score: f32,
}

#[derive(Default)]
pub(super) struct Entry {
    pub chosen: Vec<Candidate>,
    /// Those that an edge brought in a register, but that lose it here.
    pub rejected: Vec<Candidate>,
    /// How often each value was evicted before its first read.
    pub evicted_unread: Table<Value, f32>,
    votes: Table<Value, Vote>,
    param_votes: Vec<Vote>,
    ballot: u32,
}

/// What the edges into a block have in common.
#[derive(Clone, Copy, Default)]
struct Join {
    /// The share of the edges that come from outside the loop, if the block heads one.
    entering: Option<f32>,
    /// Whether the back edges have no state yet.
    is_guess: bool,
    first_statement: u32,
    frequency: f32,
}

impl Entry {
    pub fn reset(&mut self, value_count: usize) {
        self.votes.reset(value_count, Vote::default());
        self.evicted_unread.reset(value_count, 0.0);
        self.ballot = 0;
    }

    /// Chooses at most `capacity` values, and notes that the other live ones need slots.
    pub fn choose(&mut self, problem: Problem, plan: &mut Plan, block: Block, capacity: usize) {
        let Problem { code, uses, .. } = problem;
        let join = self.count_votes(problem, plan, block);
        self.chosen.clear();
        self.rejected.clear();
        for (value, distance) in uses.live_in(block) {
            let vote = self.votes[value];
            if vote.ballot == self.ballot || join.is_guess {
                let vote = if vote.ballot == self.ballot { vote } else { Vote::default() };
                self.consider(join, Resident { value, ..Resident::default() }, distance, vote);
            }
        }
        for (&value, index) in code.passing.params[block].iter().zip(0..) {
            if let Some(distance) = uses.param(value) {
                let resident = Resident { value, param: Some(index), ..Resident::default() };
                self.consider(join, resident, distance, self.param_votes[index as usize]);
            }
        }
        if self.chosen.len() > capacity {
            self.chosen.select_nth_unstable_by(capacity, |a, b| {
                b.score.total_cmp(&a.score).then(a.resident.value.cmp(&b.resident.value))
            });
            self.rejected.extend(self.chosen.drain(capacity..));
        }
        let clean = self.chosen.iter().filter(|chosen| !chosen.resident.is_dirty);
        for Candidate { resident, .. } in clean.chain(&self.rejected) {
            plan.needs_slot[resident.value] |= !uses.is_constant(resident.value);
        }
    }

    fn count_votes(&mut self, problem: Problem, plan: &Plan, block: Block) -> Join {
        let Problem { flow, code, uses, .. } = problem;
        self.ballot += 1;
        self.param_votes.clear();
        self.param_votes.resize(code.passing.params[block].len(), Vote::default());
        let edges = flow.cfg.in_edges(block);
        let total: f32 = edges.iter().map(|&edge| flow.frequencies.edge(edge)).sum();
        let mut join = Join { first_statement: code.span(block).start as u32, ..Join::default() };
        let mut returning = None;
        for &edge in edges {
            let from = flow.cfg.source(edge);
            let share = (flow.frequencies.edge(edge) / total).max(f32::MIN_POSITIVE);
            join.is_guess |= plan.exits[from].is_none();
            if flow.cfg.is_back_edge(edge) {
                *returning.get_or_insert(0.0) += share;
            }
            for resident in plan.exit(from) {
                let vote = &mut self.votes[resident.value];
                if vote.ballot != self.ballot {
                    *vote = Vote { ballot: self.ballot, ..Vote::default() };
                }
                vote.held += share;
                vote.dirty += if resident.is_dirty { share } else { 0.0 };
                vote.read_at = vote.read_at.max(resident.read_at);
                vote.latest = Some((edge, resident.is_dirty));
            }
            for (vote, &arg) in self.param_votes.iter_mut().zip(&code.passing.args[edge]) {
                let of_arg = &self.votes[arg];
                let held = of_arg.latest.filter(|it| of_arg.ballot == self.ballot && it.0 == edge);
                // A constant must be put somewhere, and a register is the cheapest place.
                let is_dirty = if uses.is_constant(arg) { Some(true) } else { held.map(|it| it.1) };
                vote.held += if is_dirty.is_some() { share } else { 0.0 };
                vote.dirty += if is_dirty == Some(true) { share } else { 0.0 };
            }
        }
        Join { entering: returning.map(|returning| 1.0 - returning), frequency: total, ..join }
    }

    #[inline]
    fn consider(&mut self, join: Join, mut resident: Resident, distance: Distance, vote: Vote) {
        let is_param = resident.param.is_some();
        resident.read_at = vote.read_at;
        resident.is_dirty = match join.entering {
            _ if join.is_guess => is_param || vote.dirty > 0.0,
            // One store ahead of the loop beats stores inside it that run more often.
            Some(entering) if !is_param => vote.dirty > 0.0 && 1.0 - vote.dirty < entering,
            _ => vote.dirty > 0.0,
        };
        let is_idle = join.entering.is_some() && !is_param && vote.read_at <= join.first_statement;
        // However near a parameter's use is, its register is no help where it is evicted first.
        let wasted =
            if is_param { self.evicted_unread[resident.value] / join.frequency } else { 0.0 };
        let score = vote.held + distance.chance().min((1.0 - wasted).max(0.0));
        let is_wanted = join.is_guess || (if is_idle { vote.held } else { score }) >= UNANIMOUS;
        let list = if is_wanted { &mut self.chosen } else { &mut self.rejected };
        list.push(Candidate { resident, distance, score });
    }
}
