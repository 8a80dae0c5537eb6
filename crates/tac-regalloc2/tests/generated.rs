//! regalloc2's own generated programs, through the adapter and both checkers.

use arbitrary::Unstructured;
use regalloc2::checker::Checker;
use regalloc2::fuzzing::func::{Func, Options, machine_env};
use regalloc2::{Function, MachineEnv, PReg, PRegSet};
use tac_regalloc2::{Allocator, Error};

const EVERYTHING: Options = Options {
    reused_inputs: true,
    fixed_regs: true,
    fixed_nonallocatable: true,
    clobbers: true,
    reftypes: true,
    callsite_ish_constraints: true,
    cold_blocks: true,
    num_blocks: 1..=20,
    ..Options::DEFAULT
};

/// `count` functions with their seeds. The generator gives up on some seeds.
fn generate(count: usize, options: &Options) -> Vec<(u64, Func)> {
    let function = |seed| {
        let mut bytes = vec![0; 20_000];
        fastrand::Rng::with_seed(seed).fill(&mut bytes);
        Some((seed, Func::arbitrary_with_options(&mut Unstructured::new(&bytes), options).ok()?))
    };
    let functions: Vec<_> = (0..50_000).filter_map(function).take(count).collect();
    assert_eq!(functions.len(), count);
    functions
}

/// The generator's machine, with the first `count` registers of each class.
fn small_env(count: usize) -> MachineEnv {
    let env = machine_env();
    let cut = |set: PRegSet| set.into_iter().filter(|reg: &PReg| reg.hw_enc() < count).collect();
    MachineEnv {
        preferred_regs_by_class: env.preferred_regs_by_class.map(cut),
        non_preferred_regs_by_class: env.non_preferred_regs_by_class.map(cut),
        ..env
    }
}

fn allocate_and_check(options: &Options, env: &MachineEnv) {
    let mut allocator = Allocator::default().with_checker(true);
    let mut edits = 0;
    for (seed, function) in generate(150, options) {
        let output =
            allocator.run(&function, env).unwrap_or_else(|error| panic!("{seed}: {error}"));
        let mut checker = Checker::new(&function, env);
        checker.prepare(output);
        checker.run().unwrap_or_else(|errors| panic!("{seed}: {errors:?}"));
        edits += output.edits.len();
    }
    assert!(edits > 100, "the programs put no strain on the allocator");
}

#[test]
fn every_constraint_passes_both_checkers() {
    allocate_and_check(&EVERYTHING, &machine_env());
}

#[test]
fn four_registers_pass_both_checkers() {
    let options = Options {
        reused_inputs: true,
        num_blocks: 1..=20,
        num_uses_per_inst: 0..=3,
        ..Options::DEFAULT
    };
    allocate_and_check(&options, &small_env(4));
}

#[test]
fn an_impossible_instruction_is_an_error() {
    let mut allocator = Allocator::default();
    let error = allocator.run(&generate(1, &EVERYTHING)[0].1, &small_env(1)).unwrap_err();
    assert!(matches!(error, Error::Refused(tac_regalloc::Error::Unsatisfiable { .. })), "{error}");
}

#[test]
fn debug_locations_lie_within_their_labels() {
    let (mut allocator, mut found) = (Allocator::default(), 0);
    for (_, function) in generate(30, &EVERYTHING) {
        let output = allocator.run(&function, &machine_env()).unwrap();
        for &(label, from, to, _) in &output.debug_locations {
            let covers =
                |it: &(_, _, _, u32)| it.3 == label && it.1 <= from.inst() && to.inst() <= it.2;
            assert!(from < to && function.debug_value_labels().iter().any(covers));
            found += 1;
        }
    }
    assert!(found > 0);
}

#[test]
fn a_warm_allocator_leaves_the_heap_alone() {
    let (mut allocator, env) = (Allocator::default(), machine_env());
    let options = Options { reftypes: false, ..EVERYTHING };
    let mut functions = generate(40, &options);
    let mut run_all = |functions: &[(u64, Func)]| {
        functions
            .iter()
            .for_each(|(_, function)| assert!(allocator.run(&Unlabelled(function), &env).is_ok()));
    };
    run_all(&functions);
    functions.reverse();
    assert_eq!(allocation_counter::measure(|| run_all(&functions)).count_total, 0);
}

/// A function without its debug labels, whose locations are worked out afresh each time.
struct Unlabelled<'a>(&'a Func);

macro_rules! forward {
    ($($name:ident($($arg:ident: $type:ty),*) -> $result:ty;)*) => {
        $(fn $name(&self, $($arg: $type),*) -> $result { self.0.$name($($arg),*) })*
    };
}

impl Function for Unlabelled<'_> {
    forward! {
        num_insts() -> usize;
        num_blocks() -> usize;
        num_vregs() -> usize;
        entry_block() -> regalloc2::Block;
        block_insns(block: regalloc2::Block) -> regalloc2::InstRange;
        block_succs(block: regalloc2::Block) -> &[regalloc2::Block];
        block_preds(block: regalloc2::Block) -> &[regalloc2::Block];
        block_params(block: regalloc2::Block) -> &[regalloc2::VReg];
        is_ret(inst: regalloc2::Inst) -> bool;
        is_branch(inst: regalloc2::Inst) -> bool;
        branch_blockparams(block: regalloc2::Block, inst: regalloc2::Inst, to: usize) -> &[regalloc2::VReg];
        inst_operands(inst: regalloc2::Inst) -> &[regalloc2::Operand];
        inst_clobbers(inst: regalloc2::Inst) -> PRegSet;
        spillslot_size(class: regalloc2::RegClass) -> usize;
    }
}
