//! A fast graph-colouring register allocator for SSA and non-SSA code, with a checker.
#![no_std]

extern crate alloc;

mod allocation;
mod allocator;
mod builder;
mod check;
mod classic;
mod dump;
mod error;
mod function;
mod graph;
mod input;
mod machine;
mod moves;
mod operand;
mod seats;
mod split;
pub mod targets;
#[cfg(any(test, feature = "testing"))]
#[doc(hidden)]
pub mod testing;
#[cfg(test)]
mod tests;
mod trace;

pub use allocation::{Action, Allocation, Edit, Location, Point, Slot, Stats};
pub use allocator::{Allocator, Strategy};
pub use builder::FunctionBuilder;
pub use check::{CheckError, VarRange, check};
pub use dump::{DumpError, dump, parse_dump};
pub use error::Error;
pub use function::{Function, Inst, InstKind, Var};
pub use graph::{Assignment, Coloring, Dot, Graph};
pub use machine::{Machine, Reg, RegClass, RegSet};
pub use operand::{Constraint, Operand};
pub use tac_cfg::Block;
pub use trace::{Node, SpillReason, Step, Trace, TraceNode};
