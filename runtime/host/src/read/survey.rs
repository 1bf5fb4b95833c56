//! Working out from its first rows how a `.csv` or `.tsv` file is laid out.
//!
//! Each possible delimiter is tried on a sample, and scored by whether it shows a header and by how
//! many rows it gives the right number of fields. Where two readings are both likely, the run
//! stops. Where one is far likelier, it is taken and the user is told. Rows after the sample have
//! no say.

use allog::__private::Type;

use super::delimited::Origin;
use super::find::{self, Naming};
use super::layout::Layout;
use super::records::{LineEnd, Records, Row, Syntax};
use super::{Fault, Sink};

/// How many rows are looked at.
const SAMPLE: usize = 40;

/// The start of a file.
pub struct Head<'a> {
    /// Whole lines, after those that the option `skip` passes over.
    pub text: &'a [u8],
    pub lines_before: usize,
    pub end: LineEnd,
    /// It has a byte-order mark or another encoding, as no output of a Datalog program has.
    pub is_marked: bool,
}

/// What was found besides the layout.
#[derive(Default)]
pub struct Findings {
    /// The rows that start up to this line are no data.
    pub last_skipped: usize,
    pub header: Option<Row>,
    /// The file may be the output of a Datalog program, in which quotes are text.
    pub may_be_output: bool,
}

impl Head<'_> {
    /// The first rows that are not blank, up to any fault.
    fn rows(&self, syntax: Syntax, after_line: usize) -> Vec<Row> {
        let (mut records, mut rows) = (Records::new(self.text, self.end), Vec::new());
        records.lines = self.lines_before;
        let mut row = Row::default();
        while rows.len() < SAMPLE && records.next(syntax, &mut row).unwrap_or(false) {
            rows.extend((!row.is_blank() && row.line > after_line).then(|| row.clone()));
        }
        rows
    }

    /// Whether the first row is one of the relation's if the file is read as `layout` says.
    fn starts_with_row(&self, layout: &Layout, origin: &Origin<'_>, sink: &Sink<'_>) -> bool {
        let header = self.lines_before + usize::from(origin.has_header() == Some(true));
        self.rows(layout.syntax, header).first().is_none_or(|row| {
            let mut take = |column, text: &str| match sink.accepts(column, text) {
                true => Ok(()),
                false => Err(String::new()),
            };
            layout.row(&row.fields(), false, &mut take).is_ok()
        })
    }
}

/// Completes `layout`, unless the file is to be read as Soufflé reads it.
pub fn survey(
    head: &Head<'_>,
    origin: &Origin<'_>,
    layout: &mut Layout,
    sink: &mut Sink<'_>,
) -> Result<Option<Findings>, Fault> {
    let is_exact = match origin.naming {
        _ if layout.positions.is_empty() => true,
        Naming::Exact => true,
        Naming::Table => head.starts_with_row(layout, origin, sink),
        Naming::StandIn => false,
    };
    if is_exact {
        return Ok(None);
    }
    let (io, mut findings) = (origin.io, Findings::default());
    layout.ignores_spare = false;
    layout.syntax.quotes = io.rfc4180.unwrap_or(true);
    if let Some((line, delimiter)) = announced(head) {
        (findings.last_skipped, layout.syntax.delimiter) =
            (line, io.delimiter.unwrap_or(delimiter));
    } else if io.delimiter.is_none() {
        layout.syntax.delimiter = delimiter(head, origin, layout)?;
    }
    let rows = head.rows(layout.syntax, findings.last_skipped);
    findings.header = header(&rows, origin, layout, sink)?.cloned();
    if let Some(header) = &findings.header {
        findings.last_skipped = header.line;
    }
    findings.may_be_output = io.rfc4180.or(io.spreadsheet).is_none()
        && findings.last_skipped == 0
        && !head.is_marked
        && head.end == LineEnd::Lf
        && find::has_extension(origin.path, "csv")
        && matches!(layout.syntax.delimiter, "\t" | "\n");
    layout.syntax.quotes &= !(findings.may_be_output && layout.syntax.delimiter == "\t");
    let first = rows.iter().find(|row| row.line > findings.last_skipped);
    let Some(first) = first.filter(|_| io.delimiter.is_none()) else { return Ok(Some(findings)) };
    let bare = layout.syntax.delimiter;
    let Some(padded) = [", ", "; ", "| "].into_iter().find(|it| it.starts_with(bare)) else {
        return Ok(Some(findings));
    };
    let starts_padded = first.fields().get(1).is_some_and(|field| field.starts_with(' '));
    if starts_padded && findings.header.as_ref().is_some_and(is_padded) {
        sink.note(first.line, "the space after each delimiter is left out, as in the header");
        layout.syntax.delimiter = padded;
    } else if is_padded(first) && pads_a_symbol(first, layout) {
        let cause = format!(
            "a space follows each delimiter, and may or may not be part of the symbols\n  = help: \
             say which with the option `delimiter={padded:?}` or `delimiter={bare:?}`"
        );
        return Err(Fault::Line { number: first.line, cause });
    }
    Ok(Some(findings))
}

const DELIMITERS: [&str; 4] = ["\t", ",", ";", "|"];

/// The line and the delimiter of Excel's `sep=;`.
fn announced(head: &Head<'_>) -> Option<(usize, &'static str)> {
    let rest = head.text.strip_prefix(b"sep=")?;
    let is_it = |it: &&str| matches!(rest.strip_prefix(it.as_bytes()), Some([b'\r' | b'\n', ..]));
    DELIMITERS.into_iter().find(is_it).map(|delimiter| (head.lines_before + 1, delimiter))
}

/// The delimiter that shows a header, or else gives the most rows their number of fields.
fn delimiter(head: &Head<'_>, origin: &Origin<'_>, layout: &Layout) -> Result<&'static str, Fault> {
    let mut scores = DELIMITERS.map(|delimiter| {
        let rows = head.rows(Syntax { delimiter, ..layout.syntax }, 0);
        let count = |test: &dyn Fn(&[&str]) -> bool| {
            rows.iter().map(Row::fields).filter(|it| it.len() > 1 && test(it)).count()
        };
        let has_header = origin.has_header() != Some(false)
            && count(&|fields| named_positions(fields, layout).is_some()) > 0;
        let score = (has_header, count(&|fields| layout.fits(fields)), count(&|_| true));
        (score, delimiter, rows.first().map_or(1, |row| row.line))
    });
    // Among equals the earlier stays first.
    let best =
        (1..scores.len()).fold(0, |best, at| if scores[at].0 > scores[best].0 { at } else { best });
    scores.swap(0, best);
    let [(score @ (has_header, fitting, split), best, line), others @ ..] = scores;
    let is_tsv = find::has_extension(origin.path, "tsv");
    if !has_header && layout.most == 1 && (best != "\t" || split == 0) {
        return Ok(if is_tsv { "\t" } else { Syntax::LINES.delimiter });
    }
    if split == 0 {
        return Ok(if is_tsv { "\t" } else { "," });
    }
    match others.iter().find(|other| other.0 == score && fitting > 0 && best != "\t") {
        Some((_, other, _)) if *other != "|" => {
            let cause = format!(
                "either `{best}` or `{other}` could be the delimiter\n  = help: say which with the \
                 option `delimiter={best:?}` or `delimiter={other:?}`"
            );
            Err(Fault::Line { number: line, cause })
        }
        _ => Ok(best),
    }
}

/// Whether a field spells a column's name, whatever its letter case and what is between words.
fn spells(field: &str, name: &str) -> bool {
    fn letters(text: &str) -> impl Iterator<Item = char> {
        let kept = text.chars().filter(|&c| !c.is_whitespace() && !matches!(c, '_' | '-'));
        kept.flat_map(char::to_lowercase)
    }
    letters(name).next().is_some() && letters(field).eq(letters(name))
}

/// The field of each column, if the row names them all, and each once.
fn named_positions(fields: &[&str], layout: &Layout) -> Option<Vec<usize>> {
    let columns = layout.relation.columns;
    let is_in_place = |(column, &at): (&allog::__private::Column, &usize)| {
        fields.get(at).is_some_and(|field| spells(field, column.name))
    };
    if columns.iter().zip(&layout.positions).all(is_in_place) {
        return Some(layout.positions.clone());
    }
    let position = |name| {
        let mut found = (0..fields.len()).filter(|&at| spells(fields[at], name));
        found.next().filter(|_| found.next().is_none())
    };
    columns.iter().map(|column| position(column.name)).collect()
}

/// The header, if there is one. It then decides where the columns are.
fn header<'a>(
    rows: &'a [Row],
    origin: &Origin<'_>,
    layout: &mut Layout,
    sink: &mut Sink<'_>,
) -> Result<Option<&'a Row>, Fault> {
    let said = origin.has_header();
    let Some(first) = rows.first().filter(|_| said != Some(false)) else { return Ok(None) };
    let fields = first.fields();
    let filled = |row: &Row| row.fields().iter().filter(|it| !it.trim().is_empty()).count();
    if let Some(positions) = named_positions(&fields, layout) {
        let is_chosen = origin.io.columns.is_some();
        if !is_chosen && (positions != layout.positions || filled(first) > positions.len()) {
            let text = "the header is skipped, and says which fields are read for which columns";
            sink.note(first.line, text);
            (layout.positions, layout.most) = (positions, fields.len());
        } else if said.is_none() {
            sink.note(first.line, "the header is skipped");
        }
        return Ok(Some(first));
    }
    let later = rows.iter().position(|row| named_positions(&row.fields(), layout).is_some());
    if let Some(at) = later
        && (filled(&rows[at]) == 1 || rows[..at].iter().any(|row| filled(row) < filled(&rows[at])))
    {
        let (line, skip) = (rows[at].line, rows[at].line - 1);
        let cause = format!(
            "this looks like a title above a header in line {line}\n  = help: pass over it with \
             the option `skip={skip}`, or read every line as data with `headers=false`"
        );
        return Err(Fault::Line { number: first.line, cause });
    }
    let mut columns = layout.relation.columns.iter().zip(&layout.positions);
    if said.is_none() && columns.any(|(it, &at)| fields.get(at).is_some_and(|x| spells(x, it.name)))
    {
        let text = "this row has only some of the column names, and is read as data; say what it \
                    is with the option `headers=true` or `headers=false`";
        sink.warn(Some(first.line), text);
    }
    Ok(said.map(|_| first))
}

/// Whether a space follows every delimiter.
fn is_padded(row: &Row) -> bool {
    !row.had_later_quotes && row.fields()[1..].iter().all(|field| field.starts_with(' '))
}

fn pads_a_symbol(row: &Row, layout: &Layout) -> bool {
    let mut columns = layout.relation.columns.iter().zip(&layout.positions);
    row.fields().len() >= layout.least()
        && columns.any(|(column, &at)| at > 0 && column.ty == Type::Symbol)
}
