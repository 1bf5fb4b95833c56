//! Reading one file on any number of threads.
//!
//! Each thread takes the next chunk, parses it and looks its values up. It then waits for the turn
//! of its chunk to add the new values and the rows, so the result is what one thread would get. A
//! thread that fails or panics must stop the turns, or the others would wait for ever.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use allog::__private::{reserve, threads};

use super::chunks::Chunks;
use super::intern::{Domains, Lane, merge};
use super::layout::{Layout, SPARE_FIELDS};
use super::rows::{Batch, Parser};
use super::sink::Table;
use super::{Fault, Sink, Source};
use crate::cores;

/// For fewer bytes than this, starting a thread costs more than it saves.
const WORTH_A_THREAD: u64 = 1 << 18;

/// The value of `turn` after a fault or a panic, which tells every thread to stop.
const STOPPED: usize = usize::MAX;

/// The rows of the chunks that have been added so far.
struct Loaded {
    table: Table,
    lines: usize,
    /// The first line that has text after the relation's last column.
    spare: Option<usize>,
}

struct Job<'a> {
    parser: Parser<'a>,
    domains: Domains,
    /// The length of the file, or zero for a pipe.
    bytes: u64,
    is_shared: bool,
    /// With the number of the next chunk.
    chunks: Mutex<(Chunks, usize)>,
    /// The number of the chunk that is to be added next.
    turn: AtomicUsize,
    loaded: Mutex<Loaded>,
}

/// Fills `sink` from `source`. The file is `bytes` long, and its first `lines` have been read
/// already.
pub fn read(
    source: Source,
    bytes: u64,
    lines: usize,
    layout: &Layout,
    threads: usize,
    sink: &mut Sink<'_>,
) -> Result<(), Fault> {
    let threads = cores::threads_for_files(threads.min((bytes / WORTH_A_THREAD) as usize));
    let job = Job {
        parser: Parser::new(layout),
        domains: Domains::take(sink.codecs.clone(), sink.frames),
        bytes,
        is_shared: threads > 1,
        chunks: Mutex::new((Chunks::new(source), 0)),
        turn: AtomicUsize::new(0),
        loaded: Mutex::new(Loaded { table: Table::default(), lines, spare: None }),
    };
    let outcomes = threads::each(threads, vec![(); threads], |()| job.work());
    let Loaded { mut table, spare, .. } = job.loaded.into_inner().expect("no thread has panicked");
    job.domains.restore(sink.frames, &mut table.cells);
    sink.table = table;
    if spare.is_some() {
        sink.warn(spare, SPARE_FIELDS);
    }
    outcomes.into_iter().collect()
}

/// Keeps the other threads from waiting for one that has panicked.
struct StopOnPanic<'a>(&'a AtomicUsize);

impl Drop for StopOnPanic<'_> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0.store(STOPPED, Ordering::Release);
        }
    }
}

impl Job<'_> {
    /// Only the first fault in the file is returned, by the thread that has met it.
    fn work(&self) -> Result<(), Fault> {
        let _guard = StopOnPanic(&self.turn);
        let (mut batch, mut lanes) = (Batch::default(), Vec::new());
        loop {
            let (chunk, number) = {
                let (chunks, next) = &mut *self.chunks.lock().expect("no thread has panicked");
                *next += 1;
                (chunks.next(std::mem::take(&mut batch.text).into_bytes()), *next - 1)
            };
            let Some(chunk) = chunk.transpose() else { return Ok(()) };
            let parsed = chunk.and_then(|chunk| self.parser.parse(chunk, number == 0, &mut batch));
            if parsed.is_ok() {
                self.domains.split(&mut batch, &mut lanes);
                if self.is_shared {
                    self.domains.find(&batch, &mut lanes);
                }
            }
            if !self.wait_for(number) {
                return Ok(());
            }
            let loaded = &mut *self.loaded.lock().expect("no thread has panicked");
            if let Err(fault) = parsed {
                self.turn.store(STOPPED, Ordering::Release);
                return Err(fault.after(loaded.lines));
            }
            self.domains.add(&batch, &mut lanes);
            self.append(&batch, &lanes, &mut loaded.table);
            loaded.spare = loaded.spare.or(batch.spare.map(|line| loaded.lines + line));
            loaded.lines += batch.lines;
            _ = self.turn.compare_exchange(
                number,
                number + 1,
                Ordering::Release,
                Ordering::Relaxed,
            );
        }
    }

    /// Waits for the turn of a chunk, and returns false if the job has stopped. It spins, because
    /// the wait is shorter than waking from sleep would take.
    fn wait_for(&self, number: usize) -> bool {
        loop {
            match self.turn.load(Ordering::Acquire) {
                STOPPED => return false,
                turn if turn == number => return true,
                _ => thread::yield_now(),
            }
        }
    }

    fn append(&self, batch: &Batch, lanes: &[Lane], table: &mut Table) {
        let cells = batch.rows * self.parser.width();
        if table.cells.is_empty() {
            // Growing by steps would copy. The first rows may mislead, so the guess has a limit.
            let guess = cells as f64 * self.bytes as f64 / batch.text.len() as f64 * 1.05;
            reserve(&mut table.cells, (guess as usize).min(1 << 27));
        }
        reserve(&mut table.cells, cells);
        merge(lanes, &mut table.cells);
        table.rows += batch.rows;
    }
}
