//! Instructions with every kind of constraint, which can always be satisfied: the registers are
//! chosen first, by the rules of [`Operand`], and each constraint is then one that its register meets.

use super::Choices;
use crate::{Constraint, InstKind, Machine, Operand, Reg, RegClass, RegSet, Var};
use alloc::vec::Vec;

/// An instruction under construction.
#[derive(Clone, Default)]
pub(super) struct Draft {
    pub kind: InstKind,
    pub clobbers: RegSet,
    /// Each with the register that proves it possible, unless it is on the stack.
    pub operands: Vec<(Operand, Option<Reg>)>,
}

impl Draft {
    pub fn new(kind: InstKind, operands: impl IntoIterator<Item = Operand>) -> Self {
        let operands = operands.into_iter().map(|operand| (operand, None)).collect();
        Self { kind, clobbers: RegSet::EMPTY, operands }
    }

    fn sharers(&self, reg: Reg) -> impl Iterator<Item = Operand> {
        self.operands.iter().filter(move |(_, at)| *at == Some(reg)).map(|&(operand, _)| operand)
    }

    /// Adds a use. They all come before the defs.
    pub fn add_use(
        &mut self,
        choices: &mut Choices<'_>,
        machine: &Machine,
        var: Var,
        class: RegClass,
    ) {
        let operand =
            if choices.one_in(6) { Operand::read(var).late() } else { Operand::read(var) };
        let reg = register(choices, machine, class).filter(|&reg| {
            self.sharers(reg).all(|other| other.var() == var)
                && !(operand.is_late() && self.clobbers.contains(reg))
        });
        self.operands.push((operand.with(constraint(choices, machine, reg)), reg));
    }

    /// Adds a def, unless the variable has one.
    pub fn add_def(
        &mut self,
        choices: &mut Choices<'_>,
        machine: &Machine,
        var: Var,
        class: RegClass,
    ) {
        if self.operands.iter().any(|(other, _)| other.is_def() && other.var() == var) {
            return;
        }
        let def = if choices.one_in(6) { Operand::write(var).early() } else { Operand::write(var) };
        let is_result = self.kind == InstKind::Call && def.is_late();
        let needs_fixing = |reg| self.clobbers.contains(reg) && !is_result;
        let may_share = |other: Operand| !other.is_def() && !other.is_late() && def.is_late();
        let tie = Some(choices.below(8)).and_then(|to| {
            let &(used, reg) = self.operands.get(to)?;
            let reg = reg.filter(|reg| reg.class() == class && !used.is_def())?;
            let obstacles = self.sharers(reg).filter(|&other| !may_share(other)).count();
            let is_fixed = matches!(used.constraint(), Constraint::Fixed(_));
            let is_possible =
                obstacles == usize::from(!may_share(used)) && (is_fixed || !needs_fixing(reg));
            is_possible.then_some((Constraint::Tied(to), Some(reg)))
        });
        let (rule, reg) = tie.unwrap_or_else(|| {
            match register(choices, machine, class).filter(|&reg| self.sharers(reg).all(may_share))
            {
                Some(reg) if needs_fixing(reg) => (Constraint::Fixed(reg), Some(reg)),
                reg => (constraint(choices, machine, reg), reg),
            }
        });
        self.operands.push((def.with(rule), reg));
        if choices.one_in(24) {
            let fixed = reg.filter(|&reg| needs_fixing(reg)).map(Constraint::Fixed);
            self.operands
                .push((def.with(fixed.unwrap_or_else(|| constraint(choices, machine, reg))), reg));
        }
    }

    /// Moves the first operands to the end, so that defs may come before uses.
    pub fn rotate(&mut self, choices: &mut Choices<'_>) {
        let len = self.operands.len();
        let by = choices.below(len + 1);
        self.operands.rotate_left(by);
        for (operand, _) in &mut self.operands {
            if let Constraint::Tied(to) = operand.constraint() {
                *operand = operand.with(Constraint::Tied((to + len - by) % len));
            }
        }
    }
}

/// Mostly an allocatable register, sometimes any at all, sometimes the stack.
fn register(choices: &mut Choices<'_>, machine: &Machine, class: RegClass) -> Option<Reg> {
    let allocatable: Vec<_> =
        machine.allocatable().iter().filter(|reg| reg.class() == class).collect();
    match choices.below(16) {
        15 => None,
        14 => Some(class.reg(choices.below(super::functions::SPARE_REGISTERS.end))),
        _ => Some(choices.pick(&allocatable)),
    }
}

/// A constraint that `reg`, or else the stack, meets.
fn constraint(choices: &mut Choices<'_>, machine: &Machine, reg: Option<Reg>) -> Constraint {
    let Some(reg) = reg else { return choices.pick(&[Constraint::Stack, Constraint::Any]) };
    match choices.below(10) {
        _ if !machine.allocatable().contains(reg) => Constraint::Fixed(reg),
        9 | 8 => Constraint::Fixed(reg),
        7 => Constraint::Subset(choices.mask() | 1 << reg.index()),
        6 => Constraint::Any,
        _ => Constraint::Reg,
    }
}
