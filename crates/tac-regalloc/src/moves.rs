//! Turns a parallel copy into a sequence of edits, with no reserved scratch register.

use crate::input::Bank;
use crate::{Action, Edit, Inst, Point, RegSet, Slot, Var};
use alloc::vec::Vec;

/// A register or a slot of one class, or a constant to recompute.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    Reg(u8),
    /// By its number in the class.
    Slot(u32),
    Constant(Inst),
}

impl Place {
    /// Its register as a bit, or 0.
    #[inline]
    pub fn mask(self) -> u64 {
        if let Self::Reg(reg) = self { 1 << reg } else { 0 }
    }

    fn index(self) -> Option<usize> {
        match self {
            Self::Reg(reg) => Some(reg.into()),
            Self::Slot(slot) => Some(64 + slot as usize),
            Self::Constant(_) => None,
        }
    }
}

#[derive(Clone, Copy, Debug)]
struct Transfer {
    from: Place,
    to: Place,
    var: Var,
}

/// What pending transfers want of one register or slot.
#[derive(Clone, Copy, Debug, Default)]
struct Demand {
    readers: u32,
    writer: Option<u32>,
}

/// Collects the edits of a function, class by class.
#[derive(Default)]
pub(crate) struct Moves {
    /// The registers that some edit writes.
    pub written: RegSet,
    /// The units of stack taken by all classes so far.
    pub slot_units: usize,
    /// In the order in which they were made.
    edits: Vec<Edit>,
    order: Vec<u64>,
    bank: Bank,
    first_unit: usize,
    /// The first of two slots beyond the class's own: one breaks cycles, one frees a register.
    spare: u32,
    transfers: Vec<Transfer>,
    demands: Vec<Demand>,
    ready: Vec<u32>,
    /// Loads that nothing waits for. They go last, so their registers can serve as scratch.
    loads: Vec<Transfer>,
    point: Option<Point>,
    palette: u64,
    /// Registers that hold something needed after the copy, and those still to be read.
    settled: u64,
    unread: u64,
}

impl Moves {
    /// Begins a function.
    pub fn clear(&mut self) {
        self.edits.clear();
        (self.written, self.slot_units) = (RegSet::EMPTY, 0);
    }

    /// Ends a function: sorts its edits by point, keeping the order of those at one point.
    pub fn sort_into(&mut self, sorted: &mut Vec<Edit>) {
        let rank = |edit: &Edit| match edit.point {
            Point::Entry => 0,
            Point::Before(inst) => 1 + inst.index() as u64,
            Point::Edge(..) => u32::MAX.into(),
        };
        self.order.clear();
        self.order.extend(self.edits.iter().zip(0..).map(|(edit, index)| rank(edit) << 32 | index));
        self.order.sort_unstable();
        let edit = |key: u64| self.edits[key as u32 as usize];
        let on_edges = self.order.partition_point(|key| key >> 32 < u32::MAX.into());
        self.order[on_edges..].sort_unstable_by_key(|&key| (edit(key).point, key));
        sorted.clear();
        sorted.extend(self.order.iter().map(|&key| edit(key)));
    }

    /// Begins a class, with `slots` slots and the registers that may serve as scratch.
    pub fn begin_class(&mut self, bank: &Bank, palette: u64, slots: u32) {
        (self.bank, self.palette, self.spare) = (*bank, palette, slots);
        self.first_unit = self.slot_units.next_multiple_of(bank.slot_size);
        self.demands.clear();
        self.demands.resize(64 + slots as usize + 2, Demand::default());
    }

    /// The client's name for a slot, which now counts as used.
    #[inline]
    pub fn slot(&mut self, slot: u32) -> Slot {
        let unit = self.first_unit + slot as usize * self.bank.slot_size;
        self.slot_units = self.slot_units.max(unit + self.bank.slot_size);
        Slot::new(unit)
    }

    /// Makes one edit, which reads or writes a register.
    #[inline]
    pub fn emit(&mut self, point: Point, from: Place, to: Place, var: Option<Var>) {
        let class = self.bank.class;
        let reg = |reg: u8| class.reg(reg.into());
        let action = match (from, to) {
            (Place::Reg(from), Place::Reg(to)) => Action::Move { from: reg(from), to: reg(to) },
            (Place::Reg(from), Place::Slot(to)) => {
                Action::Store { from: reg(from), to: self.slot(to) }
            }
            (Place::Slot(from), Place::Reg(to)) => {
                Action::Load { from: self.slot(from), to: reg(to) }
            }
            (Place::Constant(inst), Place::Reg(to)) => Action::Recompute { inst, to: reg(to) },
            _ => unreachable!("memory is copied through a register"),
        };
        if let Place::Reg(to) = to {
            self.written.insert(reg(to));
        }
        self.edits.push(Edit { point, action, var });
    }

    /// Adds a transfer to the parallel copy. One to a place that already has a writer is taken to
    /// repeat it.
    #[inline]
    pub fn add(&mut self, from: Place, to: Place, var: Var) {
        if from == to {
            self.keep(to.mask());
        } else {
            self.add_change(Transfer { from, to, var });
        }
    }

    /// Makes the parallel copy leave these registers alone.
    #[inline]
    pub fn keep(&mut self, regs: u64) {
        self.settled |= regs;
    }

    fn add_change(&mut self, transfer: Transfer) {
        let Some(to) = transfer.to.index().filter(|&to| self.demands[to].writer.is_none()) else {
            return;
        };
        self.demands[to].writer = Some(self.transfers.len() as u32);
        if let Some(from) = transfer.from.index() {
            self.demands[from].readers += 1;
        }
        self.unread |= transfer.from.mask();
        self.transfers.push(transfer);
    }

    /// Emits the parallel copy.
    #[inline]
    pub fn resolve(&mut self, point: Point) {
        if !self.transfers.is_empty() {
            self.point = Some(point);
            self.sequence();
        }
        self.settled = 0;
    }

    fn sequence(&mut self) {
        // Stores go on top: they free registers.
        for to_memory in [false, true] {
            for (transfer, index) in self.transfers.iter().zip(0..) {
                let is_ready = self.demand(transfer.to).readers == 0;
                if is_ready && self.is_memory(transfer.to) == to_memory {
                    self.ready.push(index);
                }
            }
        }
        self.drain();
        // What is left is cycles. Those with a value that is in a second register open for nothing.
        for is_free in [true, false] {
            for index in 0..self.transfers.len() {
                if self.demand(self.transfers[index].to).writer.is_some() {
                    self.break_cycle(index, is_free);
                    self.drain();
                }
            }
        }
        self.transfers.clear();
        for index in 0..self.loads.len() {
            let load = self.loads[index];
            let earlier = self.loads[..index].iter().find(|other| other.from == load.from);
            self.copy(Transfer { from: earlier.map_or(load.from, |other| other.to), ..load });
        }
        self.loads.clear();
    }

    fn drain(&mut self) {
        while let Some(index) = self.ready.pop() {
            let transfer = self.transfers[index as usize];
            let is_load = self.is_memory(transfer.from) && !self.is_memory(transfer.to);
            if is_load && self.is_stable(transfer.from) {
                self.loads.push(transfer);
            } else {
                self.copy(transfer);
                self.settled |= transfer.to.mask();
            }
            if let Some(to) = transfer.to.index() {
                self.demands[to].writer = None;
            }
            self.release(transfer.from);
        }
    }

    /// Whether a source that is still to be read keeps its content to the end of the copy.
    fn is_stable(&self, source: Place) -> bool {
        source != Place::Slot(self.spare) && self.demand(source).writer.is_none()
    }

    /// Notes that one reader of `place` is done.
    fn release(&mut self, place: Place) {
        let Some(demand) = place.index().map(|index| &mut self.demands[index]) else { return };
        demand.readers -= 1;
        if demand.readers == 0 {
            self.unread &= !place.mask();
            self.ready.extend(demand.writer);
        }
    }

    /// Makes a transfer of a cycle read its value from elsewhere, copying it there if need be.
    fn break_cycle(&mut self, index: usize, only_if_free: bool) {
        let transfer = self.transfers[index];
        let aside = match (self.copy_of(transfer, false), self.scratch()) {
            (Some(copy), _) => copy,
            _ if only_if_free => return,
            (None, None) if let Some(copy) = self.copy_of(transfer, true) => copy,
            (None, scratch) => {
                let aside = scratch.map_or(Place::Slot(self.spare), Place::Reg);
                self.copy(Transfer { to: aside, ..transfer });
                aside
            }
        };
        self.transfers[index].from = aside;
        if let Some(aside) = aside.index() {
            self.demands[aside].readers += 1;
        }
        self.unread |= aside.mask();
        self.release(transfer.from);
    }

    /// Where a finished transfer has put the register that a transfer of a cycle reads.
    fn copy_of(&self, transfer: Transfer, in_memory: bool) -> Option<Place> {
        if self.is_memory(transfer.from) {
            return None;
        }
        let others =
            self.transfers.iter().filter(|it| it.from == transfer.from && it.to != transfer.to);
        others.map(|other| other.to).find(|&to| self.is_memory(to) == in_memory)
    }

    fn copy(&mut self, Transfer { from, to, var }: Transfer) {
        let point = self.point.unwrap_or(Point::Entry);
        if !(self.is_memory(from) && self.is_memory(to)) {
            return self.emit(point, from, to, Some(var));
        }
        let scratch = self.scratch();
        let through = Place::Reg(scratch.unwrap_or(self.bank.cheapest(self.palette)));
        let saved = Place::Slot(self.spare + 1);
        if scratch.is_none() {
            self.emit(point, through, saved, None);
        }
        self.emit(point, from, through, Some(var));
        self.emit(point, through, to, Some(var));
        if scratch.is_none() {
            self.emit(point, saved, through, None);
        }
    }

    fn scratch(&self) -> Option<u8> {
        let free = self.palette & !self.settled & !self.unread;
        (free != 0).then(|| self.bank.cheapest(free))
    }

    fn demand(&self, place: Place) -> Demand {
        place.index().map_or(Demand::default(), |index| self.demands[index])
    }

    /// Whether it can be copied only to and from a real register.
    fn is_memory(&self, place: Place) -> bool {
        place.mask() & !self.bank.in_memory == 0
    }
}
