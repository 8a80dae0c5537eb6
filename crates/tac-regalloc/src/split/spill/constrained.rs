//! Spilling at an instruction with constraints or clobbers, where only some registers are left for
//! the values that live through it.

use super::Spiller;
use super::walk::Walk;
use crate::input::Statement;
use crate::seats::{Seat, Seats};
use crate::split::Problem;
use crate::split::plan::Marks;
use crate::{Error, SpillReason};

impl Walk<'_> {
    pub fn constrained(&mut self, statement: &Statement) -> Result<(), Error> {
        let Problem { code, uses, .. } = self.problem;
        self.seat(statement)?;
        for index in statement.uses() {
            let value = code.accesses[index].value;
            let memory = self.spiller.seats.of(index).reg.is_none();
            self.plan.marks[index] = Marks { memory, ..Marks::default() };
            self.plan.needs_slot[value] |= memory;
            match self.spiller.file.find(value) {
                Some(place) if memory => {
                    self.flush(place);
                    self.spiller.file[place].next = uses.after[index];
                }
                Some(place) => _ = self.touch(place, index),
                None => self.plan.marks[index].load = !memory,
            }
        }
        self.live_through(statement);
        for def in statement.defs() {
            let home = *self.spiller.seats.home(def);
            let memory = home.reg.is_none();
            self.plan.marks[def] = Marks { memory, ..Marks::default() };
            if memory {
                let is_written = uses.survives(def) || self.spiller.seats.of(def).reg.is_none();
                self.plan.needs_slot[code.accesses[def].value] |= is_written;
                self.has_spilled = true;
                if self.spiller.steps.is_some() && home.mask != 0 && uses.survives(def) {
                    self.record(
                        code.accesses[def].value,
                        uses.after[def],
                        SpillReason::Pressure,
                        !0,
                    );
                }
            } else if home.write == Some(def) {
                self.define(def);
            }
        }
        Ok(())
    }

    /// Seats the operands. One that may be in memory gets a register if that takes no load.
    fn seat(&mut self, statement: &Statement) -> Result<(), Error> {
        let Problem { bank, code, uses, .. } = self.problem;
        let Spiller { seats, budget, file, .. } = &mut *self.spiller;
        seats.list(code, bank, statement, |access| uses.survives(access));
        if !seats.solve(bank) {
            return Err(Error::Unsatisfiable { inst: statement.inst });
        }
        budget.require(seats.taken(), 0);
        let is_wanted = |seat: &Seat| {
            let value = seat.read.map(|access| code.accesses[access].value);
            value.is_none_or(|value| uses.is_constant(value) || file.mask(value) != 0)
        };
        let tightest = |seats: &Seats, seat: &Seat, options| seats.tightest(bank, seat, options);
        seats.add_optional(self.plan.palette, is_wanted, tightest);
        Ok(())
    }

    /// Keeps as many values through a seated statement as there are registers that it leaves alone.
    fn live_through(&mut self, statement: &Statement) {
        let Problem { bank, code, uses, .. } = self.problem;
        for index in statement.uses().filter(|&index| !uses.survives(index)) {
            self.spiller.file.occupied &= !self.spiller.file.mask(code.accesses[index].value);
        }
        // These stay in their seats, and so need no room.
        let mut seated = 0;
        for index in statement.uses().filter(|&index| uses.survives(index)) {
            let value = code.accesses[index].value;
            let mut place = self.spiller.file.mask(value);
            if self.plan.marks[index].load && place == 0 && self.spiller.file.occupied != !0 {
                place = self.load(index);
            }
            if self.spiller.seats.keeping(value) & self.plan.palette != 0 {
                seated |= place;
            }
        }
        let room = self.spiller.seats.room() & self.plan.palette;
        let waiting = (self.spiller.file.occupied & !seated).count_ones();
        let priced = (self.spiller.seats.taken() & bank.priced).count_ones()
            + waiting.saturating_sub((room & !bank.priced).count_ones());
        self.spiller.budget.credit(priced, self.risk);
        let reason =
            if statement.clobbers == 0 { SpillReason::Pressure } else { SpillReason::Clobbered };
        (room.count_ones()..waiting).for_each(|_| self.evict(!seated, reason));
    }
}
