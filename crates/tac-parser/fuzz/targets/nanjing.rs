//! Fuzzes the reader of the Nanjing IR.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| tac_parser_fuzz::check("FUNCTION main :\n", bytes));
