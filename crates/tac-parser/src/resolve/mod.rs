//! From syntax to a program: finding the functions, resolving names, splitting expressions into
//! three-address statements, and typing them.

mod calls;
mod constants;
mod convert;
mod emit;
mod expression;
mod flow;
mod infer;
mod labels;
mod outline;
mod params;
mod scope;

use crate::Options;
use crate::diagnostic::{Diagnostic, Report, error, quote};
use crate::program::{ExternId, FuncId, Function, Program};
use crate::source::{Source, Span};
use crate::statement::{Op, Place};
use crate::syntax::{Name, Syntax};
use cranelift_entity::SecondaryMap;
use hashbrown::{HashMap, HashSet};
use outline::Outline;
use scope::Binding;

/// The program that `syntax` means. It is of no use if `report` has errors afterwards.
pub fn resolve(
    source: &Source,
    mut syntax: Syntax,
    options: &Options,
    report: &mut Report,
) -> Program {
    let main = syntax.names.intern("main");
    let mut file = outline::outline(&syntax, main, report);
    if file.functions.is_empty() && !report.failed() {
        let lack = if source.text().trim().is_empty() { "" } else { ": it has no statements" };
        report.push(Diagnostic::error(format!("the file is empty{lack}")));
    }
    let mut resolver = Resolver::new(&syntax, report);
    resolver.declare_functions(&file.functions);
    resolver.define_constants(&options.constants);
    let usages = resolver.declare_globals(&mut file, main);
    let outlines = file.functions.iter().zip(usages);
    let mut drafts: Vec<_> =
        outlines.map(|(outline, usage)| emit::function(&mut resolver, outline, &usage)).collect();
    if !resolver.report.failed() {
        resolver.add_unnamed_params(&mut drafts);
        infer::types(&mut resolver, &mut drafts);
        convert::finish(&mut resolver, drafts, source);
    }
    resolver.program
}

/// What is known of the whole file.
struct Resolver<'s> {
    syntax: &'s Syntax<'s>,
    report: &'s mut Report,
    /// Whether some line could not be read, which may have been a `param` line or a call.
    has_gaps: bool,
    /// Everything but its functions, until they are finished.
    program: Program,
    signatures: HashMap<Name, Signature>,
    externs: HashMap<Name, ExternId>,
    /// The constants and globals.
    shared: HashMap<Name, Binding>,
    /// The global arrays that no outer declaration names. A function that assigns one hides it.
    implicit_arrays: HashSet<Name>,
    /// What each name means in the function in hand.
    bindings: SecondaryMap<Name, Binding>,
    /// The globals that are declared `int`.
    declared_ints: Vec<(Place, Span)>,
    /// The last number given to a name with each stem.
    counters: HashMap<&'static str, u32>,
}

#[derive(Clone, Copy)]
struct Signature {
    id: FuncId,
    /// How many arguments it takes: as its header says or, if that is silent, its first call.
    arity: Option<usize>,
    is_stated: bool,
    /// Where `arity` comes from.
    span: Span,
}

/// A function whose types are not settled yet.
struct Draft {
    /// With no body. Its labels' positions are indices into `steps`.
    function: Function,
    span: Span,
    steps: Vec<Step>,
    /// Whether the steps have the file's own numbers.
    is_numbered: bool,
    declared_ints: Vec<(Place, Span)>,
}

/// A statement to be.
struct Step {
    /// `None` keeps room for a copy that turned out not to be needed.
    op: Option<Op>,
    span: Span,
    number: u32,
    note: Note,
}

/// What a step needs once the types are known.
#[derive(Clone, Copy, PartialEq)]
enum Note {
    None,
    /// A branch on the opposite of the relation written, which is only right for integers.
    Negated,
    /// A store of what was just read, which must be read as the type of the cell.
    StoresInput,
    /// A load from memory that holds integers, whatever its destination is.
    LoadsInt,
    /// A store to memory that holds floats, whatever its source is.
    StoresFloat,
}

impl<'s> Resolver<'s> {
    fn new(syntax: &'s Syntax<'s>, report: &'s mut Report) -> Self {
        Self {
            syntax,
            has_gaps: report.failed(),
            report,
            program: Program::default(),
            signatures: HashMap::new(),
            externs: HashMap::new(),
            shared: HashMap::new(),
            implicit_arrays: HashSet::new(),
            bindings: SecondaryMap::new(),
            declared_ints: Vec::new(),
            counters: HashMap::new(),
        }
    }

    fn declare_functions(&mut self, outlines: &[Outline]) {
        for (index, outline) in outlines.iter().enumerate() {
            let (id, span) = (FuncId::from_u32(index as u32), outline.span);
            let arity = outline.params.as_ref().map(Vec::len);
            let signature = Signature { id, arity, is_stated: arity.is_some(), span };
            if let Some(first) = self.signatures.insert(outline.name, signature) {
                self.defined_twice("function", outline.name, span, first.span);
            }
        }
    }

    fn defined_twice(&mut self, kind: &str, name: Name, span: Span, first: Span) {
        let message = format!("{kind} {} is defined twice", self.quote(name));
        self.report.push(error(span, message).also_at(first, "first defined here"));
    }

    fn text(&self, name: Name) -> &'s str {
        self.syntax.names.text(name)
    }

    fn quote(&self, name: Name) -> String {
        quote(self.text(name))
    }

    /// A name that is nowhere else in the program.
    fn fresh(&mut self, stem: &'static str) -> String {
        self.syntax.names.fresh(stem, self.counters.entry(stem).or_default())
    }
}
