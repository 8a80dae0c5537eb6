//! A fast graph-colouring register allocator for SSA and non-SSA code, with a checker.
