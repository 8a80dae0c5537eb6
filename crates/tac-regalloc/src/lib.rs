//! A fast graph-colouring register allocator for SSA and non-SSA code, with a checker.
#![no_std]

extern crate alloc;

mod allocation;
mod allocator;
mod builder;
mod error;
mod function;
mod graph;
mod machine;
mod operand;
pub mod targets;
mod trace;

pub use allocation::{Action, Allocation, Edit, Location, Point, Slot, Stats};
pub use allocator::{Allocator, Strategy};
pub use builder::FunctionBuilder;
pub use error::Error;
pub use function::{Function, Inst, InstKind, Var};
pub use graph::{Assignment, Coloring, Dot, Graph};
pub use machine::{Machine, Reg, RegClass, RegSet};
pub use operand::{Constraint, Operand};
pub use tac_cfg::Block;
pub use trace::{Node, SpillReason, Step, Trace, TraceNode};
