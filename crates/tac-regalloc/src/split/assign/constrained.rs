//! The repair at an instruction with constraints or clobbers: one parallel copy puts its operands in
//! their seats, and the values that live through it out of its way.

use super::{Assigner, Solution, Tenant, Walk};
use crate::input::{Shape, Statement, narrow};
use crate::machine::bits;
use crate::moves::Place;
use crate::seats::{Seat, Seats};
use crate::split::Problem;
use crate::{Block, Point};

impl Walk<'_> {
    pub(super) fn constrained(&mut self, block: Block, statement: &Statement) {
        let Problem { code, uses, .. } = self.problem;
        let before = Point::Before(statement.inst);
        for index in statement.uses().filter(|&index| self.solution.plan.marks[index].store) {
            self.store(
                before,
                self.state.file.mask(code.accesses[index].value).trailing_zeros() as u8,
            );
        }
        let fits = self.seat(statement, true) || self.seat(statement, false);
        assert!(fits, "spilling left room beside the tightest seats");
        for index in statement.uses() {
            let (value, reg) = (code.accesses[index].value, self.state.seats.of(index).reg);
            match reg {
                Some(reg) => self.transfer(value, Place::Reg(reg)),
                None if uses.is_constant(value) => {
                    self.transfer(value, Place::Slot(self.slot(value)))
                }
                None => {}
            }
            self.locate(index, reg);
        }
        for index in 0..self.state.survivors.len() {
            let Tenant { value, reg, .. } = self.state.survivors[index];
            self.transfer(value, Place::Reg(reg));
        }
        self.moves.resolve(before);
        let Assigner { file, seats, survivors, .. } = &mut *self.state;
        file.show(survivors);
        if let Some(recorder) = &mut self.recorder {
            let seated = |index: usize| Some((code.accesses[index].value, seats.of(index).reg?));
            let survivors = survivors.iter().map(|survivor| (survivor.value, survivor.reg));
            recorder.meet(statement.uses().filter_map(seated).chain(survivors));
        }
        self.define(block, statement);
    }

    /// Seats the operands and the survivors: near where they are, or else as spilling assumed.
    fn seat(&mut self, statement: &Statement, is_gentle: bool) -> bool {
        let Problem { bank, code, uses, .. } = self.problem;
        let Solution { plan, graph, colors, .. } = self.solution;
        let (staying, late) = self.list_survivors(statement);
        let Assigner { file, seats, .. } = &mut *self.state;
        let safe = staying & !statement.clobbers;
        let choose = |seats: &Seats, seat: &Seat, options: u64| {
            if !is_gentle {
                return seats.tightest(bank, seat, options);
            }
            let current = seat.read.map_or(0, |read| file.mask(code.accesses[read].value));
            let current = if seat.write.is_some() { current & !safe } else { current };
            let in_use = if seat.is_early() { file.occupied } else { safe | late };
            let color =
                seat.write.or(seat.read).map_or(0, |it| colors.of(graph.of_access[it].stay));
            let wishes =
                [plan.palette, seats.shared(seat), current, !in_use, !safe, color, plan.preferred];
            bank.cheapest(narrow(options, wishes))
        };
        seats.list(code, bank, statement, |access| uses.survives(access));
        let is_seated = if is_gentle { seats.try_with(choose) } else { seats.solve(bank) };
        let is_wanted =
            |seat: &Seat| seat.write.or(seat.read).is_some_and(|it| !plan.marks[it].memory);
        is_seated
            && seats.add_optional(plan.palette, is_wanted, choose)
            && seats.taken() & bank.allocatable & !plan.palette == 0
            && self.seat_survivors()
    }

    /// Lists the survivors, and returns their present registers and those of the late uses.
    fn list_survivors(&mut self, statement: &Statement) -> (u64, u64) {
        let Solution { plan, graph, .. } = self.solution;
        let Assigner { file, survivors, .. } = &mut *self.state;
        let (mut staying, mut late) = (file.occupied, 0);
        survivors.clear();
        for index in statement.uses() {
            let (access, visit) = (&self.problem.code.accesses[index], graph.of_access[index]);
            staying &= if visit.is_last { !file.mask(access.value) } else { !0 };
            late |= if access.is_late { file.mask(access.value) } else { 0 };
            let is_reloaded = plan.marks[index].load && !visit.is_last;
            if is_reloaded && survivors.iter().all(|survivor| survivor.value != access.value) {
                survivors.push(Tenant { value: access.value, stay: visit.stay, reg: 0 });
            }
        }
        survivors.extend(file.tenants(staying));
        (staying, late)
    }

    fn seat_survivors(&mut self) -> bool {
        let palette = self.solution.plan.palette;
        let mut room = self.state.seats.room() & palette;
        let mut homeless = 0u64;
        for (index, survivor) in self.state.survivors.iter_mut().enumerate() {
            let current = self.state.file.mask(survivor.value);
            let kept = self.state.seats.keeping(survivor.value) & palette;
            match narrow(if kept == 0 { current & room } else { kept }, [current]) {
                0 => homeless |= 1 << index,
                home => survivor.reg = home.trailing_zeros() as u8,
            }
            room &= if kept == 0 { !current } else { !0 };
        }
        if homeless.count_ones() > room.count_ones() {
            return false;
        }
        for index in bits(homeless) {
            let reg = self.pick(self.state.survivors[index].stay, room);
            self.state.survivors[index].reg = reg;
            room &= !(1 << reg);
        }
        true
    }

    /// Takes in the defs of a seated statement.
    fn define(&mut self, block: Block, statement: &Statement) {
        let code = self.problem.code;
        let Solution { plan, graph, .. } = self.solution;
        let (mut done, mut has_edits) = (0, false);
        for def in statement.defs() {
            let (reg, home) = (self.state.seats.of(def).reg, self.state.seats.home(def).reg);
            if statement.shape == Shape::Inputs {
                let location = self.location(def, reg);
                self.result.inputs.push((code.vars[code.accesses[def].value], location));
            } else {
                self.locate(def, reg);
            }
            has_edits |= plan.marks[def].store || reg != home;
            if let Some(home) = home {
                self.put(def, home);
                done |= u64::from(graph.of_access[def].is_last) << home;
            }
        }
        if has_edits {
            self.after(block, statement, |walk, point| walk.take_home(statement, point));
        }
        self.release(done);
    }

    /// Stores the defs that are to be stored, and moves the others out of registers that are not ours.
    fn take_home(&mut self, statement: &Statement, point: Point) {
        let Problem { code, uses, .. } = self.problem;
        self.state.survivors.iter().for_each(|survivor| self.moves.keep(1 << survivor.reg));
        for def in statement.defs().filter(|&def| uses.survives(def)) {
            let (value, home) = (code.accesses[def].value, self.state.seats.home(def).reg);
            let Some(from) = self.state.seats.of(def).reg.map(Place::Reg) else { continue };
            if let Some(home) = home {
                self.moves.add(from, Place::Reg(home), code.vars[value]);
            }
            if home.is_none() || self.solution.plan.marks[def].store {
                self.moves.add(from, Place::Slot(self.slot(value)), code.vars[value]);
            }
        }
        self.moves.resolve(point);
    }
}
