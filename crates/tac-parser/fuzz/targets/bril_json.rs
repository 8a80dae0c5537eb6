//! Fuzzes the reader of Bril's JSON.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| tac_parser_fuzz::check("{\"functions\":", bytes));
