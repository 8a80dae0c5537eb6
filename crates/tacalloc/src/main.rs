//! A register allocator for three-address code that shows its work.

fn main() {}
