//! Runs [`tac_regalloc`] behind regalloc2's interface, so a code generator can switch by changing
//! one call.
//!
//! ```
//! fn compile(function: &impl regalloc2::Function, env: &regalloc2::MachineEnv) {
//!     let mut allocator = tac_regalloc2::Allocator::default();
//!     match allocator.run(function, env) {
//!         Ok(output) => println!("{} edits, {} slots", output.edits.len(), output.num_spillslots),
//!         Err(error) => eprintln!("{error}"),
//!     }
//! }
//! ```

mod input;
mod machine;
mod output;

pub use tac_regalloc::Strategy;

use input::{Input, View};
use regalloc2::{Block, Function, MachineEnv, Output, PRegSet, SpillSlot, VReg};

/// Why a function cannot be allocated.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The allocator refused it. Blocks, instructions and variables have regalloc2's numbers.
    #[error(transparent)]
    Refused(#[from] tac_regalloc::Error),
    /// The instructions are not numbered through block 0, then block 1, and so on.
    #[error("the instructions of block{} do not follow those of the block before it", .0.index())]
    BlockOrder(Block),
    /// An edge needs edits, and regalloc2's output has no place for them.
    #[error("the edge from block{} to block{} needs a block of its own", .0.index(), .1.index())]
    CriticalEdge(Block, Block),
    /// A virtual register may be read before it is defined.
    #[error("{0} may be read before it is defined")]
    Undefined(VReg),
    /// The frame is larger than regalloc2's output can express.
    #[error("the function needs more than {} spill slots", SpillSlot::MAX)]
    TooManySlots,
    /// The [checker](Allocator::with_checker) found the allocation wrong, which is a bug to report.
    #[error("the allocation is wrong: {0}")]
    Wrong(#[from] tac_regalloc::CheckError),
}

/// Allocates functions one after another, reusing its memory.
#[derive(Default)]
pub struct Allocator {
    inner: tac_regalloc::Allocator,
    callee_saved: Option<PRegSet>,
    checks: bool,
    input: Input,
    output: Output,
}

impl Allocator {
    /// Names the registers that cost a save and a restore if the function writes them. By default
    /// they are the non-preferred registers, less those that all the function's calls clobber.
    #[must_use]
    pub fn with_callee_saved(self, callee_saved: PRegSet) -> Self {
        Self { callee_saved: Some(callee_saved), ..self }
    }

    /// Chooses the strategy.
    #[must_use]
    pub fn with_strategy(self, strategy: Strategy) -> Self {
        Self { inner: self.inner.with_strategy(strategy), ..self }
    }

    /// Chooses whether each result is proved right by [`tac_regalloc::check`].
    #[must_use]
    pub fn with_checker(self, checks: bool) -> Self {
        Self { checks, ..self }
    }

    /// Allocates `function` for `env`, like [`regalloc2::run_with_ctx`].
    ///
    /// # Errors
    /// If the function is invalid, or an instruction cannot be satisfied.
    pub fn run(&mut self, function: &impl Function, env: &MachineEnv) -> Result<&Output, Error> {
        self.run_with_profile(function, env, &[])
    }

    /// Like [`Self::run`], given how often each block runs. Unless every block has a count and the
    /// entry's is positive, frequencies are estimated as usual.
    ///
    /// # Errors
    /// As for [`Self::run`].
    pub fn run_with_profile(
        &mut self,
        function: &impl Function,
        env: &MachineEnv,
        counts: &[f32],
    ) -> Result<&Output, Error> {
        self.input.read(function)?;
        let machine = machine::describe(function, env, &self.input, self.callee_saved);
        let view = View { function, input: &self.input, counts };
        let allocation = self.inner.run(&view, &machine)?;
        if self.checks {
            tac_regalloc::check(&view, &machine, allocation)?;
        }
        output::write(&view, &machine, allocation, &mut self.output)?;
        Ok(&self.output)
    }
}
