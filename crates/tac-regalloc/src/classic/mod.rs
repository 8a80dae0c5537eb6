//! The `classic` strategy: build, colour, spill and start again, over the program's own variables.
//!
//! Each variable has one home, a register or a slot. Where an instruction cannot use that home, a
//! temporary stands in for the variable, with a copy between them that coalescing may remove.
//!
//! It always ends, because each failed round spills a variable or else pins an instruction's
//! temporaries to a known solution of its constraints. With all spilled and pinned, nothing can fail.

mod claims;
mod emit;
mod interference;

use crate::graph::{Need, sorted_pairs};
use crate::input::{Bank, Code, Flow, Value};
use crate::moves::{Moves, Place};
use crate::{Allocation, Error, Graph, Machine, Node, Reg, Step, Trace, TraceNode};
use alloc::{vec, vec::Vec};
use claims::Claims;
use interference::{Interference, Side};
use tac_cfg::Table;
use tac_liveness::fast::{LiveSets, Summary};

/// One class of a function, and what the rounds so far have decided.
struct Classic<'a> {
    flow: &'a Flow,
    bank: &'a Bank,
    code: &'a Code,
    live: LiveSets<Value>,
    claims: Claims,
    is_spilled: Table<Value, bool>,
    /// Nodes are numbered as in the trace: other classes, then this one's variables, then temporaries.
    first_node: usize,
    /// The claim that each temporary serves.
    temporaries: Vec<usize>,
}

/// Allocates one class.
pub(crate) fn run(
    (flow, bank, code): (&Flow, &Bank, &Code),
    machine: &Machine,
    moves: &mut Moves,
    result: &mut Allocation,
) -> Result<(), Error> {
    let claims = Claims::new(flow, bank, code)?;
    let first_node = result.trace.as_ref().map_or(0, |trace| trace.nodes.len());
    let (live, is_spilled, temporaries) = Default::default();
    let mut classic =
        Classic { flow, bank, code, live, claims, is_spilled, first_node, temporaries };
    classic.is_spilled.reset(code.vars.len(), false);
    code.find_live(flow, &mut Summary::default(), &mut classic.live);

    let regs = classic.color(machine, result.trace.as_mut())?;
    let places = classic.places(&regs)?;
    classic.emit(&places, moves, result);
    if let Some(trace) = &mut result.trace {
        classic.describe_nodes(&places, moves, trace);
    }
    Ok(())
}

impl Classic<'_> {
    fn node(&self, value: Value) -> Node {
        Node::new(self.first_node + value.index())
    }

    fn node_count(&self) -> usize {
        self.first_node + self.code.vars.len() + self.temporaries.len()
    }

    /// Runs rounds until one colours every node.
    fn color(
        &mut self,
        machine: &Machine,
        mut trace: Option<&mut Trace>,
    ) -> Result<Vec<Option<Reg>>, Error> {
        let mut round = 0;
        loop {
            round += 1;
            self.add_temporaries();
            let Interference { graph, copies, needs } = self.interference(Side::Registers)?;
            let assignment = graph.assign(needs.iter().copied(), &copies, machine);
            if let Some(trace) = &mut trace {
                let nodes = needs.iter().flatten().count();
                trace.steps.push(Step::Build { round, nodes, edges: graph.edge_count() });
                trace.steps.extend(assignment.steps);
                trace.edges = sorted_pairs(trace.edges.iter().copied().chain(graph.edges()));
                trace.copies = sorted_pairs(trace.copies.iter().copied().chain(copies));
            }
            if !self.give_way(&needs, &assignment.regs) {
                return Ok(assignment.regs);
            }
        }
    }

    fn add_temporaries(&mut self) {
        for index in 0..self.claims.all.len() {
            let claim = &self.claims.all[index];
            let is_wanted =
                !claim.may_be_slot && (!claim.is_direct || self.is_spilled[claim.value]);
            if is_wanted && claim.temporary.is_none() {
                self.claims.all[index].temporary = Some(Node::new(self.node_count()));
                self.temporaries.push(index);
            }
        }
    }

    /// Spills the variables that got no register, or if there are none, pins the instructions of such
    /// temporaries. Says whether any node got none.
    fn give_way(&mut self, needs: &[Option<Need>], regs: &[Option<Reg>]) -> bool {
        let failed = (0..regs.len()).filter(|&node| needs[node].is_some() && regs[node].is_none());
        let failed: Vec<_> = failed.map(|node| node - self.first_node).collect();
        let count = self.code.vars.len();
        let (vars, temporaries) = failed.split_at(failed.partition_point(|&node| node < count));
        vars.iter().for_each(|&value| self.is_spilled[Value::new(value)] = true);
        if vars.is_empty() {
            temporaries.iter().for_each(|&node| self.claims.pin(self.temporaries[node - count]));
        }
        !failed.is_empty()
    }

    /// The place of each node of the class. Spilled variables share slots where they do not interfere.
    fn places(&self, regs: &[Option<Reg>]) -> Result<Places, Error> {
        let nodes = regs.iter().map(|reg| reg.map(|reg| Place::Reg(reg.index() as u8))).collect();
        let mut places = Places { nodes, slots: 0 };
        if self.is_spilled.contains(&true) {
            let Interference { graph, copies, .. } = self.interference(Side::Slots)?;
            let partners = Graph::new(graph.node_count(), copies);
            for value in self.code.vars.keys().filter(|&value| self.is_spilled[value]) {
                places.choose_slot(self.node(value), &graph, &partners);
            }
        }
        Ok(places)
    }

    fn describe_nodes(&self, places: &Places, moves: &mut Moves, trace: &mut Trace) {
        let temporaries = self.temporaries.iter().map(|&index| {
            let claim = &self.claims.all[index];
            (claim.value, Some(self.code.statements[claim.statement].inst))
        });
        for (value, temporary) in
            self.code.vars.keys().map(|value| (value, None)).chain(temporaries)
        {
            let location = self.location(places.of(Node::new(trace.nodes.len())), moves);
            trace.nodes.push(TraceNode { var: self.code.vars[value], location, temporary });
        }
    }
}

/// The register or slot of each node.
struct Places {
    nodes: Vec<Option<Place>>,
    /// The number of slots that variables take.
    slots: u32,
}

impl Places {
    fn of(&self, node: Node) -> Place {
        self.nodes[node.index()].expect("a node is coloured or spilled")
    }

    /// Takes the slot of a variable that it is copied to or from if that is free, or else the lowest.
    fn choose_slot(&mut self, node: Node, graph: &Graph, partners: &Graph) {
        let slot_of = |other: &Node| match self.nodes[other.index()] {
            Some(Place::Slot(slot)) => Some(slot),
            _ => None,
        };
        let mut is_taken = vec![false; self.slots as usize];
        graph
            .neighbors(node)
            .iter()
            .filter_map(slot_of)
            .for_each(|slot| is_taken[slot as usize] = true);
        let mut options = partners.neighbors(node).iter().filter_map(slot_of).chain(0..self.slots);
        let slot = options.find(|&slot| !is_taken[slot as usize]).unwrap_or(self.slots);
        self.slots = self.slots.max(slot + 1);
        self.nodes[node.index()] = Some(Place::Slot(slot));
    }
}
