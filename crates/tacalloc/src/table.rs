//! Columns of text for a terminal, and the small phrases that the views share.

use crate::failure::Result;
use crate::files::Output;
use anstyle::Style;
use std::io::Write;
use unicode_width::UnicodeWidthStr;

pub const HEADING: Style = Style::new().bold();
/// The widest that a column is padded. A longer cell only pushes its own row out.
const COLUMN_LIMIT: usize = 72;

/// Writes a row of headings and `row_count` rows below it, aligned. `row` is asked twice for each,
/// so that a long table is never in memory as text.
pub fn write_table(
    out: &mut Output,
    headings: &[&str],
    row_count: usize,
    row: impl Fn(usize) -> Vec<String>,
) -> Result<()> {
    let mut widths: Vec<usize> = headings.iter().map(|heading| heading.width()).collect();
    for cells in (0..row_count).map(&row) {
        for (width, cell) in widths.iter_mut().zip(cells) {
            *width = cell.width().min(COLUMN_LIMIT).max(*width);
        }
    }
    writeln!(out, "{}", out.paint(HEADING, line(headings, &widths)))?;
    for cells in (0..row_count).map(row) {
        writeln!(out, "{}", line(&cells, &widths))?;
    }
    Ok(())
}

fn line(cells: &[impl AsRef<str>], widths: &[usize]) -> String {
    let mut line = String::new();
    for (cell, width) in cells.iter().map(AsRef::as_ref).zip(widths) {
        line += cell;
        line.extend(std::iter::repeat_n(' ', width.saturating_sub(cell.width()) + 2));
    }
    line.truncate(line.trim_end().len());
    line
}

/// `1 node`, `2 nodes`, `3 passes`.
pub fn count(number: usize, noun: &str) -> String {
    let plural = if noun.ends_with('s') { "es" } else { "s" };
    format!("{number} {noun}{}", if number == 1 { "" } else { plural })
}

/// The items, in order.
pub fn sorted<T: Ord>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut items = Vec::from_iter(items);
    items.sort_unstable();
    items
}

/// The items, with commas between.
pub fn list(items: impl IntoIterator<Item = impl ToString>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

/// `text` cut to `limit` characters, the last of them an ellipsis if any are missing.
pub fn shorten(text: &str, limit: usize) -> String {
    match text.chars().nth(limit) {
        Some(_) => text.chars().take(limit - 1).chain(['…']).collect(),
        None => text.to_owned(),
    }
}
