//! Parsing a chunk of lines into rows of words, which `intern` then turns into frames.
//!
//! A quick parser takes the usual lines. It leaves any other, valid or not, to a careful one, which
//! defines the format. So the quick one may refuse any line, but must never read one differently.

use std::ops::Range;

use allog::__private::Type;

use super::layout::{Layout, Taken};
use super::{Fault, scan};
use crate::value::range;
use crate::{field, split};

/// The rows of one chunk.
#[derive(Default)]
pub struct Batch {
    pub text: String,
    /// Row by row, each value in 64 bits. For a symbol or a 128-bit integer, that is where its
    /// field starts and ends in `text`.
    pub words: Vec<u64>,
    pub rows: usize,
    pub lines: usize,
    /// The first line that has text after the relation's last column.
    pub spare: Option<usize>,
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
enum FieldSyntax {
    /// Its values go from `-below` to `above`.
    Integer {
        above: u64,
        below: u64,
    },
    Symbol,
    Other(Type),
}

impl FieldSyntax {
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

pub struct Parser<'a> {
    layout: &'a Layout,
    delimiter: u8,
    syntaxes: Vec<FieldSyntax>,
}

impl<'a> Parser<'a> {
    pub fn new(layout: &'a Layout) -> Self {
        let delimiter = layout.quick_delimiter().expect("the layout is plain");
        let syntaxes =
            layout.relation.columns.iter().map(|column| FieldSyntax::of(column.ty)).collect();
        Self { layout, delimiter, syntaxes }
    }

    fn width(&self) -> usize {
        self.syntaxes.len()
    }

    /// Replaces `batch` with the rows of a chunk. A fault's line is counted from the chunk's start.
    pub fn parse(&self, chunk: Vec<u8>, is_first: bool, batch: &mut Batch) -> Result<(), Fault> {
        batch.text = String::from_utf8(chunk)
            .map_err(|error| Fault::not_text(error.as_bytes(), error.utf8_error()))?;
        batch.words.clear();
        (batch.rows, batch.lines, batch.spare) = (0, 0, None);
        // The quick parser does not know that brackets can hold commas.
        let has_brackets = self.delimiter == b',' && batch.text.contains('[');
        let syntaxes = if has_brackets { &[] } else { &self.syntaxes[..] };
        let (mut at, mut fields) = (0, Vec::new());
        while at < batch.text.len() {
            let quick_rows;
            (at, quick_rows) =
                quick_lines(&batch.text, at, syntaxes, self.delimiter, &mut batch.words);
            batch.lines += quick_rows;
            batch.rows += quick_rows;
            batch.words.truncate(batch.rows * self.width());
            let Some((line, _)) = batch.text[at..].split_once('\n') else { break };
            batch.lines += 1;
            fields.clear();
            let delimiter = self.layout.syntax.delimiter;
            fields.extend(split::fields(line.strip_suffix('\r').unwrap_or(line), delimiter));
            let mut start = at;
            let taken = self.layout.row(&fields, is_first && at == 0, &mut |column, text| {
                batch.words.push(word_of(text, start, self.layout.relation.columns[column].ty)?);
                start += text.len() + 1;
                Ok(())
            });
            let taken = taken.map_err(|cause| Fault::Line { number: batch.lines, cause })?;
            batch.spare = batch.spare.or((taken == Taken::InPart).then_some(batch.lines));
            batch.rows += usize::from(taken != Taken::Not);
            batch.words.truncate(batch.rows * self.width());
            at += line.len() + 1;
        }
        Ok(())
    }
}

/// What a batch keeps for the field `text`, which starts at `at`.
fn word_of(text: &str, at: usize, ty: Type) -> Result<u64, String> {
    let word = field::parse(text, ty)?.word().filter(|_| !matches!(ty, Type::I128 | Type::U128));
    Ok(word.unwrap_or(place(at..at + text.len())))
}

/// Parses lines from `at` until one is not of the usual form. Returns where that one starts, and
/// how many were parsed. Its first fields may already be in `words`.
#[inline(never)]
fn quick_lines(
    text: &str,
    mut at: usize,
    syntaxes: &[FieldSyntax],
    delimiter: u8,
    words: &mut Vec<u64>,
) -> (usize, usize) {
    let mut rows = 0;
    let Some((&last, others)) = syntaxes.split_last() else { return (at, rows) };
    // A local vector keeps its length in a register.
    let mut local = std::mem::take(words);
    while let Some(next) = quick_line(text, at, others, last, delimiter, &mut local) {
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
    others: &[FieldSyntax],
    last: FieldSyntax,
    delimiter: u8,
    words: &mut Vec<u64>,
) -> Option<usize> {
    let bytes = text.as_bytes();
    for &syntax in others {
        let (word, end) = quick_field(text, at, syntax, delimiter, false)?;
        if bytes.get(end) != Some(&delimiter) {
            return None;
        }
        words.push(word);
        at = end + 1;
    }
    let (word, end) = quick_field(text, at, last, delimiter, true)?;
    words.push(word);
    match bytes.get(end)? {
        b'\n' => Some(end + 1),
        b'\r' if bytes.get(end + 1) == Some(&b'\n') => Some(end + 2),
        _ => None,
    }
}

/// The word of the field at `at`, and its end.
#[inline(always)]
fn quick_field(
    text: &str,
    at: usize,
    syntax: FieldSyntax,
    delimiter: u8,
    is_last: bool,
) -> Option<(u64, usize)> {
    let bytes = text.as_bytes();
    let find_end = || {
        let end = scan::end(bytes, at, delimiter)?;
        Some(end - usize::from(is_last && end > at && bytes[end - 1] == b'\r'))
    };
    match syntax {
        FieldSyntax::Integer { above, below } => match scan::digits(bytes, at) {
            Some((number, end)) => (number <= above).then_some((number, end)),
            None => match bytes
                .get(at)
                .filter(|&&it| it == b'-')
                .and_then(|_| scan::digits(bytes, at + 1))
            {
                Some((size, end)) => (size <= below).then_some((size.wrapping_neg(), end)),
                None => unusual_integer(bytes, at, above, below),
            },
        },
        FieldSyntax::Symbol => find_end().map(|end| (place(at..end), end)),
        FieldSyntax::Other(ty) => {
            let end = find_end()?;
            Some((word_of(&text[at..end], at, ty).ok()?, end))
        }
    }
}

/// An integer of many digits, or one near the end of the text.
#[inline(never)]
fn unusual_integer(bytes: &[u8], at: usize, above: u64, below: u64) -> Option<(u64, usize)> {
    let negative = *bytes.get(at)? == b'-';
    let start = at + usize::from(negative);
    let mut digits = bytes[start..].iter().take_while(|byte| byte.is_ascii_digit());
    let (size, end) = digits.try_fold((0u64, start), |(size, end), digit| {
        Some((size.checked_mul(10)?.checked_add(u64::from(digit - b'0'))?, end + 1))
    })?;
    let (word, limit) = if negative { (size.wrapping_neg(), below) } else { (size, above) };
    (end > start && size <= limit).then_some((word, end))
}
