//! Runs tac-regalloc behind regalloc2's interface.
