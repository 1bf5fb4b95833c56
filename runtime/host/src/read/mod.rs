//! Loading input relations from tab-separated files.
//!
//! A file passes through in chunks of whole lines: `decode` makes it UTF-8, `chunks` cuts it,
//! `rows` parses it, and this module interns the values. Only the last step touches the base, so a
//! second thread can do the others, and frames are numbered alike with or without it.

mod chunks;
mod decode;
mod field;
mod rows;

use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::mpsc;
use std::thread;

use allog::__private::{Engine, Frame, Frames, Relation, Type};

use crate::console::{Console, Failure};
use crate::progress::Task;
use crate::value::Codec;
pub use decode::decode;
use rows::{Batch, Reader};

/// Below this many bytes, starting a thread costs more than it saves.
const WORTH_A_THREAD: u64 = 1 << 19;

/// How many batches the parsing thread may be ahead.
const AHEAD: usize = 6;

/// Why a file cannot be loaded.
#[derive(Debug)]
enum Fault {
    Io(io::Error),
    Line { number: usize, cause: String },
}

/// Loads `NAME.facts` from `folder` for each input relation.
pub fn load_inputs(
    engine: &mut Engine,
    folder: &Path,
    threads: usize,
    console: &Console<'_>,
) -> Result<(), Failure> {
    let schema = engine.schema();
    for (number, relation) in schema.relations.iter().enumerate().filter(|(_, it)| it.input) {
        console.busy(Task::Loading(relation.name));
        let path = folder.join(format!("{}.facts", relation.name));
        let codecs = Codec::of_relation(schema, number);
        if codecs.iter().any(|codec| codec.ty == Type::Rust) {
            let cause = format!("`{}` has a column of a Rust type", relation.name);
            return Err(Failure::file("read", &path, cause));
        }
        let mut table = Table::new(codecs);
        table.read(&path, relation, engine.frames_mut(), threads).map_err(|fault| match fault {
            Fault::Io(error) => unreadable(&path, &error),
            Fault::Line { number, cause } => {
                Failure::Fault(format!("{}:{number}: {cause}", path.display()))
            }
        })?;
        engine.load(number, table.cells, table.rows)?;
    }
    Ok(())
}

fn unreadable(path: &Path, error: &io::Error) -> Failure {
    if error.kind() != io::ErrorKind::NotFound {
        return Failure::file("read", path, error);
    }
    let others = ["tsv", "csv", "txt"].map(|extension| path.with_extension(extension));
    let help = match others.iter().find(|other| other.exists()) {
        Some(other) => format!("if {} is tab-separated, rename it", other.display()),
        None => "`-F DIR` names the folder of the input files".into(),
    };
    Failure::file("read", path, format!("there is no such file\n  = help: {help}"))
}

/// The rows of one file, as frames.
struct Table {
    codecs: Vec<Codec>,
    cells: Vec<Frame>,
    rows: usize,
    /// The length of the file, or zero for a pipe.
    bytes: u64,
    /// The words of one column of a batch.
    column: Vec<u64>,
}

impl Table {
    fn new(codecs: Vec<Codec>) -> Self {
        Self { codecs, cells: Vec::new(), rows: 0, bytes: 0, column: Vec::new() }
    }

    fn read(
        &mut self,
        path: &Path,
        relation: &Relation,
        frames: &mut Frames,
        threads: usize,
    ) -> Result<(), Fault> {
        let file = File::open(path).map_err(Fault::Io)?;
        self.bytes = file.metadata().map_or(0, |metadata| metadata.len());
        let columns = relation.columns.iter().map(|column| (column.name, column.ty)).collect();
        let mut reader = Reader::new(Box::new(file), columns)?;
        let has_cores = || thread::available_parallelism().is_ok_and(|cores| cores.get() > 1);
        if threads > 1 && self.bytes >= WORTH_A_THREAD && has_cores() {
            self.read_beside(&mut reader, frames)?;
        }
        // All of the file, if no thread was wanted or none could be had.
        let mut batch = Batch::default();
        while reader.fill(&mut batch)? {
            self.add(&batch, frames);
        }
        Ok(())
    }

    /// Interns on this thread while another parses.
    fn read_beside(&mut self, reader: &mut Reader, frames: &mut Frames) -> Result<(), Fault> {
        let (send_full, full) = mpsc::channel();
        let (send_empty, empty) = mpsc::channel();
        (0..AHEAD).for_each(|_| _ = send_empty.send(Batch::default()));
        let parse = move || {
            for mut batch in empty {
                if !reader.fill(&mut batch)? || send_full.send(batch).is_err() {
                    break;
                }
            }
            Ok(())
        };
        thread::scope(move |scope| {
            let Ok(parser) = thread::Builder::new().spawn_scoped(scope, parse) else {
                return Ok(());
            };
            for batch in full {
                self.add(&batch, frames);
                _ = send_empty.send(batch);
            }
            parser.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    }

    fn add(&mut self, batch: &Batch, frames: &mut Frames) {
        let (start, width) = (self.cells.len(), self.codecs.len());
        self.rows += batch.rows;
        if batch.words.is_empty() {
            return;
        }
        if start == 0 {
            // Growing by steps would copy. This is a guess, so it may fail.
            let batches = self.bytes as f64 / batch.text.len() as f64;
            _ = self.cells.try_reserve_exact((batch.words.len() as f64 * batches * 1.05) as usize);
        }
        self.cells.resize(start + batch.words.len(), 0);
        let cells = &mut self.cells[start..];
        if self.codecs.iter().all(|&codec| codec == self.codecs[0]) {
            return intern(self.codecs[0], &batch.words, batch, cells, 1, frames);
        }
        for (at, &codec) in self.codecs.iter().enumerate() {
            self.column.clear();
            self.column.extend(batch.words[at..].iter().step_by(width));
            intern(codec, &self.column, batch, &mut cells[at..], width, frames);
        }
    }
}

/// Writes the frames of `words` to every `step`th cell.
fn intern(
    codec: Codec,
    words: &[u64],
    batch: &Batch,
    cells: &mut [Frame],
    step: usize,
    frames: &mut Frames,
) {
    let cells = cells.iter_mut().step_by(step);
    if codec.holds_words() {
        return frames.words_mut(codec.number).intern_all(words, cells);
    }
    let texts: Vec<&str> = words.iter().map(|&span| batch.field(span)).collect();
    if codec.ty == Type::Symbol {
        return frames.symbols_mut(codec.number).intern_all(&texts, cells);
    }
    for (text, cell) in texts.into_iter().zip(cells) {
        let frame = field::parse(text, codec.ty).ok().and_then(|wide| codec.intern(frames, &wide));
        *cell = frame.expect("the parser has accepted this field");
    }
}
