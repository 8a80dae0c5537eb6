//! Live variables, live ranges, expected uses and register pressure.
