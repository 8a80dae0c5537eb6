//! The reader for Bril. `text` and `json` read its two forms into the types here, one function at
//! a time, and `translate` says each instruction in TAC's terms.

mod json;
mod text;
mod translate;

use crate::diagnostic::{Fallible, Report, error, quote};
use crate::source::Span;
use crate::syntax::Syntax;
use smallvec::SmallVec;
use std::borrow::Cow;

/// The program in `text`, or `None` if it is not Bril.
pub fn parse<'a>(text: &'a str, report: &mut Report) -> Option<Syntax<'a>> {
    let mut syntax = Syntax::default();
    let add = |function, report: &mut Report| translate::function(function, &mut syntax, report);
    if json::recognizes(text) {
        json::parse(text, report, add);
    } else if text::recognizes(text) {
        text::parse(text, report, add);
    } else {
        return None;
    }
    translate::respell_names(&mut syntax.names);
    Some(syntax)
}

/// A name, an opcode or a literal, and where it is.
#[derive(Clone, Default)]
struct Word<'a> {
    text: Cow<'a, str>,
    span: Span,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Type {
    Int,
    Bool,
    Float,
    Char,
    Pointer,
}

impl Type {
    fn named(name: &str, span: Span) -> Fallible<Self> {
        Ok(match name {
            "int" => Self::Int,
            "bool" => Self::Bool,
            "float" => Self::Float,
            "char" => Self::Char,
            "ptr" => Self::Pointer,
            _ => {
                let help = "the types are `int`, `bool`, `float`, `char` and `ptr<T>`";
                return Err(error(span, format!("unknown type {}", quote(name)))
                    .with_help(help)
                    .into());
            }
        })
    }
}

struct Function<'a> {
    name: Word<'a>,
    /// `None` if they could not be read.
    params: Option<Vec<(Word<'a>, Type)>>,
    result: Option<Type>,
    body: Vec<Line<'a>>,
}

enum Line<'a> {
    Label(Word<'a>),
    Instruction(Instruction<'a>),
}

#[derive(Default)]
struct Instruction<'a> {
    span: Span,
    op: Word<'a>,
    dest: Option<Word<'a>>,
    ty: Option<Type>,
    /// The variables it reads, or the literal of a `const`.
    args: SmallVec<[Word<'a>; 2]>,
    functions: Vec<Word<'a>>,
    labels: Vec<Word<'a>>,
}
