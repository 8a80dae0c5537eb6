//! The part of a function that concerns one register class, in flat arrays.

use super::{Bank, Flow, is_call};
use crate::{Allocation, Block, Constraint, Function, Inst, InstKind, Operand, Var};
use alloc::vec::Vec;
use core::ops::Range;
use tac_cfg::{Edge, Table, index_type};
use tac_liveness::fast::{Distance, LiveSets, Passing, Summary};

/// The instructions that a call counts as: more makes values used only after it leave sooner.
const CALL_LENGTH: u32 = 50;
/// Times stop here, so that sums of them cannot overflow.
const LATEST: u32 = 1 << 30;

index_type! {
    /// A variable of the class, numbered densely. In SSA form, one assignment of it.
    pub struct Value, "value"
}

/// A compact, copyable range of indices.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Span {
    start: u32,
    end: u32,
}

impl Span {
    #[inline]
    pub fn new(start: usize, end: usize) -> Self {
        Self { start: start as u32, end: end as u32 }
    }

    #[inline]
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// A [`Constraint`] within one class.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rule {
    Reg,
    /// By index in [`Code::subsets`].
    Subset(u32),
    Fixed(u8),
    Stack,
    Any,
    /// By index in [`Code::accesses`].
    Tied(u32),
}

/// An operand.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Access {
    pub value: Value,
    pub rule: Rule,
    /// Its index among the locations of the result.
    pub place: u32,
    pub is_late: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    /// Early uses in any registers, and at most one late def, tied or in any register. Most
    /// instructions are like this, and need no constraint solving.
    Simple,
    /// A simple def that can be recomputed.
    Constant,
    Copy,
    /// Anything else.
    General,
    /// A general one whose late defs may be in clobbered registers.
    Call,
    /// What defines the inputs, in the start block. It is no instruction of the client's.
    Inputs,
}

/// An instruction with operands or clobbers in the class.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Statement {
    pub inst: Inst,
    pub shape: Shape,
    /// Whether it is its block's branch or return.
    pub is_last: bool,
    /// Its distance from the start of the block.
    pub time: u32,
    pub clobbers: u64,
    /// Its uses, then its defs. Defs of one value are adjacent.
    bounds: [u32; 3],
}

impl Statement {
    #[inline]
    pub fn uses(&self) -> Range<usize> {
        self.bounds[0] as usize..self.bounds[1] as usize
    }

    #[inline]
    pub fn defs(&self) -> Range<usize> {
        self.bounds[1] as usize..self.bounds[2] as usize
    }

    #[inline]
    pub fn accesses(&self) -> Range<usize> {
        self.bounds[0] as usize..self.bounds[2] as usize
    }

    #[inline]
    pub fn is_simple(&self) -> bool {
        matches!(self.shape, Shape::Simple | Shape::Constant)
    }
}

#[derive(Default)]
pub(crate) struct Code {
    /// The client's variable behind each value.
    pub vars: Table<Value, Var>,
    pub statements: Vec<Statement>,
    pub accesses: Vec<Access>,
    pub subsets: Vec<u64>,
    pub passing: Passing<Value>,
    /// Each block's statements, and its length in time.
    blocks: Table<Block, (Span, u32)>,
    values: Table<Var, Option<Value>>,
    defs: Vec<(Operand, u32)>,
}

impl Code {
    /// Copies the class's part of a valid function.
    pub fn read(
        &mut self,
        function: &impl Function,
        flow: &Flow,
        bank: &Bank,
        result: &Allocation,
    ) {
        self.vars.clear();
        self.statements.clear();
        self.accesses.clear();
        self.subsets.clear();
        self.values.reset(function.var_count(), None);
        self.blocks.reset(flow.cfg.block_count(), Default::default());
        for &block in flow.loops.order() {
            let Some(client) = flow.origins[block] else { continue };
            let (first, last, mut time) = (self.statements.len(), flow.last_inst(client), 0);
            for inst in flow.insts(client).map(Inst::new) {
                let bounds = self.read_operands(function, bank, inst, result);
                let clobbers = function.clobbers(inst).mask(bank.class);
                if bounds[0] != bounds[2] || clobbers != 0 {
                    let (shape, is_last) = (Shape::General, inst == last);
                    let mut statement = Statement { inst, shape, is_last, time, clobbers, bounds };
                    statement.shape = self.shape(&statement, function.kind(inst), bank);
                    self.statements.push(statement);
                }
                let length = if is_call(clobbers, bank.allocatable) { CALL_LENGTH } else { 1 };
                time = LATEST.min(time + Distance::STEP * length);
            }
            self.blocks[block] = (Span::new(first, self.statements.len()), time);
        }
        self.read_passing(function, flow, bank);
    }

    #[inline]
    fn read_operands(
        &mut self,
        function: &impl Function,
        bank: &Bank,
        inst: Inst,
        result: &Allocation,
    ) -> [u32; 3] {
        let (first, places) = (self.accesses.len(), result.locations.range(inst).start as u32);
        self.defs.clear();
        for (operand, place) in function.operands(inst).into_iter().zip(places..) {
            if function.class(operand.var()) != bank.class {
            } else if operand.is_def() {
                self.defs.push((operand, place));
            } else {
                self.push(operand, place, Rule::Reg);
            }
        }
        let middle = self.accesses.len();
        self.defs.sort_unstable_by_key(|&(def, place)| (def.var(), place));
        for index in 0..self.defs.len() {
            let (def, place) = self.defs[index];
            let mut rule = Rule::Reg;
            if let Constraint::Tied(input) = def.constraint() {
                let uses = &self.accesses[first..middle];
                let input = first + uses.partition_point(|it| it.place < places + input as u32);
                rule = Rule::Tied(input as u32);
            }
            self.push(def, place, rule);
        }
        [first, middle, self.accesses.len()].map(|bound| bound as u32)
    }

    #[inline]
    fn push(&mut self, operand: Operand, place: u32, if_tied: Rule) {
        let rule = match operand.constraint() {
            Constraint::Reg => Rule::Reg,
            Constraint::Tied(_) => if_tied,
            Constraint::Fixed(reg) => Rule::Fixed(reg.index() as u8),
            Constraint::Stack => Rule::Stack,
            Constraint::Any => Rule::Any,
            Constraint::Subset(mask) => {
                self.subsets.push(mask);
                Rule::Subset(self.subsets.len() as u32 - 1)
            }
        };
        let value = self.value(operand.var());
        self.accesses.push(Access { value, rule, place, is_late: operand.is_late() });
    }

    #[inline]
    fn value(&mut self, var: Var) -> Value {
        *self.values[var].get_or_insert_with(|| self.vars.add(var))
    }

    #[inline]
    fn shape(&self, statement: &Statement, kind: InstKind, bank: &Bank) -> Shape {
        let uses = &self.accesses[statement.uses()];
        let is_simple = statement.clobbers == 0
            && uses.len() <= bank.allocatable.count_ones() as usize
            && uses.iter().all(|read| read.rule == Rule::Reg && !read.is_late)
            && match &self.accesses[statement.defs()] {
                [] => true,
                [def] => def.is_late && matches!(def.rule, Rule::Reg | Rule::Tied(_)),
                _ => false,
            };
        match kind {
            InstKind::Copy => Shape::Copy,
            InstKind::Constant => Shape::Constant,
            _ if is_simple => Shape::Simple,
            InstKind::Call => Shape::Call,
            InstKind::Plain => Shape::General,
        }
    }

    fn read_passing(&mut self, function: &impl Function, flow: &Flow, bank: &Bank) {
        let Self { passing: Passing { params, args }, values, vars, .. } = self;
        let mut value = |var: Var| {
            let is_ours = function.class(var) == bank.class;
            is_ours.then(|| *values[var].get_or_insert_with(|| vars.add(var)))
        };
        params.clear();
        for &origin in flow.origins.iter() {
            if let Some(client) = origin {
                params.extend(function.params(client).into_iter().filter_map(&mut value));
            }
            params.finish();
        }
        args.clear();
        for edge in flow.routes.keys() {
            let params = &params[flow.cfg.target(edge)];
            match flow.routes[edge].branch {
                Some((from, index)) if !params.is_empty() => {
                    args.add(function.args(from, index).into_iter().filter_map(&mut value))
                }
                // The entry's parameters get their own values, which makes them inputs.
                _ => args.add(params.iter().copied()),
            };
        }
    }

    /// Makes the start block define `inputs`, anywhere.
    pub fn define_inputs(&mut self, flow: &Flow, inputs: &[Value]) {
        let first = self.accesses.len() as u32;
        let def = |&value| Access { value, rule: Rule::Any, place: 0, is_late: true };
        self.accesses.extend(inputs.iter().map(def));
        self.statements.push(Statement {
            inst: flow.first_inst(Flow::START),
            shape: Shape::Inputs,
            is_last: true,
            time: 0,
            clobbers: 0,
            bounds: [first, first, self.accesses.len() as u32],
        });
        self.blocks[Flow::START].0 = Span::new(self.statements.len() - 1, self.statements.len());
    }

    /// Removes the copies, once their uses read the copied values.
    pub fn remove_copies(&mut self) {
        for (span, _) in self.blocks.iter_mut() {
            let mut end = span.range().start;
            for index in span.range() {
                self.statements[end] = self.statements[index];
                end += usize::from(self.statements[end].shape != Shape::Copy);
            }
            *span = Span::new(span.range().start, end);
        }
    }

    /// Where the statements of `block` are in [`Self::statements`].
    #[inline]
    pub fn span(&self, block: Block) -> Range<usize> {
        self.blocks[block].0.range()
    }

    #[inline]
    pub fn block(&self, block: Block) -> &[Statement] {
        &self.statements[self.span(block)]
    }

    /// The edge into a block that simply continues its predecessor. Any other block is a *join*.
    #[inline]
    pub fn only_edge_into(&self, flow: &Flow, block: Block) -> Option<Edge> {
        let &[edge] = flow.cfg.in_edges(block) else { return None };
        self.passing.params[block].is_empty().then_some(edge)
    }

    /// The registers that `result` gives to the defs of the client's instructions.
    pub fn written(&self, flow: &Flow, result: &Allocation) -> u64 {
        let statements = flow.cfg.blocks().skip(1).flat_map(|block| self.block(block));
        let emitted = statements.filter(|statement| !result.removed[statement.inst]);
        let defs = emitted.flat_map(|statement| &self.accesses[statement.defs()]);
        let regs = defs.filter_map(|def| result.locations.items()[def.place as usize].reg());
        regs.fold(0, |mask, reg| mask | 1 << reg.index())
    }

    /// Finds the values live into each block.
    pub fn find_live(&self, flow: &Flow, summary: &mut Summary<Value>, live: &mut LiveSets<Value>) {
        summary.reset(flow.cfg.block_count(), self.vars.len());
        for &block in flow.loops.order() {
            summary.begin(block, &self.passing.params[block], self.blocks[block].1);
            for statement in self.block(block) {
                for read in &self.accesses[statement.uses()] {
                    summary.read(read.value, statement.time);
                }
                self.accesses[statement.defs()].iter().for_each(|def| summary.write(def.value));
            }
            for edge in flow.cfg.out_edges(block) {
                self.passing.args[edge].iter().for_each(|&arg| summary.pass(arg));
            }
        }
        live.compute(&flow.cfg, summary);
    }
}
