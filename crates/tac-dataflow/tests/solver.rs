//! The solver against the definitions of its analyses, which speak of paths, on random graphs.

use pretty_assertions::assert_eq;
use tac_dataflow::{
    Analysis, AvailableExpressions, Block, Definition, Direction, Expression, FlowGraph, Order,
    ReachingDefinitions, Solver,
};

tac_cfg::index_type! {
    struct Var, "var"
}

const VARS: usize = 4;

/// Statement `i` computes expression `computes[i]`, which reads the variable of that number.
struct Code {
    jumps: Vec<Option<Vec<usize>>>,
    assigns: Vec<Option<Var>>,
    computes: Vec<usize>,
}

impl Code {
    fn random(seed: u64) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        let count = rng.usize(..14);
        let mut code = Self { jumps: vec![], assigns: vec![], computes: vec![] };
        for _ in 0..count {
            let targets = (0..rng.usize(1..3)).map(|_| rng.usize(..=count)).collect();
            code.jumps.push((rng.u8(..3) == 0).then_some(targets));
            code.assigns.push(rng.bool().then(|| Var::new(rng.usize(..VARS))));
            code.computes.push(rng.usize(..VARS));
        }
        code
    }

    fn successors(&self, at: usize) -> Vec<usize> {
        self.jumps[at].clone().unwrap_or(vec![at + 1])
    }

    /// The statements at whose start a path from `starts` arrives, passing only those in `open`.
    fn flood(&self, mut starts: Vec<usize>, open: impl Fn(usize) -> bool) -> Vec<bool> {
        let mut seen = vec![false; self.jumps.len() + 1];
        while let Some(at) = starts.pop() {
            if !std::mem::replace(&mut seen[at], true) && at < self.jumps.len() && open(at) {
                starts.extend(self.successors(at));
            }
        }
        seen
    }

    /// Checks the fact before each node, for both kinds of graph and both orders.
    fn check<A: Analysis>(&self, analysis: &A, check: impl Fn(usize, &A::Fact)) {
        let (count, jumps) = (self.jumps.len(), |at: usize| self.jumps[at].clone());
        for graph in [FlowGraph::of_statements(count, jumps), FlowGraph::of_blocks(count, jumps)] {
            for order in [Order::Flow, Order::Program] {
                let solution = Solver::new().with_order(order).solve(&graph, analysis).unwrap();
                for node in graph.cfg().blocks() {
                    check(graph.statements(node).start, &solution[node].before);
                }
            }
        }
    }
}

#[test]
fn a_definition_reaches_along_paths_that_do_not_assign_its_variable() {
    for seed in 0..500 {
        let code = Code::random(seed);
        code.check(&ReachingDefinitions::new(code.assigns.clone()), |at, reaching| {
            for (def, var) in code.assigns.iter().enumerate() {
                let reached = code.flood(code.successors(def), |at| code.assigns[at] != *var);
                let expected = var.is_some() && reached[at];
                assert_eq!(reaching.contains(Definition::new(def)), expected, "seed {seed}");
            }
        });
    }
}

#[test]
fn an_expression_is_available_unless_a_path_from_the_entry_or_a_kill_avoids_it() {
    for seed in 0..500 {
        let code = Code::random(seed);
        let mut analysis = AvailableExpressions::default();
        let all: Vec<Expression> =
            (0..VARS).map(|var| analysis.add_expression([Var::new(var)])).collect();
        for (&computes, &assigns) in code.computes.iter().zip(&code.assigns) {
            analysis.add_statement(Some(all[computes]), assigns);
        }
        code.check(&analysis, |at, available| {
            for (var, &expression) in all.iter().enumerate() {
                let kills =
                    (0..code.jumps.len()).filter(|&i| code.assigns[i] == Some(Var::new(var)));
                let starts = kills.flat_map(|kill| code.successors(kill)).chain([0]).collect();
                let missing = code.flood(starts, |at| code.computes[at] != var);
                assert_eq!(available.contains(expression), !missing[at], "seed {seed}");
            }
        });
    }
}

/// The longest path to the exit, which a loop makes endless.
struct Distance;

impl Analysis for Distance {
    type Fact = u64;
    const DIRECTION: Direction = Direction::Backward;

    fn boundary(&self) -> u64 {
        100
    }
    fn initial(&self) -> u64 {
        0
    }
    fn meet(&self, fact: &mut u64, other: &u64) {
        *fact = (*fact).max(*other);
    }
    fn transfer(&self, _: usize, fact: &mut u64) {
        *fact += 1;
    }
}

#[test]
fn a_trace_has_every_pass_and_the_last_changes_nothing() {
    let graph = FlowGraph::of_statements(2, |_| None::<[usize; 0]>);
    let mut solver = Solver::new().with_order(Order::Program).with_trace(true);
    let solution = solver.solve(&graph, &Distance).unwrap();
    let first: Vec<u64> = solution.trace().iter().map(|pass| pass[0].before).collect();
    assert_eq!(first, [1, 1, 2, 102, 102]);
    assert_eq!((solution.passes(), solution[Block::new(1)].after), (5, 100));
}

#[test]
fn an_analysis_that_never_settles_runs_out_of_budget() {
    let graph = FlowGraph::of_statements(1, |_| Some([0]));
    assert!(Solver::new().with_budget(10_000).solve(&graph, &Distance).is_err());
}
