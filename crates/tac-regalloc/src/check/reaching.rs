//! Which write of a name a read sees: SSA form, worked out only for the reads that ask.
//!
//! A set of facts per block would be quadratic when many values live through many blocks, and so
//! would placing every φ in a deep nest of loops. Here a question takes a few binary searches.
//!
//! The stages are ranked so that dominators come first and loops lie together. Then every path from a
//! join's immediate dominator to the join stays within a short *span* of ranks, and a name that is
//! not written in that span passes the join unchanged. A span may hold more than those paths. That
//! costs a needless [`Source::Merge`], which is still true: it says only "ask the predecessors".

use super::flow::Name;
use crate::Block;
use alloc::{vec, vec::Vec};
use tac_cfg::{Cfg, Dominators, Lists, Loops, Table, index_type};

index_type! {
    /// A reachable stage, by its place in the order. The start is the first.
    pub(super) struct Rank, "rank"
}

const START: Rank = Rank::new(0);
/// How often a question may meet writes beside its path before it settles for a merge. More makes
/// fewer merges; but a merge is proved once, and these searches are repeated by every question.
const DETOURS: usize = 2;

/// Where a name got its value.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Source {
    /// It has had it since the start.
    Initial,
    /// From a stage's last write to it, numbered as by [`Reaching::writes`].
    Write(usize),
    /// From whichever predecessor last led to this stage.
    Merge(Rank),
}

/// The ranks after `above`, up to and including `last`; and the join that is reached by skipping them.
#[derive(Clone, Copy, Default)]
struct Leap {
    above: Rank,
    last: Rank,
    to: Rank,
}

#[derive(Clone, Copy, Default)]
struct Stage {
    /// Its span, whose `above` is its immediate dominator.
    step: Leap,
    /// The spans of several joins together, sized like the digits of a skew binary number so that
    /// any dominating join is a logarithmic number of leaps away.
    stride: Leap,
    /// The number of joins that dominate it.
    depth: u32,
    /// The nearest of them, which may be itself, or else the start.
    join: Rank,
    /// The stages that it dominates are `preorder..preorder + size` in the dominator tree.
    preorder: u32,
    size: u32,
}

/// From this place in the dominator tree's preorder on, the nearest dominating write is this one.
#[derive(Clone, Copy)]
struct Segment {
    from: u32,
    write: Option<core::num::NonZeroU32>,
}

pub(super) struct Reaching {
    /// The stage of each rank.
    pub order: Table<Rank, Block>,
    stages: Table<Rank, Stage>,
    /// In preorder.
    predecessors: Lists<Rank, Rank>,
    /// The stages that write each name, by rank. A write's number is its place in these lists.
    pub writes: Lists<Name, Rank>,
    segments: Lists<Name, Segment>,
}

impl Reaching {
    /// `written` must report to its second argument the names that a stage writes.
    pub fn new(
        cfg: &Cfg,
        name_count: usize,
        mut written: impl FnMut(Block, &mut dyn FnMut(Name)),
    ) -> Self {
        let mut order = Table::<Rank, Block>::default();
        order.extend(Loops::new(cfg).order());
        let mut ranks = vec![None; cfg.block_count()];
        order.keys().for_each(|rank| ranks[order[rank].index()] = Some(rank));
        let rank_of = |stage: Block| ranks[stage.index()];

        let dominators = Dominators::new(cfg);
        let (mut stages, mut predecessors) = (Table::default(), Lists::default());
        let mut last_writer = vec![None; name_count];
        let mut pairs = Vec::new();
        for rank in order.keys() {
            let above = dominators.immediate(order[rank]).and_then(rank_of).unwrap_or(START);
            stages.push(Stage {
                step: Leap { above, ..Leap::default() },
                size: 1,
                ..Stage::default()
            });
            predecessors.add(cfg.predecessors(order[rank]).filter_map(rank_of));
            written(order[rank], &mut |name| {
                if last_writer[name.index()].replace(rank) != Some(rank) {
                    pairs.push((name, rank));
                }
            });
        }
        let mut writes = Lists::default();
        writes.group(name_count, pairs.iter().copied());
        drop(pairs);
        let mut reaching = Self { order, stages, predecessors, writes, segments: Lists::default() };
        reaching.number_tree();
        reaching.measure_spans();
        reaching.link_joins();
        reaching.cut_segments();
        reaching
    }

    fn number_tree(&mut self) {
        let stages = &mut self.stages;
        for rank in stages.keys().filter(|&rank| rank != START).rev() {
            let Stage { step, size, .. } = stages[rank];
            // For now, its distance from its parent.
            stages[rank].preorder = stages[step.above].size;
            stages[step.above].size += size;
        }
        for rank in stages.keys().skip(1) {
            stages[rank].preorder += stages[stages[rank].step.above].preorder;
        }
        for rank in stages.keys() {
            self.predecessors[rank].sort_unstable_by_key(|&from| stages[from].preorder);
        }
    }

    /// A path from a later stage must come back along edges that lead backwards. So a span ends with
    /// the outermost run of overlapping backward edges that holds the join but not its dominator.
    fn measure_spans(&mut self) {
        let mut run_ends = vec![None; self.stages.len()];
        let mut runs: Vec<(Rank, Rank)> = Vec::new();
        for rank in self.stages.keys().rev() {
            let latest = self.predecessors[rank].iter().copied().max();
            let Some(mut end) = latest.filter(|&from| from >= rank) else { continue };
            while let Some((_, inner_end)) = runs.pop_if(|(inner, _)| *inner <= end) {
                end = end.max(inner_end);
            }
            runs.push((rank, end));
            run_ends[rank.index()] = Some(end);
        }
        runs.clear();
        for rank in self.stages.keys().skip(1) {
            while runs.pop_if(|(_, end)| *end < rank).is_some() {}
            runs.extend(run_ends[rank.index()].map(|end| (rank, end)));
            let step = &mut self.stages[rank].step;
            let outermost = runs.get(runs.partition_point(|&(first, _)| first <= step.above));
            step.last = outermost.map_or(Rank::new(rank.index() - 1), |&(_, end)| end);
        }
    }

    fn link_joins(&mut self) {
        let stages = &mut self.stages;
        for rank in stages.keys().skip(1) {
            let to = stages[stages[rank].step.above].join;
            if self.predecessors[rank].len() == 1 {
                stages[rank].join = to;
                continue;
            }
            let step = Leap { to, ..stages[rank].step };
            let (near, far) = (stages[to], stages[stages[to].stride.to]);
            let is_pair = near.depth - far.depth == far.depth - stages[far.stride.to].depth;
            let last = step.last.max(near.stride.last).max(far.stride.last);
            let stride = if is_pair { Leap { last, ..far.stride } } else { step };
            stages[rank] =
                Stage { step, stride, depth: near.depth + 1, join: rank, ..stages[rank] };
        }
    }

    fn cut_segments(&mut self) {
        let numbered = |write: usize| core::num::NonZeroU32::new(write as u32 + 1);
        let (mut sorted, mut open) = (Vec::new(), Vec::<(u32, usize)>::new());
        for name in (0..self.writes.key_count()).map(Name::new) {
            let stage = |write| &self.stages[self.writes.items()[write]];
            sorted.extend(self.writes.range(name).map(|write| (stage(write).preorder, write)));
            sorted.sort_unstable();
            for next in sorted.drain(..).map(Some).chain([None]) {
                while let Some((from, _)) = open.pop_if(|(end, _)| next.is_none_or(|n| *end <= n.0))
                {
                    let write = open.last().and_then(|&(_, outer)| numbered(outer));
                    self.segments.push(Segment { from, write });
                }
                if let Some((from, write)) = next {
                    self.segments.push(Segment { from, write: numbered(write) });
                    open.push((from + stage(write).size, write));
                }
            }
            self.segments.finish();
        }
    }

    /// The source of the value that `name` has when a stage begins.
    pub fn at_start(&self, name: Name, rank: Rank) -> Source {
        if rank == START {
            return Source::Initial;
        }
        let stage = &self.stages[rank];
        self.source(name, self.stages[stage.step.above].preorder, stage.join).0
    }

    /// The sources of the values that two names have when each predecessor of `rank` ends.
    /// Neighbours that plainly agree are given once, which keeps a join of many cases cheap.
    pub fn incoming(&self, names: [Name; 2], rank: Rank) -> impl Iterator<Item = [Source; 2]> {
        let (mut known_join, mut known_until) = (START, 0);
        self.predecessors[rank].iter().filter_map(move |&from| {
            let Stage { preorder, join, .. } = self.stages[from];
            (join != known_join || preorder >= known_until).then(|| {
                let [a, b] = names.map(|name| self.source(name, preorder, join));
                (known_join, known_until) = (join, a.1.min(b.1));
                [a.0, b.0]
            })
        })
    }

    /// Finds the nearest write at or above `preorder`, and looks for a merge from `join` up to it.
    /// Also gives the place in preorder where another write becomes the nearest.
    fn source(&self, name: Name, preorder: u32, join: Rank) -> (Source, u32) {
        let segments = &self.segments[name];
        let (before, after) = segments.split_at(segments.partition_point(|s| s.from <= preorder));
        let write = before.last().and_then(|s| s.write).map(|number| number.get() as usize - 1);
        let writer = write.map_or(START, |write| self.writes.items()[write]);
        let merge = self.merge_below(name, join, writer).map(Source::Merge);
        let source = merge.or(write.map(Source::Write)).unwrap_or(Source::Initial);
        (source, after.first().map_or(u32::MAX, |next| next.from))
    }

    fn merge_below(&self, name: Name, mut join: Rank, writer: Rank) -> Option<Rank> {
        let writes = &self.writes[name];
        for _ in 0..DETOURS {
            if join <= writer {
                break;
            }
            let (before, after) = writes.split_at(writes.partition_point(|&rank| rank < join));
            let previous = before.last().copied().unwrap_or(START);
            let is_clear = |leap: &Leap| {
                previous <= leap.above && after.first().is_none_or(|&next| leap.last < next)
            };
            while join > previous {
                let Stage { stride, step, .. } = self.stages[join];
                let Some(leap) = [stride, step].into_iter().find(is_clear) else {
                    return Some(join);
                };
                join = leap.to;
            }
        }
        (join > writer).then_some(join)
    }
}
