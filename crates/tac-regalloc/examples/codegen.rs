//! A small code generator: from its own IR, which is not in SSA form, to a two-address machine with
//! three registers. It prints the code for a Fibonacci loop, and runs it on a simulator.
//!
//!     cargo run -p tac-regalloc --example codegen

use std::collections::HashMap;
use std::error::Error;
use tac_regalloc::{Action, Allocation, Allocator, Block, Constraint, Function, Inst, InstKind};
use tac_regalloc::{Location, Machine, Operand, Point, RegClass, RegSet, Strategy, Var, check};

/// The IR. A variable may be assigned any number of times.
#[derive(Clone, Copy)]
enum Op {
    Constant(Var, i64),
    Copy(Var, Var),
    Add(Var, Var, Var),
    /// A call to the run-time library, which takes its argument in r0 and destroys r0 and r1.
    Print(Var),
    Jump(Block),
    /// To the first block unless the variable is zero.
    Branch(Var, Block, Block),
    Return,
}

struct Program {
    var_count: usize,
    ops: Vec<Op>,
    /// Where each block begins in `ops`, and then where the last one ends.
    starts: Vec<usize>,
}

const INT: RegClass = RegClass::INT;

impl Function for Program {
    fn var_count(&self) -> usize {
        self.var_count
    }

    fn block_count(&self) -> usize {
        self.starts.len() - 1
    }

    fn block_len(&self, block: Block) -> usize {
        self.starts[block.index() + 1] - self.starts[block.index()]
    }

    fn successors(&self, block: Block) -> impl IntoIterator<Item = Block> {
        match self.ops[self.starts[block.index() + 1] - 1] {
            Op::Jump(to) => vec![to],
            Op::Branch(_, then, otherwise) => vec![then, otherwise],
            _ => vec![],
        }
    }

    fn operands(&self, inst: Inst) -> impl IntoIterator<Item = Operand> {
        let (read, write) = (Operand::read, Operand::write);
        match self.ops[inst.index()] {
            Op::Constant(to, _) => vec![write(to)],
            Op::Copy(to, from) => vec![write(to), read(from)],
            // The sum replaces the first operand. The second may be in memory.
            Op::Add(to, a, b) => {
                vec![write(to).with(Constraint::Tied(1)), read(a), read(b).with(Constraint::Any)]
            }
            Op::Print(value) => vec![read(value).with(Constraint::Fixed(INT.reg(0)))],
            Op::Branch(condition, ..) => vec![read(condition)],
            Op::Jump(_) | Op::Return => vec![],
        }
    }

    fn kind(&self, inst: Inst) -> InstKind {
        match self.ops[inst.index()] {
            Op::Constant(..) => InstKind::Constant,
            Op::Copy(..) => InstKind::Copy,
            Op::Print(_) => InstKind::Call,
            _ => InstKind::Plain,
        }
    }

    fn clobbers(&self, inst: Inst) -> RegSet {
        if self.kind(inst) == InstKind::Call { INT.regs(0..2) } else { RegSet::EMPTY }
    }
}

/// The machine's instructions. A label is a block, or an edge that needs code of its own.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Asm {
    Label(usize),
    Set(Location, i64),
    Move(Location, Location),
    Add(Location, Location),
    Print,
    Jump(usize),
    JumpUnlessZero(Location, usize),
    Return,
}

fn edits(program: &Program, allocation: &Allocation, point: Point) -> Vec<Asm> {
    let (reg, slot) = (Location::Reg, Location::Slot);
    let translate = |action| match action {
        Action::Move { from, to } => Asm::Move(reg(to), reg(from)),
        Action::Store { from, to } => Asm::Move(slot(to), reg(from)),
        Action::Load { from, to } => Asm::Move(reg(to), slot(from)),
        Action::Recompute { inst, to } => match program.ops[inst.index()] {
            Op::Constant(_, value) => Asm::Set(reg(to), value),
            _ => unreachable!("only constants are recomputed"),
        },
    };
    allocation.edits_at(point).iter().map(|edit| translate(edit.action)).collect()
}

fn generate(program: &Program, allocation: &Allocation) -> Vec<Asm> {
    let mut code = edits(program, allocation, Point::Entry);
    let mut edge_blocks = Vec::new();
    for block in 0..program.block_count() {
        // The label to jump to for a successor: a new block's, if the edge has edits.
        let mut target = |successor, to: Block| {
            let edits = edits(program, allocation, Point::Edge(Block::new(block), successor));
            if edits.is_empty() {
                return to.index();
            }
            let label = program.block_count() + edge_blocks.len();
            edge_blocks.push([&[Asm::Label(label)], &edits[..], &[Asm::Jump(to.index())]].concat());
            label
        };
        code.push(Asm::Label(block));
        for inst in (program.starts[block]..program.starts[block + 1]).map(Inst::new) {
            code.extend(edits(program, allocation, Point::Before(inst)));
            let Some(at) = allocation.operands(inst) else { continue };
            match program.ops[inst.index()] {
                Op::Constant(_, value) => code.push(Asm::Set(at[0], value)),
                Op::Copy(..) => unreachable!("copies are always removed"),
                Op::Add(..) => code.push(Asm::Add(at[0], at[2])),
                Op::Print(_) => code.push(Asm::Print),
                Op::Jump(to) => code.push(Asm::Jump(target(0, to))),
                Op::Branch(_, then, otherwise) => {
                    code.extend([
                        Asm::JumpUnlessZero(at[0], target(0, then)),
                        Asm::Jump(target(1, otherwise)),
                    ]);
                }
                Op::Return => code.push(Asm::Return),
            }
        }
    }
    [code, edge_blocks.concat()].concat()
}

/// Gives what the code prints. Reading a location that holds nothing is a panic.
fn simulate(code: &[Asm], mut memory: HashMap<Location, i64>) -> Vec<i64> {
    let find = |label| code.iter().position(|&asm| asm == Asm::Label(label)).expect("a label");
    let (mut next, mut printed) = (0, Vec::new());
    loop {
        next += 1;
        match code[next - 1] {
            Asm::Set(to, value) => _ = memory.insert(to, value),
            Asm::Move(to, from) => _ = memory.insert(to, memory[&from]),
            Asm::Add(to, from) => _ = memory.insert(to, memory[&to] + memory[&from]),
            Asm::Print => {
                printed.push(memory[&Location::Reg(INT.reg(0))]);
                memory.retain(|at, _| at.reg().is_none_or(|reg| reg.index() >= 2));
            }
            Asm::Jump(label) => next = find(label),
            Asm::JumpUnlessZero(at, label) if memory[&at] != 0 => next = find(label),
            Asm::Label(_) | Asm::JumpUnlessZero(..) => {}
            Asm::Return => return printed,
        }
    }
}

/// Prints the first `n` Fibonacci numbers. It never assigns `n` before reading it, so `n` is its input.
fn fibonacci() -> Program {
    let [n, a, b, sum, minus_one] = [0, 1, 2, 3, 4].map(Var::new);
    let (body, exit) = (Block::new(1), Block::new(2));
    let ops = vec![
        Op::Constant(a, 0),
        Op::Constant(b, 1),
        Op::Constant(minus_one, -1),
        Op::Jump(body),
        Op::Print(a),
        Op::Add(sum, a, b),
        Op::Copy(a, b),
        Op::Copy(b, sum),
        Op::Add(n, n, minus_one),
        Op::Branch(n, body, exit),
        Op::Return,
    ];
    Program { var_count: 5, ops, starts: vec![0, 4, 10, 11] }
}

fn compile_and_run(strategy: Strategy, n: i64) -> Result<Vec<i64>, Box<dyn Error>> {
    let (program, machine) = (fibonacci(), Machine::new(INT.regs(0..3)));
    let mut allocator = Allocator::new().with_strategy(strategy);
    let allocation = allocator.run(&program, &machine)?;
    check(&program, &machine, allocation)?;
    let code = generate(&program, allocation);
    code.iter().for_each(|asm| println!("{asm:?}"));
    Ok(simulate(&code, allocation.inputs().iter().map(|&(_, location)| (location, n)).collect()))
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("prints {:?}", compile_and_run(Strategy::default(), 10)?);
    Ok(())
}

#[test]
fn the_generated_code_prints_fibonacci_numbers() {
    for strategy in [Strategy::Split, Strategy::Classic] {
        assert_eq!(compile_and_run(strategy, 8).unwrap(), [0, 1, 1, 2, 3, 5, 8, 13]);
    }
}
