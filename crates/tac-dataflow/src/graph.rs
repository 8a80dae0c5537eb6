//! The graph that an analysis runs over: each node is one statement, or one basic block.

use crate::{Analysis, Direction};
use alloc::vec::Vec;
use core::ops::Range;
use tac_cfg::{BasicBlocks, Block, Cfg};

/// A control-flow graph whose nodes are runs of statements, numbered in the order of the code.
///
/// Both constructors take the number of statements and `jumps`, which gives `None` for a statement
/// that simply continues with the next, and otherwise every statement that can follow it. A target
/// of `count` or more is the exit. Control starts at statement 0.
#[derive(Clone, Debug)]
pub struct FlowGraph {
    cfg: Cfg,
    nodes: Vec<Node>,
}

#[derive(Clone, Debug)]
struct Node {
    statements: Range<usize>,
    exits: bool,
}

impl FlowGraph {
    /// The graph in which node `i` is statement `i`.
    pub fn of_statements<I>(count: usize, jumps: impl Fn(usize) -> Option<I>) -> Self
    where
        I: IntoIterator<Item = usize>,
    {
        let cfg = Cfg::new(count, Block::new(0), |node| {
            successors(&jumps, node.index()).filter(|&to| to < count).map(Block::new)
        });
        Self::new(cfg, count, jumps, |node| node.index()..node.index() + 1)
    }

    /// The graph of the basic blocks.
    pub fn of_blocks<I>(count: usize, jumps: impl Fn(usize) -> Option<I>) -> Self
    where
        I: IntoIterator<Item = usize>,
    {
        let blocks = BasicBlocks::new(count, &jumps);
        Self::new(blocks.cfg().clone(), count, jumps, |node| blocks.statements(node))
    }

    fn new<I: IntoIterator<Item = usize>>(
        cfg: Cfg,
        count: usize,
        jumps: impl Fn(usize) -> Option<I>,
        statements: impl Fn(Block) -> Range<usize>,
    ) -> Self {
        let nodes = cfg.blocks().map(statements).map(|statements| {
            let exits = successors(&jumps, statements.end - 1).any(|to| to >= count);
            Node { statements, exits }
        });
        Self { nodes: nodes.collect(), cfg }
    }

    /// The nodes and edges. The exit is not among them.
    pub fn cfg(&self) -> &Cfg {
        &self.cfg
    }

    /// The statements of `node`: at least one.
    pub fn statements(&self, node: Block) -> Range<usize> {
        self.nodes[node.index()].statements.clone()
    }

    /// Whether control can leave the function from the end of `node`.
    pub fn exits(&self, node: Block) -> bool {
        self.nodes[node.index()].exits
    }

    /// Carries `fact` across all the statements of `node`, in the direction of the analysis.
    pub fn transfer<A: Analysis>(&self, analysis: &A, node: Block, mut fact: A::Fact) -> A::Fact {
        let step = |statement| analysis.transfer(statement, &mut fact);
        match A::DIRECTION {
            Direction::Forward => self.statements(node).for_each(step),
            Direction::Backward => self.statements(node).rev().for_each(step),
        }
        fact
    }
}

fn successors<I: IntoIterator<Item = usize>>(
    jumps: impl Fn(usize) -> Option<I>,
    statement: usize,
) -> impl Iterator<Item = usize> {
    let targets = jumps(statement);
    let next = targets.is_none().then_some(statement + 1);
    targets.into_iter().flatten().chain(next)
}
