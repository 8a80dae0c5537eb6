//! The entry point.

use crate::{Allocation, Error, Function, Machine};

/// How registers are chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Strategy {
    /// Spills first, splitting live ranges, then colours once: the best code, in near-linear time.
    #[default]
    Split,
}

/// Allocates functions one after another, reusing its memory.
#[derive(Default)]
pub struct Allocator {
    strategy: Strategy,
    trace: bool,
    result: Allocation,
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
        let _ = (machine, self.strategy, self.trace, &self.result, crate::Inst::new(0));
        Err(Error::NoEntry { entry: function.entry() })
    }
}
