//! `tacalloc color`: the fewest colours for a graph in DIMACS form.

mod dimacs;

use crate::failure::{Failure, Result, warn};
use crate::files::Files;
use crate::graph::Verdict;
use crate::options::Format;
use crate::table::{count, list};
use serde_json::json;
use std::io::Write;
use std::path::PathBuf;

/// Colour a DIMACS graph with the fewest colours found
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  tacalloc color mulsol.i.1.col
  tacalloc graph fib.tac --format dimacs | tacalloc color - --format json")]
pub struct Args {
    /// A graph: `p edge NODES EDGES`, then a line `e U V` for each edge; - for standard input
    #[arg(value_name = "FILE.col")]
    file: PathBuf,
    /// The form of the result
    #[arg(long, default_value = "text")]
    format: Format,
}

pub fn run(args: &Args, files: &Files) -> Result<()> {
    let source = files.read(&args.file)?;
    let (graph, warnings) =
        dimacs::read(&source).map_err(|error| Failure::diagnosed(&source, [*error]))?;
    warnings.iter().for_each(|warning| warn(&source, warning));
    let coloring = graph.color();
    let clique: Vec<usize> = coloring.clique.iter().map(|node| node.index() + 1).collect();
    files.write(|out| {
        if args.format == Format::Json {
            return out.json(&json!({
                "colors": coloring.color_count,
                "lower_bound": coloring.lower_bound,
                "optimal": coloring.is_optimal(),
                "clique": clique,
                "assignment": coloring.colors,
            }));
        }
        writeln!(
            out,
            "{}, {}",
            count(graph.node_count(), "node"),
            count(graph.edge_count(), "edge")
        )?;
        writeln!(out, "{}", Verdict::new(coloring.color_count, &coloring))?;
        writeln!(out, "clique: {}", list(clique))?;
        let mut classes = vec![Vec::new(); coloring.color_count];
        coloring.colors.iter().zip(1..).for_each(|(&color, node)| classes[color].push(node));
        for (color, nodes) in classes.iter().enumerate() {
            writeln!(out, "colour {color}: {}", list(nodes))?;
        }
        Ok(())
    })
}
