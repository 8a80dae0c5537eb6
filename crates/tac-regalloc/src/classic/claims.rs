//! What each instruction needs of the locations of its operands.

use crate::input::{Bank, Code, Flow, Shape, Statement, Value};
use crate::seats::{Seat, Seats};
use crate::{Error, Node};
use alloc::{vec, vec::Vec};
use core::ops::Range;
use hashbrown::HashMap;

/// An instruction's claim to one location: for an operand, a tied pair, or the defs of one variable.
#[derive(Clone, Copy)]
pub(super) struct Claim {
    /// By index in [`Code::statements`].
    pub statement: usize,
    /// The variable written, or else the one read.
    pub value: Value,
    pub read: Option<Value>,
    pub write: Option<Value>,
    /// Whether it needs the location while the early uses are read, and while the late defs are written.
    pub is_held: [bool; 2],
    pub is_written_early: bool,
    /// The registers allowed.
    pub allowed: u64,
    pub may_be_slot: bool,
    /// Whether the variable's own home will do, if that is of the right kind.
    pub is_direct: bool,
    pub temporary: Option<Node>,
    /// Its register in one solution of the whole instruction.
    fallback: Option<u8>,
}

pub(super) struct Claims {
    pub all: Vec<Claim>,
    /// The claim of each of [`Code::accesses`], but for those of copies.
    pub of_access: Vec<usize>,
    of_statement: Vec<Range<usize>>,
}

impl Claims {
    pub fn new(flow: &Flow, bank: &Bank, code: &Code) -> Result<Self, Error> {
        let mut claims = Self {
            all: Vec::new(),
            of_access: vec![0; code.accesses.len()],
            of_statement: vec![0..0; code.statements.len()],
        };
        let mut seats = Seats::default();
        for index in flow.loops.order().iter().flat_map(|&block| code.span(block)) {
            let statement = &code.statements[index];
            if statement.shape != Shape::Copy {
                seats.list(code, bank, statement, |_| false);
                if !seats.solve(bank) {
                    return Err(Error::Unsatisfiable { inst: statement.inst });
                }
                claims.add(bank, code, index, &seats);
            }
        }
        Ok(claims)
    }

    fn add(&mut self, bank: &Bank, code: &Code, index: usize, seats: &Seats) {
        let (statement, first) = (&code.statements[index], self.all.len());
        // Of the accesses that share a seat, its first def or else its only use stands for all.
        let leader = |access| seats.of(access).write.unwrap_or(access);
        for access in statement.accesses().filter(|&access| leader(access) == access) {
            self.of_access[access] = self.all.len();
            self.all.push(claim(bank, code, index, access, seats.of(access)));
        }
        for access in statement.accesses() {
            self.of_access[access] = self.of_access[leader(access)];
        }
        for def in statement.defs().filter(|&def| !code.accesses[def].is_late) {
            self.all[self.of_access[def]].is_written_early = true;
        }
        self.of_statement[index] = first..self.all.len();
        if !statement.is_simple() {
            self.separate_old_from_new(code, statement, first);
        }
    }

    /// A def may not go straight to its variable's home while the old value is still needed there.
    fn separate_old_from_new(&mut self, code: &Code, statement: &Statement, first: usize) {
        let mut is_read_late = HashMap::new();
        for read in &code.accesses[statement.uses()] {
            *is_read_late.entry(read.value).or_insert(false) |= read.is_late;
        }
        for claim in self.all[first..].iter_mut().filter(|claim| claim.write.is_some()) {
            claim.is_direct &=
                is_read_late.get(&claim.value).is_none_or(|&late| !late && !claim.is_written_early);
        }
    }

    /// Where the claims of a statement are in [`Self::all`].
    pub fn of(&self, statement: usize) -> Range<usize> {
        self.of_statement[statement].clone()
    }

    /// Leaves the temporaries of a claim's instruction no choice but registers that suit each other.
    pub fn pin(&mut self, claim: usize) {
        let siblings = self.of(self.all[claim].statement);
        for claim in &mut self.all[siblings] {
            if let Some(reg) = claim.fallback {
                (claim.allowed, claim.is_direct) = (1 << reg, false);
            }
        }
    }
}

fn claim(bank: &Bank, code: &Code, statement: usize, leader: usize, seat: &Seat) -> Claim {
    let value_of = |access: usize| code.accesses[access].value;
    let (read, write) = (seat.read.map(value_of), seat.write.map(value_of));
    let unclobbered = bank.allocatable & !code.statements[statement].clobbers;
    let is_unconstrained = seat.is_optional || [bank.allocatable, unclobbered].contains(&seat.mask);
    Claim {
        statement,
        value: value_of(leader),
        read,
        write,
        is_held: [seat.is_early(), write.is_some() || code.accesses[leader].is_late],
        is_written_early: false,
        allowed: seat.mask,
        may_be_slot: seat.is_optional,
        is_direct: is_unconstrained && (read.is_none() || write.is_none()),
        temporary: None,
        fallback: seat.reg,
    }
}
