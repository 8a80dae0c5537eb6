//! The interpreter. A program is [compiled](compile) to flat code, which is then [run](execute).
//!
//! An allocated function runs on a simulated register file that knows which registers hold a value:
//! only parameters and inputs do on entry, and a call empties the caller-saved ones.

mod arithmetic;
mod compile;
mod execute;
mod memory;
mod text;

pub use text::format_float;

use crate::inputs::convert;
use crate::{AllocatedProgram, Counts, Inputs};
use std::io::{self, BufRead, Write};
use tac_parser::{FuncId, Function, Program, Type, Value};

/// The most calls that may be in progress at once.
pub const MAX_CALL_DEPTH: usize = 2_000_000;
/// The most cells in use at once, in arrays, allocations and the frames of calls: 1 GiB of them.
pub const MAX_CELLS: usize = 1 << 27;
/// How many statements a run may execute unless told otherwise: some seconds' worth.
pub const DEFAULT_MAX_STEPS: u64 = 1_000_000_000;

/// How to start a run, and when to give it up.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RunOptions {
    /// The function to call. By default it is `main`, or the only function.
    pub entry: Option<FuncId>,
    /// Its arguments.
    pub args: Vec<Value>,
    /// The values of variables that are read before they are assigned.
    pub inputs: Inputs,
    /// The most statements to execute.
    pub max_steps: u64,
}

impl Default for RunOptions {
    fn default() -> Self {
        Self {
            entry: None,
            args: Vec::new(),
            inputs: Inputs::default(),
            max_steps: DEFAULT_MAX_STEPS,
        }
    }
}

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// What the entry function returned.
    pub returned: Option<Value>,
    /// How many statements ran, inserted ones included.
    pub instructions: u64,
    /// How many of those the allocator inserted.
    pub executed: Counts,
}

/// A run-time error.
#[derive(Debug, thiserror::Error)]
#[error("{fault}")]
#[non_exhaustive]
pub struct RunError {
    /// The line of the source statement, or 0.
    pub line: u32,
    /// What went wrong.
    pub fault: Fault,
}

/// The cause of a [`RunError`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what its variant and fields are")]
pub enum Fault {
    #[error("there is no function `main`; name the one to run with --function")]
    NoMain,
    #[error("`{function}` takes {expected} argument{}, but got {given}", plural(*expected))]
    ArgumentCount { function: String, expected: usize, given: usize },
    #[error("argument {0} must be an integer")]
    ArgumentType(usize),
    #[error("cannot call `{0}`: the file does not define this function")]
    MissingFunction(String),
    #[error("division by zero")]
    DivisionByZero,
    #[error("square root of the negative integer {0}")]
    NegativeRoot(i64),
    #[error("{0} is not the code of a character")]
    NotACharacter(i64),
    #[error("index {index} is out of bounds for an array of {len} cell{}", plural(*len))]
    OutOfBounds { index: i64, len: usize },
    #[error("index {0} is out of bounds: arrays start at 0")]
    NegativeIndex(i64),
    #[error("{0} is not an address")]
    NotAnAddress(i64),
    #[error("this memory was freed, or belonged to a call that has returned")]
    Freed,
    #[error("only an address that `alloc` returned can be freed")]
    BadFree,
    #[error("cannot allocate {0} cells: the size must be positive")]
    BadSize(i64),
    #[error("this cell holds a float, but is loaded into an integer; declare the variable `float`")]
    FloatAsInteger,
    #[error("no more input to read")]
    EndOfInput,
    #[error("expected {expected} on standard input, but found `{}`", found.escape_debug())]
    BadInput { expected: &'static str, found: String },
    #[error("cannot read standard input: {0}")]
    Input(io::Error),
    #[error("cannot write the output: {0}")]
    Output(io::Error),
    #[error("out of memory: the limit is {MAX_CELLS} cells")]
    OutOfMemory,
    #[error("calls are nested too deep: the limit on call depth is {MAX_CALL_DEPTH}")]
    TooDeep,
    #[error("stopped at the limit of {0} steps; if this is no endless loop, raise --max-steps")]
    TooManySteps(u64),
    #[error("register {0} holds no value: a call clobbered it, or it was never written")]
    Clobbered(String),
}

fn plural(count: usize) -> &'static str {
    if count == 1 { "" } else { "s" }
}

/// Runs a program, with `input` for `read` and `output` for `print`.
///
/// ```
/// let program = tac_parser::parse("read x\ny = x * x\nprint y\n").unwrap();
/// let mut output = Vec::new();
/// tac_backend::run(&program, &Default::default(), &mut "12".as_bytes(), &mut output)?;
/// assert_eq!(output, b"144\n");
/// # Ok::<(), tac_backend::RunError>(())
/// ```
///
/// # Errors
/// If it cannot start, a statement fails or a limit is reached.
pub fn run(
    program: &Program,
    options: &RunOptions,
    input: &mut dyn BufRead,
    output: &mut dyn Write,
) -> Result<Outcome, RunError> {
    start(program, None, options, input, output)
}

impl AllocatedProgram {
    /// As [`run`], on the target's register file.
    ///
    /// # Errors
    /// Those of the source program, at the same lines; or if a clobbered register is read.
    pub fn run(
        &self,
        options: &RunOptions,
        input: &mut dyn BufRead,
        output: &mut dyn Write,
    ) -> Result<Outcome, RunError> {
        start(&self.program, Some(self), options, input, output)
    }
}

fn start(
    program: &Program,
    allocated: Option<&AllocatedProgram>,
    options: &RunOptions,
    input: &mut dyn BufRead,
    output: &mut dyn Write,
) -> Result<Outcome, RunError> {
    let entry = crate::entry_point(program, options.entry);
    let entry = entry.ok_or(RunError { line: 0, fault: Fault::NoMain })?;
    let function = &program.functions[entry];
    let at_entry = |fault| RunError { line: function.line, fault };
    let types = match allocated.and_then(|allocated| allocated.details(entry)) {
        Some(details) => details.source_params.clone(),
        None => crate::parameter_types(program, function),
    };
    let args = arguments(function, types, &options.args).map_err(at_entry)?;

    let mut memory = memory::Memory::default();
    let globals = memory.add_globals(program, &options.inputs);
    let globals = globals.map_err(|fault| RunError { line: 0, fault })?;
    let code = compile::compile(program, allocated, &globals, &options.inputs);
    let mut machine = execute::Machine::new(&code, memory, input, output);
    machine.call_first(entry, &args).map_err(at_entry)?;
    match allocated {
        Some(_) => machine.run::<true>(options.max_steps),
        None => machine.run::<false>(options.max_steps),
    }
}

fn arguments(function: &Function, types: Vec<Type>, given: &[Value]) -> Result<Vec<Value>, Fault> {
    if given.len() != types.len() {
        let (function, expected) = (function.name.clone(), types.len());
        return Err(Fault::ArgumentCount { function, expected, given: given.len() });
    }
    let pairs = given.iter().zip(types).zip(1..);
    pairs
        .map(|((&value, ty), number)| convert(value, ty).ok_or(Fault::ArgumentType(number)))
        .collect()
}
