//! Colours the webs of the interference graph.
//!
//! Webs that cross blocks or want certain registers go first, heaviest first. The short stays in
//! between follow in the order of the code. A web that finds no colour is left to the repair walk.

use super::Problem;
use super::interference::{Interference, Stay, Wish};
use super::plan::Plan;
use crate::input::{Bank, Span, narrow};
use crate::machine::bits;
use alloc::vec::Vec;
use tac_cfg::{Lists, Table};

#[derive(Clone, Copy, Debug, Default)]
struct Web {
    /// Its colour as a bit, or 0.
    color: u64,
    /// The colours of its neighbours, as far as they have been found or have listed it.
    taken: u64,
}

#[derive(Default)]
pub(super) struct Colors {
    webs: Table<Stay, Web>,
    weights: Table<Stay, f32>,
    beginnings: Lists<Stay, Span>,
    wishes: Lists<Stay, Wish>,
    /// The copies that coalescing left, from both ends.
    partners: Lists<Stay, (Stay, f32)>,
    order: Vec<u64>,
    /// The registers that some operand is fixed to. Webs that do not care leave them alone.
    fixed: u64,
}

impl Colors {
    pub fn choose(&mut self, problem: Problem, plan: &Plan, graph: &mut Interference) {
        self.gather(graph);
        self.order.clear();
        let heavy = self.weights.iter().zip(0..).filter(|(weight, _)| **weight > 0.0);
        self.order.extend(heavy.map(|(weight, web)| u64::from(weight.to_bits()) << 32 | web));
        self.order.sort_unstable();
        for index in (0..self.order.len()).rev() {
            self.color(problem, plan, graph, Stay::new(self.order[index] as u32 as usize));
        }
        for web in self.webs.keys().rev() {
            if self.weights[web] == 0.0 && graph.webs.web(web) == web {
                self.color(problem, plan, graph, web);
            }
        }
        // From here on the table answers for any stay.
        self.webs.keys().for_each(|stay| self.webs[stay] = self.webs[graph.webs.web(stay)]);
    }

    /// Sorts what is known of the stays by web.
    fn gather(&mut self, graph: &mut Interference) {
        let (webs, count) = (&graph.webs, graph.webs.len());
        self.webs.reset(count, Web::default());
        graph.neighbours.iter_mut().for_each(|stay| *stay = webs.web(*stay));
        self.beginnings
            .group(count, graph.beginnings.iter().map(|&(it, span)| (webs.web(it), span)));
        self.wishes.group(count, graph.wishes.iter().map(|&(stay, wish)| (webs.web(stay), wish)));
        let ends =
            webs.links.iter().flat_map(|&(a, b, weight)| [(a, (b, weight)), (b, (a, weight))]);
        self.partners.group(count, ends);
        let masks = graph.wishes.iter().map(|wish| wish.1.mask);
        self.fixed = masks.filter(|mask| mask.is_power_of_two()).fold(0, |all, mask| all | mask);
        self.weights.reset(count, 0.0);
        graph.weights.keys().for_each(|stay| self.weights[webs.web(stay)] += graph.weights[stay]);
        graph.wishes.iter().for_each(|&(stay, wish)| self.weights[webs.web(stay)] += wish.weight);
    }

    #[inline]
    fn color(&mut self, problem: Problem, plan: &Plan, graph: &Interference, web: Stay) {
        let mut taken = self.webs[web].taken;
        for span in &self.beginnings[web] {
            graph.neighbours[span.range()]
                .iter()
                .for_each(|&other| taken |= self.webs[other].color);
        }
        self.webs[web].taken = taken;
        let free = plan.preferred & !taken;
        if free == 0 {
            return;
        }
        let bank = problem.bank;
        let best =
            narrow(self.most_wished(web, free), [!bank.priced, !self.fixed, !bank.used_last]);
        // Calling conventions fill their registers from the low end.
        let color = 1 << if best & self.fixed == 0 { best.trailing_zeros() } else { best.ilog2() };
        self.webs[web].color = color;
        for span in &self.beginnings[web] {
            graph.neighbours[span.range()]
                .iter()
                .for_each(|&other| self.webs[other].taken |= color);
        }
    }

    /// The registers among `free` that save the most moves.
    #[inline]
    fn most_wished(&self, web: Stay, free: u64) -> u64 {
        let (wishes, partners) = (&self.wishes[web], &self.partners[web]);
        let partners =
            partners.iter().map(|&(other, weight)| Wish { mask: self.webs[other].color, weight });
        let all = wishes.iter().copied().chain(partners).filter(|wish| wish.mask & free != 0);
        let unanimous = all.clone().fold(free, |left, wish| left & wish.mask);
        if unanimous != 0 {
            return unanimous;
        }
        let mut savings = [0.0f32; 64];
        for wish in all {
            bits(wish.mask & free).for_each(|reg| savings[reg] += wish.weight);
        }
        let most = bits(free).map(|reg| savings[reg]).fold(0.0, f32::max);
        bits(free).filter(|&reg| savings[reg] == most).fold(0, |mask, reg| mask | 1 << reg)
    }

    /// The colour of a stay as a bit, or 0.
    #[inline]
    pub fn of(&self, stay: Stay) -> u64 {
        self.webs[stay].color
    }

    /// The best of `free` for a stay, which may have to do without its colour.
    #[inline]
    pub fn pick(&self, bank: &Bank, plan: &Plan, stay: Stay, free: u64) -> u8 {
        let Web { color, taken } = self.webs[stay];
        if color & free != 0 {
            return color.trailing_zeros() as u8;
        }
        bank.cheapest(narrow(free, [plan.preferred, !taken]))
    }
}
