//! Evicts values until those in registers fit at every point, after Braun and Hack.
//!
//! Each block is walked with the set of values in registers. When one must go, it is the one with the
//! lowest expected use. A function that spills in a loop is walked twice, to correct the loop headers.

mod budget;
mod constrained;
mod join;
mod walk;

use super::Problem;
use super::file::File;
use super::plan::{Marks, Plan, Site};
use crate::input::Span;
use crate::seats::Seats;
use crate::{Error, Step, Trace};
use alloc::vec::Vec;
use budget::Budget;
use tac_liveness::fast::Distance;

/// What is known of a value in a register.
#[derive(Clone, Copy, Debug)]
struct Held {
    next: Distance,
    is_dirty: bool,
    /// One more than the index of the latest statement that read it, or 0.
    read_at: u32,
    /// Where it was last touched: the earliest place for its store, which frees the register soonest.
    site: Site,
}

impl Default for Held {
    fn default() -> Self {
        Self { next: Distance::NEVER, is_dirty: false, read_at: 0, site: Site::Start(0) }
    }
}

#[derive(Default)]
pub(super) struct Spiller {
    /// Its places are only counted: colouring picks the real registers.
    file: File<Held>,
    ballot: join::Ballot,
    seats: Seats,
    budget: Budget,
    /// The evictions, if they are to be traced.
    steps: Option<Vec<Step>>,
}

impl Spiller {
    pub fn run(
        &mut self,
        problem: Problem,
        plan: &mut Plan,
        trace: Option<&mut Trace>,
    ) -> Result<(), Error> {
        let Problem { flow, bank, code, .. } = problem;
        self.file.reset(code.vars.len());
        self.budget = Budget::new(bank);
        self.steps = trace.is_some().then(Vec::new);
        plan.marks.resize(code.accesses.len(), Marks::default());
        plan.entries.reset(flow.cfg.block_count(), Span::default());
        plan.param_indices.resize(code.vars.len(), 0);
        plan.palette = bank.allocatable;

        let mut has_spilled = self.first_pass(problem, plan)?;
        let (palette, is_cut) = core::mem::take(&mut self.budget).palette(bank);
        plan.preferred = palette;
        if is_cut {
            plan.palette = palette;
            has_spilled = self.first_pass(problem, plan)?;
        }
        if has_spilled && flow.loops.iter().len() > 0 {
            keep_only_back_edges(problem, plan);
            self.pass(problem, plan)?;
        }
        if let (Some(trace), Some(steps)) = (trace, &mut self.steps) {
            trace.steps.append(steps);
        }
        Ok(())
    }

    fn first_pass(&mut self, problem: Problem, plan: &mut Plan) -> Result<bool, Error> {
        self.ballot.reset(problem.code.vars.len());
        plan.leavers.clear();
        plan.exits.reset(problem.flow.cfg.block_count(), None);
        self.pass(problem, plan)
    }

    /// Plans every block, and returns whether any value left a register.
    fn pass(&mut self, problem: Problem, plan: &mut Plan) -> Result<bool, Error> {
        plan.residents.clear();
        plan.needs_slot.reset(problem.code.vars.len(), false);
        plan.def_sites.reset(problem.code.vars.len(), None);
        plan.late_sites.clear();
        self.steps.iter_mut().for_each(Vec::clear);
        walk::Walk::new(problem, plan, self).run()
    }
}

/// Of a plan, the next needs only what arrives on the back edges.
fn keep_only_back_edges(problem: Problem, plan: &mut Plan) {
    let cfg = &problem.flow.cfg;
    let mut end = 0;
    for &block in problem.flow.loops.order() {
        let is_latch = cfg.out_edges(block).any(|edge| cfg.is_back_edge(edge));
        plan.exits[block] = plan.exits[block].filter(|_| is_latch).map(|exit| {
            plan.leavers.copy_within(exit.range(), end);
            end += exit.range().len();
            Span::new(end - exit.range().len(), end)
        });
    }
    plan.leavers.truncate(end);
}
