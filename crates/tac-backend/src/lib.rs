//! Three-address code as a client of the allocator: targets, interpreter and x86-64.
