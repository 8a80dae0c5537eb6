//! A source file: its bytes decoded to text with `\n` line ends, and places in that text.

use crate::limits;
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::borrow::Cow;
use std::ops::Range;

/// A range of bytes in a [`Source`]'s text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// Offsets fit in 32 bits because of [`limits::FILE_BYTES`].
    pub fn new(start: usize, end: usize) -> Self {
        Self { start: start as u32, end: end as u32 }
    }

    /// Where `part`, a slice of `text`, is.
    pub fn of(part: &str, text: &str) -> Self {
        let start = part.as_ptr().addr() - text.as_ptr().addr();
        Self::new(start, start + part.len())
    }

    pub fn to(self, last: Self) -> Self {
        Self { start: self.start, end: last.end.max(self.start) }
    }

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// A file's name and decoded text.
#[derive(Clone, Debug)]
pub struct Source {
    name: String,
    text: String,
    line_starts: Vec<u32>,
    /// Why the bytes are not text, in which case `text` is empty.
    pub(crate) fault: Option<String>,
}

impl Source {
    /// Decodes UTF-8, UTF-16 or Windows-1252, with any line ends. Bytes that are none of these, or
    /// too many, give an empty text that [`read`](crate::read) refuses with the reason.
    pub fn new(name: impl Into<String>, bytes: &[u8]) -> Self {
        let (text, fault) = match decode(bytes) {
            Ok(text) => (without_colors(unify_line_ends(text)), None),
            Err(fault) => (String::new(), Some(fault)),
        };
        let after_newlines = text.match_indices('\n').map(|(at, _)| at as u32 + 1);
        let line_starts = std::iter::once(0).chain(after_newlines).collect();
        Self { name: name.into(), text, line_starts, fault }
    }

    /// The name that diagnostics show.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The text, in which every line ends with `\n` or the end of the file.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The line with this number, counting from 1, without its end.
    pub fn line(&self, number: u32) -> Option<&str> {
        let start = *self.line_starts.get(number.checked_sub(1)? as usize)? as usize;
        let next = self.line_starts.get(number as usize);
        Some(&self.text[start..next.map_or(self.text.len(), |&next| next as usize - 1)])
    }

    /// The number of the line that `span` starts on.
    pub(crate) fn line_of(&self, span: Span) -> u32 {
        self.line_starts.partition_point(|&start| start <= span.start) as u32
    }

    /// [`Source::line_of`], which is quick when the answer is line `near` or one soon after it.
    pub(crate) fn line_near(&self, span: Span, near: u32) -> u32 {
        let starts = self.line_starts[near as usize - 1..].iter().take(8);
        match starts.take_while(|&&start| start <= span.start).count() as u32 {
            passed @ 1..8 => near + passed - 1,
            _ => self.line_of(span),
        }
    }

    /// The whole line that `span` starts on.
    pub(crate) fn line_around(&self, span: Span) -> &str {
        self.line(self.line_of(span)).unwrap_or(&self.text[..0])
    }
}

fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, String> {
    if bytes.len() > limits::FILE_BYTES {
        return Err(format!("the file is over the size limit of {} MiB", limits::FILE_BYTES >> 20));
    }
    if bytes.starts_with(b"\xFF\xFE\0\0") || bytes.starts_with(b"\0\0\xFE\xFF") {
        return Err("the file is in UTF-32, which is not read; save it as UTF-8".into());
    }
    let text = match Encoding::for_bom(bytes).or_else(|| Some((unmarked_utf16(bytes)?, 0))) {
        Some((encoding, mark)) => encoding
            .decode_without_bom_handling_and_without_replacement(&bytes[mark..])
            .ok_or_else(|| format!("this is a binary file, or damaged {} text", encoding.name()))?,
        None => match str::from_utf8(bytes) {
            Ok(text) => Cow::Borrowed(text),
            Err(_) => WINDOWS_1252.decode_without_bom_handling(bytes).0,
        },
    };
    if is_binary(&text) {
        Err("this is a binary file, not a program's text".into())
    } else {
        Ok(text)
    }
}

/// Programs are mostly ASCII, so in UTF-16 most high bytes are zero and few low ones are.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let units = bytes[..bytes.len().min(4096)].chunks_exact(2);
    let mostly_ascii = |high: usize| {
        units.clone().filter(|unit| unit[high] == 0 && unit[1 - high] != 0).count() * 2
            > units.len()
    };
    [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|&(high, _)| mostly_ascii(high)).map(|it| it.1)
}

/// A stray control character is an error on its line; a NUL, or many of them, is not text at all.
fn is_binary(text: &str) -> bool {
    let head = &text.as_bytes()[..text.len().min(4096)];
    let controls = head.iter().filter(|byte| matches!(byte, 1..=8 | 14..=25 | 28..=31)).count();
    text.contains('\0') || (controls > 2 && controls * 32 > head.len())
}

fn unify_line_ends(text: Cow<'_, str>) -> String {
    let mut text = if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.into_owned()
    };
    // Ctrl-Z, with which some Windows tools end a file.
    text.truncate(text.trim_end_matches('\x1A').len());
    text
}

/// Drops the codes such as `ESC[1;32m` that a front end's output has when it is saved to a file.
fn without_colors(text: String) -> String {
    if !text.contains('\x1B') {
        return text;
    }
    let mut pieces = text.split("\x1B[");
    let mut plain = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        match piece.trim_start_matches(|c| matches!(c, '0'..='9' | ';')).strip_prefix(['m', 'K']) {
            Some(rest) => plain.push_str(rest),
            None => plain.extend(["\x1B[", piece]),
        }
    }
    plain
}
