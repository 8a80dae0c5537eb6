//! The solver: passes over every node until one changes nothing, as the textbooks do it.

use crate::FlowGraph;
use alloc::vec;
use alloc::vec::Vec;
use core::ops::Index;
use tac_cfg::Block;

/// The work that a solver may do unless told otherwise: a few seconds' worth.
const DEFAULT_BUDGET: usize = 1 << 30;
/// The work of one transfer or meet, beside the size of its fact.
const STEP_COST: usize = 32;
/// How much dearer it is to keep a fact than to compute it, so that a trace cannot fill the memory.
const TRACE_FACTOR: usize = 16;

/// Which way facts travel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// With control, from the entry.
    Forward,
    /// Against control, from the exits.
    Backward,
}

/// A dataflow problem. It has a solution if `meet` and `transfer` are monotone and a fact can
/// change only finitely often.
pub trait Analysis {
    /// What is known at one point.
    type Fact: Clone + PartialEq;

    /// Which way facts travel.
    const DIRECTION: Direction;

    /// What holds at the entry or, going backward, at the exit.
    fn boundary(&self) -> Self::Fact;

    /// What every point starts from. Meeting with it must change nothing.
    fn initial(&self) -> Self::Fact;

    /// Combines the facts of two paths.
    fn meet(&self, fact: &mut Self::Fact, other: &Self::Fact);

    /// Carries `fact` across one statement.
    fn transfer(&self, statement: usize, fact: &mut Self::Fact);

    /// How many items a fact holds, for the solver's [budget](Solver::with_budget).
    fn size(&self, _fact: &Self::Fact) -> usize {
        1
    }
}

/// The order of a pass. It decides how many passes there are, never the solution.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// The way facts travel: reverse postorder going forward; postorder going backward, with *out*
    /// computed before *in*.
    #[default]
    Flow,
    /// First node to last, and *in* before *out*.
    Program,
}

/// What holds around one node.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Facts<F> {
    /// Before its first statement: *in*.
    pub before: F,
    /// After its last statement: *out*.
    pub after: F,
}

impl<F> Facts<F> {
    /// The fact that enters the node and the one that leaves it.
    fn along(&mut self, direction: Direction) -> (&mut F, &mut F) {
        match direction {
            Direction::Forward => (&mut self.before, &mut self.after),
            Direction::Backward => (&mut self.after, &mut self.before),
        }
    }
}

/// A fixed point, indexed by node.
#[derive(Clone, Debug)]
pub struct Solution<F> {
    facts: Vec<Facts<F>>,
    passes: usize,
    trace: Vec<Vec<Facts<F>>>,
}

impl<F> Solution<F> {
    /// The facts of every node, in order.
    pub fn facts(&self) -> &[Facts<F>] {
        &self.facts
    }

    /// The number of passes, counting the last, which changes nothing.
    pub fn passes(&self) -> usize {
        self.passes
    }

    /// The facts of every node after each pass, if [asked for](Solver::with_trace).
    pub fn trace(&self) -> &[Vec<Facts<F>>] {
        &self.trace
    }
}

impl<F> Index<Block> for Solution<F> {
    type Output = Facts<F>;

    fn index(&self, node: Block) -> &Facts<F> {
        &self.facts[node.index()]
    }
}

/// The solver used up its [budget](Solver::with_budget).
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the dataflow analysis is beyond its limit of work")]
#[non_exhaustive]
pub struct TooMuchWork;

/// Solves any [`Analysis`].
#[derive(Clone, Debug)]
pub struct Solver {
    order: Order,
    trace: bool,
    budget: usize,
}

impl Default for Solver {
    fn default() -> Self {
        Self { order: Order::Flow, trace: false, budget: DEFAULT_BUDGET }
    }
}

impl Solver {
    /// A solver that visits in [`Order::Flow`] and keeps no trace.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses the order of a pass.
    #[must_use]
    pub fn with_order(self, order: Order) -> Self {
        Self { order, ..self }
    }

    /// Chooses whether to keep [every pass](Solution::trace).
    #[must_use]
    pub fn with_trace(self, trace: bool) -> Self {
        Self { trace, ..self }
    }

    /// Limits the work of all calls of [`Self::solve`] together, which is counted in items of facts
    /// handled. The default, 2³⁰, takes a few seconds.
    #[must_use]
    pub fn with_budget(self, budget: usize) -> Self {
        Self { budget, ..self }
    }

    /// Finds the fixed point of `analysis` that is closest to its initial fact. Unreachable nodes
    /// take part like any other.
    ///
    /// # Errors
    /// If the budget runs out: the problem is huge, or has no solution.
    pub fn solve<A: Analysis>(
        &mut self,
        graph: &FlowGraph,
        analysis: &A,
    ) -> Result<Solution<A::Fact>, TooMuchWork> {
        let nodes = self.visiting_order(graph, A::DIRECTION);
        let initial = analysis.initial();
        self.spend(nodes.len().saturating_mul(analysis.size(&initial)))?;
        let facts = vec![Facts { before: initial.clone(), after: initial }; nodes.len()];
        let meet_first = self.order == Order::Flow || A::DIRECTION == Direction::Forward;
        let mut state =
            State { graph, analysis, facts, stale: vec![true; nodes.len()], meet_first };
        let (mut passes, mut trace, mut changed) = (0, Vec::new(), true);
        while core::mem::take(&mut changed) {
            passes += 1;
            self.spend(nodes.len())?;
            for &node in &nodes {
                if core::mem::take(&mut state.stale[node.index()]) {
                    changed |= state.visit(node);
                    self.spend(state.cost(node))?;
                }
            }
            if self.trace {
                let cost: usize = nodes.iter().map(|&node| state.cost(node)).sum();
                self.spend(cost.saturating_mul(TRACE_FACTOR))?;
                trace.push(state.facts.clone());
            }
        }
        Ok(Solution { facts: state.facts, passes, trace })
    }

    fn visiting_order(&self, graph: &FlowGraph, direction: Direction) -> Vec<Block> {
        let cfg = graph.cfg();
        if self.order == Order::Program {
            return cfg.blocks().collect();
        }
        // Unreachable code may lead into reachable code, but never the other way.
        let mut nodes: Vec<Block> = cfg.blocks().filter(|&node| !cfg.is_reachable(node)).collect();
        nodes.extend(cfg.reverse_postorder());
        if direction == Direction::Backward {
            nodes.reverse();
        }
        nodes
    }

    fn spend(&mut self, work: usize) -> Result<(), TooMuchWork> {
        self.budget = self.budget.checked_sub(work).ok_or(TooMuchWork)?;
        Ok(())
    }
}

/// A problem on its way to the fixed point.
struct State<'a, A: Analysis> {
    graph: &'a FlowGraph,
    analysis: &'a A,
    facts: Vec<Facts<A::Fact>>,
    /// The nodes that a visit might change. Skipping the others leaves every pass as it would be.
    stale: Vec<bool>,
    meet_first: bool,
}

impl<'a, A: Analysis> State<'a, A> {
    /// Applies both equations of `node`, and says whether either changed its fact.
    fn visit(&mut self, node: Block) -> bool {
        if self.meet_first {
            return self.meet(node) | self.transfer(node);
        }
        let (transferred, met) = (self.transfer(node), self.meet(node));
        self.stale[node.index()] |= met;
        transferred || met
    }

    fn meet(&mut self, node: Block) -> bool {
        let (analysis, cfg) = (self.analysis, self.graph.cfg());
        let on_boundary = match A::DIRECTION {
            Direction::Forward => node == cfg.entry(),
            Direction::Backward => self.graph.exits(node),
        };
        let mut met = if on_boundary { analysis.boundary() } else { analysis.initial() };
        for source in self.neighbors(node, A::DIRECTION == Direction::Backward) {
            analysis.meet(&mut met, self.facts[source.index()].along(A::DIRECTION).1);
        }
        replace(self.facts[node.index()].along(A::DIRECTION).0, met)
    }

    fn transfer(&mut self, node: Block) -> bool {
        let (entering, leaving) = self.facts[node.index()].along(A::DIRECTION);
        let changed = replace(leaving, self.graph.transfer(self.analysis, node, entering.clone()));
        if changed {
            for reader in self.neighbors(node, A::DIRECTION == Direction::Forward) {
                self.stale[reader.index()] = true;
            }
        }
        changed
    }

    fn cost(&self, node: Block) -> usize {
        let Facts { before, after } = &self.facts[node.index()];
        let size = self.analysis.size(before).max(self.analysis.size(after));
        let meets = self.neighbors(node, A::DIRECTION == Direction::Backward).count();
        (meets + 1) * (STEP_COST + size) + self.graph.statements(node).len() * STEP_COST
    }

    /// The successors of `node`, or else its predecessors.
    fn neighbors(&self, node: Block, ahead: bool) -> impl Iterator<Item = Block> + use<'a, A> {
        let cfg = self.graph.cfg();
        let successors = ahead.then(|| cfg.successors(node).iter().copied());
        let predecessors = (!ahead).then(|| cfg.predecessors(node));
        successors.into_iter().flatten().chain(predecessors.into_iter().flatten())
    }
}

/// Stores `new`, and says whether it differs from what was there.
fn replace<F: PartialEq>(old: &mut F, new: F) -> bool {
    core::mem::replace(old, new) != *old
}
