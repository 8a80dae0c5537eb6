//! `tacalloc run`: interprets a program, as it is written or after allocation.

use crate::failure::{Failure, Result, say};
use crate::files::Files;
use crate::input::Input;
use crate::options::{Format, Reading, Registers, Settings};
use serde_json::json;
use std::ffi::OsString;
use std::io::{self, Write};
use std::path::PathBuf;
use tac_backend::{AllocatedProgram, DEFAULT_MAX_STEPS, Fault, Outcome, RunOptions, format_float};
use tac_parser::Value;

/// The most output that is kept for a JSON result.
const CAPTURED_BYTES: usize = 256 << 20;

/// Interpret a program; with -k or --target, allocate it first and run that
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  tacalloc run fib.tac 20
  tacalloc run loop.tac --const N=10 --set c=5 -k 2
  echo 5 | tacalloc run factorial.tac --target riscv64 --format json")]
pub struct Args {
    /// TAC, Nanjing IR or Bril; - for standard input
    file: PathBuf,
    /// The arguments of main, or of --function: numbers, true, false or single characters
    #[arg(value_name = "ARG", value_parser = argument, allow_negative_numbers = true)]
    args: Vec<Value>,
    #[command(flatten)]
    settings: Settings,
    /// Stop with an error after this many statements
    #[arg(long, value_name = "N", default_value_t = DEFAULT_MAX_STEPS)]
    max_steps: u64,
    /// The form of the result
    #[arg(long, default_value = "text")]
    format: Format,
    #[command(flatten)]
    registers: Registers,
    #[command(flatten)]
    reading: Reading,
}

/// Respells a number such as `-.5` or `-1e-3`, which clap would take for an option.
pub fn plain_negative_number(word: OsString) -> OsString {
    match word.to_str().filter(|word| word.starts_with('-')).map(str::parse) {
        Some(Ok(Value::Int(value))) => value.to_string().into(),
        Some(Ok(Value::Float(value))) if value.fract() == 0.0 => format!("{value}.0").into(),
        Some(Ok(Value::Float(value))) => value.to_string().into(),
        _ => word,
    }
}

fn argument(text: &str) -> std::result::Result<Value, &'static str> {
    let character = || text.parse::<char>().map(|it| Value::Int(u32::from(it).into()));
    text.parse().or_else(|_| character()).or(Err("expected a number, true, false or one character"))
}

pub fn run(args: &Args, files: &Files) -> Result<()> {
    let mut input = args.reading.load(&args.file, files)?;
    let mut options = RunOptions::default();
    options.entry = input.widen();
    options.args.clone_from(&args.args);
    options.inputs = args.settings.inputs(&input)?;
    options.max_steps = args.max_steps;
    input.warn_of_inputs();
    let allocate = || input.allocate(&args.registers, files, false);
    let allocated = args.registers.are_given().then(allocate).transpose()?;
    let interpret = |out: &mut dyn Write| interpret(&input, allocated.as_ref(), &options, out);

    if args.format == Format::Json {
        let mut captured = Captured(Vec::new());
        let outcome = interpret(&mut captured)?;
        let returned = outcome.returned.map(|value| match value {
            Value::Int(value) => json!(value),
            Value::Float(value) if value.is_finite() => json!(value),
            Value::Float(value) => json!(format_float(value)),
        });
        let result = json!({
            "output": String::from_utf8_lossy(&captured.0),
            "returned": returned,
            "instructions": outcome.instructions,
            "executed": outcome.executed,
        });
        return files.write(|out| out.json(&result));
    }
    match files.write(|out| interpret(out))?.returned {
        Some(Value::Int(value)) => say(format_args!("returned {value}")),
        Some(Value::Float(value)) => say(format_args!("returned {}", format_float(value))),
        None => {}
    }
    Ok(())
}

fn interpret(
    input: &Input,
    allocated: Option<&AllocatedProgram>,
    options: &RunOptions,
    out: &mut dyn Write,
) -> Result<Outcome> {
    let stdin = &mut io::stdin().lock();
    let outcome = match allocated {
        Some(allocated) => allocated.run(options, stdin, out),
        None => tac_backend::run(&input.program, options, stdin, out),
    };
    outcome.map_err(|error| match error.fault {
        Fault::Output(cause) => Failure::Output(cause),
        fault => input.error(error.line, fault),
    })
}

/// A program's output, kept in memory up to a limit.
struct Captured(Vec<u8>);

impl Write for Captured {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.0.len() + bytes.len() > CAPTURED_BYTES {
            let limit = CAPTURED_BYTES >> 20;
            return Err(io::Error::other(format!("a JSON result holds at most {limit} MiB of it")));
        }
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
