//! Which variables may still hold the value that they had at the entry: the part of a use-def chain
//! that no statement defines.

use super::unassigned;
use tac_dataflow::{Analysis, Direction, Set};
use tac_parser::{Function, Var};

/// The analysis: forward, with union at joins, over the parameters and the inputs.
pub struct EntryValues<'a>(&'a Function, Set<Var>);

impl<'a> EntryValues<'a> {
    /// The analysis of `function`.
    pub fn new(function: &'a Function) -> Self {
        let inputs = unassigned::first_reads(function).into_iter().map(|(_, var)| var);
        Self(function, function.params.iter().filter_map(|it| it.var()).chain(inputs).collect())
    }
}

impl Analysis for EntryValues<'_> {
    type Fact = Set<Var>;
    const DIRECTION: Direction = Direction::Forward;

    fn boundary(&self) -> Set<Var> {
        self.1.clone()
    }

    fn initial(&self) -> Set<Var> {
        Set::new()
    }

    fn meet(&self, unchanged: &mut Set<Var>, other: &Set<Var>) {
        *unchanged |= other;
    }

    fn transfer(&self, statement: usize, unchanged: &mut Set<Var>) {
        if let Some(var) = self.0.body[statement].op.def() {
            unchanged.remove(var);
        }
    }

    fn size(&self, unchanged: &Set<Var>) -> usize {
        unchanged.len()
    }
}
