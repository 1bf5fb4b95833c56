//! Reading a file of delimited text.
//!
//! This passes over any title and header, has `survey` work out what the options leave open, and
//! chooses the parser. The quick one, which threads can share, takes a delimiter of one byte and no
//! quotes. Both must give the same facts for any file that both can read.

use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;

use allog::__private::Io;

use super::chunks::LONGEST_LINE;
use super::decode::Text;
use super::doubts::{self, Evidence};
use super::find::Naming;
use super::job::{self, Plain, Rows};
use super::layout::{Layout, SPARE_FIELDS, Taken};
use super::records::{LineEnd, Records, Row, Syntax};
use super::survey::{Findings, Head, survey};
use super::{Fault, Sink, Source};

const BUFFER: usize = 1 << 16;

/// Where a text comes from.
pub struct Origin<'a> {
    pub path: &'a Path,
    pub naming: Naming,
    pub io: &'a Io,
    /// The length of the file, or zero for a pipe.
    pub bytes: u64,
}

impl Origin<'_> {
    /// Whether the first row is a header, if the options say.
    pub fn has_header(&self) -> Option<bool> {
        self.io.headers.or(self.io.spreadsheet.filter(|&is_on| is_on))
    }

    /// Whether the quick parser takes the whole text, whatever is in it.
    pub fn is_plain(&self, layout: &Layout) -> bool {
        self.naming == Naming::Exact
            && self.io.skip.is_none()
            && self.has_header() != Some(true)
            && layout.quick_delimiter().is_some()
    }

    fn evidence(&self) -> Evidence {
        Evidence { is_table: self.naming != Naming::Exact, has_later_quotes: false }
    }
}

pub fn read(
    text: Text,
    origin: Origin<'_>,
    threads: usize,
    sink: &mut Sink<'_>,
) -> Result<(), Fault> {
    let (io, mut layout) = (origin.io, Layout::new(sink.relation, origin.io));
    if origin.is_plain(&layout) {
        return read_plain(text.source, 0, &origin, &layout, threads, sink);
    }

    let (head, source) = peek(text.source)?;
    let end = LineEnd::of(&head, layout.syntax.quotes || origin.naming == Naming::StandIn);
    let (mut records, mut row) = (Records::new(BufReader::new(source), end), Row::default());
    while records.lines < io.skip.unwrap_or(0) && records.next(Syntax::LINES, &mut row)? {}
    let lines_before = records.lines;
    let (head, source) = peek(Box::new(records.source))?;
    let head = Head { text: &head, lines_before, end, is_marked: text.is_marked };
    let findings = survey(&head, &origin, &mut layout, sink)?;

    let mut records = Records::new(BufReader::with_capacity(BUFFER, source), end);
    records.lines = lines_before;
    if findings.is_none() && origin.has_header() == Some(true) {
        records.next(layout.syntax, &mut row)?;
    }
    if layout.quick_delimiter().is_some() {
        return read_plain(
            Box::new(records.source),
            records.lines,
            &origin,
            &layout,
            threads,
            sink,
        );
    }
    let mut evidence = origin.evidence();
    read_rows(records, &layout, findings.as_ref(), &mut evidence, sink)?;
    doubts::about_file(&layout, &evidence, sink);
    Ok(())
}

/// Reads what follows the first `lines` with the quick parser.
fn read_plain(
    source: Source,
    lines: usize,
    origin: &Origin<'_>,
    layout: &Layout,
    threads: usize,
    sink: &mut Sink<'_>,
) -> Result<(), Fault> {
    let text = Plain { source, layout, codecs: sink.codecs.clone(), bytes: origin.bytes, lines };
    let mut files = job::read(vec![text], threads, sink.frames, &|_| {});
    accept(files.remove(0), origin, layout, sink)
}

/// Takes the rows that the quick parser has read from a file.
pub fn accept(
    rows: Rows,
    origin: &Origin<'_>,
    layout: &Layout,
    sink: &mut Sink<'_>,
) -> Result<(), Fault> {
    rows.into_sink(sink)?;
    doubts::about_file(layout, &origin.evidence(), sink);
    Ok(())
}

/// The first lines of a text, at least one, and the whole text again.
fn peek(mut source: Source) -> io::Result<(Vec<u8>, Source)> {
    let is_end = |byte: &u8| matches!(byte, b'\n' | b'\r');
    let mut head = Vec::new();
    let whole_lines = loop {
        let start = head.len();
        if source.by_ref().take(BUFFER as u64).read_to_end(&mut head)? < BUFFER
            || start > LONGEST_LINE
        {
            break head.len();
        }
        // A CR at the very end may yet be followed by its LF.
        let start = start.saturating_sub(1);
        if let Some(last) = head[start..head.len() - 1].iter().rposition(is_end) {
            break start + last + 1 + usize::from(head[start + last + 1] == b'\n');
        }
    };
    Ok((head[..whole_lines].to_vec(), Box::new(Cursor::new(head).chain(source))))
}

fn read_rows(
    mut records: Records<impl BufRead>,
    layout: &Layout,
    findings: Option<&Findings>,
    evidence: &mut Evidence,
    sink: &mut Sink<'_>,
) -> Result<(), Fault> {
    let header = findings.and_then(|findings| findings.header.as_ref()).map(Row::fields);
    let mut row = Row::default();
    while records.next(layout.syntax, &mut row)? {
        if findings.is_some_and(|findings| row.line <= findings.last_skipped) {
            continue;
        }
        let (fields, is_first) = (row.fields(), sink.table.rows == 0 && header.is_none());
        let taken = layout.row(&fields, is_first, &mut |column, text| sink.set(column, text));
        match taken.map_err(|cause| Fault::Line { number: row.line, cause })? {
            Taken::Not => continue,
            Taken::InPart => sink.warn(Some(row.line), SPARE_FIELDS),
            Taken::Whole => {}
        }
        sink.end_row();
        evidence.has_later_quotes |= row.had_later_quotes;
        if doubts::has_escaped_quotes(&row, &fields, layout) {
            sink.warn(Some(row.line), doubts::ESCAPED_QUOTES);
        }
        if header.as_ref() == Some(&fields) {
            sink.warn(Some(row.line), "this row repeats the header, and is read as data");
        } else if let Some(doubt) =
            findings.and_then(|it| doubts::about_row(&row, &fields, layout, it))
        {
            sink.warn(Some(row.line), doubt);
        }
    }
    Ok(())
}
