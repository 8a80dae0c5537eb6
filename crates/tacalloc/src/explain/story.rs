//! An allocation's trace, retold in the program's names.

use super::spills::{self, Spill};
use crate::graph::node_names;
use crate::table::{count, list};
use serde::Serialize;
use std::collections::BTreeMap;
use tac_backend::{AllocatedFunction, AllocatedProgram, Target};
use tac_parser::{Function, Printer, Var};
use tac_regalloc::{Graph, Inst, Node, Reg, SpillReason, Step, Trace};

/// The most neighbours that a line names.
const NAMED_NEIGHBORS: usize = 6;

#[derive(Serialize)]
pub struct Story<'a> {
    pub name: &'a str,
    pub steps: Vec<Line>,
    pub spills: Vec<Spill<'a>>,
    pub variables: BTreeMap<&'a str, Vec<&'a str>>,
}

#[derive(Serialize)]
pub struct Line {
    pub text: String,
    #[serde(skip)]
    pub effect: Effect,
}

/// What a step does to the picture of the graph.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effect {
    /// Every node is back in the graph, with no colour.
    Restart,
    /// Nothing, but it is about this node, if any.
    Note(Option<Node>),
    Stack(Node),
    /// The node becomes part of another.
    Merge(Node),
    Color(Node, Reg),
    Spill(Node),
}

impl<'a> Story<'a> {
    pub fn new(
        function: &'a Function,
        printer: &Printer,
        details: &'a AllocatedFunction,
        allocated: &AllocatedProgram,
    ) -> Self {
        let trace = details.trace.as_ref().expect("the allocation was asked for a trace");
        let spilled = trace.nodes.iter().enumerate().filter(|it| it.1.location.reg().is_none());
        let mut teller = Teller {
            function,
            printer,
            details,
            target: &allocated.target,
            trace,
            names: node_names(function, details, trace),
            graph: Graph::new(trace.nodes.len(), trace.edges.iter().copied()),
            slots: spilled.map(|(index, node)| (node.var, Node::new(index))).collect(),
            selected: vec![None; trace.nodes.len()],
            merged: BTreeMap::new(),
            candidacy: BTreeMap::new(),
            reasons: BTreeMap::new(),
        };
        let steps = trace.steps.iter().filter_map(|step| teller.tell(step));
        let steps = steps.map(|(text, effect)| Line { text, effect }).collect();
        let homes = details.homes.iter().filter(|it| !it.1.is_empty()).map(|(var, homes)| {
            (&*details.vars[var].name, homes.iter().map(|&it| details.location_name(it)).collect())
        });
        let spills = spills::gather(
            [function, &allocated.program.functions[details.id]],
            details,
            teller.reasons,
        );
        Self { name: &function.name, steps, spills, variables: homes.collect() }
    }
}

struct Teller<'a> {
    function: &'a Function,
    printer: &'a Printer<'a>,
    details: &'a AllocatedFunction,
    target: &'a Target,
    trace: &'a Trace,
    names: Vec<String>,
    graph: Graph,
    /// A node that stands for the time that a variable is spilled.
    slots: BTreeMap<tac_regalloc::Var, Node>,
    /// In this round: each node's register, the node that it became part of, and why it was a
    /// potential spill.
    selected: Vec<Option<Reg>>,
    merged: BTreeMap<Node, Node>,
    candidacy: BTreeMap<Node, String>,
    /// Why each variable was spilled.
    reasons: BTreeMap<Var, Vec<String>>,
}

impl Teller<'_> {
    fn tell(&mut self, step: &Step) -> Option<(String, Effect)> {
        let name = |node: Node| &self.names[node.index()];
        Some(match *step {
            Step::Build { round, nodes, edges, .. } => {
                self.selected.fill(None);
                self.merged.clear();
                self.candidacy.clear();
                let (nodes, edges) = (count(nodes, "node"), count(edges, "edge"));
                (format!("round {round}: build a graph of {nodes} and {edges}"), Effect::Restart)
            }
            Step::Simplify { node, degree, k, .. } => {
                (format!("simplify {}: degree {degree} < {k}", name(node)), Effect::Stack(node))
            }
            Step::Coalesce { kept, merged, significant, k, .. } => {
                let test =
                    format!("{} of significant degree < {k}", count(significant, "neighbour"));
                self.merge(merged, kept, &format!("{test} (Briggs)"))
            }
            Step::Precolor { kept, merged, reg, .. } => {
                let reg = self.target.register_name(reg);
                self.merge(merged, kept, &format!("no neighbour will miss {reg} (George)"))
            }
            Step::Constrained { a, b, .. } => {
                let text =
                    format!("keep the copy between {} and {}: they interfere", name(a), name(b));
                (text, Effect::Note(Some(a)))
            }
            Step::Freeze { node, .. } => {
                let why = "nothing simplifies or coalesces, so it gives up its copies";
                (format!("freeze {}: {why}", name(node)), Effect::Note(Some(node)))
            }
            Step::Candidate { node, cost, degree, k, kept, .. } => {
                let why = self.why_candidate(cost, degree, kept);
                let text = format!("potential spill {}: degree {degree} ≥ {k}", name(node));
                let text = format!("{text}, and {why}");
                self.candidacy.insert(node, why);
                (text, Effect::Stack(node))
            }
            Step::Spill { node, .. } => (self.spill(node), Effect::Spill(node)),
            Step::Select { node, reg, .. } => (self.select(node, reg), Effect::Color(node, reg)),
            Step::Evict { var, at, reason, expected_use, kept, is_constant, .. } => {
                let why = self.why_evicted(expected_use, kept, is_constant);
                self.evict(var, format!("at {}: {}; {why}", self.place(at), cause(reason)))
            }
            _ => return None,
        })
    }

    fn merge(&mut self, merged: Node, kept: Node, test: &str) -> (String, Effect) {
        self.merged.insert(merged, kept);
        let [from, into] = [merged, kept].map(|node| &self.names[node.index()]);
        (format!("coalesce {from} into {into}: {test}"), Effect::Merge(merged))
    }

    fn select(&mut self, node: Node, reg: Reg) -> String {
        self.selected[node.index()] = Some(reg);
        let text =
            format!("select {}: {}", self.names[node.index()], self.target.register_name(reg));
        if let Some(kept) = self.merged.get(&node) {
            return format!("{text}, with {}", self.names[kept.index()]);
        }
        let taken = self.graph.neighbors(node).iter().filter_map(|other| {
            let reg = self.target.register_name(self.selected[other.index()]?);
            Some(format!("{} has {reg}", self.names[other.index()]))
        });
        let mut taken: Vec<_> = taken.take(NAMED_NEIGHBORS + 1).collect();
        taken.iter_mut().skip(NAMED_NEIGHBORS).for_each(|last| *last = "…".into());
        if taken.is_empty() { text } else { format!("{text} ({})", list(taken)) }
    }

    fn spill(&mut self, node: Node) -> String {
        let cause = "its neighbours took every register that it may have";
        let traced = self.trace.nodes[node.index()];
        let name = &self.names[node.index()];
        if traced.temporary.is_some() {
            return format!("no colour for {name}: {cause}, so it chooses first in the next round");
        }
        let chain = std::iter::successors(Some(node), |it| self.merged.get(it).copied());
        let reason = match chain.filter_map(|it| self.candidacy.get(&it)).next() {
            Some(why) => format!("{cause}; it was the potential spill because {why}"),
            None => cause.into(),
        };
        self.reasons.entry(self.details.variable(traced.var)).or_default().push(reason);
        format!("spill {name}: {cause}")
    }

    fn place(&self, inst: Inst) -> String {
        let Some(at) = self.details.statement(inst) else {
            return if inst.index() == 0 { "the entry" } else { "the exit" }.into();
        };
        let statement = &self.function.body[at];
        let text = self.printer.statement(self.function, &statement.op);
        format!("statement {} ({})", statement.number, crate::table::shorten(&text, 60))
    }

    fn evict(&mut self, var: tac_regalloc::Var, reason: String) -> (String, Effect) {
        let effect = self.slots.get(&var).map_or(Effect::Note(None), |&node| Effect::Spill(node));
        let var = self.details.variable(var);
        let text = format!("spill {} {reason}", self.details.vars[var].name);
        self.reasons.entry(var).or_default().push(reason);
        (text, effect)
    }

    fn why_candidate(&self, cost: f32, degree: usize, next: Option<(Node, f32, usize)>) -> String {
        let next = next.map(|(node, cost, degree)| {
            format!(" (next: {}, {})", self.names[node.index()], ratio(cost, degree))
        });
        let (ratio, next) = (ratio(cost, degree), next.unwrap_or_default());
        format!("its cost over degree, {ratio}, is the lowest{next}")
    }

    fn why_evicted(
        &self,
        chance: f32,
        kept: Option<(tac_regalloc::Var, f32)>,
        is_constant: bool,
    ) -> String {
        let why = format!("its chance of a use soon is {:.0}%", 100.0 * chance);
        // At a join or a loop a likelier value may go, and then the comparison explains nothing.
        let rival = kept.filter(|kept| kept.1 >= chance).map(|(other, chance)| {
            let other = &self.details.vars[self.details.variable(other)].name;
            format!("{why}, against {:.0}% for {other}", 100.0 * chance)
        });
        match (is_constant, rival) {
            (true, _) => format!("as a constant it needs no store or load, and {why}"),
            (false, rival) => rival.unwrap_or(why),
        }
    }
}

fn cause(reason: SpillReason) -> &'static str {
    match reason {
        SpillReason::Clobbered => "too few registers survive it, or are worth saving",
        SpillReason::Join => "paths join here, and other values have more claim to a register",
        SpillReason::Loop => "the loop that starts here would evict it more often than read it",
        _ => "no register is free",
    }
}

fn ratio(cost: f32, degree: usize) -> String {
    if cost.is_finite() {
        format!("{cost}/{degree} = {:.2}", cost / degree as f32)
    } else {
        "∞".into()
    }
}
