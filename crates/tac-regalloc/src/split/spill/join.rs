//! Chooses the values that are in registers at the start of a join.
//!
//! The predecessors vote, by frequency. A value is chosen if the share that holds it, plus its
//! expected use, reaches 1: reloading it on the other edges then costs less than reloading it later.
//! A loop header has no votes from its back edges at first, so it guesses, and is corrected when the
//! loop is planned again.

use crate::Block;
use crate::input::Value;
use crate::split::Problem;
use crate::split::plan::{Plan, Resident};
use alloc::vec::Vec;
use tac_cfg::Table;
use tac_liveness::fast::Distance;

/// Just under 1, to allow for rounding.
const UNANIMOUS: f32 = 0.999;

#[derive(Clone, Copy, Debug, Default)]
struct Vote {
    /// The shares of the edges that have the value in a register, and have it only there.
    held: f32,
    dirty: f32,
    read_at: u32,
    /// The latest voter that held it, and whether it was dirty there.
    voter: u32,
    was_dirty: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Candidate {
    pub resident: Resident,
    pub next: Distance,
    pub read_at: u32,
    /// Whether it would have a register if there were enough.
    pub is_wanted: bool,
    score: f32,
}

/// What the edges into a block have in common.
#[derive(Clone, Copy, Default)]
struct Join {
    frequency: f32,
    /// The share of the edges that come from outside the loop, if the block heads one.
    entering: Option<f32>,
    /// Whether the back edges have no state yet.
    is_guess: bool,
    first_statement: u32,
    /// Votes by earlier voters are left over from other blocks.
    first_voter: u32,
}

#[derive(Default)]
pub(super) struct Ballot {
    pub chosen: Vec<Candidate>,
    /// Those that an edge brought in a register, but that lose it here.
    pub rejected: Vec<Candidate>,
    /// How often each value was evicted before its first read.
    pub evicted_unread: Table<Value, f32>,
    votes: Table<Value, Vote>,
    param_votes: Vec<Vote>,
    /// Counts the edges that have voted.
    voter: u32,
}

impl Ballot {
    pub fn reset(&mut self, value_count: usize) {
        self.votes.reset(value_count, Vote::default());
        self.evicted_unread.reset(value_count, 0.0);
        self.voter = 0;
    }

    /// Chooses at most `capacity` values, and notes that the other live ones need slots.
    pub fn hold(&mut self, problem: Problem, plan: &mut Plan, block: Block, capacity: usize) {
        let Problem { code, uses, .. } = problem;
        let join = self.count_votes(problem, plan, block);
        self.chosen.clear();
        self.rejected.clear();
        for (value, next) in uses.live_in(block) {
            if self.votes[value].voter >= join.first_voter {
                self.consider(join, (value, false), next, self.votes[value]);
            } else if join.is_guess {
                self.consider(join, (value, false), next, Vote::default());
            }
        }
        for (index, &value) in code.passing.params[block].iter().enumerate() {
            plan.param_indices[value] = index as u32;
            if let Some(next) = uses.param(value) {
                self.consider(join, (value, true), next, self.param_votes[index]);
            }
        }
        if self.chosen.len() > capacity {
            self.chosen.select_nth_unstable_by_key(capacity, |it| {
                (!it.score.to_bits(), it.resident.value)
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
        self.param_votes.clear();
        self.param_votes.resize(code.passing.params[block].len(), Vote::default());
        let edges = flow.cfg.in_edges(block);
        let mut join = Join {
            frequency: edges.iter().map(|&edge| flow.frequencies.edge(edge)).sum(),
            first_statement: code.span(block).start as u32,
            first_voter: self.voter + 1,
            ..Join::default()
        };
        for &edge in edges {
            self.voter += 1;
            let from = flow.cfg.source(edge);
            let share = flow.frequencies.edge(edge) / join.frequency;
            join.is_guess |= plan.exits[from].is_none();
            if flow.cfg.is_back_edge(edge) {
                *join.entering.get_or_insert(1.0) -= share;
            }
            for leaver in plan.exit(from) {
                let vote = &mut self.votes[leaver.value];
                let old = if vote.voter >= join.first_voter { *vote } else { Vote::default() };
                *vote = Vote {
                    held: old.held + share,
                    dirty: old.dirty + if leaver.is_dirty { share } else { 0.0 },
                    read_at: old.read_at.max(leaver.read_at),
                    voter: self.voter,
                    was_dirty: leaver.is_dirty,
                };
            }
            for (vote, &arg) in self.param_votes.iter_mut().zip(&code.passing.args[edge]) {
                // A constant must be put somewhere, and a register is the cheapest place.
                let is_constant = uses.is_constant(arg);
                if is_constant || self.votes[arg].voter == self.voter {
                    vote.held += share;
                    vote.dirty +=
                        if is_constant || self.votes[arg].was_dirty { share } else { 0.0 };
                }
            }
        }
        join
    }

    #[inline]
    fn consider(
        &mut self,
        join: Join,
        (value, is_param): (Value, bool),
        next: Distance,
        vote: Vote,
    ) {
        let is_dirty = match join.entering {
            _ if join.is_guess => is_param || vote.dirty > 0.0,
            // One store ahead of the loop beats stores inside it that run more often.
            Some(entering) if !is_param => vote.dirty > 0.0 && 1.0 - vote.dirty < entering,
            _ => vote.dirty > 0.0,
        };
        // However near a parameter's use is, its register is no help where it is evicted first.
        let wasted = if is_param { self.evicted_unread[value] / join.frequency } else { 0.0 };
        let score = vote.held + next.chance().min((1.0 - wasted).max(0.0));
        // A value that a loop does not read stays only if that takes no reload at all.
        let is_idle = join.entering.is_some() && !is_param && vote.read_at <= join.first_statement;
        let is_wanted = join.is_guess || (if is_idle { vote.held } else { score }) >= UNANIMOUS;
        let resident = Resident { value, is_param, is_dirty, store: false };
        let list = if is_wanted { &mut self.chosen } else { &mut self.rejected };
        list.push(Candidate { resident, next, read_at: vote.read_at, is_wanted, score });
    }
}
