//! Reading a JSON list of rows, each a list by position or an object by name.
//!
//! The column types say what comes next, so no tree is built. Unlike delimited text, the whole file
//! is held in memory.

use std::io::Read;

use allog::__private::Type;

use super::sink::in_column;
use super::{Fault, Sink, Source};
use crate::console::{counted, excerpt};
use crate::json::{Reader, Result};
use crate::{place, record};

pub fn read(mut source: Source, sink: &mut Sink<'_>) -> std::result::Result<(), Fault> {
    let mut bytes = Vec::new();
    source.read_to_end(&mut bytes)?;
    let text = std::str::from_utf8(&bytes).map_err(|error| Fault::not_text(&bytes, error))?;
    let mut reader = Reader { rest: text };
    rows(&mut reader, sink).map_err(|it| Fault::at(&bytes[..text.len() - reader.rest.len()], &it))
}

fn rows(reader: &mut Reader<'_>, sink: &mut Sink<'_>) -> Result<()> {
    let names = place::column_names(sink.relation);
    if !reader.eat("[") {
        return Err(reader.expected("a list of rows"));
    }
    while reader.has_member(sink.table.rows == 0, "]")? {
        if reader.eat("[") {
            by_position(reader, sink)?;
        } else if reader.eat("{") {
            by_name(reader, &names, sink)?;
        } else if !(names.is_empty() && reader.eat("null")) {
            return Err(reader.expected("a row, as a list or an object"));
        }
        sink.end_row();
    }
    reader.peek().map_or(Ok(()), |_| Err(reader.expected("nothing after the list of rows")))
}

fn by_position(reader: &mut Reader<'_>, sink: &mut Sink<'_>) -> Result<()> {
    let (wanted, mut found) = (sink.codecs.len(), 0);
    while reader.has_member(found == 0, "]")? {
        if found < wanted { value(reader, found, sink) } else { reader.skip() }?;
        found += 1;
    }
    let wrong_count = || format!("expected {}, found {found}", counted(wanted, "column"));
    if found == wanted { Ok(()) } else { Err(wrong_count()) }
}

fn by_name(reader: &mut Reader<'_>, names: &[String], sink: &mut Sink<'_>) -> Result<()> {
    let (mut is_set, mut is_first) = (vec![false; names.len()], true);
    while reader.has_member(std::mem::take(&mut is_first), "}")? {
        let key = reader.key()?;
        let Some(column) = names.iter().position(|name| *name == key) else {
            sink.warn(None, "members that name no column are ignored");
            reader.skip()?;
            continue;
        };
        if std::mem::replace(&mut is_set[column], true) {
            return Err(format!("a row has `{}` twice", excerpt(&key)));
        }
        value(reader, column, sink)?;
    }
    let missing = is_set.iter().position(|&is_set| !is_set);
    missing.map_or(Ok(()), |column| Err(format!("a row has no `{}`", names[column])))
}

fn value(reader: &mut Reader<'_>, column: usize, sink: &mut Sink<'_>) -> Result<()> {
    let outcome = match (sink.records.column(column), sink.codecs[column].ty) {
        (Some(ty), _) => {
            record::json::parse(reader, ty).and_then(|it| sink.set_record(column, &it))
        }
        (None, Type::Symbol | Type::Char) => reader.string().and_then(|it| sink.set(column, &it)),
        (None, _) => reader.scalar().and_then(|text| sink.set(column, &text)),
    };
    outcome.map_err(|cause| in_column(sink.relation, column, column, &cause))
}
