//! Inputs that have made other allocators give wrong code, crash or hang. Every allocation here also
//! passes the checker, under both strategies.

use super::{STRATEGIES, allocate, each, try_allocate};
use crate::{Allocation, Error, Inst, Location, Point};
use alloc::format;

#[track_caller]
fn both(k: usize, text: &str) -> [Allocation; 2] {
    STRATEGIES.map(|strategy| allocate(strategy, k, text))
}

fn at(allocation: &Allocation, inst: usize) -> &[Location] {
    allocation.operands(Inst::new(inst)).unwrap()
}

fn all_differ(locations: &[Location]) -> bool {
    (1..locations.len()).all(|index| !locations[..index].contains(&locations[index]))
}

#[test]
fn a_dead_assignment_spares_live_registers() {
    for result in both(2, "inst def:a; inst def:b; inst use:a") {
        assert_ne!(at(&result, 0), at(&result, 1));
        assert_eq!(result.edits(), []);
    }
}

#[test]
fn two_results_differ_whether_used_or_not() {
    for uses in ["", "use:a", "use:b", "use:a use:b"] {
        for result in both(2, &format!("inst def:a def:b; inst {uses}")) {
            assert!(all_differ(at(&result, 0)));
        }
    }
}

#[test]
fn a_swap_in_a_loop_works_with_room_without_and_in_memory() {
    let swap = "copy def:t use:x; copy def:x use:y; copy def:y use:t";
    for (k, reads) in
        [(3, "use:x:r0 use:y:r1"), (2, "use:x:r0 use:y:r1"), (1, "use:x:stack use:y:stack use:z")]
    {
        let text = format!(
            "inst def:x; inst def:y; inst def:z; inst; goto 1;
            block; {swap}; inst {reads}; inst; goto 1; goto 2; block; inst {reads}"
        );
        for result in both(k, &text) {
            assert!(result.edits().len() >= 3, "a swap takes three edits");
        }
    }
}

#[test]
fn the_lost_copy_is_kept() {
    for (k, rule) in [(3, ""), (2, ""), (1, ""), (2, ":stack")] {
        let text = format!(
            "inst def:x{rule}; inst; goto 1;
            block; copy def:y use:x; inst def:x{rule} use:x{rule}; inst use:x{rule}; goto 1; goto 2;
            block; inst use:y{rule}"
        );
        assert!(both(k, &text).iter().all(|result| !result.edits().is_empty()));
    }
}

#[test]
fn slots_never_overlap() {
    let text = "slot-size 1 4; var 1 v; var 1 w; inst def:a; inst def:v; inst def:b; inst def:w;
        inst clobber:r0,r1,f0,f1; inst use:a:stack use:b:stack use:v:stack use:w:stack";
    for result in both(2, text) {
        assert!(all_differ(at(&result, 5)));
        assert!(result.slot_units() >= 10);
    }
}

#[test]
fn a_slot_read_early_in_a_loop_is_not_reused_later_in_it() {
    let text = "inst def:a:stack; inst; goto 1;
        block; inst use:a:stack; inst def:b; inst def:c; inst clobber:r0,r1; inst use:b:stack use:c:stack; goto 1";
    for result in both(2, text) {
        assert!(result.slot_units() >= 3);
    }
}

#[test]
fn inputs_interfere() {
    for result in both(2, "inst use:a; inst use:b") {
        assert!(matches!(result.inputs(), [(_, a), (_, b)] if a != b));
    }
}

#[test]
fn a_copy_interferes_once_its_source_is_assigned() {
    for result in both(2, "inst def:y; copy def:x use:y; inst def:y use:y; inst use:x use:y") {
        assert!(all_differ(at(&result, 3)));
    }
}

#[test]
fn spilling_ends_with_few_registers_and_one_cheap_value() {
    let (defs, uses) = (
        each(0..30, |i| format!("inst def:v{i};")),
        each(1..30, |i| format!("inst use:v{i} use:v0;")),
    );
    let text = format!(
        "inst def:cheap; {defs} inst; goto 1; block; {uses} inst; goto 1; goto 2; block; inst use:cheap"
    );
    for k in [2, 3] {
        assert!(both(k, &text).iter().all(|result| result.slot_units() >= 31 - k));
    }
}

#[test]
fn an_instruction_that_needs_too_many_registers_is_named() {
    for strategy in STRATEGIES {
        let result = try_allocate(strategy, 2, "inst def:a; inst use:a use:b use:c; inst");
        assert_eq!(result, Err(Error::Unsatisfiable { inst: Inst::new(1) }));
    }
}

#[test]
fn a_use_outlives_a_def_fixed_to_its_register() {
    for result in both(2, "inst def:a; inst use:a:r0 def:b:r0; inst use:a use:b") {
        assert_eq!((result.stats().moves, result.edits().len()), (1, 1));
    }
}

#[test]
fn one_value_is_wanted_in_two_registers() {
    for result in both(2, "inst def:a; inst use:a:r0 use:a:r1; inst use:a") {
        assert_eq!((result.stats().moves, result.edits().len()), (1, 1));
    }
}

#[test]
fn a_use_outlives_the_clobbering_of_every_register() {
    for result in both(2, "inst def:a; inst use:a clobber:r0,r1; inst use:a") {
        assert_eq!((result.stats().stores, result.slot_units()), (1, 1));
    }
}

#[test]
fn a_result_may_be_in_a_clobbered_register() {
    for call in ["call def:a", "inst def:a:r1"] {
        for result in both(2, &format!("{call} clobber:r0,r1; inst use:a")) {
            assert_eq!(result.edits(), []);
        }
    }
}

#[test]
fn a_call_has_more_results_and_arguments_than_there_are_registers() {
    let (defs, uses) =
        (each(0..20, |i| format!("def:v{i}:any")), each(0..20, |i| format!("use:v{i}:any")));
    for result in both(4, &format!("call {defs} clobber:r0,r1; call {uses} clobber:r0,r1")) {
        assert!(all_differ(at(&result, 0)) && all_differ(at(&result, 1)));
    }
}

#[test]
fn nested_subsets_are_solved_with_the_widest_first() {
    let operands = |kind| each(0..4, |i| format!("{kind}:v{i}:{:#b}", 0b1111 >> i));
    for result in both(4, &format!("inst {}; inst {}", operands("def"), operands("use"))) {
        let numbers = at(&result, 1).iter().map(|location| location.reg().unwrap().index());
        assert!(numbers.eq([3, 2, 1, 0]));
    }
}

#[test]
fn a_value_is_divided_by_itself_in_a_loop() {
    let text = "inst def:v; inst; goto 1;
        block; inst use:v:r0 use:v:late def:q:r0 clobber:r1; inst; goto 2;
        block; inst use:q; goto 1; goto 3; block; inst use:v use:q";
    for k in [3, 4] {
        assert!(both(k, text).iter().all(|result| all_differ(&at(result, 2)[..2])));
    }
}

#[test]
fn a_join_has_more_parameters_than_registers() {
    let (defs, uses) =
        (each(0..5, |i| format!("inst def:v{i};")), each(0..6, |i| format!("use:p{i}:any")));
    let text = format!(
        "{defs} inst; goto 1 v0 v1 v2 v3 v4 v0; goto 1 v4 v4 v3 v2 v1 v0;
        block p0 p1 p2 p3 p4 p5; inst {uses}; goto 1 p1 p2 p3 p4 p5 p0"
    );
    assert!(both(2, &text).iter().all(|result| all_differ(at(result, 6))));
}

#[test]
fn a_value_spilled_in_every_predecessor_is_used_at_the_join() {
    let arm = "block; call clobber:r0,r1; inst; goto 3;";
    for result in
        both(2, &format!("inst def:a; inst; goto 1; goto 2; {arm} {arm} block; inst use:a"))
    {
        assert!(matches!(result.stats().loads, 1 | 2));
    }
}

#[test]
fn odd_control_flow_is_allocated() {
    let work = "inst use:a def:b; inst use:b use:c def:a; inst use:a:r1 def:c:r1";
    let irreducible =
        format!("{work}; goto 1; goto 2; block; {work}; goto 2; block; {work}; goto 1");
    let to_the_entry = format!("{work}; goto 1; block; inst use:c:r0; goto 0");
    let same_target = format!("{work}; goto 1 a c; goto 1 c a; block x y; inst use:x:r0 use:y:r1");
    let to_itself = format!("inst; goto 1; block; {work}; goto 1");
    for text in [&irreducible, &to_the_entry, &same_target, &to_itself] {
        assert!(both(2, text).iter().all(|result| result.inputs().len() == 2));
    }
    for result in both(2, &same_target) {
        assert!(result.edits().iter().any(|edit| matches!(edit.point, Point::Edge(..))));
    }
}
