//! The interference graph, beside the steps that coloured it. Each step carries its effect on the
//! picture as `data-` attributes, which the page's script replays.

use super::{CHAR_WIDTH, Fills, left_out, legible};
use crate::explain::{Effect, Line, Story};
use crate::graph::Colored;
use crate::graph::layout::{self, MAX_NODES};
use crate::table::shorten;
use maud::{Markup, html};
use tac_backend::Target;
use tac_regalloc::Node;

/// The most edges that are drawn: more cannot be told apart.
const MAX_EDGES: usize = 10_000;
const NAME_LIMIT: usize = 10;
/// Half the height of a node, and the least room between two.
const RADIUS: usize = 21;
const CLEARANCE: usize = 16;
/// The size of the picture in percent, where the page has room.
const ZOOM: usize = 130;

pub fn draw(colored: &Colored, fills: &Fills, story: &Story, target: &Target) -> Markup {
    let fits = colored.nodes.len() <= MAX_NODES && colored.graph.edge_count() <= MAX_EDGES;
    let total = story.steps.len();
    html! { div.row.coloring {
        figure {
            @if fits { (picture(colored, fills)) } @else {
                @let limits = format!("{MAX_NODES} nodes or {MAX_EDGES} edges");
                (left_out(format_args!("it has more than {limits}"), "graph"))
            }
            p.note {
                (colored.verdict) ". Solid lines interfere and dashed lines are copies. "
                "Boxes are spilled, and dotted nodes are on the stack."
            }
        }
        div.stepper {
            label {
                "Step " output { (total) } " of " (total)
                input type="range" min="0" max=(total) value=(total) autocomplete="off";
            }
            p.stack {}
            ol { @for step in &story.steps { (item(step, fills, target)) } }
        }
    } }
}

fn item(step: &Line, fills: &Fills, target: &Target) -> Markup {
    let (effect, node, place) = match step.effect {
        Effect::Restart => ("restart", None, None),
        Effect::Note(node) => ("note", node, None),
        Effect::Stack(node) => ("stacked", Some(node), None),
        Effect::Merge(node) => ("merged", Some(node), None),
        Effect::Color(node, reg) => ("colored", Some(node), Some(target.register_name(reg))),
        Effect::Spill(node) => ("spilled", Some(node), None),
    };
    let (node, fill) = (node.map(Node::index), place.map(|place| fills.class(place)));
    html! { li data-effect=(effect) data-node=[node] data-place=[place] data-fill=[fill] {
        (step.text)
    } }
}

fn picture(colored: &Colored, fills: &Fills) -> Markup {
    let names: Vec<_> = colored.nodes.iter().map(|node| shorten(&node.name, NAME_LIMIT)).collect();
    let half_width = |index: usize| {
        let letters = names[index].chars().count().max(colored.nodes[index].location.len());
        (letters * CHAR_WIDTH / 2 + 6).max(RADIUS)
    };
    let widest = (0..names.len()).map(half_width).max().unwrap_or(RADIUS);
    let points = layout::place(&colored.graph, (2 * widest + CLEARANCE) as f32);
    let margins = [widest + 4, RADIUS + 4];
    let points: Vec<_> =
        points.iter().map(|it| [0, 1].map(|axis| it[axis] as usize + margins[axis])).collect();
    let [width, height] =
        [0, 1].map(|axis| points.iter().map(|it| it[axis]).max().unwrap_or(0) + margins[axis]);
    let edges = colored.graph.edges().map(|pair| (pair, "edge"));
    let copies = colored.graph.copies().iter().map(|&pair| (pair, "edge copy"));
    let area = format!("0 0 {width} {height}");
    html! { svg.graph width=(width * ZOOM / 100) style=(legible(width)) viewBox=(area) {
        @for ((a, b), class) in edges.chain(copies) {
            @let ([x1, y1], [x2, y2]) = (points[a.index()], points[b.index()]);
            @let ends = format!("{} {}", a.index(), b.index());
            line class=(class) data-ends=(ends) x1=(x1) y1=(y1) x2=(x2) y2=(y2) {}
        }
        @for (index, node) in colored.nodes.iter().enumerate() {
            @let ([x, y], half) = (points[index], half_width(index));
            @let class = node.fill.map_or("spilled".into(), |_| fills.class(&node.location));
            g class={ "node " (class) } data-var=(node.variable) {
                title { (node.name) }
                rect x=(x - half) y=(y - RADIUS) width=(2 * half) height=(2 * RADIUS) rx=(RADIUS) {}
                text.name x=(x) y=(y - 7) { (names[index]) }
                text.place x=(x) y=(y + 8) { (node.location) }
            }
        }
    } }
}
