//! Reading a list of plain files on any number of threads.
//!
//! Each thread takes the next chunk, of whichever file has come up, parses it and has `intern` turn
//! its values into frames. Finished chunks are joined in their order, so the result is what one
//! thread would get.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard};
use std::{iter, thread, vec};

use allog::__private::{Frame, Frames, reserve, threads};

use super::chunks::Chunks;
use super::intern::{Domains, Lanes};
use super::layout::{Layout, SPARE_FIELDS};
use super::rows::{Batch, Parser};
use super::sink::Table;
use super::{Fault, Sink, Source};
use crate::cores;
use crate::value::Codec;

/// For fewer bytes than this, starting a thread costs more than it saves.
const WORTH_A_THREAD: u64 = 1 << 18;

/// A thread whose chunks wait for their turns begins another, until it has this many.
const MOST_OPEN: usize = 2;

/// A text that the quick parser can read.
pub struct Plain<'a> {
    pub source: Source,
    pub layout: &'a Layout,
    pub codecs: Vec<Codec>,
    /// The length of the file, or zero for a pipe.
    pub bytes: u64,
    /// How many of its lines have been read already.
    pub lines: usize,
}

/// The rows of a file or of a chunk.
#[derive(Default)]
pub struct Rows {
    table: Table,
    lines: usize,
    /// The first line that has text after the relation's last column.
    spare: Option<usize>,
    fault: Option<Fault>,
}

impl Rows {
    /// Hands over the rows of a file, and gives its fault.
    pub fn into_sink(self, sink: &mut Sink<'_>) -> Result<(), Fault> {
        sink.table = self.table;
        if self.spare.is_some() {
            sink.warn(self.spare, SPARE_FIELDS);
        }
        self.fault.map_or(Ok(()), Err)
    }

    /// `share` is the part of the file that the chunk is.
    fn append(&mut self, chunk: Self, share: f64) {
        let (cells, more) = (&mut self.table.cells, &chunk.table.cells);
        if cells.is_empty() {
            // Growing by steps would copy. The first rows may mislead, so the guess has a limit.
            reserve(cells, ((more.len() as f64 / share * 1.05) as usize).min(1 << 27));
        }
        reserve(cells, more.len());
        cells.extend_from_slice(more);
        self.table.rows += chunk.table.rows;
        self.spare = self.spare.or(chunk.spare.map(|line| self.lines + line));
        self.fault = chunk.fault.map(|fault| fault.after(self.lines));
        self.lines += chunk.lines;
    }
}

/// Where the next chunk comes from.
struct Feed {
    sources: iter::Enumerate<vec::IntoIter<Source>>,
    /// The position of the file that is being read, and the number of its first chunk.
    open: Option<(usize, usize, Chunks)>,
    next: usize,
}

/// The rows of each file, up to the first chunk that is unfinished or has a fault.
struct Joined {
    files: Vec<Rows>,
    next: usize,
    /// The chunks from `next` on, each with its file and its share of that.
    early: VecDeque<Option<(usize, f64, Rows)>>,
}

struct Job<'a> {
    /// For each file, with its length.
    parsers: Vec<(Parser<'a>, u64)>,
    domains: Domains,
    announce: &'a (dyn Fn(usize) + Sync),
    feed: Mutex<Feed>,
    joined: Mutex<Joined>,
    /// The chunks from this one on follow a fault or a panic. Their turns would never come.
    abandoned: AtomicUsize,
}

/// The rows of each file. Those after the first with a fault are to be ignored. `announce` hears of
/// each file as it is begun.
pub fn read(
    files: Vec<Plain<'_>>,
    threads: usize,
    frames: &mut Frames,
    announce: &(dyn Fn(usize) + Sync),
) -> Vec<Rows> {
    let bytes: u64 = files.iter().map(|file| file.bytes).sum();
    let threads = cores::threads_for_files(threads.min((bytes / WORTH_A_THREAD) as usize));
    let parsers = files.iter().map(|file| (Parser::new(file.layout), file.bytes)).collect();
    let rows = files.iter().map(|file| Rows { lines: file.lines, ..Rows::default() }).collect();
    let (sources, codecs): (Vec<_>, _) = files.into_iter().map(|it| (it.source, it.codecs)).unzip();
    let job = Job {
        parsers,
        domains: Domains::take(codecs, frames, threads > 1),
        announce,
        feed: Mutex::new(Feed { sources: sources.into_iter().enumerate(), open: None, next: 0 }),
        joined: Mutex::new(Joined { files: rows, next: 0, early: VecDeque::new() }),
        abandoned: AtomicUsize::new(usize::MAX),
    };
    threads::some(threads).each(vec![(); threads], |()| job.work());
    let mut files = job.joined.into_inner().expect("no thread has panicked").files;
    let mut cells: Vec<&mut [Frame]> = files.iter_mut().map(|it| &mut it.table.cells[..]).collect();
    job.domains.restore(frames, &mut cells);
    files
}

fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().expect("no thread has panicked")
}

/// Keeps the other threads from waiting for one that has panicked.
struct AbandonOnPanic<'a>(&'a AtomicUsize);

impl Drop for AbandonOnPanic<'_> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0.store(0, Ordering::Relaxed);
        }
    }
}

/// A chunk that a thread is working on. Its memory serves for one after another.
#[derive(Default)]
struct Chunk {
    /// It counts through all files.
    number: usize,
    file: usize,
    batch: Batch,
    lanes: Lanes,
}

impl Job<'_> {
    fn work(&self) {
        let _guard = AbandonOnPanic(&self.abandoned);
        let (mut open, mut spare) = (Vec::<Chunk>::new(), Vec::new());
        let mut has_more = true;
        while has_more || !open.is_empty() {
            // The oldest goes first, since other threads may be waiting for it.
            let advance = |it: &mut Chunk| self.domains.advance(&it.batch, &mut it.lanes);
            if let Some(at) = open.iter_mut().position(advance) {
                if let Some(cells) = open[at].lanes.finish() {
                    let chunk = open.remove(at);
                    let Batch { rows, lines, spare: line, .. } = chunk.batch;
                    self.join(
                        &chunk,
                        Rows { table: Table { cells, rows }, lines, spare: line, fault: None },
                    );
                    spare.push(chunk);
                }
            } else if has_more && open.len() < MOST_OPEN {
                let mut chunk = spare.pop().unwrap_or_default();
                match self.begin(&mut chunk) {
                    Ok(true) => open.push(chunk),
                    Ok(false) => has_more = false,
                    Err(fault) => {
                        self.abandoned.fetch_min(chunk.number + 1, Ordering::Relaxed);
                        self.join(&chunk, Rows { fault: Some(fault), ..Rows::default() });
                    }
                }
            } else {
                open.retain(|chunk| !self.is_abandoned(chunk.number));
                // The wait is shorter than waking from sleep would take.
                thread::yield_now();
            }
        }
    }

    fn is_abandoned(&self, number: usize) -> bool {
        number >= self.abandoned.load(Ordering::Relaxed)
    }

    /// Reads and parses the next chunk, and says whether there is one.
    fn begin(&self, chunk: &mut Chunk) -> Result<bool, Fault> {
        let Some((bytes, is_first)) = self.take(chunk)? else { return Ok(false) };
        self.parsers[chunk.file].0.parse(bytes, is_first, &mut chunk.batch)?;
        chunk.lanes.deal(&mut chunk.batch);
        Ok(true)
    }

    /// The text of the next chunk, and whether it starts a file. Its lanes join their queues.
    fn take(&self, chunk: &mut Chunk) -> Result<Option<(Vec<u8>, bool)>, Fault> {
        let mut buffer = std::mem::take(&mut chunk.batch.text).into_bytes();
        let Feed { sources, open, next } = &mut *lock(&self.feed);
        while !self.is_abandoned(*next) {
            if let Some((file, first, chunks)) = open
                && let Some(bytes) = chunks.next(&mut buffer).transpose()
            {
                (chunk.number, chunk.file) = (*next, *file);
                *next += 1;
                self.domains.queue(*file, &mut chunk.lanes);
                if bytes.is_err() {
                    // No one may read on from a source that has failed.
                    self.abandoned.fetch_min(*next, Ordering::Relaxed);
                }
                return Ok(Some((bytes?, *first == chunk.number)));
            }
            let Some((file, source)) = sources.next() else { break };
            (self.announce)(file);
            *open = Some((file, *next, Chunks::new(source)));
        }
        Ok(None)
    }

    fn join(&self, chunk: &Chunk, rows: Rows) {
        let Chunk { number, file, .. } = *chunk;
        let share = chunk.batch.text.len() as f64 / self.parsers[file].1 as f64;
        let Joined { files, next, early } = &mut *lock(&self.joined);
        early.resize_with(early.len().max(number - *next + 1), || None);
        early[number - *next] = Some((file, share, rows));
        while !self.is_abandoned(*next)
            && let Some((file, share, rows)) = early.front_mut().and_then(Option::take)
        {
            files[file].append(rows, share);
            early.pop_front();
            *next += 1;
        }
    }
}
