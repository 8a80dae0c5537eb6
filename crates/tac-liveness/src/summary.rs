//! What each block reads and writes: the input of the fast analyses.

use alloc::vec::Vec;
use core::ops::Range;
use cranelift_entity::EntityRef;
use tac_cfg::{Block, Table};

#[derive(Clone, Copy, Debug, Default)]
struct Sighting {
    /// The last block that read or wrote the variable.
    block: Option<Block>,
    is_unread_param: bool,
    /// For a block parameter, the time of its first read in its block.
    first_read: Option<u32>,
}

/// The reads and writes of every block, told one block after another in the order of execution.
///
/// A *time* is a distance from the start of the block, in instructions or a weighted count of them.
#[derive(Clone, Debug, Default)]
pub struct Summary<V> {
    sightings: Table<V, Sighting>,
    /// Each block's part of `reads`, and its length in time.
    blocks: Table<Block, (Range<usize>, u32)>,
    current: Block,
    /// Reads of values that come from outside their block, each with its time.
    pub(crate) reads: Vec<(V, Block, u32)>,
    /// Such values that are only passed on, as block arguments.
    pub(crate) passes: Vec<(V, Block)>,
    pub(crate) writes: Vec<(V, Block)>,
}

impl<V: EntityRef> Summary<V> {
    /// Forgets everything.
    pub fn reset(&mut self, block_count: usize, var_count: usize) {
        self.sightings.reset(var_count, Sighting::default());
        self.blocks.reset(block_count, (0..0, 0));
        self.reads.clear();
        self.passes.clear();
        self.writes.clear();
    }

    /// Begins a block, whose parameters are assigned on the way in.
    pub fn begin(&mut self, block: Block, params: &[V], length: u32) {
        self.current = block;
        self.blocks[block] = (self.reads.len()..self.reads.len(), length);
        for &param in params {
            self.write(param);
            self.sightings[param].is_unread_param = true;
        }
    }

    /// The block reads `var`.
    #[inline]
    pub fn read(&mut self, var: V, time: u32) {
        if self.is_new(var) {
            self.reads.push((var, self.current, time));
            self.blocks[self.current].0.end += 1;
        } else if core::mem::take(&mut self.sightings[var].is_unread_param) {
            self.sightings[var].first_read = Some(time);
        }
    }

    /// The block writes `var`.
    #[inline]
    pub fn write(&mut self, var: V) {
        if self.is_new(var) {
            self.writes.push((var, self.current));
        }
    }

    /// The block ends by passing `var` to a parameter of a successor.
    #[inline]
    pub fn pass(&mut self, var: V) {
        if self.is_new(var) {
            self.passes.push((var, self.current));
        }
    }

    #[inline]
    fn is_new(&mut self, var: V) -> bool {
        let sighting = &mut self.sightings[var];
        let is_new = sighting.block.replace(self.current) != Some(self.current);
        sighting.is_unread_param &= !is_new;
        is_new
    }

    pub(crate) fn var_count(&self) -> usize {
        self.sightings.len()
    }

    pub(crate) fn reads_in(&self, block: Block) -> &[(V, Block, u32)] {
        &self.reads[self.blocks[block].0.clone()]
    }

    pub(crate) fn length(&self, block: Block) -> u32 {
        self.blocks[block].1
    }

    pub(crate) fn first_read_of_param(&self, param: V) -> Option<u32> {
        self.sightings[param].first_read
    }
}
