//! Liveness as the textbooks state it, on the generic solver: the least solution of
//! in = use ∪ (out − def) and out = ∪ in(successors).

use alloc::vec::Vec;
use cranelift_entity::{EntityRef, SecondaryMap};
use tac_cfg::{Block, Block as Statement, Lists};
use tac_dataflow::{Analysis, Direction, FlowGraph, Set, Solution};

/// The analysis, over variables of type `V`.
///
/// ```
/// use tac_dataflow::{Block, FlowGraph, Set, Solver};
/// use tac_liveness::Liveness;
/// # tac_cfg::index_type! { struct Var, "var" }
///
/// let (a, b) = (Var::new(0), Var::new(1));
/// let mut liveness = Liveness::new(Set::new());
/// liveness.add_statement([a], [b]); // b = a + 1
/// liveness.add_statement([b], []); // return b
/// let graph = FlowGraph::of_statements(2, |at| (at == 1).then_some([2]));
/// let live = Solver::new().solve(&graph, &liveness)?;
/// assert_eq!(live[Block::new(0)].before, Set::from_iter([a]));
/// # Ok::<(), tac_dataflow::TooMuchWork>(())
/// ```
#[derive(Clone)]
pub struct Liveness<V> {
    uses: Lists<Statement, V>,
    defs: Lists<Statement, V>,
    at_exit: Set<V>,
}

impl<V: EntityRef> Liveness<V> {
    /// The analysis of a function with no statements yet, at whose exit `at_exit` are live.
    pub fn new(at_exit: Set<V>) -> Self {
        Self { uses: Lists::default(), defs: Lists::default(), at_exit }
    }

    /// Adds the next statement, which reads `uses` and then assigns `defs`.
    pub fn add_statement(
        &mut self,
        uses: impl IntoIterator<Item = V>,
        defs: impl IntoIterator<Item = V>,
    ) {
        self.uses.add(uses);
        self.defs.add(defs);
    }

    /// *use*: the variables that `node` reads before it assigns them.
    pub fn used(&self, graph: &FlowGraph, node: Block) -> Set<V> {
        graph.transfer(self, node, Set::new())
    }

    /// *def*: the variables that `node` assigns.
    pub fn defined(&self, graph: &FlowGraph, node: Block) -> Set<V> {
        graph.statements(node).flat_map(|at| &self.defs[Statement::new(at)]).copied().collect()
    }

    /// The most variables that need a place at once within `node`, given those live `after` it.
    /// A variable needs one as it is assigned, even if it is never read.
    pub fn pressure(&self, graph: &FlowGraph, node: Block, after: &Set<V>) -> usize {
        let mut live = after.clone();
        let at_each = graph.statements(node).rev().map(|at| {
            live.extend(self.defs[Statement::new(at)].iter().copied());
            let on_writing = live.len();
            self.transfer(at, &mut live);
            on_writing.max(live.len())
        });
        at_each.max().unwrap_or(0)
    }
}

impl<V: EntityRef> Analysis for Liveness<V> {
    type Fact = Set<V>;
    const DIRECTION: Direction = Direction::Backward;

    fn boundary(&self) -> Set<V> {
        self.at_exit.clone()
    }

    fn initial(&self) -> Set<V> {
        Set::new()
    }

    fn meet(&self, live: &mut Set<V>, other: &Set<V>) {
        *live |= other;
    }

    fn transfer(&self, statement: usize, live: &mut Set<V>) {
        for &var in &self.defs[Statement::new(statement)] {
            live.remove(var);
        }
        live.extend(self.uses[Statement::new(statement)].iter().copied());
    }

    fn size(&self, live: &Set<V>) -> usize {
        live.len()
    }
}

/// Each variable's live range: the edges of a graph on which it is live.
#[derive(Clone)]
pub struct LiveRanges<V: EntityRef>(SecondaryMap<V, Vec<(Block, Block)>>);

impl<V: EntityRef> LiveRanges<V> {
    /// The ranges in `graph`, whose solution of [`Liveness`] is `live`.
    pub fn new(graph: &FlowGraph, live: &Solution<Set<V>>) -> Self {
        let mut ranges = SecondaryMap::<V, Vec<_>>::new();
        for from in graph.cfg().blocks() {
            let mut targets = graph.cfg().successors(from).to_vec();
            targets.sort_unstable();
            targets.dedup();
            for to in targets {
                live[to].before.iter().for_each(|var| ranges[var].push((from, to)));
            }
        }
        Self(ranges)
    }

    /// The edges on which `var` is live, as sorted pairs of source and target.
    pub fn edges(&self, var: V) -> &[(Block, Block)] {
        &self.0[var]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use alloc::string::String;
    use pretty_assertions::assert_eq;
    use tac_dataflow::{Order, Solver};

    tac_cfg::index_type! {
        struct Var, "var"
    }

    fn vars(letters: &str) -> impl Iterator<Item = Var> {
        letters.bytes().map(|letter| Var::new(usize::from(letter - b'a')))
    }

    fn letters(set: &Set<Var>) -> String {
        set.iter().map(|var| char::from(b'a' + var.index() as u8)).collect()
    }

    fn liveness(at_exit: &str, uses_and_defs: &[(&str, &str)]) -> Liveness<Var> {
        let mut liveness = Liveness::new(vars(at_exit).collect());
        for (uses, defs) in uses_and_defs {
            liveness.add_statement(vars(uses), vars(defs));
        }
        liveness
    }

    /// `a = 0; L: b = a + 1; c = c + b; a = b * 2; if a < N goto L; return c`
    fn textbook_loop() -> (FlowGraph, Liveness<Var>) {
        let code = [("", "a"), ("a", "b"), ("cb", "c"), ("b", "a"), ("a", ""), ("c", "")];
        (FlowGraph::of_statements(6, |at| (at == 4).then_some([5, 1])), liveness("", &code))
    }

    #[test]
    fn both_orders_find_the_same_sets_in_their_own_number_of_passes() {
        let (graph, liveness) = textbook_loop();
        for (order, passes) in [(Order::Program, 7), (Order::Flow, 3)] {
            let live = Solver::new().with_order(order).solve(&graph, &liveness).unwrap();
            let before: Vec<_> = live.facts().iter().map(|live| letters(&live.before)).collect();
            let after: Vec<_> = live.facts().iter().map(|live| letters(&live.after)).collect();
            assert_eq!(before, ["c", "ac", "bc", "bc", "ac", "c"]);
            assert_eq!(after, ["ac", "bc", "bc", "ac", "ac", ""]);
            assert_eq!(live.passes(), passes);
        }
    }

    #[test]
    fn a_range_is_a_set_of_edges() {
        let (graph, liveness) = textbook_loop();
        let ranges = LiveRanges::new(&graph, &Solver::new().solve(&graph, &liveness).unwrap());
        let edges = |var| -> Vec<_> {
            let edges = ranges.edges(Var::new(var)).iter();
            edges.map(|(from, to)| (from.index() + 1, to.index() + 1)).collect()
        };
        assert_eq!(edges(0), [(1, 2), (4, 5), (5, 2)]);
        assert_eq!(edges(1), [(2, 3), (3, 4)]);
    }

    #[test]
    fn a_branch_that_may_fall_off_the_end_keeps_the_exit_variables_live() {
        let graph = FlowGraph::of_statements(2, |at| (at == 1).then_some([2, 0]));
        let live = Solver::new().solve(&graph, &liveness("a", &[("b", "a"), ("", "")])).unwrap();
        assert_eq!(letters(&live[Block::new(1)].after), "ab");
    }

    #[test]
    fn a_block_has_exposed_uses_and_counts_a_dead_assignment_in_its_pressure() {
        let liveness = liveness("", &[("c", "a"), ("", "b"), ("a", "")]);
        let (graph, block) = (FlowGraph::of_blocks(3, |_| None::<[usize; 0]>), Block::new(0));
        assert_eq!(letters(&liveness.used(&graph, block)), "c");
        assert_eq!(letters(&liveness.defined(&graph, block)), "ab");
        assert_eq!(liveness.pressure(&graph, block, &Set::new()), 2);
    }
}
