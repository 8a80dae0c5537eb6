//! The control flow that the allocator works on.
//!
//! It differs from the client's in three ways. Unreachable blocks are gone. A block that only splits
//! an edge is that edge again, which halves the blocks of typical SSA input. And block 0 is a new,
//! empty start, so the entry block is like any other.

use super::is_call;
use crate::{Block, Error, Function, Inst, Machine, Point, RegClass};
use alloc::vec::Vec;
use core::ops::Range;
use tac_cfg::{Cfg, Edge, Frequencies, Lists, Loops, Table};

/// Keeps every count, and every position derived from one, within 32 bits.
pub(super) const LIMIT: usize = 1 << 28;
/// The instructions beyond which passes give their memory back, to lower the peak.
const HUGE: usize = 100_000;
/// The likelihood of a branch to a cold block, beside 1 for any other.
const COLD: f32 = 1.0 / 1024.0;
/// The same for a branch to a block that makes a call: those are mostly slow paths and errors.
const CALLING: f32 = 0.2;
/// The same for a branch to a block that many edges lead to: a shared way out, mostly.
const BAILING: f32 = 0.4;
const MANY_EDGES: usize = 4;
/// What a block may run beyond its estimate, per call of the function. More takes callee-saved
/// registers more readily, which gives smaller code and fewer slots but more saves.
const DOUBT: f32 = 0.9;

/// How an edge runs through the client's graph.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Route {
    /// Where its edits go.
    pub point: Point,
    /// The client's block, and the index of its successor, whose arguments it passes.
    pub branch: Option<(Block, usize)>,
    /// The first of the client's blocks that it enters.
    via: Block,
}

#[derive(Default)]
pub(crate) struct Flow {
    pub cfg: Cfg,
    pub loops: Loops,
    pub frequencies: Frequencies,
    /// The client's block behind each but the start.
    pub origins: Table<Block, Option<Block>>,
    pub routes: Table<Edge, Route>,
    /// How often each block may run: its frequency, and more if that is only an estimate.
    pub risks: Table<Block, f32>,
    /// The client's own graph.
    pub client: Cfg,
    successors: Lists<Block, Block>,
    /// The first instruction of each of the client's blocks, then their number.
    starts: Vec<usize>,
    numbers: Table<Block, Option<Block>>,
}

impl Flow {
    pub const START: Block = Block::new(0);

    pub fn read(&mut self, function: &impl Function, machine: &Machine) -> Result<(), Error> {
        self.read_client(function)?;
        self.origins.clear();
        self.origins.push(None);
        self.numbers.reset(self.client.block_count(), None);
        for &block in self.client.reverse_postorder() {
            if !self.only_splits_edge(function, block) {
                self.numbers[block] = Some(self.origins.add(Some(block)));
            }
        }
        self.connect(function);
        self.loops.compute(&self.cfg);
        self.weigh(function, machine);
        Ok(())
    }

    /// Whether keeping memory for the next function would cost more than it saves.
    pub fn is_huge(&self) -> bool {
        self.starts.last().is_some_and(|&insts| insts > HUGE)
    }

    /// The instructions of one of the client's blocks.
    #[inline]
    pub fn insts(&self, client: Block) -> Range<usize> {
        self.starts[client.index()]..self.starts[client.index() + 1]
    }

    /// The branch or return of one of the client's blocks.
    #[inline]
    pub fn last_inst(&self, client: Block) -> Inst {
        Inst::new(self.insts(client).end - 1)
    }

    /// The first instruction that runs in `block`.
    #[inline]
    pub fn first_inst(&self, block: Block) -> Inst {
        Inst::new(self.insts(self.origins[block].unwrap_or(self.client.entry())).start)
    }

    /// The blocks in order, in runs: each outermost loop, and each block outside all loops.
    pub fn nests(&self) -> impl DoubleEndedIterator<Item = &[Block]> {
        let loops = &self.loops;
        // A loop's header is the only block of it that can begin a run.
        loops
            .order()
            .chunk_by(|_, &next| loops.depth(next) > loops.headed_by(next).is_some().into())
    }

    fn read_client(&mut self, function: &impl Function) -> Result<(), Error> {
        let (count, entry) = (function.block_count(), function.entry());
        if entry.index() >= count {
            return Err(Error::NoEntry { entry });
        }
        self.starts.clear();
        self.starts.push(0);
        self.successors.clear();
        for block in (0..count).map(Block::new) {
            let len = function.block_len(block);
            if len == 0 {
                return Err(Error::EmptyBlock { block });
            }
            let end = self.starts[block.index()].saturating_add(len);
            if end > LIMIT {
                return Err(Error::TooLarge { what: "instructions", limit: LIMIT });
            }
            self.starts.push(end);
            self.successors.add(function.successors(block));
            if let Some(&target) = self.successors[block].iter().find(|to| to.index() >= count) {
                return Err(Error::UnknownBlock { inst: self.last_inst(block), target });
            }
        }
        self.client.compute(count, entry, |block| self.successors[block].iter().copied());
        Ok(())
    }

    fn only_splits_edge(&self, function: &impl Function, block: Block) -> bool {
        let client = &self.client;
        let &[edge] = client.in_edges(block) else { return false };
        self.insts(block).len() == 1
            && block != client.entry()
            && client.successors(client.source(edge)).len() > 1
            && self.ends_in_bare_jump(function, block)
            && function.params(block).into_iter().next().is_none()
    }

    fn ends_in_bare_jump(&self, function: &impl Function, block: Block) -> bool {
        let last = self.last_inst(block);
        self.client.successors(block).len() == 1
            && function.operands(last).into_iter().next().is_none()
            && function.clobbers(last).is_empty()
    }

    fn connect(&mut self, function: &impl Function) {
        self.routes.clear();
        self.successors.clear();
        self.routes.push(Route { point: Point::Entry, branch: None, via: self.client.entry() });
        self.successors.add(self.numbers[self.client.entry()]);
        for &from in self.origins.iter().flatten() {
            for (index, &via) in self.client.successors(from).iter().enumerate() {
                let (point, branch, to) = match self.numbers[via] {
                    Some(_) => (self.edge_point(function, from, index), (from, index), via),
                    None => (
                        Point::Before(self.last_inst(via)),
                        (via, 0),
                        self.client.successors(via)[0],
                    ),
                };
                self.routes.push(Route { point, branch: Some(branch), via });
                self.successors.extend(self.numbers[to]);
            }
            self.successors.finish();
        }
        let successors = |block| self.successors[block].iter().copied();
        self.cfg.compute(self.origins.len(), Self::START, successors);
    }

    fn edge_point(&self, function: &impl Function, from: Block, index: usize) -> Point {
        let client = &self.client;
        let to = client.successors(from)[index];
        let mut reachable = client.predecessors(to).filter(|&other| client.is_reachable(other));
        if self.ends_in_bare_jump(function, from) {
            Point::Before(self.last_inst(from))
        } else if to != client.entry() && reachable.nth(1).is_none() {
            Point::Before(Inst::new(self.insts(to).start))
        } else {
            Point::Edge(from, index as u32)
        }
    }

    fn weigh(&mut self, function: &impl Function, machine: &Machine) {
        let measured = |block| function.frequency(block).filter(|count| count.is_finite());
        let calls = measured(self.client.entry()).filter(|&calls| {
            calls > 0.0 && self.client.reverse_postorder().iter().all(|&b| measured(b).is_some())
        });
        let mut frequencies = core::mem::take(&mut self.frequencies);
        if let Some(calls) = calls {
            let count =
                |client: Option<Block>| client.and_then(measured).map_or(1.0, |n| n / calls);
            let block = |block| count(self.origins[block]);
            // Exact unless the edge is critical, and then a bound.
            let edge = |edge| block(self.cfg.source(edge)).min(count(Some(self.routes[edge].via)));
            frequencies.set(&self.cfg, block, edge);
        } else {
            frequencies.compute(&self.cfg, &self.loops, |edge| self.bias(function, machine, edge));
        }
        self.risks.clear();
        self.risks.extend(self.origins.keys().map(|block| {
            let is_known =
                calls.is_some() || self.origins[block].is_some_and(|it| function.is_cold(it));
            frequencies.block(block) + if is_known { 0.0 } else { DOUBT }
        }));
        self.frequencies = frequencies;
    }

    /// How likely an edge is, beside 1 for an ordinary one.
    fn bias(&self, function: &impl Function, machine: &Machine, edge: Edge) -> f32 {
        let (from, to) = (self.cfg.source(edge), self.cfg.target(edge));
        let Some(target) = self.origins[to].filter(|_| self.cfg.successors(from).len() > 1) else {
            return 1.0;
        };
        let calls = |inst: usize| {
            let (clobbers, allocatable) =
                (function.clobbers(Inst::new(inst)), machine.allocatable());
            !clobbers.is_empty()
                && RegClass::all()
                    .any(|class| is_call(clobbers.mask(class), allocatable.mask(class)))
        };
        if function.is_cold(self.routes[edge].via) || function.is_cold(target) {
            COLD
        } else if self.cfg.in_edges(to).len() == 1 && self.insts(target).any(calls) {
            CALLING
        } else if self.cfg.in_edges(to).len() >= MANY_EDGES && !self.cfg.is_back_edge(edge) {
            BAILING
        } else {
            1.0
        }
    }
}
