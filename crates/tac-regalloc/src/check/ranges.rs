//! Where each variable is: found by following every use back through the copies and edits that feed it.

use super::flow::{Effect, Flow, Name};
use crate::{Allocation, Block, Function, Inst, Location, Var};
use alloc::{vec, vec::Vec};
use core::ops::Range;
use hashbrown::HashSet;
use tac_cfg::Lists;

/// A run of instructions over which a location holds a variable.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct VarRange {
    /// The variable.
    pub var: Var,
    /// Where it is.
    pub location: Location,
    /// It is there as each of these begins, after the edits before it.
    pub insts: Range<Inst>,
}

impl Allocation {
    /// Where each variable is while its value is still needed, for debug information: sorted by
    /// variable, then by first instruction.
    ///
    /// A variable may be in several places at once, and a constant that is recomputed is nowhere
    /// between its uses. The work grows with the number of variables live in each block, summed over
    /// the blocks.
    ///
    /// # Panics
    /// It may, if `function` is not the one that was allocated.
    pub fn ranges(&self, function: &impl Function) -> Vec<VarRange> {
        let flow = Flow::new(function, self).expect("the allocation is not of this function");
        let (timeline, mut needs) = Timeline::new(&flow);
        let mut seen = HashSet::new();
        let mut ranges = Vec::new();
        while let Some(need) = needs.pop() {
            let since = timeline.follow(&flow, need, |earlier| {
                needs.extend(seen.insert(earlier).then_some(earlier));
            });
            if let Some(insts) = timeline.insts(since..need.time) {
                let [var, location] = need.names;
                ranges.push(VarRange {
                    var: flow.var(var),
                    location: flow.location(location),
                    insts,
                });
            }
        }
        ranges.sort_unstable_by_key(|range| (range.var, range.location, range.insts.start));
        ranges.dedup_by(|next, range| {
            let continues = (next.var, next.location) == (range.var, range.location)
                && next.insts.start <= range.insts.end;
            if continues {
                range.insts.end = range.insts.end.max(next.insts.end);
            }
            continues
        });
        ranges.sort_by_key(|range| (range.var, range.insts.start));
        ranges
    }
}

/// A variable and a location that must be equal just before some time in a stage.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Need {
    names: [Name; 2],
    stage: Block,
    time: u32,
}

/// The effects of all stages, numbered one after another.
struct Timeline {
    stages: Vec<Range<u32>>,
    begins: Vec<(u32, Inst)>,
    /// The time of each write to a name, and the name that it copies.
    writes: Lists<Name, (u32, Option<Name>)>,
}

impl Timeline {
    /// Also gives the need of each use.
    fn new(flow: &Flow<'_, impl Function>) -> (Self, Vec<Need>) {
        let mut stages = vec![0..0; flow.stages.block_count()];
        let (mut begins, mut writes, mut needs) = (Vec::new(), Vec::new(), Vec::new());
        let mut time = 0;
        for &stage in flow.stages.reverse_postorder() {
            let start = time;
            flow.run(stage, &mut |effect| {
                match effect {
                    Effect::Begin(inst) => begins.push((time, inst)),
                    Effect::Read(read) => {
                        let names = [flow.var_name(read.var), flow.location_name(read.location)];
                        needs.push(Need { names, stage, time });
                    }
                    Effect::Set { to, .. } => writes.push((to, (time, None))),
                    Effect::Copy { to, from } | Effect::Pass { to, from } => {
                        writes.push((to, (time, Some(from))))
                    }
                }
                time += u32::from(!matches!(effect, Effect::Pass { .. }));
            });
            stages[stage.index()] = start..time + 1;
            time = stages[stage.index()].end;
        }
        let mut timeline = Self { stages, begins, writes: Lists::default() };
        timeline.writes.group(flow.name_count(), writes.iter().copied());
        (timeline, needs)
    }

    /// Gives the time in its stage since which `need` has held, and reports the needs that make it hold.
    fn follow(
        &self,
        flow: &Flow<'_, impl Function>,
        need: Need,
        mut report: impl FnMut(Need),
    ) -> u32 {
        let start = self.stages[need.stage.index()].start;
        let last_write = |side: usize| {
            let writes = &self.writes[need.names[side]];
            let &(time, from) =
                writes[..writes.partition_point(|write| write.0 < need.time)].last()?;
            (time >= start).then_some((time, from, side))
        };
        let Some((time, from, side)) = last_write(0).max(last_write(1)) else {
            for stage in
                flow.stages.predecessors(need.stage).filter(|&s| flow.stages.is_reachable(s))
            {
                report(Need { stage, time: self.stages[stage.index()].end, ..need });
            }
            return start;
        };
        if let Some(from) = from {
            let mut names = need.names;
            names[side] = from;
            report(Need { names, time, ..need });
        }
        time
    }

    /// The instructions that begin at these times, if any do.
    fn insts(&self, times: Range<u32>) -> Option<Range<Inst>> {
        let place = |time| self.begins.partition_point(|begin| begin.0 < time);
        let begins = &self.begins[place(times.start)..place(times.end)];
        Some(begins.first()?.1..Inst::new(begins.last()?.1.index() + 1))
    }
}
