//! Three-address code as a client of the allocator: targets, allocated programs, an interpreter and
//! an x86-64 code generator.

mod allocate;
mod target;

pub use allocate::{
    AllocError, AllocFault, AllocOptions, AllocatedFunction, AllocatedProgram, Counts, Origin,
    allocate, allocate_with_progress,
};
pub use target::{MAX_REGISTERS, Target, TargetError};
