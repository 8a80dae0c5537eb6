//! The `split` strategy: spill first, so that the graph is small and is built and coloured once.

mod assign;
mod color;
mod file;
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
use recorder::Recorder;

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
        let is_huge = flow.is_huge();
        uses.find_live(flow, code);
        if ssa.convert(flow, code, &uses.blocks.live) {
            uses.find_live(flow, code);
        }
        let mut recorder = result.trace.is_some().then(|| Recorder::new(code, &ssa.aliases));
        release(ssa, is_huge);
        uses.measure(flow, code);

        let problem = Problem { flow, bank, code, uses };
        spiller.run(problem, plan, result.trace.as_mut())?;
        release(spiller, is_huge);
        stores.place(problem, plan);
        slots.share(problem, plan);
        stores.place_on_edges(problem, slots, plan);
        release(stores, is_huge);
        release(&mut uses.blocks, is_huge);

        let problem = Problem { flow, bank, code, uses };
        graph.build(problem, plan);
        colors.choose(problem, plan, graph);
        moves.begin_class(bank, plan.palette, slots.count());
        let solution = assign::Solution { plan, slots, graph, colors };
        assigner.run(problem, solution, (moves, result, recorder.as_mut()));
        if let (Some(recorder), Some(trace)) = (recorder, &mut result.trace) {
            recorder.finish(bank, |value| slots.of(value).map(|slot| moves.slot(slot)), trace);
        }
        Ok(())
    }
}

/// Gives back the memory of a pass that is over, if the function is huge.
fn release<T: Default>(buffers: &mut T, is_huge: bool) {
    if is_huge {
        *buffers = T::default();
    }
}
