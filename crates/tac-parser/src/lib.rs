//! Three-address code: the program type, readers for TAC and Bril, and a printer.
//!
//! ```
//! let program = tac_parser::parse("(1) y := y + 3 * c \n (2) if y < 10 goto (1)").unwrap();
//! let canonical = "\
//! func main()
//! L1:
//!     t1 = 3 * c
//!     y = y + t1
//!     if y < 10 goto L1
//! end
//! ";
//! assert_eq!(tac_parser::print(&program), canonical);
//! ```
//!
//! Text becomes a [`Program`] in two steps. A reader (`tac` or `bril`) turns it into `syntax`, which
//! is the same for all of them, and `resolve` gives that its meaning.

mod bril;
mod diagnostic;
mod foreign;
pub mod limits;
mod literal;
mod operator;
mod printer;
mod program;
mod resolve;
mod source;
mod statement;
mod syntax;
mod tac;
#[cfg(feature = "testing")]
mod testing;

pub use diagnostic::{Diagnostic, ReadError, Severity};
pub use literal::ValueError;
pub use operator::{BinaryOp, Relation, UnaryOp};
pub use printer::{Printer, print};
pub use program::{
    ConstId, Constant, ExternId, FuncId, Function, GlobalId, Label, LabelDef, LocalId, Memory,
    Program, Shape, Symbol, Type, Value, Var, Variable,
};
pub use source::Source;
pub use statement::{Callee, Cell, Condition, Format, Op, Operand, Place, PrintItem, Statement};
#[cfg(feature = "testing")]
pub use testing::random_program;

/// What the reader is told besides the text.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Named constants. Each replaces the file's constant of that name, if it has one.
    pub constants: Vec<(String, Value)>,
}

impl Options {
    /// Options with these named constants.
    pub fn with_constants(constants: impl IntoIterator<Item = (String, Value)>) -> Self {
        Self { constants: constants.into_iter().collect() }
    }
}

/// A program that was read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Parsed {
    /// The program, which has at least one function.
    pub program: Program,
    /// What the reader had to assume, in the order of the file.
    pub warnings: Vec<Diagnostic>,
}

/// Reads TAC in any spelling, the Nanjing IR, or Bril as text or JSON, telling them by content.
pub fn read(source: &Source, options: &Options) -> Result<Parsed, ReadError> {
    if let Some(fault) = &source.fault {
        return Err(Diagnostic::error(fault).into());
    }
    let mut report = diagnostic::Report::default();
    let syntax = match bril::parse(source.text(), &mut report) {
        Some(syntax) => syntax,
        None => {
            let syntax = tac::parse(source, &mut report);
            foreign::refusal(source, &report).map_or(Ok(syntax), Err)?
        }
    };
    let program = resolve::resolve(source, syntax, options, &mut report);
    report.finish().map(|warnings| Parsed { program, warnings })
}

/// [`read`] for a string, with no options, dropping the warnings.
pub fn parse(text: &str) -> Result<Program, ReadError> {
    read(&Source::new("<text>", text.as_bytes()), &Options::default()).map(|parsed| parsed.program)
}
