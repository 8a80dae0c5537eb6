//! Live ranges as bars beside the code. The upper half of a row is *in*, and the lower half *out*.

use super::{Code, Live};
use crate::failure::Result;
use crate::files::Output;
use crate::table::{HEADING, shorten, write_table};
use cranelift_entity::EntityRef;
use std::collections::BTreeMap;
use std::io::Write;
use tac_backend::analysis::dataflow::Block;

/// The variables side by side. More go in further panels, so that lines do not wrap.
const PANEL: usize = 16;
const NAME_LIMIT: usize = 12;
const LEGEND: &str = "▄ live out, ▀ live in, █ both, × assigned but neither";

pub struct Chart {
    /// The rows in which a panel has a bar.
    panels: Vec<BTreeMap<Block, [char; PANEL]>>,
    pressure: Vec<usize>,
}

impl Chart {
    pub fn new(code: &Code, live: &Live) -> Self {
        let mut panels = vec![BTreeMap::new(); code.function.vars.len().div_ceil(PANEL)];
        if let [only] = &mut panels[..] {
            only.extend(code.nodes().map(|node| (node, [' '; PANEL])));
        }
        for node in code.nodes() {
            let (facts, defined) = (&live.solution[node], live.analysis.defined(&code.graph, node));
            for var in facts.before.iter().chain(facts.after.iter()).chain(defined.iter()) {
                let row = panels[var.index() / PANEL].entry(node).or_insert([' '; PANEL]);
                row[var.index() % PANEL] =
                    match (facts.before.contains(var), facts.after.contains(var)) {
                        (true, true) => '█',
                        (true, false) => '▀',
                        (false, true) => '▄',
                        (false, false) => '×',
                    };
            }
        }
        Self { panels, pressure: code.nodes().map(|node| live.pressure(code, node)).collect() }
    }

    pub fn write(&self, code: &Code, out: &mut Output) -> Result<()> {
        let vars = code.function.vars.values();
        let names: Vec<String> = vars.map(|var| shorten(&var.name, NAME_LIMIT)).collect();
        for (index, (panel, names)) in self.panels.iter().zip(names.chunks(PANEL)).enumerate() {
            writeln!(out)?;
            if index == 0 {
                writeln!(out, "{} ({LEGEND})", out.paint(HEADING, "Live ranges, as bars"))?;
            }
            let mut headings = Vec::from(code.headings());
            headings.extend(names.iter().map(String::as_str).chain(["pressure"]));
            let rows = Vec::from_iter(panel);
            write_table(out, &headings, rows.len(), |row| {
                let (&node, bars) = rows[row];
                let mut cells = code.describe(node);
                cells.extend(bars[..names.len()].iter().map(char::to_string));
                cells.push(self.pressure[node.index()].to_string());
                cells
            })?;
        }
        Ok(())
    }
}
