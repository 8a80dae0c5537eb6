//! Programs of the kinds that have broken other allocators, or drawn poor code from them.

use crate::{STRATEGIES, allocate, assert_runs, parse};
use tac_backend::{Counts, Inputs, Origin, RunOptions, Target};
use tac_parser::Value;

/// Standard input for every case, so that no value is a constant that could be recomputed.
const NUMBERS: &str = "1 2 3 4 5 6 7 8 9 10 11 12";

/// A test for each program, which must give its transcript on every target.
macro_rules! cases {
    ($($name:ident: $program:literal => $expected:literal,)*) => {
        $(#[test]
        fn $name() {
            assert_runs($program, &RunOptions::default(), NUMBERS, $expected);
        })*
        /// Each program, with its standard input and transcript.
        pub const ALL: &[(&str, &str, &str)] = &[$(($program, NUMBERS, $expected)),*];
    };
}

cases! {
    dead_assignment: "a = 234; b = 52; c = a + 1; return a" => "returned 234\n",
    swap: "read x; read y; read n
        L: t = x; x = y; y = t; n = n - 1; if n > 0 goto L
        print x, y" => "2 1\n",
    swap_in_memory: "read x; read y; read n; read a; read b
        L: t = x; x = y; y = t; a = a + b; b = b + a; n = n - 1; if n > 0 goto L
        print x, y, a, b" => "2 1 60 97\n",
    lost_copy: "read x; read a; read n
        L: y = x; x = x + 1; a = a + a; if x < n goto L
        print y, a" => "2 8\n",
    integer_and_float_slots: "float u, v, w
        read a; read u; read b; read v; read c; read w
        print a + b + c, u + v + w, a * u, b * v, c * w" => "9 12.0 2.0 12.0 30.0\n",
    slot_kept_round_a_loop: "read k; read s; read n
        L: s = s + k; a = s + 1; b = s + 2; c = s + 3; s = a + b + c; n = n - 1; if n > 0 goto L
        return s" => "returned 171\n",
    copy_then_assignment_to_its_source: "read y; x = y; y = y + 10; print x, y" => "1 11\n",
    store_with_three_variables: "p = alloc(4); read i; read x; p[i] = x; print p[i], i, x" => "2 1 2\n",
    fixed_register_whose_input_stays_live: "read a; read b; read c
        q = c / b; r = c % b; s = b << b; t = c >> a; print a, b, c, q, r, s, t" => "1 2 3 1 1 8 1\n",
    one_value_in_two_argument_registers: "func f(a, b, c)\nreturn a * 100 + b * 10 + c\nend
        read x; read y; print f(y, y, x), f(x, y, x), x, y" => "221 121 1 2\n",
    more_arguments_than_registers: "func f(a, b, c, d, e, g, h, i, j, k, unused)
        return a - b + c - d + e - g + h - i + j * k\nend
        read x; read y; print f(x, y, 3, x, y, x, 7, y, x + 4, y, x), x" => "17 1\n",
    more_floats_than_registers: "func f(n, a, b, c, d, e, g, h, i, j, k, m) -> float
        float a, b, c, d, e, g, h, i, j, k
        return n + a + b + c + d + e + g + h + i + j * k + m\nend
        float x\nread x; print f(1, x, x, x, x, x, x, x, x, x + 2, 0.5, 100)" => "110.5\n",
    quotient_of_a_value_by_itself: "read n; read v
        L: q = v / v; n = n + 1; if n < 4 goto L
        print q, v" => "1 2\n",
    join_with_more_values_than_registers: "read a; read b; read c; read d; read e
        if a > b goto J
        t = a; a = e; b = e; c = t; d = e
        J: print a, b, c, d, e" => "5 5 1 5 5\n",
    spilled_in_every_predecessor: "read v; read a; read b
        if a < b goto R
        c = a * b; a = a + c; b = b + c; goto J
        R: c = a - b; a = a * c; b = b * c
        J: print a + b + v" => "-4\n",
    irreducible_loop: "read a; read b; if a < b goto Y
        X: a = a + b
        Y: b = b + a; if b < 20 goto X
        print a, b" => "29 47\n",
    branch_to_the_entry: "func f(n, s)\nL: s = s + n; n = n - 1; if n > 0 goto L\nreturn s\nend
        print f(4, 0)" => "10\n",
    branch_with_one_target_twice: "read a; read b; if a < b goto L\nL: print b, a" => "2 1\n",
    block_that_jumps_to_itself: "read a; if a > 0 goto out\nL: goto L\nout: print a" => "1\n",
    branch_to_the_exit: "read a; read b; L: print a; t = a; a = b + 1; b = t; if a > 3 goto out
        if b goto L
        out:" => "1\n3\n2\n",
    unreachable_code: "read a; goto L; b = a + c; print b\nL: return a; print a" => "returned 1\n",
    memory_named_like_registers: "global r0, rax, slot\nconst r1 = 5
        read a; read b; read c; r0 = a; rax = b; slot = c; print a + b + c + r1, r0, rax, slot" => "11 1 2 3\n",
}

#[test]
fn two_inputs_interfere() {
    let (text, mut options) = ("return a - b", RunOptions::default());
    let values = [("a".into(), Value::Int(7)), ("b".into(), Value::Int(2))];
    options.inputs = Inputs::new(&parse(text), &values).unwrap();
    assert_runs(text, &options, "", "returned 5\n");
}

#[test]
fn a_dead_assignment_still_gets_a_register() {
    for strategy in STRATEGIES {
        let allocated =
            allocate(&parse("a = 234; b = 52; return a"), &Target::uniform(2), strategy);
        let details = &allocated.functions[0];
        assert_eq!(details.origins, [0, 1, 2].map(Origin::Source));
        assert_eq!(details.registers.len(), 2);
    }
}

/// What the default strategy inserts into the last function, and how much of that a run executes.
fn costs(text: &str, target: &Target) -> (Counts, Counts) {
    let allocated = allocate(&parse(text), target, Default::default());
    let outcome = allocated.run(&RunOptions::default(), &mut NUMBERS.as_bytes(), &mut Vec::new());
    (allocated.functions.last().unwrap().inserted(), outcome.unwrap().executed)
}

#[test]
fn nothing_is_inserted_where_everything_fits() {
    let reads = "read a; read b; read c; read d; e = 5; read f; read g; read h\n";
    let text = format!("{reads}return a + b + c + d + e + f + g + h");
    for target in [Target::uniform(8), Target::built_in("aarch64").unwrap().capped(8)] {
        let inserted = costs(&text, &target).0;
        assert_eq!(inserted.loads + inserted.stores + inserted.remats, 0, "{}", target.name());
    }
}

#[test]
fn a_call_on_a_cold_path_costs_the_hot_path_nothing() {
    let text = "func f()\nend
        read a; read b; read i
        L: a = a + b; b = b + i; if i != -1 goto hot
        f()
        hot: i = i + 1; if i < 1000 goto L
        print a";
    let (_, executed) = costs(text, &Target::uniform(4));
    assert!(executed.loads + executed.stores <= 2, "{executed:?}");
}

#[test]
fn a_value_unused_in_a_loop_is_stored_before_it_and_loaded_after() {
    let text = "read v; read a; read i\nL: a = a + i; i = i + 1; if i < 1000 goto L\nreturn a + v";
    let (_, executed) = costs(text, &Target::uniform(2));
    assert_eq!((executed.stores, executed.loads), (1, 1));
}

#[test]
fn a_loop_reloads_only_what_it_uses() {
    let text = "read v; read i
        L: t = i * i; i = i + 1; if t < 0 goto L
        v = v + 1; if i < 102 goto L
        return v";
    let (_, executed) = costs(text, &Target::uniform(2));
    assert!(executed.loads <= 101 && executed.stores <= 101, "{executed:?}");
}

#[test]
fn a_spilled_value_used_twice_in_a_row_is_loaded_once() {
    let text = "read v; read a; read b; a = a + b; a = a + v; a = a * v; return a";
    assert_eq!(costs(text, &Target::uniform(2)).0.loads, 1);
}

#[test]
fn a_chain_of_two_address_operations_needs_no_move() {
    let text = "read a; read x; b = a + x; c = b * x; d = c - x; e = d ^ x; print e";
    assert_eq!(costs(text, &Target::x86_64()).0, Counts::default());
}

#[test]
fn constants_are_recomputed_and_never_stored() {
    let text = "func f()\nend
        a = 10; b = 20; c = 30; d = 40; f(); read s; s = s + a; s = s + b; s = s + c; return s + d";
    let (inserted, _) = costs(text, &Target::uniform(2));
    assert_eq!((inserted.stores, inserted.loads), (0, 0));
    assert!(inserted.remats >= 3, "{inserted:?}");
}
