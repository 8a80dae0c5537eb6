//! Puts code in pruned SSA form, folding its copies.
//!
//! One walk in loop order suffices. A variable gets a parameter at a join where it is live and its
//! values differ, and at the header of a loop that assigns it.

use crate::input::{Code, Flow, Shape, Span, Value};
use crate::{Block, Var};
use alloc::vec::Vec;
use tac_cfg::{Edge, Lists, Table};
use tac_liveness::fast::LiveSets;

#[derive(Default)]
pub(super) struct Ssa {
    /// The targets of folded copies, each with the value that it took.
    pub aliases: Vec<(Value, Var)>,
    /// For each variable, the blocks that assign it, by their place in loop order.
    assignments: Lists<Value, u32>,
    unsorted_assignments: Vec<(Value, u32)>,
    is_assigned: Table<Value, bool>,
    /// Whether it has several assignments.
    varies: Table<Value, bool>,
    /// The variables that the code had, and the value that each has now.
    old_vars: Table<Value, Var>,
    current: Table<Value, Value>,
    /// What a block receives: its parameters, then its live variables that have several assignments.
    received: Vec<Value>,
    /// The values of those on each edge walked so far, and where each edge's begin.
    sent: Vec<Value>,
    first_sent: Table<Edge, Option<usize>>,
    /// The new parameters, each with its index among what its block receives.
    params: Vec<(Value, usize)>,
    params_of: Table<Block, Span>,
}

impl Ssa {
    /// Returns whether anything had to change.
    pub fn convert(&mut self, flow: &Flow, code: &mut Code, live: &LiveSets<Value>) -> bool {
        self.aliases.clear();
        // With one assignment each and no inputs, every use is dominated by its def.
        if live.live_in(Flow::START).is_empty() && self.has_single_assignments(code) {
            return false;
        }
        self.list_assignments(flow, code, live);
        core::mem::swap(&mut self.old_vars, &mut code.vars);
        code.vars.clear();
        self.current.reset(self.old_vars.len(), Value::default());
        self.sent.clear();
        self.first_sent.reset(flow.cfg.edge_count(), None);
        self.params.clear();
        self.params_of.reset(flow.cfg.block_count(), Span::default());
        for (&block, rank) in flow.loops.order().iter().zip(0..) {
            if block == Flow::START {
                self.define_inputs(flow, code, live);
            } else {
                self.enter(flow, code, live, (block, rank));
                self.rename(code, block);
            }
            for edge in flow.cfg.out_edges(block) {
                let to = flow.cfg.target(edge);
                let is_next = flow.loops.order().get(rank as usize + 1) == Some(&to);
                if is_next && code.only_edge_into(flow, to).is_some() {
                    continue;
                }
                self.first_sent[edge] = Some(self.sent.len());
                let live = live.live_in(to).iter();
                let varying = live.filter(|&&var| self.varies[var]);
                self.sent.extend(
                    code.passing.args[edge].iter().chain(varying).map(|&var| self.current[var]),
                );
            }
        }
        self.write_params(flow, code);
        code.remove_copies();
        true
    }

    fn has_single_assignments(&mut self, code: &Code) -> bool {
        self.is_assigned.reset(code.vars.len(), false);
        let mut is_first = |value: Value| !core::mem::replace(&mut self.is_assigned[value], true);
        code.passing.params.items().iter().all(|&param| is_first(param))
            && code.statements.iter().all(|statement| {
                statement.shape != Shape::Copy
                    && code.accesses[statement.defs()].iter().all(|def| is_first(def.value))
            })
    }

    fn list_assignments(&mut self, flow: &Flow, code: &Code, live: &LiveSets<Value>) {
        let all = &mut self.unsorted_assignments;
        all.clear();
        all.extend(live.live_in(Flow::START).iter().map(|&input| (input, 0)));
        for (&block, rank) in flow.loops.order().iter().zip(0..) {
            all.extend(code.passing.params[block].iter().map(|&param| (param, rank)));
            for statement in code.block(block) {
                all.extend(code.accesses[statement.defs()].iter().map(|def| (def.value, rank)));
            }
        }
        self.assignments.group(code.vars.len(), all.iter().copied());
        self.varies.clear();
        self.varies.extend(code.vars.keys().map(|var| self.assignments[var].len() > 1));
    }

    fn assign(&mut self, code: &mut Code, var: Value) -> Value {
        self.current[var] = code.vars.add(self.old_vars[var]);
        self.current[var]
    }

    fn define_inputs(&mut self, flow: &Flow, code: &mut Code, live: &LiveSets<Value>) {
        self.received.clear();
        for &input in live.live_in(Flow::START) {
            let value = self.assign(code, input);
            self.received.push(value);
        }
        code.define_inputs(flow, &self.received);
    }

    fn enter(&mut self, flow: &Flow, code: &mut Code, live: &LiveSets<Value>, at: (Block, u32)) {
        let (block, rank) = at;
        if code.only_edge_into(flow, block).is_some_and(|edge| self.first_sent[edge].is_none()) {
            // The walk comes straight from the predecessor, so every variable is up to date.
            return;
        }
        let headed = flow.loops.headed_by(block);
        let is_irreducible = headed.is_some_and(|headed| flow.loops.is_irreducible(headed));
        let loop_end = rank + headed.map_or(0, |headed| flow.loops.blocks(headed).len() as u32);
        self.received.clear();
        self.received.extend(&code.passing.params[block]);
        let live = live.live_in(block).iter();
        self.received.extend(live.filter(|&&var| self.varies[var]));
        let first_param = self.params.len();
        for index in 0..self.received.len() {
            let var = self.received[index];
            let is_assigned_in_loop = headed.is_some() && {
                let ranks = &self.assignments[var];
                ranks.get(ranks.partition_point(|&it| it < rank)).is_some_and(|&it| it < loop_end)
            };
            match self.agreed(flow, block, index) {
                Some(value) if !is_irreducible && !is_assigned_in_loop => {
                    self.current[var] = value;
                    if index < code.passing.params[block].len() {
                        self.aliases.push((value, self.old_vars[var]));
                    }
                }
                _ => {
                    let param = self.assign(code, var);
                    self.params.push((param, index));
                }
            }
        }
        self.params_of[block] = Span::new(first_param, self.params.len());
    }

    /// The value that every edge walked so far sends, if they agree.
    fn agreed(&self, flow: &Flow, block: Block, index: usize) -> Option<Value> {
        let firsts = flow.cfg.in_edges(block).iter().filter_map(|&edge| self.first_sent[edge]);
        let mut values = firsts.map(|first| self.sent[first + index]);
        values.next().filter(|&value| values.all(|other| other == value))
    }

    fn rename(&mut self, code: &mut Code, block: Block) {
        for index in code.span(block) {
            let statement = code.statements[index];
            for read in &mut code.accesses[statement.uses()] {
                read.value = self.current[read.value];
            }
            let mut previous = None;
            for def in statement.defs() {
                let var = code.accesses[def].value;
                if statement.shape == Shape::Copy {
                    self.current[var] = code.accesses[statement.uses().start].value;
                    self.aliases.push((self.current[var], self.old_vars[var]));
                } else if previous.replace(var) != Some(var) {
                    self.assign(code, var);
                }
                code.accesses[def].value = self.current[var];
            }
        }
    }

    fn write_params(&self, flow: &Flow, code: &mut Code) {
        code.passing.params.clear();
        code.passing.args.clear();
        let params = |block| self.params[self.params_of[block].range()].iter();
        for block in flow.cfg.blocks() {
            code.passing.params.add(params(block).map(|param| param.0));
        }
        for edge in self.first_sent.keys() {
            let sent = &self.sent[self.first_sent[edge].unwrap_or_default()..];
            code.passing.args.add(params(flow.cfg.target(edge)).map(|param| sent[param.1]));
        }
    }
}
