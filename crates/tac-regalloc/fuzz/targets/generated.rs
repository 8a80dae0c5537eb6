//! Bytes steer the generator, which knows whether its function must be allocated or refused.
#![no_main]

use tac_regalloc::testing::Case;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| Case::new(bytes).exercise_all());
