//! Cutting a list of statements into basic blocks.

use crate::{Block, Cfg};
use alloc::vec::Vec;
use core::ops::Range;

/// The basic blocks of a list of statements, numbered in the order of the list.
#[derive(Clone, Debug)]
pub struct BasicBlocks {
    /// The first statement of each block, then the number of statements.
    leaders: Vec<usize>,
    cfg: Cfg,
}

impl BasicBlocks {
    /// Cuts `count` statements. `jumps` gives `None` for a statement that simply continues with the
    /// next, and otherwise every statement that can follow it. A target of `count` or more is the
    /// exit, which is no block and gets no edge.
    pub fn new<I>(count: usize, jumps: impl Fn(usize) -> Option<I>) -> Self
    where
        I: IntoIterator<Item = usize>,
    {
        let mut leads = alloc::vec![false; count + 1];
        leads[0] = true;
        leads[count] = true;
        for statement in 0..count {
            if let Some(targets) = jumps(statement) {
                leads[statement + 1] = true;
                targets.into_iter().for_each(|target| leads[target.min(count)] = true);
            }
        }
        let leaders: Vec<usize> = (0..=count).filter(|&statement| leads[statement]).collect();
        let cfg = Cfg::new(leaders.len() - 1, Block::new(0), |block| {
            let end = leaders[block.index() + 1];
            let targets = jumps(end - 1);
            let next = targets.is_none().then_some(end);
            let inside = targets.into_iter().flatten().chain(next).filter(|&target| target < count);
            inside.map(|target| block_at(&leaders, target))
        });
        Self { leaders, cfg }
    }

    /// The graph of the blocks. It has none if there are no statements.
    pub fn cfg(&self) -> &Cfg {
        &self.cfg
    }

    /// The statements of `block`.
    pub fn statements(&self, block: Block) -> Range<usize> {
        self.leaders[block.index()]..self.leaders[block.index() + 1]
    }

    /// The block that holds `statement`.
    pub fn block_of(&self, statement: usize) -> Block {
        block_at(&self.leaders, statement)
    }
}

fn block_at(leaders: &[usize], statement: usize) -> Block {
    Block::new(leaders.partition_point(|&leader| leader <= statement) - 1)
}
