//! Reads that some path reaches before any assignment, in time near to the size of the function.
//!
//! Live sets would tell, but take blocks × variables. Instead each variable searches back from its
//! reads, and leaps up the dominator tree over every stretch that does not assign it.

use super::block_graph;
use cranelift_entity::SecondaryMap;
use tac_cfg::{Cfg, Dominators, Lists};
use tac_parser::{Function, Var};

/// A reachable block's place in reverse postorder. A dominator's is lower, and the entry's is 0.
type Rank = u32;

/// For each variable that may be read before it is assigned, the first statement that may do so,
/// in the order of the statements.
pub(super) fn first_reads(function: &Function) -> Vec<(usize, Var)> {
    let graph = block_graph(function);
    let mut search = Search::new(graph.cfg());
    let (mut assignments, mut exposed) = (Vec::new(), Vec::new());
    let mut last_assigned = SecondaryMap::<Var, Option<Rank>>::new();
    for (&block, rank) in graph.cfg().reverse_postorder().iter().zip(0..) {
        for at in graph.statements(block) {
            let op = &function.body[at].op;
            let reads = op.uses().filter(|&var| last_assigned[var] != Some(rank));
            exposed.extend(reads.map(|var| (at, var, rank)));
            let first_here = op.def().filter(|&var| last_assigned[var].replace(rank) != Some(rank));
            assignments.extend(first_here.map(|var| (var, rank)));
        }
    }
    let mut assigned = Lists::<Var, Rank>::default();
    assigned.group(function.vars.len(), assignments.into_iter());

    // One variable at a time, so that its reads share what their searches have seen.
    exposed.sort_unstable_by_key(|&(at, var, _)| (var, at));
    let mut is_parameter = SecondaryMap::<Var, bool>::new();
    function.params.iter().filter_map(|it| it.var()).for_each(|var| is_parameter[var] = true);
    let mut found = Vec::new();
    for reads in exposed.chunk_by(|a, b| a.1 == b.1).filter(|reads| !is_parameter[reads[0].1]) {
        let first = reads.iter().find(|&&(_, var, rank)| search.escapes(var, &assigned[var], rank));
        found.extend(first.map(|&(at, var, _)| (at, var)));
    }
    found.sort_unstable();
    found
}

#[derive(Clone, Copy, Default)]
struct Node {
    /// The immediate dominator.
    parent: Rank,
    /// A higher one, chosen as in Myers's skew-binary lists so that any climb takes log n steps.
    leap: Rank,
    depth: u32,
    /// The last variable whose search came by.
    seen: Option<Var>,
}

/// The reachable blocks, by rank.
struct Search {
    sources: Vec<Vec<Rank>>,
    nodes: Vec<Node>,
}

impl Search {
    fn new(cfg: &Cfg) -> Self {
        let dominators = Dominators::new(cfg);
        let (mut ranks, mut nodes) = (SecondaryMap::new(), vec![Node::default()]);
        for (&block, rank) in cfg.reverse_postorder().iter().zip(0..) {
            ranks[block] = rank;
            let Some(parent) = dominators.immediate(block).map(|it| ranks[it]) else { continue };
            let near: Node = nodes[parent as usize];
            let middle = nodes[near.leap as usize];
            let far = nodes[middle.leap as usize];
            let even = near.depth - middle.depth == middle.depth - far.depth;
            let leap = if even { middle.leap } else { parent };
            nodes.push(Node { parent, leap, depth: near.depth + 1, seen: None });
        }
        let sources = cfg.reverse_postorder().iter().map(|&block| {
            cfg.predecessors(block).filter(|&it| cfg.is_reachable(it)).map(|it| ranks[it]).collect()
        });
        Self { sources: sources.collect(), nodes }
    }

    /// Whether a path from the entry reaches the start of `block` through none of `assigned`, which
    /// is sorted. It may be asked again about `var` until it says yes.
    fn escapes(&mut self, var: Var, assigned: &[Rank], block: Rank) -> bool {
        // Edges are taken one at a time, since a wide join usually has an answer behind the first.
        let (mut pending, mut next) = (Vec::new(), Some(block));
        while let Some(block) = next {
            // The depth-first search came here through lower ranks only.
            let earlier = &assigned[..assigned.partition_point(|&rank| rank < block)];
            let (Some(&first), Some(&last)) = (earlier.first(), earlier.last()) else {
                return true;
            };
            let dominates = |rank| self.nodes[self.climb(block, rank) as usize].parent == rank;
            if !dominates(first) && !dominates(last) {
                // Every path here passes `top`, and one comes on from it with no assignment.
                let top = self.climb(block, last) as usize;
                if self.nodes[top].seen.replace(var) != Some(var) {
                    pending.push(self.sources[top].iter());
                }
            }
            next = None;
            while let (None, Some(sources)) = (next, pending.last_mut()) {
                next = sources.find(|rank| assigned.binary_search(rank).is_err()).copied();
                pending.truncate(pending.len() - usize::from(next.is_none()));
            }
        }
        false
    }

    /// The highest dominator of `block`, itself included, that ranks after `bound`.
    fn climb(&self, mut block: Rank, bound: Rank) -> Rank {
        loop {
            let Node { parent, leap, .. } = self.nodes[block as usize];
            match [leap, parent].into_iter().find(|&above| above > bound) {
                Some(above) => block = above,
                None => return block,
            }
        }
    }
}
