//! Builds the interference graph of the spilled code, in one walk against the flow.
//!
//! A node is a stay of a value in a register, from its def or reload to the last use of that register.
//! It meets fewer than k live nodes where it begins, and every edge is such a meeting, so the graph is
//! a flat array of under n·k entries.

use super::Problem;
use super::plan::Plan;
use super::webs::Webs;
use crate::Block;
use crate::input::{Rule, Shape, Span, Statement, Value};
use alloc::vec::Vec;
use tac_cfg::{Edge, Table, index_type};

/// The moves that it takes to get a value out of an instruction's way, and back.
const DODGE: f32 = 2.0;
/// What a move counts even if it never runs: more gives smaller code, and slower.
const SIZE: f32 = 0.02;

index_type! {
    /// A node of the graph.
    pub struct Stay, "stay"
}

/// The stay that an operand or a block's resident belongs to.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Visit {
    pub stay: Stay,
    /// Whether the register is free afterwards.
    pub is_last: bool,
}

/// It saves `weight` moves if the stay's register is in `mask`.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Wish {
    pub mask: u64,
    pub weight: f32,
}

#[derive(Default)]
pub(super) struct Interference {
    /// Stays that should share a register are merged into webs.
    pub webs: Webs<Stay>,
    /// Where a stay begins, and its part of `neighbours`: the stays that are live there.
    pub beginnings: Vec<(Stay, Span)>,
    pub neighbours: Vec<Stay>,
    pub wishes: Vec<(Stay, Wish)>,
    /// How often each stay crosses an edge: what it may cost if it gets no colour.
    pub weights: Table<Stay, f32>,
    pub of_access: Vec<Visit>,
    /// `None` for a resident whose register is never read.
    pub of_resident: Vec<Option<Visit>>,
    live: Vec<Stay>,
    live_values: Vec<Value>,
    /// Each live value's index in those two.
    indices: Table<Value, u32>,
    /// The latest block that holds each value at its end.
    held_on: Table<Value, Option<Block>>,
    is_walked: Table<Block, bool>,
    /// The residents that some edge loads, or that are parameters.
    begins_on_edge: Vec<bool>,
}

impl Interference {
    pub fn build(&mut self, problem: Problem, plan: &Plan) {
        let Problem { flow, code, .. } = problem;
        self.webs.reset(0);
        self.beginnings.clear();
        self.neighbours.clear();
        self.wishes.clear();
        self.weights.clear();
        self.of_access.resize(code.accesses.len(), Visit::default());
        self.of_resident.clear();
        self.of_resident.resize(plan.residents.len(), None);
        self.begins_on_edge.clear();
        self.begins_on_edge.resize(plan.residents.len(), false);
        self.indices.reset(code.vars.len(), 0);
        self.held_on.reset(code.vars.len(), None);
        self.is_walked.reset(flow.cfg.block_count(), false);
        for &block in flow.loops.order().iter().rev() {
            self.live.clear();
            self.live_values.clear();
            plan.exit(block).iter().for_each(|resident| self.held_on[resident.value] = Some(block));
            flow.cfg.out_edges(block).for_each(|edge| self.leave(problem, plan, block, edge));
            let frequency = flow.frequencies.block(block) + SIZE;
            for statement in code.block(block).iter().rev() {
                if statement.is_simple() {
                    self.simple(problem, plan, statement, frequency);
                } else {
                    self.constrained(problem, plan, statement, frequency);
                }
            }
            self.enter(plan, block);
        }
        self.coalesce();
    }

    /// Makes live what `edge` needs in registers.
    fn leave(&mut self, problem: Problem, plan: &Plan, block: Block, edge: Edge) {
        let Problem { flow, code, .. } = problem;
        let (to, frequency) = (flow.cfg.target(edge), flow.frequencies.edge(edge) + SIZE);
        let entry = plan.entries[to].range();
        if !core::mem::replace(&mut self.is_walked[to], true) {
            // A loop header is taken to need all its registers.
            for index in entry.clone() {
                self.of_resident[index] = Some(Visit { stay: self.add(), is_last: false });
            }
        }
        for index in entry.clone() {
            let Some(Visit { stay, .. }) = self.of_resident[index] else { continue };
            let resident = &plan.residents[index];
            let source = plan.source(code, edge, resident);
            let is_held = self.held_on[source] == Some(block);
            self.weights[stay] += frequency;
            if is_held && !resident.is_param {
                match self.find(source) {
                    Some(other) => self.webs.unite(stay, other),
                    None => self.insert(source, stay),
                }
                continue;
            }
            if is_held {
                let arg = self.visit(source).stay;
                self.webs.link(arg, stay, frequency);
            }
            if !core::mem::replace(&mut self.begins_on_edge[index], true) {
                let first = self.neighbours.len();
                let others = self.of_resident[entry.clone()].iter().flatten();
                self.neighbours.extend(others.map(|other| other.stay));
                self.beginnings.push((stay, Span::new(first, self.neighbours.len())));
            }
        }
        for &(source, _) in &plan.edge_stores[edge] {
            if self.held_on[source] == Some(block) {
                self.visit(source);
            }
        }
    }

    fn enter(&mut self, plan: &Plan, block: Block) {
        self.is_walked[block] = true;
        for index in plan.entries[block].range() {
            let resident = &plan.residents[index];
            let is_needed = resident.store || self.find(resident.value).is_some();
            let visit = is_needed.then(|| self.visit(resident.value));
            if let (Some(guess), Some(visit)) = (self.of_resident[index], visit) {
                self.webs.unite(guess.stay, visit.stay);
            }
            self.of_resident[index] = visit;
        }
    }

    #[inline]
    fn simple(&mut self, problem: Problem, plan: &Plan, statement: &Statement, frequency: f32) {
        let accesses = &problem.code.accesses;
        if let Some(def) = statement.defs().next() {
            if let Rule::Tied(input) = accesses[def].rule {
                return self.tied(problem, plan, statement, input as usize, frequency);
            }
            let visit = self.take(accesses[def].value);
            self.of_access[def] = visit;
            // A constant that is only ever recomputed needs no register here.
            if !(visit.is_last && statement.shape == Shape::Constant && problem.uses.survives(def))
            {
                self.meet_live(visit.stay);
            }
        }
        statement
            .uses()
            .for_each(|index| self.of_access[index] = self.visit(accesses[index].value));
        self.begin_loads(problem, plan, statement);
    }

    fn tied(
        &mut self,
        problem: Problem,
        plan: &Plan,
        statement: &Statement,
        input: usize,
        frequency: f32,
    ) {
        let (accesses, def) = (&problem.code.accesses, statement.defs().start);
        let (result, value) = (self.take(accesses[def].value), accesses[input].value);
        self.of_access[def] = result;
        let is_copied = self.find(value).is_some();
        if !problem.uses.survives(input) {
            self.insert(value, result.stay);
        } else if !is_copied {
            // The input is reloaded later, and that stay may be joined to this one round a loop.
            self.meet_live(result.stay);
            let stay = self.visit(value).stay;
            self.webs.link(stay, result.stay, frequency);
        }
        statement
            .uses()
            .for_each(|index| self.of_access[index] = self.visit(accesses[index].value));
        self.of_access[input].is_last = !is_copied;
        if is_copied {
            self.meet_live(result.stay);
        }
        self.begin_loads(problem, plan, statement);
    }

    #[inline]
    fn begin_loads(&mut self, problem: Problem, plan: &Plan, statement: &Statement) {
        for index in statement.uses().filter(|&index| plan.marks[index].load) {
            self.begin(problem.code.accesses[index].value);
        }
    }

    fn constrained(
        &mut self,
        problem: Problem,
        plan: &Plan,
        statement: &Statement,
        frequency: f32,
    ) {
        let accesses = &problem.code.accesses;
        let in_regs = |range: core::ops::Range<usize>| range.filter(|&it| !plan.marks[it].memory);
        for index in statement.accesses() {
            self.of_access[index].is_last = self.find(accesses[index].value).is_none();
        }
        self.dodge(problem, statement, frequency);
        for index in in_regs(statement.accesses()) {
            if accesses[index].is_late || index >= statement.defs().start {
                self.of_access[index].stay = self.visit(accesses[index].value).stay;
            }
        }
        for def in in_regs(statement.defs()) {
            let is_copied = matches!(accesses[def].rule, Rule::Tied(it) if !self.of_access[it as usize].is_last);
            if accesses[def].is_late && !is_copied {
                self.begin(accesses[def].value);
            }
        }
        for index in in_regs(statement.uses()) {
            self.of_access[index].stay = self.visit(accesses[index].value).stay;
        }
        statement.defs().for_each(|def| self.begin(accesses[def].value));
        self.begin_loads(problem, plan, statement);
        for index in in_regs(statement.accesses()) {
            let stay = self.of_access[index].stay;
            let mask = match accesses[index].rule {
                Rule::Fixed(reg) => 1 << reg,
                Rule::Subset(subset) => problem.code.subsets[subset as usize],
                Rule::Tied(input) => {
                    self.webs.link(self.of_access[input as usize].stay, stay, frequency);
                    continue;
                }
                _ => continue,
            };
            self.wishes.push((stay, Wish { mask, weight: frequency }));
        }
    }

    /// Steers the values that live through a statement away from the registers that it takes.
    fn dodge(&mut self, problem: Problem, statement: &Statement, frequency: f32) {
        let accesses = &problem.code.accesses;
        let mut taken = statement.clobbers;
        for index in statement.accesses() {
            let is_def = index >= statement.defs().start;
            if let Rule::Fixed(reg) = accesses[index].rule {
                taken |= u64::from(is_def || self.of_access[index].is_last) << reg;
            }
        }
        if taken & problem.bank.allocatable == 0 {
            return;
        }
        let wish = Wish { mask: !taken, weight: DODGE * frequency };
        let defs = &accesses[statement.defs()];
        for (&stay, value) in self.live.iter().zip(&self.live_values) {
            if defs.iter().all(|def| def.value != *value) {
                self.wishes.push((stay, wish));
            }
        }
    }

    fn coalesce(&mut self) {
        self.webs.find_families();
        for &(stay, span) in &self.beginnings {
            if self.webs.family(stay).is_some() {
                self.neighbours[span.range()]
                    .iter()
                    .for_each(|&other| self.webs.conflict(stay, other));
            }
        }
        self.webs.merge();
    }

    #[inline]
    fn add(&mut self) -> Stay {
        self.weights.push(0.0);
        self.webs.add()
    }

    #[inline]
    fn index_of(&self, value: Value) -> Option<usize> {
        Some(self.indices[value] as usize).filter(|&it| self.live_values.get(it) == Some(&value))
    }

    #[inline]
    fn find(&self, value: Value) -> Option<Stay> {
        self.index_of(value).map(|index| self.live[index])
    }

    /// The stay of a value, which is made live if this is the last time that it is needed.
    #[inline(always)]
    fn visit(&mut self, value: Value) -> Visit {
        if let Some(stay) = self.find(value) {
            return Visit { stay, is_last: false };
        }
        let stay = self.add();
        self.insert(value, stay);
        Visit { stay, is_last: true }
    }

    #[inline]
    fn insert(&mut self, value: Value, stay: Stay) {
        self.indices[value] = self.live.len() as u32;
        self.live.push(stay);
        self.live_values.push(value);
    }

    #[inline]
    fn remove(&mut self, value: Value) -> Option<Stay> {
        let index = self.index_of(value)?;
        self.indices[*self.live_values.last()?] = index as u32;
        self.live_values.swap_remove(index);
        Some(self.live.swap_remove(index))
    }

    /// The stay of a value that is being defined, and so is not live before.
    #[inline]
    fn take(&mut self, value: Value) -> Visit {
        let stay = self.remove(value);
        Visit { stay: stay.unwrap_or_else(|| self.add()), is_last: stay.is_none() }
    }

    /// Notes that a value's stay, if it has one, begins here.
    #[inline]
    fn begin(&mut self, value: Value) {
        if let Some(stay) = self.remove(value) {
            self.meet_live(stay);
        }
    }

    /// Adds the edges from a stay that begins here to all that are live.
    #[inline]
    fn meet_live(&mut self, stay: Stay) {
        let first = self.neighbours.len();
        self.neighbours.extend_from_slice(&self.live);
        self.beginnings.push((stay, Span::new(first, self.neighbours.len())));
    }
}
