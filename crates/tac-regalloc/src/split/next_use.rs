//! How soon each value is needed again, after every operand and at the start of every block.

use crate::input::{Code, Flow, Shape, Value};
use crate::{Block, Inst};
use alloc::vec::Vec;
use tac_cfg::Table;
use tac_liveness::fast::{Distance, ExpectedUses, LiveSets, Summary};

/// What is known at the start of each block. Only spilling needs it.
#[derive(Default)]
pub(super) struct BlockFacts {
    pub live: LiveSets<Value>,
    summary: Summary<Value>,
    expected: ExpectedUses<Value>,
}

#[derive(Default)]
pub(super) struct NextUses {
    /// For each access, the next read of its value, measured from the start of the block.
    pub after: Vec<Distance>,
    /// The instruction that can recompute a value.
    pub constants: Table<Value, Option<Inst>>,
    pub blocks: BlockFacts,
    /// The next read of each value within a block.
    reads: Table<Value, (Option<Block>, Distance)>,
}

impl NextUses {
    pub fn find_live(&mut self, flow: &Flow, code: &Code) {
        code.find_live(flow, &mut self.blocks.summary, &mut self.blocks.live);
    }

    /// The code must be in SSA form, with its live sets found.
    pub fn measure(&mut self, flow: &Flow, code: &Code) {
        self.blocks.expected.reset(&flow.cfg, &self.blocks.summary, &self.blocks.live);
        self.after.clear();
        self.after.resize(code.accesses.len(), Distance::NEVER);
        self.constants.reset(code.vars.len(), None);
        self.reads.reset(code.vars.len(), (None, Distance::NEVER));
        for nest in flow.nests().rev() {
            if flow.loops.depth(nest[0]) > 0 {
                // This carries the uses round the back edges. More sweeps gain nothing.
                nest.iter().rev().for_each(|&block| self.update(flow, code, block));
            }
            for &block in nest.iter().rev() {
                self.update(flow, code, block);
                self.annotate(code, block);
            }
        }
    }

    fn update(&mut self, flow: &Flow, code: &Code, block: Block) {
        let facts = (&self.blocks.summary, &self.blocks.live, &code.passing);
        self.blocks.expected.update(block, (&flow.cfg, &flow.frequencies), facts);
    }

    fn annotate(&mut self, code: &Code, block: Block) {
        for statement in code.block(block).iter().rev() {
            let accesses = &code.accesses[statement.accesses()];
            for (after, access) in self.after[statement.accesses()].iter_mut().zip(accesses) {
                let (seen, read) = self.reads[access.value];
                *after = if seen == Some(block) {
                    read
                } else {
                    self.blocks.expected.after(access.value)
                };
            }
            for read in &accesses[..statement.uses().len()] {
                self.reads[read.value] = (Some(block), Distance(statement.time));
            }
            if statement.shape == Shape::Constant {
                self.constants[accesses[0].value] = Some(statement.inst);
            }
        }
    }

    /// Whether the value of an access is read again.
    #[inline]
    pub fn survives(&self, access: usize) -> bool {
        self.after[access] != Distance::NEVER
    }

    #[inline]
    pub fn is_constant(&self, value: Value) -> bool {
        self.constants[value].is_some()
    }

    /// The values live into `block`, its parameters excepted.
    #[inline]
    pub fn live_in(&self, block: Block) -> impl Iterator<Item = (Value, Distance)> {
        self.blocks.expected.live_in(&self.blocks.live, block)
    }

    /// The next read of a block parameter, unless it has none.
    #[inline]
    pub fn param(&self, param: Value) -> Option<Distance> {
        Some(self.blocks.expected.param(param)).filter(|&distance| distance != Distance::NEVER)
    }
}
