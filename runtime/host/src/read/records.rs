//! Cutting text into rows of fields, which may be quoted as in RFC 4180 and then span lines.
//!
//! A quote counts only at the start of a field, and a line break inside quotes is kept as it is. A
//! quote that is never closed swallows the rest of the file, so that fault is reported at the line
//! where it opened.

use std::io::{BufRead, Read};

use super::Fault;
use super::chunks::{LONGEST_LINE, MIXED_ENDS, TOO_LONG};
use crate::split;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LineEnd {
    Lf,
    CrLf,
    Cr,
}

impl LineEnd {
    /// The line end of a file that starts with `head`. If fields may have `quotes`, a line break
    /// inside them is not counted.
    pub fn of(head: &[u8], quotes: bool) -> Self {
        let first_feed = |quotes: bool| {
            let mut is_inside = false;
            head.iter().position(|&byte| {
                is_inside ^= quotes && byte == b'"';
                byte == b'\n' && !is_inside
            })
        };
        let has_bare_return = head.windows(2).any(|pair| pair[0] == b'\r' && pair[1] != b'\n');
        match first_feed(quotes).or_else(|| first_feed(false).filter(|_| !has_bare_return)) {
            Some(at) if head[..at].ends_with(b"\r") => Self::CrLf,
            None if head.contains(&b'\r') => Self::Cr,
            _ => Self::Lf,
        }
    }
}

/// How fields are set apart.
#[derive(Clone, Copy)]
pub struct Syntax {
    pub delimiter: &'static str,
    pub quotes: bool,
}

impl Syntax {
    /// Each line is one field.
    pub const LINES: Self = Self { delimiter: "\n", quotes: false };
}

/// One row of a file.
#[derive(Clone, Default)]
pub struct Row {
    /// The fields, end to end.
    text: String,
    ends: Vec<usize>,
    /// The line on which it starts.
    pub line: usize,
    /// A field was in quotes, which are gone.
    pub had_quotes: bool,
    /// A field other than the first was in quotes.
    pub had_later_quotes: bool,
}

impl Row {
    pub fn fields(&self) -> Vec<&str> {
        let starts = [0].into_iter().chain(self.ends.iter().copied());
        starts.zip(&self.ends).map(|(start, &end)| &self.text[start..end]).collect()
    }

    /// Whether it holds only delimiters and white space.
    pub fn is_blank(&self) -> bool {
        self.text.trim().is_empty()
    }
}

pub struct Records<R> {
    pub source: R,
    /// How many have been read.
    pub lines: usize,
    end: LineEnd,
    line: String,
    /// What ended `line`. Inside quotes, that is part of the field.
    line_break: &'static str,
}

impl<R: BufRead> Records<R> {
    pub fn new(source: R, end: LineEnd) -> Self {
        Self { source, lines: 0, end, line: String::new(), line_break: "" }
    }

    fn fault(&self, cause: &str) -> Fault {
        Fault::Line { number: self.lines, cause: cause.into() }
    }

    /// Reads the next line, and says whether there is one.
    fn next_line(&mut self) -> Result<bool, Fault> {
        let mut bytes = std::mem::take(&mut self.line).into_bytes();
        bytes.clear();
        let end = if self.end == LineEnd::Cr { b'\r' } else { b'\n' };
        if self.source.by_ref().take(LONGEST_LINE as u64 + 1).read_until(end, &mut bytes)? == 0 {
            return Ok(false);
        }
        self.lines += 1;
        if bytes.len() > LONGEST_LINE {
            return Err(self.fault(TOO_LONG));
        }
        bytes.pop_if(|last| *last == end);
        let had_return = bytes.pop_if(|last| *last == b'\r').is_some();
        self.line_break = match self.end {
            LineEnd::Cr => "\r",
            _ if had_return => "\r\n",
            _ => "\n",
        };
        self.line = String::from_utf8(bytes).map_err(|error| {
            Fault::not_text(error.as_bytes(), error.utf8_error()).after(self.lines - 1)
        })?;
        Ok(true)
    }

    /// Replaces `row` with the next one, and says whether there is one.
    pub fn next(&mut self, syntax: Syntax, row: &mut Row) -> Result<bool, Fault> {
        if !self.next_line()? {
            return Ok(false);
        }
        row.text.clear();
        row.ends.clear();
        (row.line, row.had_quotes, row.had_later_quotes) = (self.lines, false, false);
        let (mut at, mut brackets) = (0, syntax.delimiter.contains(',') && !syntax.quotes);
        while at <= self.line.len() {
            if syntax.quotes && self.line[at..].starts_with('"') {
                at = self.quoted(at + 1, row)?;
                let rest = &self.line[at..];
                let end = split::field_end(rest, syntax.delimiter, &mut false);
                if !rest[..end].trim().is_empty() {
                    return Err(self.fault(&format!("text follows a closing quote\n{QUOTES}")));
                }
                at += end;
            } else {
                let rest = &self.line[at..];
                let field = &rest[..split::field_end(rest, syntax.delimiter, &mut brackets)];
                if self.end == LineEnd::Cr && field.contains('\n') {
                    return Err(self.fault(MIXED_ENDS));
                }
                row.text += field;
                at += field.len();
            }
            row.ends.push(row.text.len());
            at += syntax.delimiter.len();
        }
        Ok(true)
    }

    /// Adds the quoted text that starts at `at`, and gives the position after its closing quote.
    fn quoted(&mut self, mut at: usize, row: &mut Row) -> Result<usize, Fault> {
        let opened = self.lines;
        row.had_quotes = true;
        row.had_later_quotes = !row.ends.is_empty();
        loop {
            let rest = &self.line[at..];
            let Some(quote) = rest.find('"') else {
                row.text.extend([rest, self.line_break]);
                if row.text.len() > LONGEST_LINE || !self.next_line()? {
                    let cause = format!("a quote is not closed\n{QUOTES}");
                    return Err(Fault::Line { number: opened, cause });
                }
                at = 0;
                continue;
            };
            let is_doubled = rest[quote + 1..].starts_with('"');
            row.text += &rest[..quote + usize::from(is_doubled)];
            at += quote + 1 + usize::from(is_doubled);
            if !is_doubled {
                return Ok(at);
            }
        }
    }
}

const QUOTES: &str = "  = help: inside quotes, write `\"\"` for a quote; if quotes are ordinary \
                      text in this file, give the option `rfc4180=false`";
