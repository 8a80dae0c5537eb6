//! Describes a legal function to the allocator: its blocks, and each operand's constraint.
//!
//! Block 0 defines the parameters. After it, each statement is one instruction, whose operands are
//! the variables it reads, left to right, then the one it assigns or those live at the exit.

use super::legalize::overwrites_operand;
use crate::analysis::jumps;
use crate::target::{Isa, Target, class_of};
use crate::x86::{RAX, RCX, RDX, runtime_call};
use cranelift_entity::EntityRef;
use smallvec::SmallVec;
use tac_cfg::BasicBlocks;
use tac_parser::{BinaryOp, Function, Op, Program, Type, Var};
use tac_regalloc::{Block, Constraint, FunctionBuilder, Inst, InstKind, Operand, Reg, RegSet};

/// The instruction that defines the parameters, and then [`Lowered::inputs`].
pub(super) const ENTRY: Inst = Inst::new(0);

pub(super) struct Lowered {
    pub input: FunctionBuilder,
    /// The statement of each instruction. The entry and the jumps that fall through have none.
    pub statements: Vec<Option<u32>>,
    pub inputs: Vec<Var>,
    pub live_out: Vec<Var>,
}

impl Lowered {
    pub fn statement(&self, inst: Inst) -> Option<usize> {
        self.statements[inst.index()].map(|index| index as usize)
    }

    fn fall_through(&mut self, to: Block) {
        self.input.inst([]);
        self.statements.push(None);
        self.input.edge(to, []);
    }
}

pub(super) fn tac_var(var: tac_regalloc::Var) -> Var {
    Var::new(var.index())
}

fn read(var: Var, constraint: Constraint) -> Operand {
    Operand::read(tac_regalloc::Var::new(var.index())).with(constraint)
}

fn write(var: Var, constraint: Constraint) -> Operand {
    Operand::write(tac_regalloc::Var::new(var.index())).with(constraint)
}

fn fixed_or(reg: Option<Reg>, otherwise: Constraint) -> Constraint {
    reg.map_or(otherwise, Constraint::Fixed)
}

pub(super) fn lower(
    program: &Program,
    function: &Function,
    target: &Target,
    inputs: Vec<Var>,
    live_out: &[Var],
) -> Lowered {
    let rules = Rules { program, function, target, live_out };
    let mut input = FunctionBuilder::new();
    for variable in function.vars.values() {
        input.var(class_of(variable.ty));
    }
    let parameters = rules.passed(function.params.iter().map(|&param| param.into()), write);
    input.inst(parameters.chain(inputs.iter().map(|&var| write(var, Constraint::Any))));
    let mut lowered = Lowered { input, statements: vec![None], inputs, live_out: live_out.into() };
    lowered.fall_through(Block::new(1));

    let body = &function.body;
    let blocks = BasicBlocks::new(body.len(), |at| jumps(function, at));
    let after_entry = |block: Block| Block::new(block.index() + 1);
    for block in blocks.cfg().blocks() {
        lowered.input.begin_block();
        let statements = blocks.statements(block);
        for index in statements.clone() {
            let (kind, operands, clobbers) = rules.instruction(&body[index].op);
            lowered.input.push(kind, operands, clobbers);
            lowered.statements.push(Some(index as u32));
        }
        let (last, next) = (&body[statements.end - 1].op, after_entry(after_entry(block)));
        if jumps(function, statements.end - 1).is_none() {
            lowered.fall_through(next);
        } else if let Some(label) = last.jump() {
            lowered.input.edge(after_entry(blocks.block_of(function.target(label))), []);
            if last.falls_through() {
                lowered.input.edge(next, []);
            }
        }
    }
    lowered
}

/// The successor of a jump or branch that is its label.
pub(super) const TAKEN: u32 = 0;

type Operands = SmallVec<[Operand; 4]>;

/// The target's constraints on the statements of one function.
struct Rules<'a> {
    program: &'a Program,
    function: &'a Function,
    target: &'a Target,
    live_out: &'a [Var],
}

impl Rules<'_> {
    fn instruction(&self, op: &Op) -> (InstKind, Operands, RegSet) {
        use Constraint::{Any, Reg, Tied};
        let all = |uses, def| {
            let reads = op.uses().map(|var| read(var, uses));
            reads.chain(op.def().map(|var| write(var, def))).collect::<Operands>()
        };
        let operands = match *op {
            Op::Copy { dest, src } if dest.var().is_some() => {
                let kind = match src {
                    tac_parser::Operand::Cell(_) => InstKind::Plain,
                    tac_parser::Operand::Var(_) if self.ty(src) != self.ty(dest) => InstKind::Plain,
                    tac_parser::Operand::Var(_) => InstKind::Copy,
                    _ => InstKind::Constant,
                };
                return (kind, all(Reg, Reg), RegSet::EMPTY);
            }
            Op::Call { ref args, .. } => {
                let result = op.def().map(|var| write(var, self.result(var, Any)));
                let operands = self.passed(args.iter().copied(), read).chain(result).collect();
                return (InstKind::Call, operands, self.target.caller_saved);
            }
            Op::Return { .. } => {
                let value = op.uses().map(|var| read(var, self.result(var, Reg)));
                value.chain(self.live_out.iter().map(|&var| read(var, Any))).collect()
            }
            _ if self.target.isa == Isa::X86Native
                && runtime_call(self.program, self.function, op).is_some() =>
            {
                return (InstKind::Call, all(Any, Any), self.target.caller_saved);
            }
            Op::Print { .. } => all(Any, Any),
            _ if self.target.isa >= Isa::TwoAddress && overwrites_operand(op) => all(Reg, Tied(0)),
            _ => all(Reg, Reg),
        };
        self.on_x86(op, operands)
    }

    /// Adds what x86 asks and allows beyond two addresses.
    fn on_x86(&self, op: &Op, mut operands: Operands) -> (InstKind, Operands, RegSet) {
        let mut clobbers = RegSet::EMPTY;
        let mut constrain = |index: usize, constraint, is_late| {
            if let Some(operand) = operands.get_mut(index) {
                *operand = if is_late { operand.late() } else { *operand }.with(constraint);
            }
        };
        let uses = op.uses().count();
        let can_be_slot = self.target.isa == Isa::X86Native;
        let source = if can_be_slot { Constraint::Any } else { Constraint::Reg };
        match *op {
            _ if self.target.isa < Isa::X86 => {}
            Op::Binary {
                op: op @ (BinaryOp::Div | BinaryOp::Div32 | BinaryOp::Rem), lhs, ..
            } if self.ty(lhs) == Type::Int => {
                constrain(0, Constraint::Fixed(RAX), false);
                if uses == 2 {
                    constrain(1, source, true);
                }
                constrain(
                    uses,
                    Constraint::Fixed(if op == BinaryOp::Rem { RDX } else { RAX }),
                    true,
                );
                clobbers = [RAX, RDX].into_iter().collect();
            }
            Op::Binary { op: BinaryOp::Shl | BinaryOp::Shr, .. } if uses == 2 => {
                constrain(1, Constraint::Fixed(RCX), false);
            }
            // The last variable may be in memory, unless it is also where the result goes.
            Op::Binary { .. } | Op::Unary { .. } | Op::Branch { .. }
                if uses > usize::from(overwrites_operand(op)) =>
            {
                constrain(uses - 1, source, false);
            }
            _ => {}
        }
        (InstKind::Plain, operands, clobbers)
    }

    /// The variables among arguments or parameters, each in its register or, past those, anywhere.
    fn passed(
        &self,
        values: impl Iterator<Item = tac_parser::Operand>,
        operand: fn(Var, Constraint) -> Operand,
    ) -> impl Iterator<Item = Operand> {
        let mut next_register = self.target.argument_registers();
        values.filter_map(move |value| {
            let constraint = fixed_or(next_register(self.ty(value)), Constraint::Any);
            Some(operand(value.var()?, constraint))
        })
    }

    fn result(&self, var: Var, otherwise: Constraint) -> Constraint {
        fixed_or(self.target.result(self.function.vars[var].ty), otherwise)
    }

    fn ty(&self, operand: impl Into<tac_parser::Operand>) -> Type {
        self.program.type_of(self.function, operand)
    }
}
