//! Any text that reads as a dump: input that the generator would never think of, mostly invalid.
#![no_main]

use tac_regalloc::testing::{Case, Verdict};
use tac_regalloc::{Function, parse_dump};

/// One short line can declare millions of variables, which is slow and shows nothing.
const MOST_VARS: usize = 1000;

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok((function, machine)) = parse_dump(text)
        && function.var_count() <= MOST_VARS
    {
        Case { function, machine, verdict: Verdict::Unknown }.exercise_all();
    }
});
