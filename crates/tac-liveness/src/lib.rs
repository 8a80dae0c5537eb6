//! Live variables, live ranges, expected uses and register pressure.
#![no_std]

extern crate alloc;

mod plain;

pub use plain::{LiveRanges, Liveness};
