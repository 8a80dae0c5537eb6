//! Three-address code: the program type, readers for TAC and Bril, and a printer.
