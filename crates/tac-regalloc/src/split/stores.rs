//! Places each spilled value's stores: once at its def, or wherever it leaves a register unsaved,
//! whichever runs less often.

use super::Problem;
use super::plan::Plan;
use super::slots::Slots;
use crate::Block;
use crate::input::Value;
use alloc::vec::Vec;
use tac_cfg::{Edge, Table};

/// What a store counts beyond its frequency, as a share of its def's: more gives smaller code.
const SIZE_WEIGHT: f32 = 0.05;

#[derive(Clone, Copy, Debug, Default)]
struct Facts {
    /// The latest block that expects the value in its slot.
    is_expected_by: Option<Block>,
    /// The latest edge on which it is in a register only.
    is_dirty_on: Option<Edge>,
    /// How often it would be stored if not at its def, and in how many places.
    late_frequency: f32,
    late_count: u32,
}

#[derive(Default)]
pub(super) struct Stores {
    facts: Table<Value, Facts>,
    /// Stores on edges, and whether a store at the def would make each needless.
    on_edges: Vec<(Edge, (Value, Value), bool)>,
}

impl Stores {
    pub fn place(&mut self, problem: Problem, slots: &Slots, plan: &mut Plan) {
        let Problem { flow, code, .. } = problem;
        self.on_edges.clear();
        if slots.count() > 0 {
            self.facts.reset(code.vars.len(), Facts::default());
            flow.cfg.blocks().for_each(|block| self.list_on_edges(problem, slots, plan, block));
            plan.late_sites.iter().for_each(|&(value, _, frequency)| self.count(value, frequency));
            for value in code.vars.keys().filter(|&value| self.facts[value].late_count > 0) {
                if let Some((site, _)) =
                    plan.def_sites[value].filter(|_| self.is_early(plan, value))
                {
                    plan.store_at(site);
                }
            }
            for index in 0..plan.late_sites.len() {
                let (value, site, _) = plan.late_sites[index];
                if !self.is_early(plan, value) {
                    plan.store_at(site);
                }
            }
            let mut on_edges = core::mem::take(&mut self.on_edges);
            on_edges.retain(|&(_, (value, _), is_late)| !(is_late && self.is_early(plan, value)));
            self.on_edges = on_edges;
        }
        let stores = self.on_edges.iter().map(|&(edge, store, _)| (edge, store));
        plan.edge_stores.group(flow.cfg.edge_count(), stores);
    }

    fn count(&mut self, value: Value, frequency: f32) {
        self.facts[value].late_frequency += frequency;
        self.facts[value].late_count += 1;
    }

    /// Whether a value is stored at its def. One with no site there was defined in its slot.
    fn is_early(&self, plan: &Plan, value: Value) -> bool {
        let Facts { late_frequency, late_count, .. } = self.facts[value];
        plan.def_sites[value].is_none_or(|(_, frequency)| {
            frequency <= late_frequency + SIZE_WEIGHT * frequency * (late_count as f32 - 1.0)
        })
    }

    /// Lists what the edges into `block` must store.
    fn list_on_edges(&mut self, problem: Problem, slots: &Slots, plan: &Plan, block: Block) {
        let Problem { flow, code, uses, .. } = problem;
        let params = &code.passing.params[block];
        if params.is_empty() && flow.cfg.in_edges(block).len() == 1 {
            // The registers are as the predecessor left them.
            return;
        }
        let live_params = params.iter().filter(|&&param| uses.param(param).is_some());
        for &value in uses.live.live_in(block).iter().chain(live_params) {
            self.facts[value].is_expected_by = Some(block);
        }
        for resident in plan.entry(block).iter().filter(|resident| resident.is_dirty) {
            self.facts[resident.value].is_expected_by = None;
        }
        for &edge in flow.cfg.in_edges(block) {
            let frequency = flow.frequencies.edge(edge);
            let dirty = plan.exit(flow.cfg.source(edge)).iter().filter(|it| it.is_dirty);
            dirty.clone().for_each(|it| self.facts[it.value].is_dirty_on = Some(edge));
            for (param, arg) in code.passing.pairs(&flow.cfg, edge) {
                if self.facts[param].is_expected_by != Some(block) {
                    continue;
                }
                let is_shared = slots.of(arg) == slots.of(param) && !uses.is_constant(arg);
                if !is_shared {
                    self.on_edges.push((edge, (arg, param), false));
                } else if self.facts[arg].is_dirty_on == Some(edge) {
                    self.on_edges.push((edge, (arg, param), true));
                    self.count(arg, frequency);
                }
            }
            // At the end of a back edge's source, a parameter is still its previous value.
            params.iter().for_each(|&param| self.facts[param].is_dirty_on = None);
            for value in dirty.map(|it| it.value) {
                let facts = self.facts[value];
                if facts.is_expected_by == Some(block) && facts.is_dirty_on == Some(edge) {
                    self.on_edges.push((edge, (value, value), true));
                    self.count(value, frequency);
                }
            }
        }
    }
}
