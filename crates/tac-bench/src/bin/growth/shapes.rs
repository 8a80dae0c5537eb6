//! Functions of any size, in the shapes that have made other allocators slow.

use std::fmt::Write;
use tac_regalloc::{
    Block, Constraint, FunctionBuilder, InstKind, Machine, Operand, RegClass, RegSet, Var,
};

const LIVE_IN_SWITCH: usize = 100;
const NEST_DEPTH: usize = 1000;

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub enum Shape {
    /// One value is the first, then the second argument, alternately, of N calls.
    Calls,
    /// A chain of N two-address operations.
    Ties,
    /// A chain of N copies.
    Copies,
    /// A loop round N cases that all join, with 100 values live.
    Switch,
    /// N values defined in one block, and all used at its end.
    Wide,
    /// N loops in sequence.
    Loops,
    /// Loops nested 1,000 deep, each with its counter.
    Nest,
    /// Such nests in sequence, with nothing else in them: 500 values are live in the average block.
    Nests,
    /// N blocks in a line.
    Line,
}

/// Variables and blocks are numbered.
enum Statement {
    Read(usize),
    Add(usize, usize, usize),
    Copy(usize, usize),
    Call(usize, usize),
    /// These end a block.
    If(usize, usize),
    Goto(usize),
    Return(usize),
}
use Statement::{Add, Call, Copy, Goto, If, Read, Return};

/// One function, which can be written as TAC or built for the library.
pub struct Program(Vec<Statement>);

impl Program {
    /// A function of about `size` statements.
    pub fn new(shape: Shape, size: usize) -> Self {
        let mut code = vec![Read(0), Read(1)];
        match shape {
            Shape::Calls => code.extend((0..size).map(|i| Call(i % 2, 1 - i % 2))),
            Shape::Ties => code.extend((1..size).map(|i| Add(i + 1, i, 0)).chain([Copy(0, size)])),
            Shape::Copies => {
                code.extend((1..size).map(|i| Copy(i + 1, i)).chain([Add(0, 0, size)]))
            }
            Shape::Switch => switch(&mut code, size / 3),
            Shape::Wide => {
                code.extend((2..size / 2).map(|i| Add(i, 0, 1)));
                code.extend((2..size / 2).map(|i| Add(0, 0, i)));
            }
            Shape::Loops => code.extend((0..size / 5).flat_map(|i| {
                [Copy(2, 1), Goto(2 * i + 1), Add(0, 0, 2), Add(2, 2, 1), If(2, 2 * i + 1)]
            })),
            Shape::Nest => nest(&mut code, 0, size / NEST_DEPTH),
            Shape::Nests => {
                (0..size / (4 * NEST_DEPTH)).for_each(|i| nest(&mut code, 2 * NEST_DEPTH * i, 4));
            }
            Shape::Line => code.extend((0..size / 2).flat_map(|i| [Add(0, 0, 1), Goto(i + 1)])),
        }
        code.push(Return(0));
        Self(code)
    }

    pub fn text(&self) -> Result<String, std::fmt::Error> {
        let (mut text, mut block) =
            ("func f(a, b)\n    print a, b\nend\nfunc main()\n".to_owned(), 0);
        for statement in &self.0 {
            match *statement {
                Read(to) => writeln!(text, "    read v{to}"),
                Add(to, a, b) => writeln!(text, "    v{to} = v{a} + v{b}"),
                Copy(to, from) => writeln!(text, "    v{to} = v{from}"),
                Call(a, b) => writeln!(text, "    call f(v{a}, v{b})"),
                If(var, to) => writeln!(text, "    if v{var} < 9 goto L{to}"),
                Goto(to) => writeln!(text, "    goto L{to}"),
                Return(var) => writeln!(text, "    return v{var}\nend"),
            }?;
            if matches!(statement, If(..) | Goto(_)) {
                block += 1;
                writeln!(text, "L{block}:")?;
            }
        }
        Ok(text)
    }

    /// For a machine like x86-64.
    pub fn build(&self) -> (FunctionBuilder, Machine) {
        let (volatile, saved) = (RegClass::INT.regs(0..9), RegClass::INT.regs(9..14));
        let mut f = FunctionBuilder::new();
        (0..self.0.len()).for_each(|_| _ = f.var(RegClass::INT));
        let (read, write) =
            (|var| Operand::read(Var::new(var)), |var| Operand::write(Var::new(var)));
        let fixed = |var, reg| read(var).with(Constraint::Fixed(RegClass::INT.reg(reg)));
        let mut block = f.begin_block();
        for statement in &self.0 {
            match *statement {
                Read(to) => f.inst([write(to)]),
                Add(to, a, b) => f.inst([read(a), read(b), write(to).with(Constraint::Tied(0))]),
                Copy(to, from) => f.copy(Var::new(to), Var::new(from)),
                Call(a, b) => f.push(InstKind::Call, [fixed(a, 0), fixed(b, 1)], volatile),
                If(var, _) | Return(var) => f.inst([read(var)]),
                Goto(_) => f.push(InstKind::Plain, [], RegSet::EMPTY),
            };
            if let If(_, to) | Goto(to) = *statement {
                f.edge(Block::new(to), []);
                if matches!(statement, If(..)) {
                    f.edge(Block::new(block.index() + 1), []);
                }
                block = f.begin_block();
            }
        }
        (f, Machine::new(volatile | saved).with_callee_saved(saved))
    }
}

/// A chain of tests, each with its case.
fn switch(code: &mut Vec<Statement>, cases: usize) {
    code.extend((2..LIVE_IN_SWITCH).map(Read).chain([Goto(1)]));
    for case in 0..cases {
        let [to, other] = [case, 7 * case + 1].map(|var| var % LIVE_IN_SWITCH);
        code.extend([If(0, 2 * case + 3), Add(to, to, other), Goto(2 * cases + 1)]);
    }
    code.push(If(1, 1));
}

fn nest(code: &mut Vec<Statement>, first_block: usize, per_loop: usize) {
    for depth in 1..=NEST_DEPTH {
        code.extend([Copy(depth + 1, 1), Goto(first_block + depth)]);
        code.extend((4..per_loop).map(|_| Add(0, 0, depth + 1)));
    }
    for depth in (1..=NEST_DEPTH).rev() {
        code.extend([Add(depth + 1, depth + 1, 1), If(depth + 1, first_block + depth)]);
    }
}
