//! Fuzzes the reader of TAC, and the decoding of files.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| tac_parser_fuzz::check("", bytes));
