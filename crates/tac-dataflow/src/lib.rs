//! An iterative dataflow solver, with reaching definitions and available expressions.
//!
//! An [`Analysis`] is a direction, a meet and a transfer function for one statement. The [`Solver`]
//! finds its fixed point over a [`FlowGraph`] of statements or of basic blocks.
//!
//! ```
//! use tac_dataflow::{Analysis, Block, Direction, FlowGraph, Solver};
//!
//! /// Whether the lock is held on every path.
//! struct Locked(&'static [&'static str]);
//!
//! impl Analysis for Locked {
//!     type Fact = bool;
//!     const DIRECTION: Direction = Direction::Forward;
//!
//!     fn boundary(&self) -> bool {
//!         false
//!     }
//!     fn initial(&self) -> bool {
//!         true
//!     }
//!     fn meet(&self, held: &mut bool, other: &bool) {
//!         *held &= other;
//!     }
//!     fn transfer(&self, statement: usize, held: &mut bool) {
//!         *held = self.0[statement] == "lock" || (*held && self.0[statement] != "unlock");
//!     }
//! }
//!
//! let code = &["lock", "if done goto 3", "unlock", "write"];
//! let graph = FlowGraph::of_statements(code.len(), |at| (at == 1).then_some([2, 3]));
//! let held = Solver::new().solve(&graph, &Locked(code))?;
//! assert!(held[Block::new(2)].before);
//! assert!(!held[Block::new(3)].before);
//! # Ok::<(), tac_dataflow::TooMuchWork>(())
//! ```
#![no_std]

extern crate alloc;

mod available;
mod graph;
mod reaching;
mod set;
mod solver;

pub use available::{AvailableExpressions, Expression};
pub use graph::FlowGraph;
pub use reaching::{Definition, ReachingDefinitions};
pub use set::Set;
pub use solver::{Analysis, Direction, Facts, Order, Solution, Solver, TooMuchWork};
pub use tac_cfg::Block;
