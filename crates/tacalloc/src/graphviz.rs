//! Writing a picture as DOT, or as the SVG that Graphviz makes of it.

use crate::failure::{Failure, Result};
use crate::files::Files;
use std::io::{self, Seek, Write};
use std::process::{Command, Output};

/// The largest picture that Graphviz is asked to lay out. Beyond it, that takes minutes.
const MAX_NODES: usize = 500;
const MAX_EDGES: usize = 5_000;
const INSTALL: &str = "--format svg needs Graphviz's `dot`, which is not on the PATH. Install it with \
    `apt install graphviz`, `brew install graphviz` or `winget install graphviz`; \
    --format dot and `tacalloc report` work without it";

pub struct Picture {
    pub dot: String,
    pub nodes: usize,
    pub edges: usize,
}

pub fn write(files: &Files, picture: &Picture, as_svg: bool) -> Result<()> {
    let svg = as_svg.then(|| render(picture).map_err(Failure::Message)).transpose()?;
    files.write(|out| Ok(out.write_all(svg.as_deref().unwrap_or(picture.dot.as_bytes()))?))
}

fn render(Picture { dot, nodes, edges }: &Picture) -> std::result::Result<Vec<u8>, String> {
    if *nodes > MAX_NODES || *edges > MAX_EDGES {
        return Err(format!(
            "the picture has {nodes} nodes and {edges} edges, and --format svg takes at most \
             {MAX_NODES} and {MAX_EDGES}; choose one --function, or lay out --format dot yourself"
        ));
    }
    // A file instead of a pipe, so that neither process can wait on the other.
    let input = spool(dot).map_err(|cause| format!("cannot write a temporary file: {cause}"))?;
    match Command::new("dot").arg("-Tsvg").stdin(input).output() {
        Ok(Output { status, stdout, .. }) if status.success() => Ok(stdout),
        Ok(Output { status, stderr, .. }) => {
            Err(format!("`dot` failed ({status}): {}", String::from_utf8_lossy(&stderr).trim()))
        }
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Err(INSTALL.into()),
        Err(cause) => Err(format!("cannot run `dot`: {cause}")),
    }
}

fn spool(text: &str) -> io::Result<std::fs::File> {
    let mut file = tempfile::tempfile()?;
    file.write_all(text.as_bytes())?;
    file.rewind()?;
    Ok(file)
}
