//! Machines and whole functions: in SSA form or not, with any control flow at all.

use super::operands::Draft;
use super::{Case, Choices, Verdict, faults};
use crate::{Block, Constraint, Function, FunctionBuilder, InstKind, Machine, Operand};
use crate::{RegClass, RegSet, Var};
use alloc::{vec, vec::Vec};
use core::ops::Range;
use tac_cfg::{Cfg, Dominators};

/// Registers that small machines do not allocate, and of which some may be in memory.
pub(super) const SPARE_REGISTERS: Range<usize> = 8..12;

/// A block under construction.
#[derive(Clone, Default)]
pub(super) struct Body {
    pub params: Vec<Var>,
    pub insts: Vec<Draft>,
    pub edges: Vec<(Block, Vec<Var>)>,
}

struct Generator<'a, 'b> {
    choices: &'a mut Choices<'b>,
    machine: Machine,
    classes: Vec<RegClass>,
    /// Holds only the variables, until the blocks are complete.
    function: FunctionBuilder,
    is_ssa: bool,
    /// The variables that may be read here.
    scope: Vec<Var>,
}

pub(super) fn generate(choices: &mut Choices<'_>) -> Case {
    let is_faulty = choices.one_in(6);
    let fault = [(); 24].map(|()| if is_faulty { choices.byte() } else { 0 });
    let (machine, classes) = machine(choices);
    let is_ssa = choices.one_in(2);
    let function = FunctionBuilder::new();
    let mut generator =
        Generator { choices, machine, classes, function, is_ssa, scope: Vec::new() };
    let (entry, mut bodies) = generator.bodies();
    let Generator { machine, mut function, .. } = generator;
    function.set_entry(entry);
    let mut case = Case { function, machine, verdict: Verdict::Valid };
    if is_faulty {
        case.verdict = faults::plant(
            &mut Choices { bytes: &fault, habit: 0, swayed: 0 },
            &mut case,
            &mut bodies,
        );
    }
    emit(choices, &mut case.function, bodies);
    case
}

fn machine(choices: &mut Choices<'_>) -> (Machine, Vec<RegClass>) {
    let classes: Vec<_> = RegClass::all().take(choices.pick(&[4, 2, 2, 1, 1, 1])).collect();
    let (mut allocatable, mut in_memory) = (RegSet::EMPTY, RegSet::EMPTY);
    for class in &classes {
        let count = choices.pick(&[64, 8, 6, 5, 4, 4, 3, 3, 3, 1, 2, 2]);
        let first = if choices.one_in(8) { 64 - count } else { 0 };
        allocatable = allocatable | class.regs(first..first + count);
        in_memory = in_memory | choices.subset(class.regs(SPARE_REGISTERS));
    }
    let machine = Machine::new(allocatable)
        .with_callee_saved(
            choices.subset(allocatable | RegClass::INT.regs(SPARE_REGISTERS)) - in_memory,
        )
        .with_used_last(choices.subset(allocatable))
        .with_in_memory(in_memory);
    let sized =
        |machine: Machine, &class| machine.with_slot_size(class, choices.pick(&[4, 3, 2, 1, 1]));
    (classes.iter().fold(machine, sized), classes)
}

impl Generator<'_, '_> {
    fn bodies(&mut self) -> (Block, Vec<Body>) {
        let limit = self.choices.pick(&[40, 12, 8, 4, 2]);
        let count = 1 + self.choices.below(limit);
        let entry = Block::new(if self.choices.one_in(8) { self.choices.below(count) } else { 0 });
        let cfg = Cfg::new(count, entry, |block| self.successors(block, count));
        let dominators = Dominators::new(&cfg);
        let mut bodies = vec![Body::default(); count];
        for body in &mut bodies {
            let limit = self.choices.pick(if self.is_ssa { &[9, 4, 3, 1] } else { &[4, 1, 1, 1] });
            body.params = (0..self.choices.below(limit)).map(|_| self.target()).collect();
            body.params.sort_unstable();
            body.params.dedup();
        }
        let mut scopes = vec![Vec::new(); count];
        let unreachable = cfg.blocks().filter(|&block| !cfg.is_reachable(block));
        for block in cfg.reverse_postorder().iter().copied().chain(unreachable) {
            if self.is_ssa {
                let inherited = dominators.immediate(block).map(|above| &scopes[above.index()]);
                self.scope = inherited.cloned().unwrap_or_default();
                self.scope.extend(&bodies[block.index()].params);
            }
            let mut insts: Vec<_> = (0..self.choices.below(10)).map(|_| self.inst()).collect();
            insts.push(if self.choices.one_in(2) { self.plain() } else { Draft::default() });
            let edge = |&to: &Block| {
                (to, bodies[to.index()].params.iter().map(|&p| self.like(p)).collect())
            };
            bodies[block.index()].edges = cfg.successors(block).iter().map(edge).collect();
            bodies[block.index()].insts = insts;
            scopes[block.index()] = self.scope.clone();
        }
        (entry, bodies)
    }

    fn successors(&mut self, block: Block, count: usize) -> Vec<Block> {
        let next =
            (block.index() + 1 < count && !self.choices.one_in(8)).then(|| block.index() + 1);
        let others = self.choices.pick(&[3, 1, 1, 1, 0, 0, 0]);
        let mut targets: Vec<_> = next.into_iter().collect();
        for _ in 0..others {
            // Near targets make nests of loops and branches; far ones make tangles.
            let near = (block.index() + self.choices.below(7)).saturating_sub(3).min(count - 1);
            targets.push(if self.choices.one_in(3) { self.choices.below(count) } else { near });
        }
        if self.choices.one_in(2) {
            targets.reverse();
        }
        targets.into_iter().map(Block::new).collect()
    }

    fn fresh(&mut self, class: RegClass) -> Var {
        let var = self.function.var(class);
        self.scope.push(var);
        var
    }

    /// A variable to read, of `class`. If there is none, a new one is an input.
    fn source_of(&mut self, class: RegClass) -> Var {
        let mut fitting = self.scope.clone();
        fitting.retain(|&var| self.function.class(var) == class);
        if fitting.is_empty() { self.fresh(class) } else { self.choices.pick(&fitting) }
    }

    fn like(&mut self, var: Var) -> Var {
        self.source_of(self.function.class(var))
    }

    fn class(&mut self) -> RegClass {
        if self.choices.one_in(2) { self.choices.pick(&self.classes) } else { RegClass::INT }
    }

    fn target_of(&mut self, class: RegClass) -> Var {
        if self.is_ssa || self.choices.one_in(6) {
            self.fresh(class)
        } else {
            self.source_of(class)
        }
    }

    fn target(&mut self) -> Var {
        let class = self.class();
        self.target_of(class)
    }

    fn inst(&mut self) -> Draft {
        let loose = |choices: &mut Choices<'_>| choices.pick(&[Constraint::Any, Constraint::Reg]);
        match self.choices.below(7) {
            6 => Draft::new(
                InstKind::Constant,
                [Operand::write(self.target()).with(loose(self.choices))],
            ),
            5 => {
                let class = self.class();
                let from = Operand::read(self.source_of(class)).with(loose(self.choices));
                let to = Operand::write(self.target_of(class)).with(loose(self.choices));
                let mut copy = Draft::new(InstKind::Copy, [to, from]);
                copy.rotate(self.choices);
                copy
            }
            _ => self.plain(),
        }
    }

    fn plain(&mut self) -> Draft {
        let (all, saved) = (self.machine.allocatable(), self.machine.callee_saved());
        let mut draft = Draft::default();
        (draft.kind, draft.clobbers) = match self.choices.below(20) {
            19 | 18 => (InstKind::Call, all - saved),
            17 => (self.choices.pick(&[InstKind::Call, InstKind::Plain]), all),
            16 => (InstKind::Plain, self.choices.subset(all | RegClass::INT.regs(SPARE_REGISTERS))),
            _ => (InstKind::Plain, RegSet::EMPTY),
        };
        for _ in 0..self.choices.pick(&[9, 4, 3, 2, 2, 2, 1, 1, 0]) {
            let class = self.class();
            let var = self.source_of(class);
            draft.add_use(self.choices, &self.machine, var, class);
        }
        for _ in 0..self.choices.pick(&[5, 2, 2, 1, 1, 1, 1, 1, 0, 0]) {
            let var = self.target();
            draft.add_def(self.choices, &self.machine, var, self.function.class(var));
        }
        draft.rotate(self.choices);
        draft
    }
}

fn emit(choices: &mut Choices<'_>, function: &mut FunctionBuilder, bodies: Vec<Body>) {
    const FREQUENCIES: [f32; 9] =
        [f32::NAN, f32::INFINITY, f32::MAX, -1.0, 0.0, 0.01, 500.0, 7.0, 1.0];
    let has_profile = choices.one_in(4);
    for body in bodies {
        function.begin_block();
        body.params.into_iter().for_each(|param| function.param(param));
        for Draft { kind, clobbers, operands } in body.insts {
            function.push(kind, operands.into_iter().map(|(operand, _)| operand), clobbers);
        }
        body.edges.into_iter().for_each(|(to, args)| function.edge(to, args));
        if has_profile {
            function.set_frequency(choices.pick(&FREQUENCIES));
        } else if choices.one_in(8) {
            function.set_cold();
        }
    }
}
