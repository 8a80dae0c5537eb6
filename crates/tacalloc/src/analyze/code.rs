//! A function as the views show it: a graph of statements or blocks, with names and text.

use super::sheet::Item;
use crate::input::Input;
use cranelift_entity::PrimaryMap;
use tac_backend::analysis::dataflow::{Block, FlowGraph};
use tac_backend::analysis::{block_graph, statement_graph};
use tac_parser::{Function, Printer, Var};

pub struct Code<'a> {
    pub function: &'a Function,
    pub printer: &'a Printer<'a>,
    pub live_out: Vec<Var>,
    pub graph: FlowGraph,
    /// Whether the graph's nodes are blocks rather than statements.
    pub blocks: bool,
    names: PrimaryMap<Var, Item>,
    /// For each statement, `L: ` for each label that stands before it.
    labels: Vec<String>,
}

impl<'a> Code<'a> {
    pub fn new(
        input: &Input,
        printer: &'a Printer<'a>,
        function: &'a Function,
        blocks: bool,
    ) -> Self {
        let mut labels = vec![String::new(); function.body.len() + 1];
        for label in function.labels.values() {
            labels[label.position].extend([&label.name, ": "]);
        }
        Self {
            function,
            printer,
            live_out: input.live_out(function),
            graph: if blocks { block_graph(function) } else { statement_graph(function) },
            blocks,
            names: function.vars.values().map(|var| Item::name(&var.name)).collect(),
            labels,
        }
    }

    pub fn nodes(&self) -> impl ExactSizeIterator<Item = Block> + use<> {
        self.graph.cfg().blocks()
    }

    /// What a node is called: `B2`, or its statement's number.
    pub fn node(&self, node: Block) -> Item {
        if self.blocks { Item::Block(node.index() as u32 + 1) } else { self.number(node.index()) }
    }

    pub fn number(&self, statement: usize) -> Item {
        Item::Number(self.function.body[statement].number)
    }

    pub fn name(&self, var: Var) -> Item {
        self.names[var].clone()
    }

    /// The labels before a statement, each with a colon and a space.
    pub fn labels(&self, statement: usize) -> &str {
        &self.labels[statement]
    }

    /// A statement in canonical TAC, after its labels.
    pub fn statement(&self, statement: usize) -> String {
        let text = self.printer.statement(self.function, &self.function.body[statement].op);
        format!("{}{text}", self.labels(statement))
    }

    /// The headings of the two columns that every table starts with.
    pub fn headings(&self) -> [&'static str; 2] {
        if self.blocks { ["block", "statements"] } else { ["#", "statement"] }
    }

    /// A node's cells in those columns.
    pub fn describe(&self, node: Block) -> Vec<String> {
        let statements = self.graph.statements(node);
        let (first, last) = (self.number(statements.start), self.number(statements.end - 1));
        let text = match self.blocks {
            false => self.statement(statements.start),
            true if first == last => format!("{}{first}", self.labels(statements.start)),
            true => format!("{}{first}-{last}", self.labels(statements.start)),
        };
        vec![self.node(node).to_string(), text]
    }
}
