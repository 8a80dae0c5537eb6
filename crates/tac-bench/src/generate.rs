//! Structured random functions, for running the benchmark without a corpus.

use crate::listing::Listing;
use crate::problem::{Control, Problem};
use regalloc2::{Function, Operand, PReg, PRegSet, RegClass, VReg};

const FUNCTIONS: u64 = 200;
const MOST_DEPTH: u32 = 4;
/// The registers that a call clobbers, and those that it keeps.
const VOLATILE: std::ops::Range<usize> = 0..9;
const SAVED: std::ops::Range<usize> = 9..14;

/// The same functions every time, for a machine like x86-64.
pub fn listing() -> Listing {
    let mut listing = Listing::new("generated", regs(VOLATILE), regs(SAVED), regs(SAVED));
    listing.problems = (0..FUNCTIONS).filter_map(function).collect();
    listing
}

fn reg(index: usize) -> PReg {
    PReg::new(index, RegClass::Int)
}

fn regs(indices: std::ops::Range<usize>) -> PRegSet {
    indices.map(reg).collect()
}

enum Piece {
    Op,
    Call,
    If(Vec<Piece>),
    Loop(Vec<Piece>),
}

fn pieces(rng: &mut fastrand::Rng, depth: u32) -> Vec<Piece> {
    let piece = |rng: &mut fastrand::Rng| match rng.u32(..if depth < MOST_DEPTH { 20 } else { 17 })
    {
        0..16 => Piece::Op,
        16 => Piece::Call,
        17 | 18 => Piece::If(pieces(rng, depth + 1)),
        _ => Piece::Loop(pieces(rng, depth + 1)),
    };
    (0..rng.usize(2..14)).map(|_| piece(rng)).collect()
}

/// The blocks that the pieces begin: three for each branch or loop, which leaves no critical edge.
fn block_count(pieces: &[Piece]) -> usize {
    let blocks = |piece: &Piece| match piece {
        Piece::Op | Piece::Call => 0,
        Piece::If(body) | Piece::Loop(body) => 3 + block_count(body),
    };
    pieces.iter().map(blocks).sum()
}

fn function(seed: u64) -> Option<Problem> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let (body, var_count) = (pieces(&mut rng, 0), rng.usize(4..24));
    let mut writer = Writer { rng, problem: Problem::default(), vars: Vec::new(), count: 1000 };
    writer.problem.slot_sizes = [1, 1];
    writer.problem.block(writer.count, Vec::new());
    for _ in 0..var_count {
        let var = writer.fresh();
        writer.vars.push(var);
        writer.problem.inst(Control::Op, &[Operand::reg_def(var)], PRegSet::empty());
    }
    writer.write(&body);
    let result = Operand::reg_fixed_use(writer.any(), reg(0));
    writer.problem.inst(Control::Return, &[result], PRegSet::empty());
    writer.problem.finish()
}

struct Writer {
    rng: fastrand::Rng,
    problem: Problem,
    /// The present value of each variable.
    vars: Vec<VReg>,
    count: u64,
}

impl Writer {
    fn fresh(&mut self) -> VReg {
        self.problem.vreg_count += 1;
        VReg::new(self.problem.vreg_count - 1, RegClass::Int)
    }

    fn any(&mut self) -> VReg {
        self.vars[self.rng.usize(..self.vars.len())]
    }

    fn write(&mut self, pieces: &[Piece]) {
        for piece in pieces {
            match piece {
                Piece::Op | Piece::Call => self.inst(matches!(piece, Piece::Call)),
                Piece::If(body) => self.branch(body),
                Piece::Loop(body) => self.repeat(body),
            }
        }
    }

    fn inst(&mut self, is_call: bool) {
        let target = self.rng.usize(..self.vars.len());
        let (left, right, result) = (self.vars[target], self.any(), self.fresh());
        self.vars[target] = result;
        if is_call {
            let [left, right] =
                [(left, 1), (right, 2)].map(|(arg, to)| Operand::reg_fixed_use(arg, reg(to)));
            let operands = [left, right, Operand::reg_fixed_def(result, reg(0))];
            self.problem.inst(Control::Op, &operands, regs(1..VOLATILE.end));
        } else {
            let operands = [
                Operand::reg_use(left),
                Operand::reg_use(right),
                Operand::reg_reuse_def(result, 0),
            ];
            self.problem.inst(Control::Op, &operands, PRegSet::empty());
        }
    }

    fn branch(&mut self, body: &[Piece]) {
        let then = self.problem.num_blocks();
        let otherwise = then + 1 + block_count(body);
        let (count, vars) = (self.count, self.vars.clone());
        self.test([then, otherwise]);
        let taken = self.rng.u64(..=count);
        self.begin(taken, false);
        self.write(body);
        self.jump(otherwise + 1);
        self.vars = vars;
        self.begin(count - taken, false);
        self.jump(otherwise + 1);
        self.begin(count, true);
    }

    fn repeat(&mut self, body: &[Piece]) {
        let (header, count) = (self.problem.num_blocks(), self.count);
        let (latch, iterations) = (header + 1 + block_count(body), self.rng.u64(1..20));
        self.jump(header);
        self.begin(count * iterations, true);
        self.write(body);
        self.test([latch, latch + 1]);
        self.begin(count * (iterations - 1), false);
        self.jump(header);
        self.begin(count, false);
    }

    fn begin(&mut self, count: u64, has_params: bool) {
        self.count = count;
        if has_params {
            self.vars = (0..self.vars.len()).map(|_| self.fresh()).collect();
        }
        self.problem.block(count, if has_params { self.vars.clone() } else { Vec::new() });
    }

    fn test(&mut self, targets: [usize; 2]) {
        let condition = Operand::reg_use(self.any());
        self.problem.inst(Control::Branch, &[condition], PRegSet::empty());
        targets.into_iter().for_each(|to| self.problem.edge(to, Vec::new()));
    }

    fn jump(&mut self, to: usize) {
        self.problem.inst(Control::Branch, &[], PRegSet::empty());
        self.problem.edge(to, self.vars.clone());
    }
}
