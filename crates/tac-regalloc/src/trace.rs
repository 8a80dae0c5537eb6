//! A record of how an allocation came about, for pictures and explanations.

use crate::{Inst, Location, Reg, Var};
use alloc::vec::Vec;
use tac_cfg::index_type;

index_type! {
    /// A node of an interference graph.
    pub struct Node, "node"
}

/// A variable in one location. The `split` strategy may give a variable several.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TraceNode {
    /// The variable.
    pub var: Var,
    /// Its colour. A node in a slot stands for the time that the variable is spilled.
    pub location: Location,
}

/// Why a value left its register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SpillReason {
    /// The instruction needed a register and none was free.
    Pressure,
    /// Too few registers survive the instruction, or are worth saving so that they do.
    Clobbered,
    /// The block is a join, and other values had more claim to a register there.
    Join,
    /// The block heads a loop that would evict the value more often than read it.
    Loop,
}

/// One decision.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Step {
    /// `split` took a value out of the registers.
    #[non_exhaustive]
    Evict {
        /// The value's variable.
        var: Var,
        /// The instruction that made it leave, or the first of the block.
        at: Inst,
        /// Why some value had to go.
        reason: SpillReason,
        /// Why this one: the chance of a use soon, from 0 to 1, falling with the distance to it.
        expected_use: f32,
        /// Of the values that could have gone instead, the next in line, with its expected use.
        kept: Option<(Var, f32)>,
        /// Whether it is a constant, which is recomputed instead of stored and so goes more readily.
        is_constant: bool,
    },
    /// A node got its register.
    #[non_exhaustive]
    Select {
        /// The node.
        node: Node,
        /// Its register.
        reg: Reg,
    },
}

/// The interference graph that an allocation coloured, and its decisions in order.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Trace {
    /// The nodes, indexed by [`Node::index`].
    pub nodes: Vec<TraceNode>,
    /// The pairs that interfere: lower node first, sorted, each once.
    pub edges: Vec<(Node, Node)>,
    /// The pairs joined by a copy, in the same form.
    pub copies: Vec<(Node, Node)>,
    /// The decisions.
    pub steps: Vec<Step>,
}
