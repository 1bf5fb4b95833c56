//! Loading input relations.
//!
//! `find` chooses the file, and `decode` unpacks it and makes it UTF-8. `delimited` reads text with
//! delimiters, in one of two ways:
//!
//! - Plain text passes through in chunks of whole lines. `chunks` cuts it, `rows` parses it and
//!   `intern` turns its values into frames, while `job` shares that among threads.
//! - Any other goes a row at a time from `records` into a `sink`, as rows from `json` and `sqlite`
//!   do.
//!
//! The worst fault here is a file that loads as other facts than its author meant. So where a file
//! could be read in two ways, the run stops (`survey`) or warns (`doubts`).

mod chunks;
mod decode;
mod delimited;
mod doubts;
mod find;
mod gzip;
mod intern;
mod job;
mod json;
mod layout;
mod records;
mod rows;
mod scan;
mod sink;
#[cfg(feature = "sqlite")]
mod sqlite;
mod survey;

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use allog::__private::{Engine, Files, Io, Medium, RelationId, Schema, Type};

use crate::arguments::Arguments;
use crate::console::{Console, Failure};
use crate::progress::Task;
use crate::record::RecordTypes;
pub use decode::{Source, decode, is_taken_for_text};
use find::Naming;
use sink::Sink;

/// Why a file cannot be loaded.
#[derive(Debug)]
pub enum Fault {
    Io(io::Error),
    Line { number: usize, cause: String },
}

impl Fault {
    /// A fault in the line that follows `before`.
    fn at(before: &[u8], cause: &str) -> Self {
        let number = 1 + before.iter().filter(|&&byte| byte == b'\n').count();
        Self::Line { number, cause: cause.into() }
    }

    fn not_text(bytes: &[u8], error: std::str::Utf8Error) -> Self {
        let cause = "the text is not valid UTF-8 or UTF-16\n  = help: name its code page with an \
                     option such as `encoding=\"windows-1252\"`, or save it as UTF-8";
        Self::at(&bytes[..error.valid_up_to()], cause)
    }

    /// The fault of a chunk, in a file that has so many lines before it.
    fn after(self, lines: usize) -> Self {
        match self {
            Self::Line { number, cause } => Self::Line { number: lines + number, cause },
            other => other,
        }
    }

    fn in_file(self, path: &Path) -> Failure {
        match self {
            Self::Io(error) => Failure::file("read", path, error),
            Self::Line { number, cause } => {
                Failure::Fault(format!("{}:{number}: {cause}", path.display()))
            }
        }
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

fn inputs(schema: &Schema) -> impl Iterator<Item = (RelationId, &'static Io)> + use<> {
    let relations = schema.visible();
    relations.flat_map(|(number, relation)| {
        Files::of(relation).inputs.iter().map(move |io| (number, io))
    })
}

fn is_standard(io: &Io) -> bool {
    matches!(io.io, Some(Medium::Stdin | Medium::Json))
}

/// The relations that read standard input.
pub fn from_standard_input(schema: &Schema) -> Vec<&'static str> {
    let standard = inputs(schema).filter(|(_, io)| is_standard(io));
    standard.map(|(number, _)| schema.relations[number].name).collect()
}

/// The files that are read in place of a missing `.facts` file.
pub fn stand_ins(schema: &Schema, folder: &Path) -> Vec<PathBuf> {
    let found = inputs(schema).filter(|(_, io)| io.io.is_none());
    let found = found.filter_map(|(it, io)| find::file(folder, &schema.relations[it], io).ok());
    found.filter(|(_, naming)| *naming == Naming::StandIn).map(|(path, _)| path).collect()
}

/// Loads every input of every relation.
pub fn load_inputs(
    engine: &mut Engine,
    arguments: &Arguments,
    console: &mut Console<'_>,
) -> Result<(), Failure> {
    let schema = engine.schema();
    if let [first, second, ..] = from_standard_input(schema)[..] {
        let message = format!("`{first}` and `{second}` cannot both read standard input");
        return Err(Failure::Fault(message));
    }
    for (number, io) in inputs(schema) {
        let relation = &schema.relations[number];
        console.busy(Task::Loading(relation.name));
        let (path, naming) = match is_standard(io) {
            true => ("<stdin>".into(), Naming::Exact),
            false => find::file(&arguments.fact_folder, relation, io)?,
        };
        let records = RecordTypes::of(relation);
        let mut columns = relation.columns.iter().enumerate();
        if columns.any(|(at, column)| column.ty == Type::Rust && records.column(at).is_none()) {
            let cause = format!("`{}` has a column of a Rust type", relation.name);
            return Err(Failure::file("read", &path, cause));
        }
        let mut sink = Sink::new(schema, number, &records, engine.frames_mut());
        let outcome = match io.io {
            #[cfg(feature = "sqlite")]
            Some(Medium::Sqlite) => {
                sqlite::read(&path, crate::place::name(relation, io), &mut sink)
            }
            #[cfg(not(feature = "sqlite"))]
            Some(Medium::Sqlite) => Err(crate::console::left_out("sqlite").into()),
            _ => read_text(&path, naming, io, arguments.threads, &mut sink),
        };
        for remark in std::mem::take(&mut sink.remarks) {
            console.tell(&remark.in_file(&path));
        }
        outcome.map_err(|fault| fault.in_file(&path))?;
        let table = sink.table;
        allog::souffle::number_loaded(schema, number, &table.cells, engine.frames());
        engine.load(number, table.cells, table.rows)?;
    }
    Ok(())
}

fn read_text(
    path: &Path,
    naming: Naming,
    io: &Io,
    threads: usize,
    sink: &mut Sink<'_>,
) -> Result<(), Fault> {
    let (source, bytes): (Source, u64) = if is_standard(io) {
        (Box::new(io::stdin()), 0)
    } else {
        let file = File::open(path)?;
        let bytes = file.metadata().map_or(0, |metadata| metadata.len());
        (Box::new(file), bytes)
    };
    let text = decode(source, io.encoding)?;
    let trailer = text.trailer.clone();
    match io.io {
        Some(Medium::Json | Medium::Jsonfile) => json::read(text.source, sink)?,
        _ => delimited::read(text, delimited::Origin { path, naming, io, bytes }, threads, sink)?,
    }
    if trailer.was_ignored() {
        sink.warn(None, "what follows the compressed data is ignored");
    }
    Ok(())
}
