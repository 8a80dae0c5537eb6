//! Live ranges as bars beside the code. Variables whose ranges lie apart share a lane, so that the
//! chart is about as wide as the pressure is high.

use super::listing::svg_statement;
use super::{CHAR_WIDTH, LINE_HEIGHT, fill_class};
use crate::analyze::{Code, Live};
use crate::graph::Colored;
use crate::table::shorten;
use maud::{Markup, html};
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use tac_parser::Var;

/// A row is two halves: the upper is *in*, and the lower *out*.
const HALF: usize = 12;
const NAME_LIMIT: usize = 8;
const GAP: usize = 5;

pub fn draw(code: &Code, live: &Live, colored: &Colored) -> Markup {
    let lines: Vec<_> = (0..code.function.body.len()).map(|at| svg_statement(code, at)).collect();
    let left = lines.iter().map(|line| line.1).max().unwrap_or(0) * CHAR_WIDTH + 3 * GAP;
    let name = |var: Var| shorten(&code.function.vars[var].name, NAME_LIMIT);
    let bars = bars(code, live);
    let (mut placed, mut right) = (Vec::new(), left);
    for lane in lanes(&bars) {
        let letters = lane.iter().map(|&var| name(var).chars().count()).max().unwrap_or(0);
        let width = letters.max(2) * (CHAR_WIDTH - 1) + GAP;
        placed.extend(lane.into_iter().map(|var| (var, right, width)));
        right += width + GAP;
    }
    let mut fills = BTreeMap::<Var, BTreeSet<_>>::new();
    for node in &colored.nodes {
        fills.entry(node.var).or_default().insert(node.fill);
    }
    let class = |var| match fills.get(&var).map(Vec::from_iter).as_deref() {
        Some(&[&only]) => fill_class(only),
        Some([None, ..]) => fill_class(None),
        _ => String::new(),
    };
    let y = |half: usize| LINE_HEIGHT + half * HALF;
    let (width, height) = (right + 9 * CHAR_WIDTH, y(2 * lines.len()));
    html! {
        svg.ranges width=(width) height=(height) viewBox={ "0 0 " (width) " " (height) } role="img" aria-label="Live ranges" {
            text.dim.end x=(width - GAP) y=(LINE_HEIGHT / 2) { "pressure" }
            @for (node, (line, _)) in code.nodes().zip(&lines) {
                @let top = 2 * node.index();
                @if node.index() % 2 == 0 { rect.stripe y=(y(top)) width=(width) height=(2 * HALF) {} }
                text y=(y(top + 1)) { (line) }
                text.end x=(width - GAP) y=(y(top + 1)) { (live.pressure(code, node)) }
            }
            @for (var, x, width) in placed {
                g class={ "bar " (class(var)) } data-var=(code.name(var)) {
                    title { (code.name(var)) }
                    @for halves in &bars[&var] {
                        rect x=(x) y=(y(halves.start) + 1) width=(width) height=(halves.len() * HALF - 2) rx="3" {}
                        text x=(x + width / 2) y=(y(halves.start) + halves.len().min(2) * HALF / 2) { (name(var)) }
                    }
                }
            }
        }
        p.note { "A bar runs from an assignment to the last read. Its fill is its register: white for several, dashed grey if spilled." }
    }
}

/// For each variable, the runs of half rows in which it needs a place.
fn bars(code: &Code, live: &Live) -> BTreeMap<Var, Vec<Range<usize>>> {
    let mut bars = BTreeMap::<Var, Vec<Range<usize>>>::new();
    for node in code.nodes() {
        let facts = &live.solution[node];
        let mut after = live.analysis.defined(&code.graph, node);
        after |= &facts.after;
        for (vars, half) in [&facts.before, &after].into_iter().zip(2 * node.index()..) {
            for var in vars.iter() {
                let runs = bars.entry(var).or_default();
                match runs.last_mut().filter(|run| run.end == half) {
                    Some(run) => run.end += 1,
                    None => runs.push(half..half + 1),
                }
            }
        }
    }
    bars
}

/// Each variable goes in the first lane that is free from its start, the longest lived first.
fn lanes(bars: &BTreeMap<Var, Vec<Range<usize>>>) -> Vec<Vec<Var>> {
    let extent = |runs: &[Range<usize>]| runs[0].start..runs[runs.len() - 1].end;
    let mut extents: Vec<_> = bars.iter().map(|(&var, runs)| (var, extent(runs))).collect();
    extents.sort_by_key(|(_, extent)| (extent.start, std::cmp::Reverse(extent.end)));
    let mut lanes: Vec<(usize, Vec<Var>)> = Vec::new();
    for (var, extent) in extents {
        match lanes.iter_mut().find(|(end, _)| *end <= extent.start) {
            Some((end, vars)) => {
                *end = extent.end;
                vars.push(var);
            }
            None => lanes.push((extent.end, vec![var])),
        }
    }
    lanes.into_iter().map(|(_, vars)| vars).collect()
}
