//! Collecting the rows of a file one value at a time, and the notes and warnings about them.
//!
//! Values get their frames as they arrive, but no row reaches the base until the whole file has
//! been read without a fault.

use std::path::Path;

use allog::__private::{Custom, Frame, Frames, Relation, RelationId, Schema};
use allog::Record;

use crate::field;
use crate::record::{self, RecordTypes};
use crate::value::Codec;

/// The rows of a file, as frames.
#[derive(Default)]
pub struct Table {
    pub cells: Vec<Frame>,
    pub rows: usize,
}

pub struct Sink<'a> {
    pub relation: &'static Relation,
    pub records: &'a RecordTypes,
    pub codecs: Vec<Codec>,
    pub frames: &'a mut Frames,
    pub table: Table,
    pub remarks: Vec<Remark>,
    row: Vec<Frame>,
}

/// Something that was skipped, or read in one of two possible ways.
pub struct Remark {
    level: &'static str,
    line: Option<usize>,
    text: &'static str,
}

impl Remark {
    pub fn in_file(&self, path: &Path) -> String {
        let line = self.line.map(|line| format!(":{line}")).unwrap_or_default();
        format!("{}: {}{line}: {}", self.level, path.display(), self.text)
    }
}

impl<'a> Sink<'a> {
    pub fn new(
        schema: &Schema,
        relation: RelationId,
        records: &'a RecordTypes,
        frames: &'a mut Frames,
    ) -> Self {
        let codecs = Codec::of_relation(schema, relation);
        let (relation, row) = (&schema.relations[relation], vec![0; codecs.len()]);
        Self {
            relation,
            records,
            codecs,
            frames,
            table: Table::default(),
            remarks: Vec::new(),
            row,
        }
    }

    /// Sets a column of the current row to the value that `text` spells.
    pub fn set(&mut self, column: usize, text: &str) -> Result<(), String> {
        if let Some(ty) = self.records.column(column) {
            return self.set_record(column, &record::text::parse(text, ty)?);
        }
        let codec = self.codecs[column];
        let frame = codec.intern(self.frames, &field::parse(text, codec.ty)?);
        self.row[column] = frame.expect("the value fits its column");
        Ok(())
    }

    pub fn set_record(&mut self, column: usize, record: &Record) -> Result<(), String> {
        let frame = Custom::new(self.codecs[column].number).intern(self.frames, record);
        self.row[column] = frame.map_err(|error| allog::Error::from(error).to_string())?;
        Ok(())
    }

    /// Whether [`Self::set`] would take `text`.
    pub fn accepts(&self, column: usize, text: &str) -> bool {
        match self.records.column(column) {
            Some(ty) => record::text::parse(text, ty).is_ok(),
            None => field::parse(text, self.codecs[column].ty).is_ok(),
        }
    }

    /// Adds the current row, all of whose columns are set.
    pub fn end_row(&mut self) {
        self.table.cells.extend_from_slice(&self.row);
        self.table.rows += 1;
    }

    pub fn note(&mut self, line: usize, text: &'static str) {
        self.remark(Remark { level: "note", line: Some(line), text });
    }

    pub fn warn(&mut self, line: Option<usize>, text: &'static str) {
        self.remark(Remark { level: "warning", line, text });
    }

    /// Each is made once for a file, at the first line that it applies to.
    fn remark(&mut self, remark: Remark) {
        if self.remarks.iter().all(|earlier| earlier.text != remark.text) {
            self.remarks.push(remark);
        }
    }
}

/// Says in which column a fault is.
pub fn in_column(relation: &Relation, column: usize, position: usize, cause: &str) -> String {
    match relation.columns[column].name {
        "" => format!("column {}: {cause}", position + 1),
        name => format!("column {} (`{name}`): {cause}", position + 1),
    }
}
