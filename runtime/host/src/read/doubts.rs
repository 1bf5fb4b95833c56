//! Warnings about rows that may not be what their author meant. No row is changed.
//!
//! These are guesses from the look of the data, so each warning names the option that ends it.

use allog::__private::{Files, Type};

use super::layout::Layout;
use super::records::{Row, Syntax};
use super::sink::Sink;
use super::survey::Findings;
use crate::value::Value;

/// What spreadsheets and their users call a row of sums, in lower case.
const TOTALS: &str = "total,totals,grand total,subtotal,sum,summe,gesamt,gesamtergebnis,ergebnis,\
                      totale,totaal,somme,suma,summa,total général,total general,итого,合計,合计";

const TOTAL: &str = "the last row looks like a spreadsheet's total, and is read as data; remove \
                     it, or say that it is data with the option `spreadsheet=false`";

const PADDED: &str = "a space follows each delimiter, and is read as part of the symbols; add it \
                      to the option `delimiter`, or say that it is data with `spreadsheet=false`";

pub const ESCAPED_QUOTES: &str = "a backslash before a quote is read as text, here and below; if \
     Soufflé wrote this file, it added that backslash; if not, give the option `spreadsheet=false`";

/// What is known of a file's text, besides the values that were read from it.
pub struct Evidence {
    /// Its name ends in `.csv` or `.tsv`.
    pub is_table: bool,
    /// A quote stood right after a delimiter.
    pub has_later_quotes: bool,
}

/// Looks at all the rows of a file. It costs next to nothing unless there is something to find.
pub fn about_file(layout: &Layout, evidence: &Evidence, sink: &mut Sink<'_>) {
    if layout.io.spreadsheet == Some(false) || sink.table.rows < 2 {
        return;
    }
    if ends_in_total(sink, evidence.is_table) {
        sink.warn(None, TOTAL);
    }
    if !evidence.has_later_quotes && is_padded(layout, sink) {
        sink.warn(None, PADDED);
    }
}

/// The values of a column, from the first row to the last.
fn column<'a>(sink: &'a Sink<'_>, at: usize) -> impl DoubleEndedIterator<Item = Value<'a>> {
    let rows = sink.table.cells.chunks_exact(sink.codecs.len());
    rows.map(move |row| sink.codecs[at].value(sink.frames, row[at]))
}

/// The positions of the columns whose type passes a test.
fn columns(sink: &Sink<'_>, test: fn(Type) -> bool) -> impl Iterator<Item = usize> {
    (0..sink.codecs.len()).filter(move |&at| test(sink.codecs[at].ty))
}

/// In a table, a label such as `Total` is sign enough, and so is a sum in a row without a label.
/// Any other file needs both the label and a sum, since `sum` is a likely name in a program's
/// facts.
fn ends_in_total(sink: &Sink<'_>, is_table: bool) -> bool {
    let labels: Vec<String> = columns(sink, |ty| ty == Type::Symbol)
        .filter_map(|at| match column(sink, at).next_back()? {
            Value::Symbol(text) => Some(text.trim().trim_end_matches(':').to_lowercase()),
            _ => None,
        })
        .collect();
    let has_sum = || columns(sink, |ty| ty != Type::Rust).any(|at| ends_in_sum(sink, at));
    match labels.iter().find(|label| !label.is_empty()) {
        Some(label) => TOTALS.split(',').any(|it| it == label) && (is_table || has_sum()),
        None => is_table && !labels.is_empty() && sink.table.rows > 2 && has_sum(),
    }
}

fn ends_in_sum(sink: &Sink<'_>, at: usize) -> bool {
    /// A spreadsheet sums its numbers before it rounds them.
    const TOLERANCE: f64 = 1e-3;
    let mut numbers = column(sink, at).map(|value| match value {
        Value::Integer(number) => Some(number as f64),
        Value::Float(number) => Some(number),
        Value::Symbol(text) => text.trim().parse().ok(),
        _ => None,
    });
    let Some(Some(last)) = numbers.next_back() else { return false };
    (numbers.flatten().sum::<f64>() - last).abs() < last.abs() * TOLERANCE
}

/// Whether there are symbols that follow a delimiter, and all of them start with a space.
fn is_padded(layout: &Layout, sink: &Sink<'_>) -> bool {
    let later = columns(sink, |ty| ty == Type::Symbol).filter(|&at| layout.positions[at] > 0);
    let mut values = later.flat_map(|at| column(sink, at)).peekable();
    !layout.syntax.delimiter.ends_with(char::is_whitespace)
        && values.peek().is_some()
        && values.all(|value| matches!(value, Value::Symbol(text) if text.starts_with(' ')))
}

/// Whether a symbol has a backslash before each of its quotes. Under `rfc4180`, Soufflé writes
/// `a"b` as `"a\""b"`, which every reader takes for `a\"b`, its own included.
pub fn has_escaped_quotes(row: &Row, fields: &[&str], layout: &Layout) -> bool {
    let is_escaped = |field: &str| {
        field.contains('"') && field.match_indices('"').all(|(at, _)| field[..at].ends_with('\\'))
    };
    let mut columns = layout.relation.columns.iter().zip(&layout.positions);
    row.had_quotes
        && layout.io.spreadsheet.is_none()
        && columns.any(|(column, &at)| column.ty == Type::Symbol && is_escaped(fields[at]))
}

/// Why a row of a file whose layout was guessed may not be what its author meant.
pub fn about_row(
    row: &Row,
    fields: &[&str],
    layout: &Layout,
    findings: &Findings,
) -> Option<&'static str> {
    let is_quoted =
        |field: &&str| field.len() > 1 && field.starts_with('"') && field.ends_with('"');
    let is_guarded = |it: &&str| matches!(it.as_bytes(), [b'\'', b'=' | b'+' | b'-' | b'@', ..]);
    Some(if row.is_blank() && !row.had_quotes {
        "this blank row is read as a fact of empty symbols"
    } else if layout.io.spreadsheet.is_none() && fields.iter().any(is_guarded) {
        "a `'` before a formula is read as text, here and below; say whether it should be with \
         the option `spreadsheet=false` or `spreadsheet=true`"
    } else if layout.may_have_groups(fields) {
        "a point before three digits is read as a decimal point, here and below; say what it is \
         with the option `decimal=\".\"` or `thousands=\".\"`"
    } else if findings.may_be_output && row.had_quotes {
        "quotes around a field are taken away, here and below; say whether they should be with \
         the option `rfc4180=true` or `rfc4180=false`"
    } else if findings.may_be_output && fields.iter().any(is_quoted) {
        "quotes are read as text, as in an output file, here and below; say whether they should \
         be with the option `rfc4180=false` or `rfc4180=true`"
    } else if layout.syntax.delimiter == Syntax::LINES.delimiter
        && !row.had_quotes
        && fields[0].contains([',', ';'])
        && Files::of(layout.relation).records.is_none()
    {
        "the whole line is read as one symbol, here and below; the option `delimiter` splits it"
    } else {
        return None;
    })
}
