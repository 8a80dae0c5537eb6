//! The benchmark of tac-regalloc against regalloc2.

fn main() {}
