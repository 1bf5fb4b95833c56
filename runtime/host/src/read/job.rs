//! Reading one file on any number of threads.
//!
//! Each thread takes the next chunk, parses it and looks its values up. It then waits for the turn
//! of its chunk to add the new values and the rows, so the result is what one thread would get.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use allog::__private::{Frame, reserve};

use super::Fault;
use super::chunks::Chunks;
use super::intern::{Domains, Lane, merge};
use super::rows::{Batch, Parser};

/// In place of a turn, after a fault or a panic.
const STOPPED: usize = usize::MAX;

/// The rows of a file, as frames.
#[derive(Default)]
pub struct Table {
    pub cells: Vec<Frame>,
    pub rows: usize,
    lines: usize,
}

struct Job<'a> {
    parser: &'a Parser,
    domains: &'a Domains,
    /// The length of the file, or zero for a pipe.
    bytes: u64,
    is_shared: bool,
    /// With the number of the next chunk.
    chunks: Mutex<(Chunks, usize)>,
    /// The number of the chunk that is to be added next.
    turn: AtomicUsize,
    table: Mutex<Table>,
}

pub fn read(
    chunks: Chunks,
    bytes: u64,
    parser: &Parser,
    domains: &Domains,
    threads: usize,
) -> Result<Table, Fault> {
    let (chunks, turn, table) = (Mutex::new((chunks, 0)), AtomicUsize::new(0), Mutex::default());
    let job = Job { parser, domains, bytes, is_shared: threads > 1, chunks, turn, table };
    thread::scope(|scope| {
        // If the system refuses a thread, the others do its share.
        let spawn = |_| thread::Builder::new().spawn_scoped(scope, || job.work()).ok();
        let helpers: Vec<_> = (1..threads).filter_map(spawn).collect();
        let own = job.work();
        let mut others = helpers.into_iter().map(|helper| helper.join());
        own.and(others.try_for_each(|it| it.unwrap_or_else(|it| std::panic::resume_unwind(it))))
    })?;
    Ok(job.table.into_inner().expect("no thread has panicked"))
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
            let table = &mut *self.table.lock().expect("no thread has panicked");
            if let Err(fault) = parsed {
                self.turn.store(STOPPED, Ordering::Release);
                return Err(fault.after(table.lines));
            }
            self.domains.add(&batch, &mut lanes);
            self.append(&batch, &lanes, table);
            _ = self.turn.compare_exchange(
                number,
                number + 1,
                Ordering::Release,
                Ordering::Relaxed,
            );
        }
    }

    /// Says whether the turn has come. The wait is shorter than waking from sleep would take.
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
        table.lines += batch.lines;
    }
}
