//! Writes the result: each operand's location, and the copies between homes and temporaries.

use super::{Classic, Places};
use crate::input::{Flow, Shape, Value};
use crate::moves::{Moves, Place};
use crate::{Allocation, Block, Inst, Location, Point};
use alloc::{vec, vec::Vec};
use cranelift_entity::SparseSet;
use hashbrown::HashMap;
use tac_cfg::{Edge, Lists};

/// What the edits must preserve, and what they need not produce.
struct Survivors {
    /// For each statement, the registers of the variables that live through it.
    through: Vec<u64>,
    /// For each access that is a def, whether its value is read.
    is_read: Vec<bool>,
    /// For each block, the indices of the parameters that are read.
    params: Lists<Block, usize>,
}

struct Emitter<'a> {
    classic: &'a Classic<'a>,
    places: &'a Places,
    survivors: Survivors,
    /// The location of each claim.
    seats: Vec<Place>,
    moves: &'a mut Moves,
}

impl Classic<'_> {
    pub(super) fn emit(&self, places: &Places, moves: &mut Moves, result: &mut Allocation) {
        let (seats, slots) = self.seats(places);
        let used = places.nodes.iter().flatten().fold(0, |mask, &place| mask | place.mask());
        let palette = crate::input::narrow(self.bank.allocatable, [used | !self.bank.priced]);
        moves.begin_class(self.bank, palette, slots);
        // A variable has its slot even if it is never stored.
        (0..places.slots).for_each(|slot| _ = moves.slot(slot));
        for &value in self.live.live_in(Flow::START) {
            result
                .inputs
                .push((self.code.vars[value], self.location(places.of(self.node(value)), moves)));
        }
        for statement in
            self.code.statements.iter().filter(|statement| statement.shape != Shape::Copy)
        {
            for access in statement.accesses() {
                let location = self.location(seats[self.claims.of_access[access]], moves);
                result.locations.items_mut()[self.code.accesses[access].place as usize] = location;
            }
        }
        let mut emitter =
            Emitter { classic: self, places, survivors: self.survivors(places), seats, moves };
        // In this order, the edits that meet at one point are made in the order in which they run.
        self.flow.loops.order().iter().for_each(|&block| emitter.block(block));
    }

    pub(super) fn location(&self, place: Place, moves: &mut Moves) -> Location {
        match place {
            Place::Reg(reg) => Location::Reg(self.bank.class.reg(reg.into())),
            Place::Slot(slot) => Location::Slot(moves.slot(slot)),
            Place::Constant(_) => unreachable!("this strategy recomputes nothing"),
        }
    }

    /// The variable that a copy's edit is said to handle: a reload is of its source.
    fn subject(&self, from: Value, to: Value) -> Value {
        if self.is_spilled[from] { from } else { to }
    }

    /// The place of each claim, and the number of slots with the spare ones.
    fn seats(&self, places: &Places) -> (Vec<Place>, u32) {
        let (mut seats, mut slots) = (Vec::new(), places.slots);
        for claims in self.claims.all.chunk_by(|a, b| a.statement == b.statement) {
            let mut spare = places.slots;
            for claim in claims {
                let holder = self.holder(claim);
                seats.push(holder.map_or(Place::Slot(spare), |node| places.of(node)));
                spare += u32::from(holder.is_none());
            }
            slots = slots.max(spare);
        }
        (seats, slots)
    }

    fn survivors(&self, places: &Places) -> Survivors {
        let code = self.code;
        let (mut through, mut is_read) =
            (vec![0; code.statements.len()], vec![false; code.accesses.len()]);
        let (mut params, mut live) = (Lists::default(), SparseSet::<Value>::new());
        let home = |value| places.of(self.node(value)).mask();
        for block in self.flow.cfg.blocks() {
            live.clear();
            self.live_out(block).for_each(|value| _ = live.insert(value));
            for index in code.span(block).rev() {
                let statement = &code.statements[index];
                statement
                    .defs()
                    .for_each(|def| is_read[def] = live.remove(code.accesses[def].value).is_some());
                through[index] = live.values().fold(0, |mask, &value| mask | home(value));
                code.accesses[statement.uses()].iter().for_each(|read| _ = live.insert(read.value));
            }
            let all = &code.passing.params[block];
            params.add((0..all.len()).filter(|&param| live.contains_key(all[param])));
        }
        Survivors { through, is_read, params }
    }
}

impl Emitter<'_> {
    fn home(&self, value: Value) -> Place {
        self.places.of(self.classic.node(value))
    }

    fn transfer(&mut self, from: Place, to: Place, value: Value) {
        self.moves.add(from, to, self.classic.code.vars[value]);
    }

    /// Emits the transfers so far as one parallel copy, which spares what lives through a statement.
    fn resolve(&mut self, statement: usize, point: Point) {
        self.moves.keep(self.survivors.through[statement]);
        self.moves.resolve(point);
    }

    fn block(&mut self, block: Block) {
        let Classic { flow, code, .. } = self.classic;
        let mut away = HashMap::new();
        for index in code.span(block) {
            match code.statements[index].shape {
                Shape::Copy => self.copy(index),
                _ => self.instruction(index, &mut away),
            }
        }
        flow.cfg.out_edges(block).for_each(|edge| self.edge(edge, &away));
    }

    fn copy(&mut self, index: usize) {
        let code = self.classic.code;
        let statement = &code.statements[index];
        let (read, def) = (statement.uses().start, statement.defs().start);
        if self.survivors.is_read[def] {
            let (from, to) = (code.accesses[read].value, code.accesses[def].value);
            self.transfer(self.home(from), self.home(to), self.classic.subject(from, to));
            self.resolve(index, Point::Before(statement.inst));
        }
    }

    /// The defs of a branch can go home only on its edges: until then they are `away`.
    fn instruction(&mut self, index: usize, away: &mut HashMap<Value, Place>) {
        let Classic { code, claims, .. } = self.classic;
        let statement = &code.statements[index];
        for claim in claims.of(index) {
            if let Some(value) = claims.all[claim].read {
                self.transfer(self.home(value), self.seats[claim], value);
            }
        }
        self.resolve(index, Point::Before(statement.inst));
        for def in statement.defs() {
            let (value, seat) = (code.accesses[def].value, self.seats[claims.of_access[def]]);
            if statement.is_last {
                away.insert(value, seat);
            } else if self.survivors.is_read[def] {
                self.transfer(seat, self.home(value), value);
            }
        }
        self.resolve(index, Point::Before(Inst::new(statement.inst.index() + 1)));
    }

    fn edge(&mut self, edge: Edge, away: &HashMap<Value, Place>) {
        let Classic { flow, code, live, .. } = self.classic;
        let target = flow.cfg.target(edge);
        let (params, args) = (&code.passing.params[target], &code.passing.args[edge]);
        let passed =
            self.survivors.params[target].iter().map(|&param| (args[param], params[param]));
        let kept = live.live_in(target).iter().map(|&value| (value, value));
        for (from, to) in kept.chain(passed) {
            let source = away.get(&from).copied().unwrap_or(self.home(from));
            self.moves.add(source, self.home(to), code.vars[self.classic.subject(from, to)]);
        }
        self.moves.resolve(flow.routes[edge].point);
    }
}
