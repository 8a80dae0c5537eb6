//! Solves the constraints of one instruction: finds a register for each operand that needs one.
//!
//! Each register has an early and a late cell. An early use fills the early cell, a late def the late
//! one, and a late use, an early def or a tied pair both. Two seats may share a register if the cells
//! that both fill would hold the same thing.

use crate::input::{Bank, Code, Rule, Shape, Statement, Value, narrow};
use crate::machine::bits;
use alloc::vec::Vec;

/// Dead ends allowed in the search, which is exponential at worst. Real instructions meet none.
const BACKTRACKS: usize = 200_000;

/// What a cell holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Content {
    value: Value,
    is_new: bool,
}

/// An operand's claim to a register. A tied pair has one, as have several defs of one value.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Seat {
    /// The registers allowed.
    pub mask: u64,
    /// The access whose value must be here before the instruction.
    pub read: Option<usize>,
    /// The access whose value is here after it.
    pub write: Option<usize>,
    /// Whether a slot will do instead.
    pub is_optional: bool,
    pub reg: Option<u8>,
    cells: [Option<Content>; 2],
    /// The search's state: registers not yet tried, and the cells that were busy before this seat.
    untried: u64,
    busy_before: [u64; 2],
}

impl Seat {
    /// Whether it needs its register before the late defs are written.
    pub fn is_early(&self) -> bool {
        self.cells[0].is_some()
    }
}

pub(crate) struct Seats {
    pub seats: Vec<Seat>,
    /// The seat of each of the statement's accesses.
    of_access: Vec<usize>,
    first_access: usize,
    /// The seats that are not optional, hardest first.
    order: Vec<usize>,
    clobbers: u64,
    busy: [u64; 2],
    contents: [[Content; 64]; 2],
    is_contradictory: bool,
}

impl Default for Seats {
    fn default() -> Self {
        Self {
            seats: Vec::new(),
            of_access: Vec::new(),
            first_access: 0,
            order: Vec::new(),
            clobbers: 0,
            busy: [0; 2],
            contents: [[Content::default(); 64]; 2],
            is_contradictory: false,
        }
    }
}

impl Seats {
    /// Lists the seats of a statement. `survives` tells whether a use's value is needed afterwards.
    pub fn list(
        &mut self,
        code: &Code,
        bank: &Bank,
        statement: &Statement,
        survives: impl Fn(usize) -> bool,
    ) {
        self.seats.clear();
        self.of_access.clear();
        self.first_access = statement.accesses().start;
        (self.clobbers, self.is_contradictory) = (statement.clobbers, false);
        for index in statement.uses() {
            let read = &code.accesses[index];
            let content = Some(Content { value: read.value, is_new: false });
            let mut seat = Self::allowed(code, bank, read.rule);
            (seat.read, seat.cells) = (Some(index), [content, content.filter(|_| read.is_late)]);
            seat.mask &= if read.is_late { !statement.clobbers } else { !0 };
            self.of_access.push(self.seats.len());
            self.seats.push(seat);
        }
        let mut first = statement.defs().start;
        for twins in code.accesses[statement.defs()].chunk_by(|a, b| a.value == b.value) {
            self.list_def(code, bank, statement, first..first + twins.len());
            first += twins.len();
        }
        self.order.clear();
        self.order.extend((0..self.seats.len()).filter(|&seat| !self.seats[seat].is_optional));
        // Dying uses go before the others, to get the registers that are overwritten anyway.
        self.order.sort_unstable_by_key(|&index| {
            let seat = &self.seats[index];
            let is_half = seat.cells.contains(&None);
            (seat.mask.count_ones(), is_half, seat.read.map(&survives), index)
        });
    }

    fn allowed(code: &Code, bank: &Bank, rule: Rule) -> Seat {
        let mask = match rule {
            Rule::Reg | Rule::Any => bank.allocatable,
            Rule::Subset(subset) => bank.allocatable & code.subsets[subset as usize],
            Rule::Fixed(reg) => 1 << reg,
            Rule::Stack => 0,
            Rule::Tied(_) => !0,
        };
        Seat { mask, is_optional: matches!(rule, Rule::Any | Rule::Stack), ..Seat::default() }
    }

    /// Adds the one seat of the accesses that define one value, taking over those of tied uses.
    fn list_def(
        &mut self,
        code: &Code,
        bank: &Bank,
        statement: &Statement,
        twins: core::ops::Range<usize>,
    ) {
        let content = Some(Content { value: code.accesses[twins.start].value, is_new: true });
        let write = Some(twins.start);
        let mut seat = Seat { mask: !0, write, is_optional: true, ..Seat::default() };
        let mut is_early = false;
        for def in &code.accesses[twins.clone()] {
            let mut rule = def.rule;
            if let Rule::Tied(input) = def.rule {
                let input = input as usize;
                let taken = &mut self.seats[self.of_access[input - self.first_access]];
                self.is_contradictory |= seat.read.is_some() && seat.cells[0] != taken.cells[0];
                (seat.read, seat.cells[0]) = (Some(input), taken.cells[0]);
                seat.mask &= taken.mask;
                seat.is_optional = false;
                *taken = Seat { is_optional: true, ..Seat::default() };
                self.of_access[input - self.first_access] = self.seats.len();
                rule = code.accesses[input].rule;
            }
            let own = Self::allowed(code, bank, rule);
            let may_be_clobbered =
                matches!(rule, Rule::Fixed(_)) || (def.is_late && statement.shape == Shape::Call);
            seat.mask &= own.mask & if may_be_clobbered { !0 } else { !statement.clobbers };
            seat.is_optional &= own.is_optional;
            is_early |= !def.is_late;
        }
        seat.cells = [if is_early { content } else { seat.cells[0] }, content];
        self.of_access.extend(twins.map(|_| self.seats.len()));
        self.seats.push(seat);
        if seat.mask & !bank.allocatable != 0 {
            let cells = [None, content];
            let mask = bank.allocatable;
            self.seats.push(Seat { mask, write, is_optional: true, cells, ..Seat::default() });
        }
    }

    /// The seat in which the instruction finds or leaves an operand.
    #[inline]
    pub fn of(&self, access: usize) -> &Seat {
        &self.seats[self.of_access[access - self.first_access]]
    }

    /// The seat that a def ends up in. If it is fixed to a register that is not allocatable, this is
    /// a second, optional one, to which it must be moved after the instruction.
    #[inline]
    pub fn home(&self, def: usize) -> &Seat {
        let own = self.of_access[def - self.first_access];
        let second = self.seats.get(own + 1).filter(|next| next.write == self.seats[own].write);
        second.unwrap_or(&self.seats[own])
    }

    /// Seats whatever is not optional so as to leave the most [room](Self::room). The answer depends
    /// on the instruction alone. Returns `false` if there is none.
    pub fn solve(&mut self, bank: &Bank) -> bool {
        self.search(BACKTRACKS, |seats, seat, options| seats.tightest(bank, seat, options))
    }

    /// Seats them greedily, each where `choose` says among its options. This can fail needlessly.
    pub fn try_with(&mut self, choose: impl Fn(&Self, &Seat, u64) -> u8) -> bool {
        self.search(0, choose)
    }

    fn search(&mut self, mut backtracks: usize, choose: impl Fn(&Self, &Seat, u64) -> u8) -> bool {
        self.busy = [0; 2];
        self.seats.iter_mut().for_each(|seat| seat.reg = None);
        let (mut depth, mut is_fresh) = (0, true);
        while let Some(&index) = self.order.get(depth) {
            let seat = self.seats[index];
            let options = if is_fresh { self.options(&seat) } else { self.retreat(depth) };
            is_fresh = options != 0;
            if is_fresh {
                let is_forced = options.is_power_of_two();
                let reg = if is_forced {
                    options.trailing_zeros() as u8
                } else {
                    choose(self, &seat, options)
                };
                self.seats[index].untried = options & !(1 << reg);
                self.sit(index, reg);
                depth += 1;
            } else if depth == 0 || backtracks == 0 {
                return false;
            } else {
                (depth, backtracks) = (depth - 1, backtracks - 1);
            }
        }
        !self.is_contradictory
    }

    /// Unseats the seat at `depth`, and returns its remaining options less those that would fail
    /// alike: registers that are as empty as its last, and that no later seat tells from it.
    fn retreat(&mut self, depth: usize) -> u64 {
        let seat = self.seats[self.order[depth]];
        self.busy = seat.busy_before;
        let tried = seat.reg.map_or(0, |reg| 1 << reg);
        let like = |mask: u64| if mask & tried == 0 { !mask } else { mask };
        let mut alike = like(self.busy[0]) & like(self.busy[1]);
        for later in self.order[depth + 1..].iter().map(|&later| &self.seats[later]) {
            let shared = self.shared(later);
            alike &= like(later.mask) & if shared & tried == 0 { !shared } else { tried };
        }
        seat.untried & !alike
    }

    /// Seats each optional seat that is `wanted`, within `palette`, if there is a place for it.
    pub fn add_optional(
        &mut self,
        palette: u64,
        wanted: impl Fn(&Seat) -> bool,
        choose: impl Fn(&Self, &Seat, u64) -> u8,
    ) -> bool {
        let mut has_all = true;
        for index in 0..self.seats.len() {
            let seat = self.seats[index];
            if seat.is_optional && seat.mask != 0 && wanted(&seat) {
                match self.options(&seat) & palette {
                    0 => has_all = false,
                    options => self.sit(index, choose(self, &seat, options)),
                }
            }
        }
        has_all
    }

    /// The option that takes the least room.
    pub fn tightest(&self, bank: &Bank, seat: &Seat, options: u64) -> u8 {
        let spoilt = self.busy[0] | self.busy[1] | self.clobbers;
        bank.cheapest(narrow(options, [self.shared(seat), spoilt]))
    }

    /// The registers in which a cell that `seat` needs already has the right content.
    #[inline]
    pub fn shared(&self, seat: &Seat) -> u64 {
        self.holding(0, seat.cells[0]) | self.holding(1, seat.cells[1])
    }

    #[inline]
    fn holding(&self, cell: usize, content: Option<Content>) -> u64 {
        let Some(content) = content.filter(|content| !content.is_new) else { return 0 };
        let same = bits(self.busy[cell]).filter(|&reg| self.contents[cell][reg] == content);
        same.fold(0, |mask, reg| mask | 1 << reg)
    }

    #[inline]
    fn options(&self, seat: &Seat) -> u64 {
        (0..2).fold(seat.mask, |mask, cell| match seat.cells[cell] {
            Some(_) if mask & self.busy[cell] != 0 => {
                mask & (!self.busy[cell] | self.holding(cell, seat.cells[cell]))
            }
            _ => mask,
        })
    }

    #[inline]
    fn sit(&mut self, index: usize, reg: u8) {
        let seat = &mut self.seats[index];
        (seat.reg, seat.busy_before) = (Some(reg), self.busy);
        for (cell, content) in seat.cells.into_iter().enumerate() {
            if let Some(content) = content {
                self.busy[cell] |= 1 << reg;
                self.contents[cell][usize::from(reg)] = content;
            }
        }
    }

    /// The registers that have a seat.
    #[inline]
    pub fn taken(&self) -> u64 {
        self.busy[0] | self.busy[1]
    }

    /// The registers that the instruction leaves alone, where other values can live through it.
    #[inline]
    pub fn room(&self) -> u64 {
        !(self.taken() | self.clobbers)
    }

    /// The registers where the instruction reads `value` and then leaves it intact.
    #[inline]
    pub fn keeping(&self, value: Value) -> u64 {
        let content = Some(Content { value, is_new: false });
        match self.holding(0, content) & !self.clobbers {
            0 => 0,
            read => read & (!self.busy[1] | self.holding(1, content)),
        }
    }
}
