//! `tacalloc analyze`: the control-flow graph and the dataflow analyses, as tables.
//!
//! Each analysis fills a [`Sheet`], which text, JSON and the report then only lay out.

mod cfg;
mod chart;
mod code;
mod sets;
mod sheet;

pub use code::Code;
pub use sets::{Limits, Live, TooLarge};
pub use sheet::{Cell, Item, Sheet};

use crate::failure::{Failure, Result};
use crate::files::Files;
use crate::graphviz;
use crate::input::Input;
use crate::options::Reading;
use clap::ValueEnum;
use std::collections::BTreeMap;
use std::io::Write;
use std::path::PathBuf;
use tac_backend::analysis::dataflow::{self, Solver};
use tac_parser::Printer;

/// The most statements in a function, and the most members of sets in all, that are shown. Sets for
/// each statement can grow as the square of a function.
const MAX_STATEMENTS: usize = 250_000;
const MAX_MEMBERS: usize = 20_000_000;

/// Show the control-flow graph, liveness, reaching definitions or available expressions
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  tacalloc analyze liveness loop.tac --trace --order program
  tacalloc analyze reaching fib.tac --blocks
  tacalloc analyze cfg fib.tac --blocks --format svg -o cfg.svg")]
pub struct Args {
    /// What to show
    analysis: Kind,
    /// TAC, Nanjing IR or Bril; - for standard input
    file: PathBuf,
    /// A row for each basic block instead of each statement
    #[arg(long)]
    blocks: bool,
    /// Show the sets after every pass
    #[arg(long)]
    trace: bool,
    /// The order in which a pass visits the code
    #[arg(long, default_value = "flow")]
    order: Order,
    /// The form of the result; only cfg has pictures
    #[arg(long, default_value = "text")]
    format: Format,
    #[command(flatten)]
    reading: Reading,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Kind {
    /// Predecessors, successors, dominators and loops
    Cfg,
    /// Live variables, their ranges, and register pressure
    Liveness,
    /// Reaching definitions and use-def chains
    Reaching,
    /// Available expressions
    Available,
}

#[derive(Clone, Copy, ValueEnum)]
enum Order {
    /// The way facts travel; for liveness, against control and out before in
    Flow,
    /// First statement to last, in before out
    Program,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    Text,
    Json,
    Dot,
    Svg,
}

impl Kind {
    pub fn sheet(self, code: &Code, limits: &mut Limits) -> std::result::Result<Sheet, TooLarge> {
        match self {
            Self::Cfg => cfg::sheet(code, limits),
            Self::Liveness => Live::new(code, limits)?.sheet(code, limits),
            Self::Reaching => sets::reaching(code, limits),
            Self::Available => sets::available(code, limits),
        }
    }
}

pub fn run(args: &Args, files: &Files) -> Result<()> {
    let is_picture = matches!(args.format, Format::Dot | Format::Svg);
    if is_picture && args.analysis != Kind::Cfg {
        return Err(Failure::Usage(
            "only `analyze cfg` has pictures; they show the live sets".into(),
        ));
    }
    let input = args.reading.load(&args.file, files)?;
    input.warn_of_inputs();
    let printer = Printer::new(&input.program);
    if is_picture {
        let clusters = args.each(&input, &printer, cfg::Drawing::new)?;
        let drawings: Vec<_> = clusters.into_iter().map(|(_, drawing)| drawing).collect();
        return graphviz::write(files, &cfg::picture(&drawings), args.format == Format::Svg);
    }
    let sheets = args.each(&input, &printer, |code, limits| args.analysis.sheet(code, limits))?;
    files.write(|out| {
        if args.format == Format::Json {
            let functions: Vec<_> = sheets.iter().map(|(code, sheet)| sheet.json(code)).collect();
            return out.json(&BTreeMap::from([("functions", functions)]));
        }
        for (index, (code, sheet)) in sheets.iter().enumerate() {
            write!(out, "{}", if index == 0 { "" } else { "\n" })?;
            sheet.write_text(code, out)?;
        }
        Ok(())
    })
}

impl Args {
    /// Analyses every function before anything is written, so that a refusal leaves no half result.
    fn each<'a, T>(
        &self,
        input: &'a Input,
        printer: &'a Printer<'a>,
        analyze: impl Fn(&Code, &mut Limits) -> std::result::Result<T, TooLarge>,
    ) -> Result<Vec<(Code<'a>, T)>> {
        let order = match self.order {
            Order::Flow => dataflow::Order::Flow,
            Order::Program => dataflow::Order::Program,
        };
        let mut limits =
            Limits::new(Solver::new().with_order(order).with_trace(self.trace), MAX_MEMBERS);
        let results = input.functions().map(|(_, function)| {
            let refuse = |cause: String| {
                input.error(
                    function.line,
                    format!("`{}` is too large to show: {cause}", function.name),
                )
            };
            if function.body.len() > MAX_STATEMENTS {
                return Err(refuse(format!("it has more than {MAX_STATEMENTS} statements")));
            }
            let code = Code::new(input, printer, function, self.blocks);
            let result = analyze(&code, &mut limits).map_err(|cause| refuse(self.advise(cause)))?;
            Ok((code, result))
        });
        results.collect()
    }

    fn advise(&self, cause: TooLarge) -> String {
        let options = [
            (!self.blocks, "; try --blocks"),
            (self.trace, "; leave out --trace"),
            (matches!(self.order, Order::Program), "; try --order flow"),
        ];
        options.iter().filter(|it| it.0).fold(cause.to_string(), |text, it| text + it.1)
    }
}
