//! Available expressions for TAC: what each right-hand side depends on, and what a store or a call
//! may change.

use cranelift_entity::PrimaryMap;
use hashbrown::{HashMap, HashSet};
use tac_dataflow::{AvailableExpressions, Expression};
use tac_parser::{Function, Op, Operand, Printer, Symbol, Var};

tac_cfg::index_type! {
    /// Something that an expression depends on: a variable, or a part of memory.
    pub struct Storage, "storage"
}

/// The available-expressions problem of a function.
#[non_exhaustive]
pub struct Available {
    /// The analysis.
    pub analysis: AvailableExpressions<Storage>,
    /// Each expression in canonical TAC, such as `a + b`.
    pub expressions: PrimaryMap<Expression, String>,
}

/// Available expressions, over the operations and loads that `function` assigns. Two are the same if
/// they are written alike, so `a + b` is not `b + a`.
///
/// A store to a named array or variable kills what reads it, and loads through pointers. A call, a
/// `free` or a store through a pointer kills those loads too, and what reads a global or a local
/// whose address is taken.
pub fn available_expressions(printer: &Printer, function: &Function) -> Available {
    let memory = Aliases::new(function);
    let (mut analysis, mut expressions) = (AvailableExpressions::default(), PrimaryMap::new());
    let (mut known, mut storage) = (HashMap::new(), HashMap::new());
    let mut number = |parts: Vec<Part>| -> Vec<Storage> {
        let numbered = parts.into_iter().map(|part| {
            let next = Storage::new(storage.len());
            *storage.entry(part).or_insert(next)
        });
        numbered.collect()
    };
    for op in function.body.iter().map(|statement| &statement.op) {
        let computes = matches!(op, Op::Unary { .. } | Op::Binary { .. } | Op::Load { .. });
        let expression = computes.then(|| {
            let text = printer.expression(function, op);
            *known.entry(text).or_insert_with_key(|text| {
                expressions.push(text.clone());
                analysis.add_expression(number(memory.reads(op)))
            })
        });
        analysis.add_statement(expression, number(memory.changes(op)));
    }
    Available { analysis, expressions }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Part {
    Var(Var),
    Named(Symbol),
    /// All the named memory that a pointer or a callee may reach.
    Exposed,
    /// Whatever a pointer points at.
    Pointee,
}

/// The memory whose address is used for anything but to index it on the spot.
struct Aliases(HashSet<Symbol>);

impl Aliases {
    fn new(function: &Function) -> Self {
        let values = function.body.iter().flat_map(|statement| {
            let has_base = matches!(statement.op, Op::Load { .. } | Op::Store { .. });
            statement.op.operands().skip(usize::from(has_base))
        });
        let taken = values.filter_map(|&operand| match operand {
            Operand::Address(symbol) => Some(symbol),
            _ => None,
        });
        Self(taken.collect())
    }

    /// `symbol`, and `alias` too if a pointer may reach it.
    fn named(&self, symbol: Symbol, alias: Part) -> Vec<Part> {
        let exposed = matches!(symbol, Symbol::Global(_)) || self.0.contains(&symbol);
        [Part::Named(symbol)].into_iter().chain(exposed.then_some(alias)).collect()
    }

    fn of_value(&self, operand: Operand, alias: Part) -> Vec<Part> {
        match operand {
            Operand::Var(var) => vec![Part::Var(var)],
            Operand::Cell(cell) => self.named(cell.symbol, alias),
            _ => Vec::new(),
        }
    }

    fn reads(&self, op: &Op) -> Vec<Part> {
        let mut parts = match *op {
            Op::Load { base: Operand::Address(symbol), .. } => self.named(symbol, Part::Exposed),
            Op::Load { .. } => vec![Part::Pointee],
            _ => Vec::new(),
        };
        parts.extend(op.operands().flat_map(|&operand| self.of_value(operand, Part::Exposed)));
        parts
    }

    fn changes(&self, op: &Op) -> Vec<Part> {
        let mut parts = match *op {
            Op::Store { base: Operand::Address(symbol), .. } => self.named(symbol, Part::Pointee),
            Op::Store { .. } | Op::Call { .. } | Op::Free { .. } => {
                vec![Part::Exposed, Part::Pointee]
            }
            _ => Vec::new(),
        };
        parts.extend(op.dest().iter().flat_map(|&dest| self.of_value(dest.into(), Part::Pointee)));
        parts
    }
}
