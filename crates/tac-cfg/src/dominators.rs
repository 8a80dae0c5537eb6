//! The dominator tree, by the iterative method of Cooper, Harvey and Kennedy.

use crate::{Block, Cfg, Table};
use alloc::vec::Vec;

/// Which blocks lie on every path from the entry to which others.
#[derive(Clone, Debug, Default)]
pub struct Dominators {
    parent: Table<Block, Option<Block>>,
    /// Each block's place in reverse postorder: a dominator's is always lower.
    rank: Table<Block, u32>,
    predecessors: Vec<Block>,
}

impl Dominators {
    /// The dominators of `cfg`.
    pub fn new(cfg: &Cfg) -> Self {
        let mut dominators = Self::default();
        dominators.compute(cfg);
        dominators
    }

    /// Like [`Self::new`], in place.
    pub fn compute(&mut self, cfg: &Cfg) {
        self.parent.reset(cfg.block_count(), None);
        self.rank.reset(cfg.block_count(), u32::MAX);
        for (rank, &block) in cfg.reverse_postorder().iter().enumerate() {
            self.rank[block] = rank as u32;
        }
        let mut changed = true;
        while core::mem::take(&mut changed) {
            for &block in cfg.reverse_postorder().iter().skip(1) {
                let known = |&from: &Block| from == cfg.entry() || self.parent[from].is_some();
                self.predecessors.clear();
                self.predecessors.extend(cfg.predecessors(block).filter(known));
                // Deepest first, so that a join of a long chain climbs that chain only once.
                self.predecessors.sort_unstable_by_key(|&from| core::cmp::Reverse(self.rank[from]));
                let parent = self.predecessors.iter().copied().reduce(|a, b| self.common(a, b));
                changed |= core::mem::replace(&mut self.parent[block], parent) != parent;
            }
        }
    }

    fn common(&self, mut a: Block, mut b: Block) -> Block {
        while a != b {
            let deeper = if self.rank[a] > self.rank[b] { &mut a } else { &mut b };
            *deeper =
                self.parent[*deeper].expect("only the entry, which ranks lowest, has no parent");
        }
        a
    }

    /// The closest dominator of `block` other than itself. The entry and unreachable blocks have none.
    pub fn immediate(&self, block: Block) -> Option<Block> {
        self.parent[block]
    }

    /// Whether `dominator` is `block` or above it in the tree.
    pub fn dominates(&self, dominator: Block, block: Block) -> bool {
        core::iter::successors(Some(block), |&above| self.parent[above])
            .find(|&above| self.rank[above] <= self.rank[dominator])
            == Some(dominator)
    }
}
