//! An interference graph with names and colours, from a function's source or from its allocation.

use crate::failure::Result;
use crate::input::Input;
use crate::table::count;
use serde::Serialize;
use std::collections::{BTreeSet, HashMap};
use std::fmt::{self, Display};
use tac_backend::AllocatedFunction;
use tac_backend::analysis::{self, GraphError, Interference, MAX_GRAPH_EDGES, MAX_GRAPH_NODES};
use tac_parser::{Function, Type};
use tac_regalloc::{Coloring, Graph, Node, Trace};

pub struct Colored {
    pub function: String,
    pub nodes: Vec<ColoredNode>,
    pub graph: Graph,
    /// The largest found among the nodes that are in registers.
    pub clique: Vec<Node>,
    pub verdict: Verdict,
}

#[derive(Serialize)]
pub struct ColoredNode {
    /// Unique in its graph.
    pub name: String,
    /// Counted from 0 among the registers of its class that are used. A spilled node has none.
    pub color: Option<usize>,
    pub location: String,
    pub variable: String,
    /// Like the colour, but counted through both classes.
    #[serde(skip)]
    pub fill: Option<usize>,
}

/// How many colours were used, and whether fewer could do.
#[derive(Serialize)]
pub struct Verdict {
    colors: usize,
    lower_bound: usize,
    optimal: bool,
    #[serde(skip)]
    clique: usize,
}

impl Verdict {
    /// For a use of `colors` on a graph of which `best` is the best colouring found.
    pub fn new(colors: usize, best: &Coloring) -> Self {
        let (lower_bound, clique) = (best.lower_bound, best.clique.len());
        Self { colors, lower_bound, optimal: colors <= lower_bound, clique }
    }

    pub fn brief(&self) -> String {
        let proof = if self.optimal { ", the fewest possible" } else { "" };
        count(self.colors, "colour") + proof
    }
}

impl Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (colors, clique) = (count(self.colors, "colour"), count(self.clique, "node"));
        write!(f, "{colors}; the largest clique found has {clique}")?;
        match (self.optimal, self.clique == self.colors) {
            (true, true) => write!(f, ", which proves that optimal"),
            (true, false) => write!(f, ", but a full search proves that optimal"),
            (false, _) => write!(f, ", so fewer may do, but not fewer than {}", self.lower_bound),
        }
    }
}

/// The registers in use, by class and then in order.
struct Palette(Vec<(Type, usize)>);

impl Palette {
    fn new(used: impl Iterator<Item = (Type, usize)>) -> Self {
        Self(BTreeSet::from_iter(used).into_iter().collect())
    }

    fn fill(&self, register: (Type, usize)) -> usize {
        self.0.partition_point(|&other| other < register)
    }

    fn color(&self, register: (Type, usize)) -> usize {
        self.fill(register) - self.fill((register.0, 0))
    }
}

impl Colored {
    /// The function's own variables, in the fewest colours found.
    pub fn of_source(input: &Input, function: &Function) -> Result<Self> {
        let Interference { vars, graph, .. } =
            analysis::interference(function, &input.live_out(function))
                .map_err(|cause| refuse(input, function, cause))?;
        let best = graph.color();
        let registers =
            vars.iter().zip(&best.colors).map(|(&var, &it)| (function.vars[var].ty, it));
        let palette = Palette::new(registers.clone());
        let nodes = vars.iter().zip(registers).map(|(&var, register)| {
            let (name, color) = (&function.vars[var].name, palette.color(register));
            ColoredNode {
                name: name.clone(),
                color: Some(color),
                location: format!("{}{color}", if register.0 == Type::Int { 'r' } else { 'f' }),
                variable: name.clone(),
                fill: Some(palette.fill(register)),
            }
        });
        Ok(Self::new(function, nodes.collect(), graph, best))
    }

    /// The graph that the allocator coloured.
    pub fn of_allocation(input: &Input, details: &AllocatedFunction) -> Result<Self> {
        let function = &input.program.functions[details.id];
        let trace = details.trace.as_ref().expect("the allocation was asked for a trace");
        if trace.nodes.len() > MAX_GRAPH_NODES || trace.edges.len() > MAX_GRAPH_EDGES {
            return Err(refuse(input, function, GraphError::TooLarge));
        }
        let registers = trace.nodes.iter().map(|node| {
            Some((details.vars[details.variable(node.var)].ty, node.location.reg()?.index()))
        });
        let palette = Palette::new(registers.clone().flatten());
        let named = trace.nodes.iter().zip(node_names(function, details, trace));
        let nodes = named.zip(registers).map(|((node, name), register)| ColoredNode {
            name,
            color: register.map(|it| palette.color(it)),
            location: details.location_name(node.location).into(),
            variable: details.vars[details.variable(node.var)].name.clone(),
            fill: register.map(|it| palette.fill(it)),
        });
        let nodes: Vec<ColoredNode> = nodes.collect();
        let has_color = |node: Node| nodes[node.index()].color.is_some();
        let edges = trace.edges.iter().copied();
        let in_registers = edges.clone().filter(|&(a, b)| has_color(a) && has_color(b));
        let mut best = Graph::new(nodes.len(), in_registers).color();
        best.clique.retain(|&node| has_color(node));
        let graph = Graph::new(nodes.len(), edges).with_copies(trace.copies.iter().copied());
        Ok(Self::new(function, nodes, graph, best))
    }

    fn new(function: &Function, nodes: Vec<ColoredNode>, graph: Graph, best: Coloring) -> Self {
        let colors = nodes.iter().filter_map(|node| node.color).max().map_or(0, |last| last + 1);
        let verdict = Verdict::new(colors, &best);
        Self { function: function.name.clone(), nodes, graph, clique: best.clique, verdict }
    }

    pub fn name(&self, node: Node) -> &str {
        &self.nodes[node.index()].name
    }
}

/// A name for each node: its variable's, `a@5` for a temporary that stands in for `a` at statement
/// 5, and `a#2` for the second that would be called `a`.
pub fn node_names(function: &Function, details: &AllocatedFunction, trace: &Trace) -> Vec<String> {
    let mut seen = HashMap::new();
    let names = trace.nodes.iter().map(|node| {
        let mut name = details.vars[details.variable(node.var)].name.clone();
        match node.temporary.map(|inst| details.statement(inst)) {
            Some(Some(at)) => name += &format!("@{}", function.body[at].number),
            Some(None) => name.push('@'),
            None => {}
        }
        match *seen.entry(name.clone()).and_modify(|times| *times += 1).or_insert(1) {
            1 => name,
            times => format!("{name}#{times}"),
        }
    });
    names.collect()
}

fn refuse(input: &Input, function: &Function, cause: GraphError) -> crate::failure::Failure {
    let advice = "`tacalloc alloc --strategy split` allocates a function of any size";
    input.error(function.line, format!("cannot draw `{}`: {cause}; {advice}", function.name))
}
