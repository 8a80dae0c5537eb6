//! Control-flow graphs: orders, dominators, loops and estimated frequencies.
