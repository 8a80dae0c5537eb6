//! An iterative dataflow solver, with reaching definitions and available expressions.
