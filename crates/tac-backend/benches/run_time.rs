//! How fast the programs in `kernels/` run: interpreted, compiled, and as C under `gcc -O2`.
//!
//! `cargo bench -p tac-backend` needs x86-64 Linux and gcc. Every variant must print the same.

use std::error::Error;
use std::path::Path;
use std::process::Command;

use tac_backend::{AllocOptions, Inputs, RunOptions, Target, allocate, x86};
use tac_parser::{Cell, Memory, Operand, Place, Program, Shape, Symbol};
use tac_regalloc::Strategy;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const KERNELS: [&str; 6] = ["fibonacci", "collatz", "sieve", "mix", "matrix", "mandelbrot"];
/// Each executable's time is the mean of this many runs, because the clock ticks only every 10 ms.
const RUNS: usize = 10;

fn main() -> Result<()> {
    let kernels = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/kernels");
    let folder = tempfile::tempdir()?;
    println!("Compiled: time over gcc's. Interpreted: millions of statements a second.");
    println!("kernel      gcc -O2 ms    split  classic   memory   source     -k 8");
    for name in KERNELS {
        let program =
            tac_parser::parse(&std::fs::read_to_string(kernels.join(format!("{name}.tac")))?)?;
        let mut gcc = Command::new("gcc");
        gcc.args(["-O2", "-fwrapv", &format!("-DKERNEL={name}")]).arg(kernels.join("kernels.c"));
        let (base, expected) = build_and_time(gcc, folder.path())?;

        let ratio = |program: &Program, strategy| -> Result<f64> {
            let mut options = AllocOptions::new(Target::x86_64());
            options.strategy = strategy;
            let source = folder.path().join("kernel.s");
            std::fs::write(&source, x86::compile(program, &options, &Inputs::default(), |_| ())?)?;
            let mut gcc = Command::new("gcc");
            gcc.arg(source);
            let (seconds, output) = build_and_time(gcc, folder.path())?;
            assert_eq!(output, expected, "{name}");
            Ok(seconds / base)
        };
        let split = ratio(&program, Strategy::Split)?;
        let classic = ratio(&program, Strategy::Classic)?;
        let memory = ratio(&in_memory(program.clone()), Strategy::Split)?;
        let [source, allocated] = interpreter_rates(&program, &expected)?;
        let base = base * 1e3;
        println!(
            "{name:11} {base:10.0} {split:8.2} {classic:8.2} {memory:8.2} {source:8.0} {allocated:8.0}"
        );
    }
    Ok(())
}

/// The seconds that the executable takes, and its output.
fn build_and_time(mut gcc: Command, folder: &Path) -> Result<(f64, Vec<u8>)> {
    let binary = folder.join("kernel");
    assert!(gcc.args(["-lm", "-o"]).arg(&binary).status()?.success());
    let (start, mut output) = (processor_seconds()?, Vec::new());
    for _ in 0..RUNS {
        output = Command::new(&binary).output()?.stdout;
    }
    Ok(((processor_seconds()? - start) / RUNS as f64, output))
}

/// The processor time of this process and its children, which other work disturbs little.
fn processor_seconds() -> Result<f64> {
    let stat = std::fs::read_to_string("/proc/self/stat")?;
    let ticks = stat.split(' ').skip(13).take(4).map(str::parse::<f64>);
    Ok(ticks.sum::<std::result::Result<f64, _>>()? / 100.0)
}

/// Millions of statements a second, before and after allocation.
fn interpreter_rates(program: &Program, expected: &[u8]) -> Result<[f64; 2]> {
    let allocated = allocate(program, &AllocOptions::new(Target::uniform(8)))?;
    let mut options = RunOptions::default();
    options.max_steps = u64::MAX;
    let rate = |is_allocated| -> Result<f64> {
        let (start, mut output, stdin) = (processor_seconds()?, Vec::new(), &mut std::io::empty());
        let outcome = match is_allocated {
            true => allocated.run(&options, stdin, &mut output)?,
            false => tac_backend::run(program, &options, stdin, &mut output)?,
        };
        assert_eq!(output, expected);
        Ok(outcome.instructions as f64 / 1e6 / (processor_seconds()? - start))
    };
    Ok([rate(false)?, rate(true)?])
}

/// The same program with every variable in its function's frame, as if its address were taken.
fn in_memory(mut program: Program) -> Program {
    for function in program.functions.values_mut() {
        let vars = std::mem::take(&mut function.vars).into_iter();
        let locals =
            vars.map(|(_, var)| function.locals.push(Memory::new(var.name, var.ty, Shape::Scalar)));
        let cells: Vec<_> =
            locals.map(|local| Cell { symbol: Symbol::Local(local), index: 0 }).collect();
        let moved = |place: Place| {
            place.var().map_or(place, |var| Place::Cell(cells[var.as_u32() as usize]))
        };
        function.params.iter_mut().for_each(|param| *param = moved(*param));
        for op in function.body.iter_mut().map(|statement| &mut statement.op) {
            for operand in op.operands_mut() {
                if let Operand::Var(var) = *operand {
                    *operand = moved(Place::Var(var)).into();
                }
            }
            op.dest_mut().into_iter().for_each(|dest| *dest = moved(*dest));
        }
    }
    program
}
