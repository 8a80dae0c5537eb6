//! Ways to spoil a valid function: one for each error, and one that draws constraints blindly.

use super::functions::Body;
use super::operands::Draft;
use super::{Case, Choices, Verdict};
use crate::{Block, Constraint, Function, InstKind, Operand, RegClass, Var};

/// Plants one fault, in the entry block so that it is reachable.
pub(super) fn plant(choices: &mut Choices<'_>, case: &mut Case, bodies: &mut [Body]) -> Verdict {
    let Case { function, machine, .. } = case;
    let [int, other, float] =
        [RegClass::INT, RegClass::INT, RegClass::FLOAT].map(|c| function.var(c));
    let beyond = choices.pick(&[usize::MAX / 2, 1000, 0]);
    let (no_var, no_block) =
        (Var::new(function.var_count() + beyond), Block::new(bodies.len() + beyond));
    let entry = function.entry();
    let body = &mut bodies[entry.index()];
    let place = choices.below(body.insts.len());
    let mut insert =
        |kind, operands: &[Operand]| body.insts.insert(place, Draft::new(kind, operands.to_vec()));
    let (read, write) = (Operand::read(int), Operand::write(int));
    let tied = |to| write.with(Constraint::Tied(to));
    let r0 = Constraint::Fixed(RegClass::INT.reg(0));
    match choices.below(40) {
        0 => insert(InstKind::Plain, &[Operand::read(no_var)]),
        1 => insert(InstKind::Plain, &[read.with(Constraint::Fixed(RegClass::FLOAT.reg(0)))]),
        2 => insert(InstKind::Plain, &[tied(choices.pick(&[0, 2, usize::MAX])), read]),
        3 => insert(InstKind::Plain, &[tied(1), read.with(Constraint::Stack)]),
        4 => insert(InstKind::Plain, &[tied(1), Operand::read(float)]),
        5 => insert(InstKind::Plain, &[read.with(Constraint::Tied(1)), read]),
        6 => insert(
            InstKind::Plain,
            &[tied(2), Operand::write(other).with(Constraint::Tied(2)), read],
        ),
        7 => insert(InstKind::Plain, &[read.with(r0), Operand::read(other).with(r0)]),
        8 => insert(InstKind::Plain, &[read.with(r0), write.with(r0).early()]),
        9 => insert(InstKind::Plain, &[read.with(Constraint::Subset(0))]),
        10 => insert(
            InstKind::Copy,
            choices.pick(&[&[read, read][..], &[write], &[write, read.with(r0)]]),
        ),
        11 => insert(InstKind::Copy, &[write, Operand::read(float)]),
        12 => insert(
            InstKind::Constant,
            choices.pick(&[&[][..], &[read], &[write, read], &[write.with(r0)]]),
        ),
        13 => body.insts.push(Draft::new(InstKind::Constant, [write])),
        14 => body.insts.clear(),
        15 => body.edges.push((no_block, alloc::vec![])),
        16 => body.edges.push((entry, body.params.iter().copied().chain([int]).collect())),
        17 => body.params.extend(choices.pick(&[&[int, int][..], &[no_var]])),
        18 => function.set_entry(no_block),
        19 => {
            insert(InstKind::Plain, &[write]);
            *machine = machine.clone().with_slot_size(RegClass::INT, 0);
        }
        _ => {
            let vars = [int, other, function.var(RegClass::INT)];
            body.insts.insert(place, blind(choices, vars, machine.allocatable()));
            return Verdict::Unknown;
        }
    }
    Verdict::Invalid
}

fn blind(choices: &mut Choices<'_>, vars: [Var; 3], registers: crate::RegSet) -> Draft {
    let kind = choices.pick(&[InstKind::Call, InstKind::Plain]);
    let clobbers = choices.subset(registers) & choices.subset(registers);
    let operands = (0..=choices.below(5)).map(|_| {
        let var = choices.pick(&vars);
        let (read, write) = (Operand::read(var), Operand::write(var));
        let operand = choices.pick(&[read, read, read.late(), write, write, write.early()]);
        let detail = choices.byte();
        operand.with(match choices.below(8) {
            7 | 6 => Constraint::Fixed(RegClass::INT.reg(usize::from(detail % 4))),
            5 => Constraint::Subset(u64::from(detail)),
            4 if operand.is_def() => Constraint::Tied(usize::from(detail % 3)),
            3 => Constraint::Stack,
            2 => Constraint::Any,
            _ => Constraint::Reg,
        })
    });
    Draft { clobbers, ..Draft::new(kind, operands) }
}
