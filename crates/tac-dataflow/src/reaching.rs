//! Reaching definitions: the assignments whose values may still be in their variables.

use crate::{Analysis, Block, Direction, FlowGraph, Set};
use alloc::vec::Vec;
use cranelift_entity::{EntityRef, SecondaryMap};
use tac_cfg::index_type;

index_type! {
    /// An assignment, numbered like its statement.
    pub struct Definition, "def"
}

/// The analysis: forward, with union at joins, and out = GEN ∪ (in ∩ PRSV).
#[derive(Clone)]
pub struct ReachingDefinitions<V: EntityRef> {
    assigned: Vec<Option<V>>,
    of_variable: SecondaryMap<V, Set<Definition>>,
    all: Set<Definition>,
}

impl<V: EntityRef> ReachingDefinitions<V> {
    /// Takes the variable that each statement assigns.
    pub fn new(assigned: impl IntoIterator<Item = Option<V>>) -> Self {
        let assigned: Vec<Option<V>> = assigned.into_iter().collect();
        let mut of_variable = SecondaryMap::<V, Set<Definition>>::new();
        let mut all = Set::new();
        for (statement, variable) in assigned.iter().enumerate() {
            if let &Some(variable) = variable {
                of_variable[variable].insert(Definition::new(statement));
                all.insert(Definition::new(statement));
            }
        }
        Self { assigned, of_variable, all }
    }

    /// GEN: the definitions in `node` that reach its end.
    pub fn generated(&self, graph: &FlowGraph, node: Block) -> Set<Definition> {
        graph.transfer(self, node, Set::new())
    }

    /// PRSV: the definitions of the variables that `node` does not assign.
    pub fn preserved(&self, graph: &FlowGraph, node: Block) -> Set<Definition> {
        let mut preserved = self.all.clone();
        for &variable in self.assigned[graph.statements(node)].iter().flatten() {
            preserved -= &self.of_variable[variable];
        }
        preserved
    }

    /// The use-def chain of a read of `variable` at a point that `reaching` reach.
    pub fn chain(&self, variable: V, reaching: &Set<Definition>) -> Set<Definition> {
        let mut chain = reaching.clone();
        chain &= &self.of_variable[variable];
        chain
    }
}

impl<V: EntityRef> Analysis for ReachingDefinitions<V> {
    type Fact = Set<Definition>;
    const DIRECTION: Direction = Direction::Forward;

    fn boundary(&self) -> Self::Fact {
        Set::new()
    }

    fn initial(&self) -> Self::Fact {
        Set::new()
    }

    fn meet(&self, reaching: &mut Self::Fact, other: &Self::Fact) {
        *reaching |= other;
    }

    fn transfer(&self, statement: usize, reaching: &mut Self::Fact) {
        if let Some(variable) = self.assigned[statement] {
            *reaching -= &self.of_variable[variable];
            reaching.insert(Definition::new(statement));
        }
    }

    fn size(&self, reaching: &Self::Fact) -> usize {
        reaching.len()
    }
}
