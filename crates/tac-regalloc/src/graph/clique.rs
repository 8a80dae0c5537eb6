//! The largest clique, by branch and bound: it proves how many colours a graph needs.

use super::{Budget, Graph};
use crate::Node;
use alloc::{vec, vec::Vec};

/// Steps for the search: more finds larger cliques in dense graphs, later.
const BUDGET: usize = 10_000_000;

/// The largest clique found, sorted. `order` is smallest-last, and `colors` any proper colouring.
pub(super) fn largest(graph: &Graph, order: &[(Node, usize)], colors: &[usize]) -> Vec<Node> {
    let color_count = colors.iter().max().map_or(0, |highest| highest + 1);
    let mut search = Search {
        graph,
        colors,
        best: Vec::new(),
        budget: Budget(BUDGET + graph.node_count() + 2 * graph.edge_count()),
        marks: vec![0; color_count],
        mark: 0,
    };
    let mut rank = vec![0; order.len()];
    order.iter().enumerate().for_each(|(place, (node, _))| rank[node.index()] = place);
    // Every clique lies among the later neighbours of its first node. The most promising go first.
    let mut starts = order.to_vec();
    starts.sort_by_key(|&(_, later_neighbors)| core::cmp::Reverse(later_neighbors));
    for (start, later_neighbors) in starts {
        if search.best.len() == color_count || later_neighbors < search.best.len() {
            break;
        }
        let mut candidates = graph.neighbors(start).to_vec();
        candidates.retain(|next| rank[next.index()] > rank[start.index()]);
        candidates.sort_unstable_by_key(|next| rank[next.index()]);
        search.extend(start, candidates);
    }
    search.best.sort_unstable();
    search.best
}

struct Search<'a> {
    graph: &'a Graph,
    colors: &'a [usize],
    best: Vec<Node>,
    budget: Budget,
    /// For counting colours: those that equal `mark` have been seen.
    marks: Vec<usize>,
    mark: usize,
}

impl Search<'_> {
    /// Tries the cliques made of `start` and some of `candidates`, last candidate first.
    fn extend(&mut self, start: Node, candidates: Vec<Node>) {
        // Each member, with the nodes left to try that interfere with it and all before it.
        let mut members = vec![(start, candidates)];
        loop {
            let size = members.len();
            if size > self.best.len() {
                self.best = members.iter().map(|&(member, _)| member).collect();
            }
            let Some((_, candidates)) = members.last_mut() else { return };
            // A descent that is setting a record is finished even after the budget has run out.
            if !self.budget.spend(candidates.len()) && size < self.best.len() {
                return;
            }
            let can_win = size + self.count_colors(candidates) > self.best.len();
            if let Some(next) = candidates.pop().filter(|_| can_win) {
                let shared = candidates.iter().filter(|&&other| self.graph.interferes(next, other));
                let shared = shared.copied().collect();
                members.push((next, shared));
            } else {
                members.pop();
            }
        }
    }

    /// A clique has at most one node of each colour.
    fn count_colors(&mut self, nodes: &[Node]) -> usize {
        self.mark += 1;
        let mut is_new = |node: &&Node| {
            core::mem::replace(&mut self.marks[self.colors[node.index()]], self.mark) != self.mark
        };
        nodes.iter().filter(&mut is_new).count()
    }
}
