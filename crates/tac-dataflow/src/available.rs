//! Available expressions: those computed on every path, with no operand changed since.

use crate::{Analysis, Block, Direction, FlowGraph, Set};
use alloc::vec::Vec;
use cranelift_entity::{EntityRef, SecondaryMap};
use tac_cfg::{Block as Statement, Lists, index_type};

index_type! {
    /// An expression, numbered in the order in which they were added.
    pub struct Expression, "expr"
}

/// The analysis: forward, with intersection at joins, from the full set everywhere but the entry.
///
/// An `L` is anything that an expression depends on and a statement may change: a variable, an
/// array, or memory at large.
#[derive(Clone)]
pub struct AvailableExpressions<L: EntityRef> {
    all: Set<Expression>,
    readers: SecondaryMap<L, Set<Expression>>,
    computed: Vec<Option<Expression>>,
    changed: Lists<Statement, L>,
}

impl<L: EntityRef> Default for AvailableExpressions<L> {
    fn default() -> Self {
        let (readers, changed) = Default::default();
        Self { all: Set::new(), readers, computed: Vec::new(), changed }
    }
}

impl<L: EntityRef> AvailableExpressions<L> {
    /// Adds an expression whose value depends on `reads`.
    pub fn add_expression(&mut self, reads: impl IntoIterator<Item = L>) -> Expression {
        let expression = Expression::new(self.all.len());
        self.all.insert(expression);
        for location in reads {
            self.readers[location].insert(expression);
        }
        expression
    }

    /// Adds the next statement, which first `computes` and then `changes`.
    pub fn add_statement(
        &mut self,
        computes: Option<Expression>,
        changes: impl IntoIterator<Item = L>,
    ) {
        self.computed.push(computes);
        self.changed.add(changes);
    }

    /// GEN: the expressions that `node` computes and that are still valid at its end.
    pub fn generated(&self, graph: &FlowGraph, node: Block) -> Set<Expression> {
        graph.transfer(self, node, Set::new())
    }

    /// KILL: the expressions that `node` invalidates and does not compute again.
    pub fn killed(&self, graph: &FlowGraph, node: Block) -> Set<Expression> {
        let mut killed = self.all.clone();
        killed -= &graph.transfer(self, node, self.all.clone());
        killed
    }
}

impl<L: EntityRef> Analysis for AvailableExpressions<L> {
    type Fact = Set<Expression>;
    const DIRECTION: Direction = Direction::Forward;

    fn boundary(&self) -> Self::Fact {
        Set::new()
    }

    fn initial(&self) -> Self::Fact {
        self.all.clone()
    }

    fn meet(&self, available: &mut Self::Fact, other: &Self::Fact) {
        *available &= other;
    }

    fn transfer(&self, statement: usize, available: &mut Self::Fact) {
        available.extend(self.computed[statement]);
        for &location in &self.changed[Statement::new(statement)] {
            *available -= &self.readers[location];
        }
    }

    fn size(&self, available: &Self::Fact) -> usize {
        available.len()
    }
}
