//! Fuzzes the reader of Bril's text.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| tac_parser_fuzz::check("@main", bytes));
