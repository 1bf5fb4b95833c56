//! Loading input relations.
//!
//! `find` chooses the file, and `decode` unpacks it and makes it UTF-8. `delimited` reads text with
//! delimiters, in one of two ways:
//!
//! - Plain text passes through in chunks of whole lines. `chunks` cuts it, `rows` parses it and
//!   `intern` turns its values into frames by `lookups`, while `job` shares that among threads, for several files at once.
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
mod lookups;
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
use crate::value::Codec;
pub use decode::{Source, decode, is_taken_for_text};
use delimited::Origin;
use find::Naming;
use gzip::Trailer;
use job::Plain;
use layout::Layout;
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

/// Loads every input of every relation, but for those whose facts have come from a store.
pub fn load_inputs(
    engine: &mut Engine,
    stored: &[RelationId],
    arguments: &Arguments,
    console: &mut Console<'_>,
) -> Result<(), Failure> {
    let schema = engine.schema();
    if let [first, second, ..] = from_standard_input(schema)[..] {
        let message = format!("`{first}` and `{second}` cannot both read standard input");
        return Err(Failure::Fault(message));
    }
    // Plain files that follow each other are read as one job, which keeps all threads busy.
    let mut plain = Vec::new();
    for (number, io) in inputs(schema).filter(|(number, _)| !stored.contains(number)) {
        match Input::find(schema, number, io, &arguments.fact_folder) {
            Ok(input) if input.is_plain() => plain.push(input),
            other => {
                load_plain(&std::mem::take(&mut plain), arguments.threads, engine, console)?;
                let input = other?;
                console.busy(Task::Loading(input.layout.relation.name));
                input.load(engine, console, |sink| input.read(arguments.threads, sink))?;
            }
        }
    }
    load_plain(&plain, arguments.threads, engine, console)
}

fn load_plain(
    inputs: &[Input],
    threads: usize,
    engine: &mut Engine,
    console: &mut Console<'_>,
) -> Result<(), Failure> {
    let trailers = Vec::from_iter(inputs.iter().map(|_| Trailer::default()));
    let files = inputs.iter().zip(&trailers).map(|(input, trailer)| Plain {
        source: decode::deferred(input.path.clone(), input.layout.io.encoding, trailer.clone()),
        layout: &input.layout,
        codecs: Codec::of_relation(engine.schema(), input.number),
        bytes: input.bytes,
        lines: 0,
    });
    let ticker = console.ticker.as_ref();
    let announce = |at: usize| {
        ticker.inspect(|ticker| ticker.set(Some(Task::Loading(inputs[at].layout.relation.name))));
    };
    let files = job::read(files.collect(), threads, engine.frames_mut(), &announce);
    for ((input, rows), trailer) in inputs.iter().zip(files).zip(&trailers) {
        input.load(engine, console, |sink| {
            delimited::accept(rows, &input.origin(), &input.layout, sink)?;
            check_trailer(trailer, sink);
            Ok(())
        })?;
    }
    Ok(())
}

fn check_trailer(trailer: &Trailer, sink: &mut Sink<'_>) {
    if trailer.was_ignored() {
        sink.warn(None, "what follows the compressed data is ignored");
    }
}

/// One input of a relation.
struct Input {
    number: RelationId,
    /// What its options say.
    layout: Layout,
    path: PathBuf,
    naming: Naming,
    /// The length of the file, or zero for a pipe.
    bytes: u64,
}

impl Input {
    fn find(schema: &Schema, number: RelationId, io: &Io, folder: &Path) -> Result<Self, Failure> {
        let relation = &schema.relations[number];
        let (path, naming, bytes) = if is_standard(io) {
            ("<stdin>".into(), Naming::Exact, 0)
        } else {
            let (path, naming) = find::file(folder, relation, io)?;
            let bytes = path.metadata().map_or(0, |metadata| metadata.len());
            (path, naming, bytes)
        };
        let records = RecordTypes::of(relation);
        let mut columns = relation.columns.iter().enumerate();
        if columns.any(|(at, column)| column.ty == Type::Rust && records.column(at).is_none()) {
            let cause = format!("`{}` has a column of a Rust type", relation.name);
            return Err(Failure::file("read", &path, cause));
        }
        Ok(Self { number, layout: Layout::new(relation, io), path, naming, bytes })
    }

    fn origin(&self) -> Origin<'_> {
        Origin { path: &self.path, naming: self.naming, io: &self.layout.io, bytes: self.bytes }
    }

    /// Whether it can be read together with others. A pipe cannot, since it may keep them waiting.
    fn is_plain(&self) -> bool {
        let is_text = !matches!(self.layout.io.io, Some(Medium::Sqlite | Medium::Jsonfile));
        is_text
            && !is_standard(&self.layout.io)
            && self.path.is_file()
            && self.origin().is_plain(&self.layout)
    }

    fn read(&self, threads: usize, sink: &mut Sink<'_>) -> Result<(), Fault> {
        let io = &self.layout.io;
        let source: Source = match io.io {
            #[cfg(feature = "sqlite")]
            Some(Medium::Sqlite) => {
                return sqlite::read(&self.path, crate::place::name(sink.relation, io), sink);
            }
            #[cfg(not(feature = "sqlite"))]
            Some(Medium::Sqlite) => return Err(crate::console::left_out("sqlite").into()),
            _ if is_standard(io) => Box::new(io::stdin()),
            _ => Box::new(File::open(&self.path)?),
        };
        let text = decode(source, io.encoding)?;
        let trailer = text.trailer.clone();
        match io.io {
            Some(Medium::Json | Medium::Jsonfile) => json::read(text.source, sink)?,
            _ => delimited::read(text, self.origin(), threads, sink)?,
        }
        check_trailer(&trailer, sink);
        Ok(())
    }

    /// Has `fill` read the rows, tells the user of its remarks, and hands the rows to the base.
    fn load(
        &self,
        engine: &mut Engine,
        console: &mut Console<'_>,
        fill: impl FnOnce(&mut Sink<'_>) -> Result<(), Fault>,
    ) -> Result<(), Failure> {
        let (schema, records) = (engine.schema(), RecordTypes::of(self.layout.relation));
        let mut sink = Sink::new(schema, self.number, &records, engine.frames_mut());
        let outcome = fill(&mut sink);
        for remark in std::mem::take(&mut sink.remarks) {
            console.tell(&remark.in_file(&self.path));
        }
        outcome.map_err(|fault| fault.in_file(&self.path))?;
        let table = sink.table;
        allog::souffle::number_loaded(schema, self.number, &table.cells, engine.frames());
        Ok(engine.load(self.number, table.cells, table.rows)?)
    }
}
