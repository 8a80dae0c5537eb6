//! Seeded random programs, before and after allocation.

use crate::{STRATEGIES, TARGETS, allocate, interpret, parse, simulate};
use pretty_assertions::assert_eq;
use tac_backend::{Origin, RunOptions, Target};
use tac_parser::{Op, Operand, Symbol, print, random_program};

/// The seeds to try: `TACALLOC_SEEDS` of them, or `usual`.
pub fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("TACALLOC_SEEDS").map_or(usual, |count| count.parse().unwrap())
}

#[test]
fn allocation_keeps_behaviour_on_every_target() {
    let (targets, run) = (&*TARGETS, RunOptions::default());
    for seed in seeds(6 * targets.len() as u64) {
        let (program, target) = (random_program(seed), &targets[seed as usize % targets.len()]);
        let expected = interpret(&program, &run, "");
        assert!(!expected.contains("error:"), "seed {seed}: {expected}");
        for strategy in STRATEGIES {
            let allocated = allocate(&program, target, strategy);
            let context = format!("seed {seed}, {}, {strategy:?}", target.name());
            assert_eq!(simulate(&allocated, &run, ""), expected, "{context}");
            let text = print(&allocated.program);
            assert_eq!(interpret(&parse(&text), &run, ""), expected, "{context}, read back");
        }
    }
}

#[test]
fn slots_appear_only_where_the_text_form_allows() {
    for seed in seeds(30) {
        let allocated = allocate(&random_program(seed), &Target::uniform(2), Default::default());
        for details in &allocated.functions {
            let function = &allocated.program.functions[details.id];
            let is_slot = |operand: Operand| {
                matches!(operand, Operand::Cell(cell) if matches!(cell.symbol, Symbol::Local(local)
                    if function.locals[local].name.ends_with("slot")))
            };
            for (statement, origin) in function.body.iter().zip(&details.origins) {
                let op = &statement.op;
                let operands = op.operands().copied().chain(op.dest().map(Operand::from));
                let allowed = match (op, origin) {
                    (Op::Call { .. } | Op::Print { .. }, _) => usize::MAX,
                    (_, Origin::Spill(_) | Origin::Reload(_)) => 1,
                    _ => 0,
                };
                assert!(
                    operands.filter(|&it| is_slot(it)).count() <= allowed,
                    "seed {seed}: {op:?}"
                );
            }
        }
    }
}
