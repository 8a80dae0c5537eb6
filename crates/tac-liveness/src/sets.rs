//! The allocator's liveness: live-in lists, in time proportional to their size.
//!
//! Only variables that cross a block boundary take part. They are solved 64 at a time, one bit each,
//! and each batch visits only the blocks where one of its variables is live.

use crate::summary::Summary;
use alloc::collections::BinaryHeap;
use alloc::vec::Vec;
use core::ops::Range;
use cranelift_entity::EntityRef;
use tac_cfg::{Block, Cfg, Lists, Table, index_type};

index_type! {
    struct Batch, "batch"
}

const BATCH: u32 = u64::BITS;

#[derive(Clone, Copy, Debug, Default)]
enum Event {
    #[default]
    Read,
    Pass,
    Write,
}

/// One block's view of the current batch.
#[derive(Clone, Copy, Debug, Default)]
struct Masks {
    live: u64,
    read: u64,
    written: u64,
    is_queued: bool,
}

/// The variables live on entry to each block, its own parameters excepted.
#[derive(Clone, Debug, Default)]
pub struct LiveSets<V> {
    live_in: Lists<Block, V>,
    /// The variables that cross a boundary, and each one's place among them.
    crossing: Vec<V>,
    places: Table<V, Option<u32>>,
    unsorted_events: Vec<(Batch, (Block, Event, u8))>,
    events: Lists<Batch, (Block, Event, u8)>,
    masks: Table<Block, Masks>,
    reached: Vec<Block>,
    /// Highest block first, which is against the flow in any usual numbering.
    queue: BinaryHeap<Block>,
    unsorted_unread: Vec<(Block, (Batch, u64))>,
    unread: Lists<Block, (Batch, u64)>,
}

impl<V: EntityRef> LiveSets<V> {
    /// Finds the least fixed point of in = use ∪ (out − def).
    pub fn compute(&mut self, cfg: &Cfg, summary: &Summary<V>) {
        self.sort_into_batches(summary);
        self.masks.reset(cfg.block_count(), Masks::default());
        self.unsorted_unread.clear();
        for batch in (0..self.events.key_count()).map(Batch::new) {
            self.solve(cfg, batch);
        }
        self.unread.group(cfg.block_count(), self.unsorted_unread.iter().copied());
        self.live_in.clear();
        for block in cfg.blocks() {
            self.live_in.extend(summary.reads_in(block).iter().map(|read| read.0));
            for &(batch, mut mask) in &self.unread[block] {
                let vars = &self.crossing[batch.index() * BATCH as usize..];
                self.live_in.extend((0..mask.count_ones()).map(|_| {
                    let bit = mask.trailing_zeros();
                    mask &= mask - 1;
                    vars[bit as usize]
                }));
            }
            self.live_in.finish();
        }
    }

    fn sort_into_batches(&mut self, summary: &Summary<V>) {
        self.crossing.clear();
        self.places.reset(summary.var_count(), None);
        self.unsorted_events.clear();
        let mut note = |place: u32, block, event| {
            let bit = (place % BATCH) as u8;
            self.unsorted_events.push((Batch(place / BATCH), (block, event, bit)));
        };
        let reads = summary.reads.iter().map(|&(var, block, _)| (var, block, Event::Read));
        let passes = summary.passes.iter().map(|&(var, block)| (var, block, Event::Pass));
        reads.chain(passes).for_each(|(var, block, event)| {
            let place = *self.places[var].get_or_insert_with(|| {
                self.crossing.push(var);
                self.crossing.len() as u32 - 1
            });
            note(place, block, event);
        });
        for &(var, block) in &summary.writes {
            if let Some(place) = self.places[var] {
                note(place, block, Event::Write);
            }
        }
        let batches = self.crossing.len().div_ceil(BATCH as usize);
        self.events.group(batches, self.unsorted_events.iter().copied());
    }

    fn solve(&mut self, cfg: &Cfg, batch: Batch) {
        for index in self.events.range(batch) {
            let (block, event, bit) = self.events.items()[index];
            match event {
                Event::Write => self.masks[block].written |= 1 << bit,
                Event::Pass => self.make_live(block, 1 << bit),
                Event::Read => {
                    self.masks[block].read |= 1 << bit;
                    self.make_live(block, 1 << bit);
                }
            }
        }
        while let Some(block) = self.queue.pop() {
            self.masks[block].is_queued = false;
            let live = self.masks[block].live;
            for from in cfg.predecessors(block) {
                self.make_live(from, live & !self.masks[from].written);
            }
        }
        for block in self.reached.drain(..) {
            let masks = core::mem::take(&mut self.masks[block]);
            self.unsorted_unread.push((block, (batch, masks.live & !masks.read)));
        }
        self.events[batch].iter().for_each(|event| self.masks[event.0].written = 0);
    }

    #[inline]
    fn make_live(&mut self, block: Block, vars: u64) {
        let masks = &mut self.masks[block];
        if vars & !masks.live != 0 {
            if masks.live == 0 {
                self.reached.push(block);
            }
            masks.live |= vars;
            if !core::mem::replace(&mut masks.is_queued, true) {
                self.queue.push(block);
            }
        }
    }

    /// The variables live into `block`: first those that it reads, in that order.
    #[inline]
    pub fn live_in(&self, block: Block) -> &[V] {
        &self.live_in[block]
    }

    /// Where that list lies among all the lists, for tables that run beside them.
    #[inline]
    pub(crate) fn range(&self, block: Block) -> Range<usize> {
        self.live_in.range(block)
    }

    pub(crate) fn total(&self) -> usize {
        self.live_in.items().len()
    }
}
