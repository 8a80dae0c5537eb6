//! Places each spilled value's stores: once at its def, or wherever it leaves a register unsaved,
//! whichever runs less often.

use super::Problem;
use super::plan::Plan;
use super::slots::Slots;
use crate::Block;
use crate::input::Value;
use alloc::vec::Vec;
use tac_cfg::{Edge, Table};

/// How much more often the one store at a def may run than the several that it replaces.
const EARLY_BIAS: f32 = 1.3;

#[derive(Default)]
pub(super) struct Stores {
    /// How often each value would be stored if not at its def.
    late: Table<Value, f32>,
    /// The latest block that expects each value in its slot.
    expected_by: Table<Value, Option<Block>>,
    /// The parameters that their own blocks expect there.
    is_in_memory: Table<Value, bool>,
    /// The latest edge on which each is in a register only.
    dirty_on: Table<Value, Option<Edge>>,
    /// Where an edge must store a value, unless its def has. The third is the owner of the slot.
    on_edges: Vec<(Edge, Value, Value)>,
}

impl Stores {
    /// Marks the stores within blocks.
    pub fn place(&mut self, problem: Problem, plan: &mut Plan) {
        let Problem { flow, code, .. } = problem;
        self.on_edges.clear();
        plan.is_stored_at_def.reset(code.vars.len(), false);
        if !plan.needs_slot.contains(&true) {
            return;
        }
        self.late.reset(code.vars.len(), 0.0);
        self.expected_by.reset(code.vars.len(), None);
        self.is_in_memory.reset(code.vars.len(), false);
        self.dirty_on.reset(code.vars.len(), None);
        let joins = flow.cfg.blocks().filter(|&block| code.only_edge_into(flow, block).is_none());
        joins.for_each(|block| self.list_on_edges(problem, plan, block));
        for &(edge, value, _) in &self.on_edges {
            self.late[value] += flow.frequencies.edge(edge);
        }
        plan.late_sites.iter().for_each(|&(value, _, frequency)| self.late[value] += frequency);
        for value in code.vars.keys().filter(|&value| self.late[value] > 0.0) {
            // A value with no site at its def was defined in its slot.
            match plan.def_sites[value] {
                Some((_, frequency)) if frequency > self.late[value] * EARLY_BIAS => continue,
                Some((site, _)) => plan.store_at(site),
                None => {}
            }
            plan.is_stored_at_def[value] = true;
        }
        for index in 0..plan.late_sites.len() {
            let (value, site, _) = plan.late_sites[index];
            if !plan.is_stored_at_def[value] {
                plan.store_at(site);
            }
        }
    }

    /// Lists the values that reach `block` in a register only, though it expects them in a slot. An
    /// argument is listed if it has a slot, which it will probably share with its parameter.
    fn list_on_edges(&mut self, problem: Problem, plan: &Plan, block: Block) {
        let Problem { flow, code, uses, .. } = problem;
        let params = &code.passing.params[block];
        let live_params = params.iter().filter(|&&param| uses.param(param).is_some());
        for &value in uses.blocks.live.live_in(block).iter().chain(live_params) {
            self.expected_by[value] = Some(block);
        }
        for resident in plan.entry(block).iter().filter(|resident| resident.is_dirty) {
            self.expected_by[resident.value] = None;
        }
        params.iter().for_each(|&it| self.is_in_memory[it] = self.expected_by[it] == Some(block));
        for &edge in flow.cfg.in_edges(block) {
            let exit = plan.exit(flow.cfg.source(edge)).iter();
            let dirty =
                exit.filter(|it| it.is_dirty && plan.needs_slot[it.value]).map(|it| it.value);
            dirty.clone().for_each(|value| self.dirty_on[value] = Some(edge));
            let list = |stores: &mut Self, value, owner| {
                if stores.expected_by[owner] == Some(block) && stores.dirty_on[value] == Some(edge)
                {
                    stores.on_edges.push((edge, value, owner));
                }
            };
            code.passing.pairs(&flow.cfg, edge).for_each(|(param, arg)| list(self, arg, param));
            // At the source of a back edge, a parameter is still its previous value.
            params.iter().for_each(|&param| self.dirty_on[param] = None);
            dirty.for_each(|value| list(self, value, value));
        }
    }

    /// Settles what each edge stores, now that it is known which arguments are in place already.
    pub fn place_on_edges(&mut self, problem: Problem, slots: &Slots, plan: &mut Plan) {
        let Problem { flow, code, uses, .. } = problem;
        self.on_edges.retain(|&(_, value, _)| !plan.is_stored_at_def[value]);
        for edge in flow.routes.keys().filter(|_| slots.count() > 0) {
            let is_in_place =
                |arg, param| !uses.is_constant(arg) && slots.of(arg) == slots.of(param);
            for (param, arg) in code.passing.pairs(&flow.cfg, edge) {
                if self.is_in_memory[param] && !is_in_place(arg, param) {
                    self.on_edges.push((edge, arg, param));
                }
            }
        }
        let stores = self.on_edges.iter().map(|&(edge, value, owner)| (edge, (value, owner)));
        plan.edge_stores.group(flow.cfg.edge_count(), stores);
    }
}
