//! Colouring with as few colours as can be found: two greedy orders, then an exhaustive search
//! for as long as the budget lasts and the largest clique leaves room for doubt.

use super::{Budget, Graph, clique};
use crate::Node;
use alloc::collections::BinaryHeap;
use alloc::{vec, vec::Vec};
use core::cmp::Reverse;
use hashbrown::HashSet;

/// Steps for the exhaustive search: more settles more graphs, and keeps hopeless ones longer.
const SEARCH_BUDGET: usize = 30_000_000;
const UNCOLORED: usize = usize::MAX;

/// The result of [`Graph::color`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Coloring {
    /// Each node's colour, indexed by [`Node::index`]. They are numbered from 0 as they first appear.
    pub colors: Vec<usize>,
    /// The number of colours used.
    pub color_count: usize,
    /// The largest set found of nodes that all interfere with each other, sorted.
    pub clique: Vec<Node>,
    /// No colouring has fewer colours: the clique's size, or more if a search ruled that out.
    pub lower_bound: usize,
}

impl Coloring {
    /// Whether the number of colours is proved to be the least.
    pub fn is_optimal(&self) -> bool {
        self.color_count == self.lower_bound
    }
}

impl Graph {
    /// Colours the graph with the fewest colours found in a fixed amount of work, beyond a few
    /// passes over its edges. Copies are ignored.
    pub fn color(&self) -> Coloring {
        let order = smallest_last(self);
        let mut colors = greedy(self, Urgency::DistinctColors);
        let other = greedy(self, Urgency::ColoredNeighbors);
        if count(&other) < count(&colors) {
            colors = other;
        }
        let clique = clique::largest(self, &order, &colors);
        let mut lower_bound = clique.len();
        let mut budget = Budget(SEARCH_BUDGET);
        while count(&colors) > lower_bound {
            match search(self, &order, count(&colors) - 1, &mut budget) {
                Outcome::Found(better) => colors = better,
                Outcome::Impossible => lower_bound = count(&colors),
                Outcome::Unknown => break,
            }
        }
        let color_count = renumber(&mut colors);
        Coloring { colors, color_count, clique, lower_bound }
    }
}

fn count(colors: &[usize]) -> usize {
    colors.iter().max().map_or(0, |highest| highest + 1)
}

fn renumber(colors: &mut [usize]) -> usize {
    let mut numbers = vec![None; count(colors)];
    let mut used = 0;
    for color in colors {
        *color = *numbers[*color].get_or_insert(used);
        used = used.max(*color + 1);
    }
    used
}

/// Takes out a node of least degree until none is left. Gives each with its degree at that time.
fn smallest_last(graph: &Graph) -> Vec<(Node, usize)> {
    let mut degrees: Vec<_> = graph.nodes().map(|node| Some(graph.neighbors(node).len())).collect();
    let mut queue: BinaryHeap<_> =
        graph.nodes().map(|node| Reverse((graph.neighbors(node).len(), node))).collect();
    let mut order = Vec::new();
    while let Some(Reverse((_, node))) = queue.pop() {
        let Some(degree) = degrees[node.index()].take() else { continue };
        order.push((node, degree));
        for &next in graph.neighbors(node) {
            if let Some(degree) = &mut degrees[next.index()] {
                *degree -= 1;
                queue.push(Reverse((*degree, next)));
            }
        }
    }
    order
}

/// What makes a node the next to be coloured.
#[derive(Clone, Copy, PartialEq)]
enum Urgency {
    /// Brélaz's DSATUR.
    DistinctColors,
    /// Maximum cardinality search, which is optimal on chordal graphs, such as those of SSA form.
    ColoredNeighbors,
}

fn greedy(graph: &Graph, rule: Urgency) -> Vec<usize> {
    let mut colors = vec![UNCOLORED; graph.node_count()];
    let mut urgency = vec![0; graph.node_count()];
    let mut seen = HashSet::new();
    let entry = |node, urgency: u32| (urgency, graph.neighbors(node).len() as u32, Reverse(node));
    let mut queue: BinaryHeap<_> = graph.nodes().map(|node| entry(node, 0)).collect();
    while let Some((_, _, Reverse(node))) = queue.pop() {
        if colors[node.index()] != UNCOLORED {
            continue;
        }
        let color = lowest_free(graph, &colors, node);
        colors[node.index()] = color;
        for &next in graph.neighbors(node).iter().filter(|next| colors[next.index()] == UNCOLORED) {
            if rule == Urgency::ColoredNeighbors || seen.insert((next, color as u32)) {
                urgency[next.index()] += 1;
                queue.push(entry(next, urgency[next.index()]));
            }
        }
    }
    colors
}

fn lowest_free(graph: &Graph, colors: &[usize], node: Node) -> usize {
    let mut taken = vec![false; graph.neighbors(node).len()];
    for next in graph.neighbors(node) {
        if let Some(taken) = taken.get_mut(colors[next.index()]) {
            *taken = true;
        }
    }
    taken.iter().take_while(|&&taken| taken).count()
}

enum Outcome {
    Found(Vec<usize>),
    Impossible,
    Unknown,
}

/// Looks for a colouring with `k` colours, by backtracking in DSATUR order.
fn search(graph: &Graph, order: &[(Node, usize)], k: usize, budget: &mut Budget) -> Outcome {
    if !budget.spend(graph.node_count() * k) {
        return Outcome::Unknown;
    }
    // A node taken out with fewer than `k` neighbours finds a colour whatever the rest get.
    let (easy, core) = order.split_at(order.iter().take_while(|(_, degree)| *degree < k).count());
    let mut partial = Partial::new(graph, k);
    // Each choice, with the number of colours in use before it.
    let mut choices: Vec<(Node, usize)> = Vec::new();
    let (mut first_color, mut used) = (0, 0);
    let mut current = partial.most_urgent(core);
    while let Some(node) = current {
        if !budget.spend(core.len() + graph.neighbors(node).len()) {
            return Outcome::Unknown;
        }
        // The unused colours are all alike, so only the first of them is tried.
        if let Some(color) = (first_color..k.min(used + 1)).find(|&c| partial.allows(node, c)) {
            partial.paint(node, color);
            choices.push((node, used));
            (first_color, used) = (0, used.max(color + 1));
            current = partial.most_urgent(core);
        } else if let Some((previous, used_before)) = choices.pop() {
            (first_color, used) = (partial.erase(previous) + 1, used_before);
            current = Some(previous);
        } else {
            return Outcome::Impossible;
        }
    }
    let mut colors = partial.colors;
    for &(node, _) in easy.iter().rev() {
        colors[node.index()] = lowest_free(graph, &colors, node);
    }
    Outcome::Found(colors)
}

/// A colouring in progress, which can be undone.
struct Partial<'a> {
    graph: &'a Graph,
    k: usize,
    colors: Vec<usize>,
    /// For each node and colour, the number of neighbours that have it.
    blockers: Vec<u32>,
    /// For each node, the number of colours that it cannot have.
    saturation: Vec<u32>,
}

impl<'a> Partial<'a> {
    fn new(graph: &'a Graph, k: usize) -> Self {
        let n = graph.node_count();
        Self {
            graph,
            k,
            colors: vec![UNCOLORED; n],
            blockers: vec![0; n * k],
            saturation: vec![0; n],
        }
    }

    fn most_urgent(&self, core: &[(Node, usize)]) -> Option<Node> {
        let open =
            core.iter().map(|&(node, _)| node).filter(|n| self.colors[n.index()] == UNCOLORED);
        open.max_by_key(|&node| (self.saturation[node.index()], self.graph.neighbors(node).len()))
    }

    fn allows(&self, node: Node, color: usize) -> bool {
        self.blockers[node.index() * self.k + color] == 0
    }

    fn paint(&mut self, node: Node, color: usize) {
        self.colors[node.index()] = color;
        for &next in self.graph.neighbors(node) {
            self.saturation[next.index()] += u32::from(self.allows(next, color));
            self.blockers[next.index() * self.k + color] += 1;
        }
    }

    fn erase(&mut self, node: Node) -> usize {
        let color = core::mem::replace(&mut self.colors[node.index()], UNCOLORED);
        for &next in self.graph.neighbors(node) {
            self.blockers[next.index() * self.k + color] -= 1;
            self.saturation[next.index()] -= u32::from(self.allows(next, color));
        }
        color
    }
}
