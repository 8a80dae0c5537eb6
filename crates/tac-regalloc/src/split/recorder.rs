//! Records the graph as it was finally coloured, in the client's variables, for a [`Trace`].

use crate::graph::sorted_pairs;
use crate::input::{Bank, Code, Value};
use crate::{Location, Node, Slot, Step, Trace, TraceNode, Var};
use alloc::collections::{BTreeMap, BTreeSet};
use alloc::vec::Vec;

/// The most names of one value that are drawn with its edges; all are joined to it as copies.
const MOST_NAMES: usize = 4;

/// A value in a register.
type Seated = (Value, u8);

#[derive(Default)]
pub(super) struct Recorder {
    /// The variables that have each value.
    names: Vec<Vec<Var>>,
    /// In the order in which they first appeared.
    seated: Vec<Seated>,
    previous: Vec<Seated>,
    edges: BTreeSet<(Seated, Seated)>,
    copies: BTreeSet<(Seated, Seated)>,
}

impl Recorder {
    pub fn new(code: &Code, aliases: &[(Value, Var)]) -> Self {
        let mut names: Vec<Vec<Var>> = code.vars.iter().map(|&var| alloc::vec![var]).collect();
        aliases.iter().for_each(|&(value, var)| names[value.index()].push(var));
        Self { names, ..Self::default() }
    }

    /// These are all in registers at once.
    pub fn meet(&mut self, seated: impl Iterator<Item = Seated>) {
        let seated: Vec<Seated> = seated.collect();
        for &new in seated.iter().filter(|new| !self.previous.contains(new)) {
            self.seated.push(new);
            self.edges
                .extend(seated.iter().filter(|other| other.1 != new.1).map(|&other| (new, other)));
        }
        self.previous = seated;
    }

    pub fn copy(&mut self, from: Seated, to: Seated) {
        self.copies.insert((from, to));
    }

    /// Adds one node per variable and location to `trace`.
    pub fn finish(
        self,
        bank: &Bank,
        mut slot: impl FnMut(Value) -> Option<Slot>,
        trace: &mut Trace,
    ) {
        let names = self.names;
        let mut numbers = BTreeMap::new();
        let mut add = |value: Value, location: Location, trace: &mut Trace| -> Vec<Node> {
            let node = |&var: &Var| {
                *numbers.entry((var, location)).or_insert_with(|| {
                    let node = Node::new(trace.nodes.len());
                    trace.nodes.push(TraceNode { var, location, temporary: None });
                    trace.steps.extend(location.reg().map(|reg| Step::Select { node, reg }));
                    node
                })
            };
            let mut nodes: Vec<Node> = names[value.index()].iter().map(node).collect();
            trace.copies.extend(nodes[1..].iter().map(|&alias| (nodes[0], alias)));
            nodes.truncate(MOST_NAMES);
            nodes
        };
        let mut nodes = BTreeMap::new();
        for (value, reg) in self.seated {
            let location = Location::Reg(bank.class.reg(reg.into()));
            nodes.entry((value, reg)).or_insert_with(|| add(value, location, trace));
        }
        for value in (0..names.len()).map(Value::new) {
            slot(value).map(|slot| add(value, Location::Slot(slot), trace));
        }
        for (a, b) in &self.edges {
            trace
                .edges
                .extend(nodes[a].iter().flat_map(|&a| nodes[b].iter().map(move |&b| (a, b))));
        }
        let first = |seated| Some(nodes.get(seated)?[0]);
        trace.copies.extend(self.copies.iter().filter_map(|(a, b)| first(a).zip(first(b))));
        for pairs in [&mut trace.edges, &mut trace.copies] {
            *pairs = sorted_pairs(core::mem::take(pairs));
        }
    }
}
