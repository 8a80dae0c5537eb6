//! Bare interference graphs: colouring them, and drawing them.

mod clique;
mod coalesce;
mod dot;
mod fewest;
#[cfg(test)]
mod tests;

pub use coalesce::Assignment;
pub(crate) use coalesce::Need;
pub use dot::Dot;
pub use fewest::Coloring;

use crate::Node;
use alloc::vec::Vec;
use tac_cfg::Lists;

/// An undirected graph whose edges join nodes that need different colours.
///
/// ```
/// use tac_regalloc::{Graph, Node};
///
/// let [a, b, c] = [0, 1, 2].map(Node::new);
/// let coloring = Graph::new(3, [(a, c), (b, c)]).color();
/// assert_eq!(coloring.colors, [0, 0, 1]);
/// assert!(coloring.is_optimal());
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Graph {
    neighbors: Lists<Node, Node>,
    copies: Vec<(Node, Node)>,
}

impl Graph {
    /// A graph of `node_count` nodes. Repeated edges, and those from a node to itself, are dropped.
    ///
    /// # Panics
    /// If an edge names a node that is not below `node_count`.
    pub fn new(node_count: usize, edges: impl IntoIterator<Item = (Node, Node)>) -> Self {
        let edges = sorted_pairs(edges);
        let mut graph = Self::default();
        graph.neighbors.group(node_count, edges.iter().flat_map(|&(a, b)| [(a, b), (b, a)]));
        graph
    }

    /// Names the pairs that are joined by a copy, and so would like the same colour.
    ///
    /// # Panics
    /// If a pair names a node that does not exist.
    #[must_use]
    pub fn with_copies(self, copies: impl IntoIterator<Item = (Node, Node)>) -> Self {
        let copies = sorted_pairs(copies);
        assert!(copies.iter().all(|pair| pair.1.index() < self.node_count()), "no such node");
        Self { copies, ..self }
    }

    /// The number of nodes.
    pub fn node_count(&self) -> usize {
        self.neighbors.key_count()
    }

    /// The number of edges.
    pub fn edge_count(&self) -> usize {
        self.neighbors.items().len() / 2
    }

    /// Every node, in order.
    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = Node> + Clone + use<> {
        (0..self.node_count()).map(Node::new)
    }

    /// The nodes that interfere with `node`, sorted.
    ///
    /// # Panics
    /// If the node does not exist.
    pub fn neighbors(&self, node: Node) -> &[Node] {
        &self.neighbors[node]
    }

    /// Every edge once: lower node first, sorted.
    pub fn edges(&self) -> impl Iterator<Item = (Node, Node)> + Clone {
        let from = |a| self.neighbors(a).iter().filter(move |&&b| a < b).map(move |&b| (a, b));
        self.nodes().flat_map(from)
    }

    /// The pairs joined by a copy, in the same form.
    pub fn copies(&self) -> &[(Node, Node)] {
        &self.copies
    }

    pub(crate) fn interferes(&self, a: Node, b: Node) -> bool {
        self.neighbors(a).binary_search(&b).is_ok()
    }
}

/// Each pair of different nodes once: lower node first, sorted.
pub(crate) fn sorted_pairs(pairs: impl IntoIterator<Item = (Node, Node)>) -> Vec<(Node, Node)> {
    let distinct = pairs.into_iter().filter(|(a, b)| a != b);
    let mut pairs: Vec<_> = distinct.map(|(a, b)| (a.min(b), a.max(b))).collect();
    // A radix sort with nodes for digits: a graph has far fewer of them than edges.
    let count = pairs.iter().map(|pair| pair.1.index() + 1).max().unwrap_or(0);
    let (mut by_higher, mut by_lower) = (Lists::default(), Lists::default());
    by_higher.group(count, pairs.iter().map(|&pair| (pair.1, pair)));
    by_lower.group(count, by_higher.items().iter().map(|&pair| (pair.0, pair)));
    pairs.copy_from_slice(by_lower.items());
    pairs.dedup();
    pairs
}

/// Steps left to a search. Counting steps instead of time gives the same answer on every machine.
struct Budget(usize);

impl Budget {
    /// Takes `steps`, and says whether any are left.
    fn spend(&mut self, steps: usize) -> bool {
        self.0 = self.0.saturating_sub(steps);
        self.0 > 0
    }
}
