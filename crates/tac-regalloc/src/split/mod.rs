//! The `split` strategy: spill first, so that the graph is small and is built and coloured once.

mod assign;
mod budget;
mod color;
mod entry;
mod interference;
mod next_use;
mod plan;
mod recorder;
mod slots;
mod spill;
mod ssa;
mod stores;
mod webs;

use crate::input::{Bank, Code, Flow};
use crate::moves::Moves;
use crate::{Allocation, Error};
use next_use::NextUses;

/// What every pass reads: one class of a function, in SSA form.
#[derive(Clone, Copy)]
struct Problem<'a> {
    flow: &'a Flow,
    bank: &'a Bank,
    code: &'a Code,
    uses: &'a NextUses,
}

/// The passes, each with the buffers that it reuses.
#[derive(Default)]
pub(crate) struct Split {
    ssa: ssa::Ssa,
    uses: NextUses,
    spiller: spill::Spiller,
    plan: plan::Plan,
    slots: slots::Slots,
    stores: stores::Stores,
    graph: interference::Interference,
    colors: color::Colors,
    assigner: assign::Assigner,
}

impl Split {
    /// Allocates one class.
    pub fn run(
        &mut self,
        (flow, bank, code): (&Flow, &Bank, &mut Code),
        moves: &mut Moves,
        result: &mut Allocation,
    ) -> Result<(), Error> {
        let Self { ssa, uses, spiller, plan, slots, stores, graph, colors, assigner } = self;
        uses.find_live(flow, code);
        if ssa.convert(flow, code, &uses.live) {
            uses.find_live(flow, code);
        }
        uses.measure(flow, code);
        let problem = Problem { flow, bank, code, uses };
        let mut recorder = result.trace.is_some().then(recorder::Recorder::default);

        spiller.run(problem, plan, result.trace.as_mut())?;
        stores.place(problem, plan);
        slots.share(problem, plan);
        stores.place_on_edges(problem, slots, plan);
        graph.build(problem, plan);
        colors.choose(problem, plan, graph);
        moves.begin_class(bank, plan.palette, slots.count());
        let solution = assign::Solution { plan, slots, graph };
        assigner.run(problem, solution, colors, (moves, result, recorder.as_mut()));

        if let (Some(recorder), Some(trace)) = (recorder, &mut result.trace) {
            recorder.finish(
                problem,
                &ssa.aliases,
                |value| slots.of(value).map(|s| moves.slot(s)),
                trace,
            );
        }
        Ok(())
    }
}
