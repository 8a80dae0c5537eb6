//! What the readers refuse, at sizes far above real use. Below them, reading takes time and memory
//! in proportion to the file.

/// The largest file, in bytes. To have a larger one refused, it is enough to read one byte more.
pub const FILE_BYTES: usize = 128 << 20;

/// The most operands, operators, labels and statements in one TAC file, which is about six million
/// statements of three addresses. With [`FILE_BYTES`] it bounds the reader's memory.
pub const PARTS: usize = 1 << 25;

/// The deepest nesting of brackets, calls and prefix operators in an expression. It bounds the
/// reader's recursion. A chain such as `a + b + c` has no limit.
pub const NESTING: usize = 256;

/// The most cells in one declared array.
pub const ARRAY_CELLS: u32 = 1 << 26;

/// How many errors, and how many warnings, one reading reports.
pub const DIAGNOSTICS: usize = 20;
