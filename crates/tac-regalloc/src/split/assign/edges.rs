//! The registers at the ends of blocks, and the moves on the edges between them.

use super::{Assigner, Solution, Walk};
use crate::input::Span;
use crate::machine::bits;
use crate::moves::Place;
use crate::split::Problem;
use crate::{Block, Point};
use tac_cfg::Edge;

impl Walk<'_> {
    pub(super) fn enter(&mut self, block: Block) {
        let flow = self.problem.flow;
        let Solution { plan, graph, .. } = self.solution;
        match self.problem.code.only_edge_into(flow, block) {
            Some(edge) => self.show_exit(flow.cfg.source(edge)),
            None => self.join(block),
        }
        let (mut needed, mut done) = (0, 0);
        for (resident, visit) in
            plan.entry(block).iter().zip(&graph.of_resident[plan.entries[block].range()])
        {
            let Some(visit) = visit else { continue };
            let mask = self.state.file.mask(resident.value);
            needed |= mask;
            if resident.store {
                self.store(Point::Before(flow.first_inst(block)), mask.trailing_zeros() as u8);
                done |= if visit.is_last { mask } else { 0 };
            }
        }
        self.state.file.occupied = needed;
        self.release(done);
    }

    pub(super) fn leave(&mut self, block: Block) {
        let Assigner { file, exit_tenants, exits, shown, .. } = &mut *self.state;
        let first = exit_tenants.len();
        exit_tenants.extend(file.tenants(!0));
        (exits[block], *shown) = (Some(Span::new(first, exit_tenants.len())), Some(block));
        let cfg = &self.problem.flow.cfg;
        cfg.out_edges(block)
            .filter(|&edge| cfg.is_back_edge(edge))
            .for_each(|edge| self.cross(edge));
    }

    fn show_exit(&mut self, block: Block) {
        let Assigner { file, exit_tenants, exits, shown, .. } = &mut *self.state;
        if shown.replace(block) != Some(block) {
            file.show(&exit_tenants[exits[block].unwrap_or_default().range()]);
        }
    }

    fn join(&mut self, block: Block) {
        let cfg = &self.problem.flow.cfg;
        let Solution { plan, graph, .. } = self.solution;
        self.choose_regs(block);
        let forward = cfg.in_edges(block).iter().filter(|&&edge| !cfg.is_back_edge(edge));
        forward.for_each(|&edge| self.cross(edge));
        let Assigner { file, entry_regs, .. } = &mut *self.state;
        file.occupied = 0;
        for index in plan.entries[block].range() {
            if let Some(visit) = graph.of_resident[index] {
                file.put(entry_regs[index], plan.residents[index].value, visit.stay);
            }
        }
    }

    /// A value gets its colour if some predecessor has it there, or if the block heads a loop.
    /// Otherwise it stays where the most frequent predecessor has it, if it can.
    fn choose_regs(&mut self, block: Block) {
        let Problem { flow, code, .. } = self.problem;
        let Solution { plan, graph, colors, .. } = self.solution;
        let walked = |&edge: &Edge| Some((edge, self.state.exits[flow.cfg.source(edge)]?));
        let edges = flow.cfg.in_edges(block).iter().filter_map(walked);
        let main = edges.clone().max_by_key(|&(edge, _)| flow.frequencies.edge(edge).to_bits());
        let Some((main, _)) = main else { return };
        let mut at_home = if flow.loops.headed_by(block).is_some() { !0 } else { 0 };
        for (_, exit) in edges {
            let tenants = self.state.exit_tenants[exit.range()].iter();
            at_home = tenants.fold(at_home, |mask, it| mask | colors.of(it.stay) & 1 << it.reg);
        }
        self.show_exit(flow.cfg.source(main));
        let entry = plan.entries[block].range();
        let (mut waiting, mut free) = (!u64::MAX.unbounded_shl(entry.len() as u32), plan.palette);
        for round in 0..4 {
            for offset in bits(waiting) {
                let index = entry.start + offset;
                let Some(visit) = graph.of_resident[index] else { continue };
                let options = free
                    & match round {
                        0 => colors.of(visit.stay) & at_home,
                        1 => self.state.file.mask(plan.source(code, main, &plan.residents[index])),
                        2 => colors.of(visit.stay),
                        _ => free,
                    };
                if options != 0 {
                    self.state.entry_regs[index] = self.pick(visit.stay, options);
                    free &= !(1 << self.state.entry_regs[index]);
                    waiting &= !(1 << offset);
                }
            }
        }
    }

    /// Makes the moves of an edge whose ends both have their registers.
    fn cross(&mut self, edge: Edge) {
        let Problem { flow, code, .. } = self.problem;
        let Solution { plan, graph, .. } = self.solution;
        self.show_exit(flow.cfg.source(edge));
        let entry = plan.entries[flow.cfg.target(edge)].range();
        for index in entry.filter(|&index| graph.of_resident[index].is_some()) {
            let (resident, reg) = (&plan.residents[index], self.state.entry_regs[index]);
            let source = plan.source(code, edge, resident);
            self.transfer(source, Place::Reg(reg));
            if let (Some(recorder), Some(from)) = (&mut self.recorder, self.state.file.find(source))
            {
                recorder.copy((source, from), (resident.value, reg));
            }
        }
        for &(source, owner) in &plan.edge_stores[edge] {
            self.transfer(source, Place::Slot(self.slot(owner)));
        }
        self.moves.resolve(flow.routes[edge].point);
    }
}
