//! Parsing chunks into rows of words.
//!
//! A quick parser takes the usual lines. It leaves any other, valid or not, to a careful one,
//! which defines the format.

use std::ops::Range;

use allog::__private::Type;

use super::{Fault, field};
use crate::console::{counted, excerpt};
use crate::value::range;

/// The rows of one chunk.
#[derive(Default)]
pub struct Batch {
    pub text: String,
    /// Row by row, the word of each value or, for a type without words, its place in `text`.
    pub words: Vec<u64>,
    pub rows: usize,
    pub lines: usize,
}

impl Batch {
    /// The texts at some places.
    pub fn fields(&self, places: &[u64]) -> Vec<&str> {
        let field = |&place: &u64| &self.text[(place >> 32) as usize..place as u32 as usize];
        places.iter().map(field).collect()
    }
}

fn place(span: Range<usize>) -> u64 {
    (span.start as u64) << 32 | span.end as u64
}

/// What the quick parser needs to know of a column.
#[derive(Clone, Copy)]
enum Shape {
    /// The greatest value, and the size of the least.
    Integer {
        above: u64,
        below: u64,
    },
    Symbol,
    Other(Type),
}

impl Shape {
    fn of(ty: Type) -> Self {
        match (ty, range(ty)) {
            (Type::Symbol, _) => Self::Symbol,
            (Type::I128 | Type::U128, _) | (_, None) => Self::Other(ty),
            (_, Some((least, greatest))) => {
                Self::Integer { above: greatest as u64, below: least.unsigned_abs() as u64 }
            }
        }
    }
}

pub struct Parser {
    /// The name, perhaps empty, and the type of each column.
    columns: Vec<(&'static str, Type)>,
    shapes: Vec<Shape>,
}

impl Parser {
    pub fn new(columns: Vec<(&'static str, Type)>) -> Self {
        let shapes = columns.iter().map(|&(_, ty)| Shape::of(ty)).collect();
        Self { columns, shapes }
    }

    pub fn width(&self) -> usize {
        self.columns.len()
    }

    /// Replaces `batch` with the rows of a chunk. A fault's line is counted from the chunk's start.
    pub fn parse(&self, chunk: Vec<u8>, is_first: bool, batch: &mut Batch) -> Result<(), Fault> {
        batch.text = String::from_utf8(chunk).map_err(|error| {
            let cause = "the text is not valid UTF-8 or UTF-16\n  = help: if the file is in a \
                         legacy code page, such as Windows-1252, save it as UTF-8";
            Fault::at(&error.as_bytes()[..error.utf8_error().valid_up_to()], cause)
        })?;
        batch.words.clear();
        (batch.rows, batch.lines) = (0, 0);
        let mut at = 0;
        while at < batch.text.len() {
            let quick_rows;
            (at, quick_rows) = quick_lines(&batch.text, at, &self.shapes, &mut batch.words);
            batch.lines += quick_rows;
            batch.rows += quick_rows;
            batch.words.truncate(batch.rows * self.shapes.len());
            let Some((line, _)) = batch.text[at..].split_once('\n') else { break };
            let next = at + line.len() + 1;
            let line = line.strip_suffix('\r').unwrap_or(line);
            batch.lines += 1;
            match self.careful_line(line, at, is_first && at == 0, &mut batch.words) {
                Ok(()) => batch.rows += 1,
                Err(_) if line.trim().is_empty() => {
                    batch.words.truncate(batch.rows * self.shapes.len());
                }
                Err(cause) => return Err(Fault::Line { number: batch.lines, cause }),
            }
            at = next;
        }
        Ok(())
    }

    /// Parses a line that starts at `at` in its chunk.
    fn careful_line(
        &self,
        line: &str,
        mut at: usize,
        is_first: bool,
        words: &mut Vec<u64>,
    ) -> Result<(), String> {
        if self.columns.is_empty() {
            return match line.trim() {
                "()" | "" => Ok(()),
                _ => Err(format!("expected `()` for no columns, found `{}`", excerpt(line))),
            };
        }
        let (found, wanted) = (line.split('\t').count(), self.columns.len());
        // Tabs after the last column hold nothing, but do not make a blank line a row.
        let is_padded =
            || !line.trim().is_empty() && line.split('\t').skip(wanted).all(str::is_empty);
        if found < wanted || found > wanted && !is_padded() {
            return Err(self.wrong_count(line, found));
        }
        for (index, (text, &(name, ty))) in line.split('\t').zip(&self.columns).enumerate() {
            let word = word_of(text, at, ty).map_err(|cause| {
                let named = if name.is_empty() { String::new() } else { format!(" (`{name}`)") };
                let may_be_header = is_first
                    && text.trim_start().starts_with(char::is_alphabetic)
                    && !line.contains(|c: char| c.is_ascii_digit());
                let help = if may_be_header { "\n  = help: a fact file has no header" } else { "" };
                format!("column {}{named}: {cause}{help}", index + 1)
            })?;
            words.push(word);
            at += text.len() + 1;
        }
        Ok(())
    }

    fn wrong_count(&self, line: &str, found: usize) -> String {
        let wanted = self.columns.len();
        let separators = [(',', "commas"), (';', "semicolons"), ('|', "bars"), (' ', "spaces")];
        let used = separators.iter().find(|&&(c, _)| line.split(c).count() == wanted);
        let help = match used {
            Some((_, name)) if found == 1 => {
                format!("\n  = help: separate the columns with tabs, not {name}")
            }
            _ => String::new(),
        };
        format!(
            "expected {}, found {found} in `{}`{help}",
            counted(wanted, "column"),
            excerpt(line)
        )
    }
}

/// What a batch keeps for the field `text`, which starts at `at`.
fn word_of(text: &str, at: usize, ty: Type) -> Result<u64, String> {
    let word = field::parse(text, ty)?.word().filter(|_| !matches!(ty, Type::I128 | Type::U128));
    Ok(word.unwrap_or(place(at..at + text.len())))
}

/// Parses lines from `at` while they are of the usual form. Gives the start of the first that is
/// not, part of which may be in `words`, and the number of those before it.
#[inline(never)]
fn quick_lines(
    text: &str,
    mut at: usize,
    shapes: &[Shape],
    words: &mut Vec<u64>,
) -> (usize, usize) {
    let mut rows = 0;
    let Some((&last, others)) = shapes.split_last() else { return (at, rows) };
    // A local vector keeps its length in a register.
    let mut local = std::mem::take(words);
    while let Some(next) = quick_line(text, at, others, last, &mut local) {
        at = next;
        rows += 1;
    }
    *words = local;
    (at, rows)
}

#[inline(always)]
fn quick_line(
    text: &str,
    mut at: usize,
    others: &[Shape],
    last: Shape,
    words: &mut Vec<u64>,
) -> Option<usize> {
    let bytes = text.as_bytes();
    for &shape in others {
        let (word, end) = quick_field(text, at, shape, false)?;
        if bytes.get(end) != Some(&b'\t') {
            return None;
        }
        words.push(word);
        at = end + 1;
    }
    let (word, end) = quick_field(text, at, last, true)?;
    words.push(word);
    match bytes.get(end)? {
        b'\n' => Some(end + 1),
        b'\r' if bytes.get(end + 1) == Some(&b'\n') => Some(end + 2),
        _ => None,
    }
}

/// The word of the field at `at`, and its end.
#[inline(always)]
fn quick_field(text: &str, at: usize, shape: Shape, is_last: bool) -> Option<(u64, usize)> {
    let bytes = text.as_bytes();
    let find_end = || {
        let end = field::end(bytes, at)?;
        Some(end - usize::from(is_last && end > at && bytes[end - 1] == b'\r'))
    };
    match shape {
        Shape::Integer { above, below } => match field::digits(bytes, at) {
            Some((number, end)) => (number <= above).then_some((number, end)),
            None => unusual_integer(bytes, at, above, below),
        },
        Shape::Symbol => find_end().map(|end| (place(at..end), end)),
        Shape::Other(ty) => {
            let end = find_end()?;
            Some((word_of(&text[at..end], at, ty).ok()?, end))
        }
    }
}

/// A negative integer, or one of many digits.
#[inline(never)]
fn unusual_integer(bytes: &[u8], at: usize, above: u64, below: u64) -> Option<(u64, usize)> {
    let negative = *bytes.get(at)? == b'-';
    let start = at + usize::from(negative);
    let (size, end) = field::digits(bytes, start).or_else(|| {
        let mut digits = bytes[start..].iter().take_while(|byte| byte.is_ascii_digit());
        digits.try_fold((0u64, start), |(size, end), digit| {
            Some((size.checked_mul(10)?.checked_add(u64::from(digit - b'0'))?, end + 1))
        })
    })?;
    let (word, limit) = if negative { (size.wrapping_neg(), below) } else { (size, above) };
    (end > start && size <= limit).then_some((word, end))
}
