//! The entry point.

use crate::input::{Bank, Code, Flow, Validator};
use crate::moves::Moves;
use crate::split::Split;
use crate::{Allocation, Error, Function, Machine, RegClass, RegSet, Trace, classic};

/// How registers are chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Strategy {
    /// Spills first, splitting live ranges, then colours once: the best code, in near-linear time.
    #[default]
    Split,
    /// The textbook's: optimistic colouring with iterated coalescing, which gives each variable one
    /// register or one slot. For learning, teaching and comparison: it is slower, and its code is worse.
    Classic,
}

impl Strategy {
    /// The most edges that [`Self::Classic`] allows in the interference graph of one class.
    pub const CLASSIC_EDGE_LIMIT: usize = 4_000_000;
}

/// Allocates functions one after another, reusing its memory.
#[derive(Default)]
pub struct Allocator {
    strategy: Strategy,
    trace: bool,
    flow: Flow,
    validator: Validator,
    code: Code,
    split: Split,
    moves: Moves,
    result: Allocation,
}

impl core::fmt::Debug for Allocator {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        let Self { strategy, trace, .. } = self;
        f.debug_struct("Allocator")
            .field("strategy", strategy)
            .field("trace", trace)
            .finish_non_exhaustive()
    }
}

impl Allocator {
    /// An allocator with the default strategy.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses the strategy.
    #[must_use]
    pub fn with_strategy(self, strategy: Strategy) -> Self {
        Self { strategy, ..self }
    }

    /// Chooses whether results carry a [`Trace`](crate::Trace), which costs time and memory.
    #[must_use]
    pub fn with_trace(self, trace: bool) -> Self {
        Self { trace, ..self }
    }

    /// Allocates `function` for `machine`. The same input always gives the same result.
    ///
    /// # Errors
    /// If the function breaks the rules of [`Function`], or an instruction cannot be satisfied.
    pub fn run(
        &mut self,
        function: &impl Function,
        machine: &Machine,
    ) -> Result<&Allocation, Error> {
        let Self { flow, validator, code, moves, result, .. } = self;
        flow.read(function, machine)?;
        validator.run(function, machine, flow, result)?;
        moves.clear();
        result.inputs.clear();
        result.trace = self.trace.then(Trace::default);
        let mut written = validator.clobbered;
        for class in RegClass::all().filter(|class| validator.classes[class.index()].is_some()) {
            let bank = Bank::new(machine, class, validator.clobbered | validator.fixed);
            code.read(function, flow, &bank, result);
            match self.strategy {
                Strategy::Split => self.split.run((flow, &bank, code), moves, result)?,
                Strategy::Classic => classic::run((flow, &bank, code), machine, moves, result)?,
            }
            written = written | RegSet::from_mask(class, code.written(flow, result));
        }
        result.inputs.sort_unstable();
        let inputs = result.inputs.iter().filter_map(|input| input.1.reg()).collect();
        result.callee_saved_used = machine.callee_saved() & (written | inputs | moves.written);
        result.slot_units = moves.slot_units;
        moves.sort_into(&mut result.edits);
        if flow.is_huge() {
            let result = core::mem::take(result);
            *self = Self { strategy: self.strategy, trace: self.trace, result, ..Self::default() };
        }
        Ok(&self.result)
    }
}
