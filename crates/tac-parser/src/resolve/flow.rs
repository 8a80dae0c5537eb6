//! A graph of where values can go, which finds those that are addresses and those that are floats,
//! in near-linear time. Memory that one pointer can reach is merged, as in Steensgaard's analysis.

use cranelift_entity::packed_option::PackedOption;
use cranelift_entity::{PrimaryMap, entity_impl};

/// A variable, a function's result, or some memory.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Node(u32);
entity_impl!(Node, "node");

#[derive(Clone, Copy, PartialEq, Eq)]
struct Edge(u32);
entity_impl!(Edge, "edge");

#[derive(Default)]
struct NodeData {
    edges: PackedOption<Edge>,
    pointee: PackedOption<Node>,
    /// The memory that this was merged into.
    parent: PackedOption<Node>,
    is_address: bool,
    is_float: bool,
}

#[derive(Clone, Copy)]
struct EdgeData {
    to: Node,
    next: PackedOption<Edge>,
    keeps_address: bool,
}

#[derive(Default)]
pub struct Flow {
    nodes: PrimaryMap<Node, NodeData>,
    edges: PrimaryMap<Edge, EdgeData>,
}

impl Flow {
    pub fn node(&mut self, is_float: bool) -> Node {
        self.nodes.push(NodeData { is_float, ..NodeData::default() })
    }

    /// The node that the next call of [`Flow::node`] gives.
    pub fn next_node(&self) -> Node {
        self.nodes.next_key()
    }

    /// A new node for the address of `memory`.
    pub fn address_of(&mut self, memory: Node) -> Node {
        self.nodes.push(NodeData {
            is_address: true,
            pointee: memory.into(),
            ..NodeData::default()
        })
    }

    /// The memory that `pointer` reaches.
    pub fn pointee(&mut self, pointer: Node) -> Node {
        let pointee = self.nodes[pointer].pointee.expand().unwrap_or_else(|| self.node(false));
        self.nodes[pointer].pointee = pointee.into();
        pointee
    }

    /// Says that `to` is a float if `from` is, and with `keeps_address` likewise an address.
    pub fn connect(&mut self, from: Node, to: Node, keeps_address: bool) {
        let edge = EdgeData { to, next: self.nodes[from].edges, keeps_address };
        self.nodes[from].edges = self.edges.push(edge).into();
    }

    pub fn is_float(&self, node: Node) -> bool {
        self.nodes[node].is_float
    }

    pub fn is_address(&self, node: Node) -> bool {
        self.nodes[node].is_address
    }

    /// The one node that stands for all the memory merged with `memory`.
    pub fn class(&mut self, mut memory: Node) -> Node {
        while let Some(parent) = self.nodes[memory].parent.expand() {
            let above = self.nodes[parent].parent.expand().unwrap_or(parent);
            self.nodes[memory].parent = above.into();
            memory = above;
        }
        memory
    }

    pub fn spread_floats(&mut self) {
        let mut floats: Vec<_> = self.nodes.keys().filter(|&node| self.is_float(node)).collect();
        while let Some(node) = floats.pop() {
            let first = floats.len();
            floats
                .extend(self.edges_from(node).map(|edge| edge.to).filter(|&to| !self.is_float(to)));
            floats[first..].iter().for_each(|&to| self.nodes[to].is_float = true);
        }
    }

    fn edges_from(&self, node: Node) -> impl Iterator<Item = EdgeData> {
        let follow = |edge: PackedOption<Edge>| edge.map(|edge| self.edges[edge]);
        std::iter::successors(follow(self.nodes[node].edges), move |edge| follow(edge.next))
    }

    fn address_moves(&self, from: Node) -> impl Iterator<Item = (Node, Node)> {
        self.edges_from(from).filter(|edge| edge.keeps_address).map(move |edge| (from, edge.to))
    }

    /// Finds the addresses, and connects the memory that they merge. Floats are spread after this.
    pub fn spread_addresses(&mut self) {
        let addresses = self.nodes.keys().filter(|&node| self.is_address(node));
        let mut moves: Vec<_> = addresses.flat_map(|node| self.address_moves(node)).collect();
        while let Some((from, to)) = moves.pop() {
            let ours = self.pointee(from);
            let theirs = self.nodes[to].pointee.expand().unwrap_or(ours);
            self.nodes[to].pointee = theirs.into();
            if !std::mem::replace(&mut self.nodes[to].is_address, true) {
                moves.extend(self.address_moves(to));
            }
            let classes = (self.class(ours), self.class(theirs));
            if classes.0 != classes.1 {
                self.nodes[classes.1].parent = classes.0.into();
                for (from, to) in [(ours, theirs), (theirs, ours)] {
                    self.connect(from, to, true);
                    moves.extend(self.is_address(from).then_some((from, to)));
                }
            }
        }
    }
}
