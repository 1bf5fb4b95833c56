//! Derives a relation one frame at a time, by a breadth-first search from that frame.
//!
//! That is possible without recursion, or if the recursion keeps one column fixed, as `x` is in
//! `path(x, z) :- path(x, y), edge(y, z)`. Frames then share nothing, so threads can divide them.
//! If several columns are fixed, each row of them counts as a frame here. One frame with most of the work leaves the other threads idle.

use std::mem::take;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use allog_core::evaluation::bulk::Method;
use allog_core::meter::{Flow, Meter, Stop};
use allog_core::store::frames::{Access, Builtin};
use allog_core::store::slots::{Index, Parcel, Slot};
use allog_core::store::{Arrivals, Store, Tables};
use allog_core::{Frame, IndexId};

use super::{Gathered, GatheredRows, Memos, Work, turns};

/// Work that takes less than this is not worth starting a thread for.
const HEAD_START: Duration = Duration::from_millis(1);

/// How to derive one relation.
pub struct ByFrame {
    /// The index that is filled. Without a key, the whole relation is the root frame's slot.
    pub index: IndexId,
    /// The rules that do not read the relation.
    pub exits: &'static [FrameRule],
    /// The rules that extend the frame's slot from what it holds.
    pub steps: &'static [FrameRule],
    /// No row can be derived twice.
    pub distinct: bool,
    /// The rules read no value of the user's types, which threads may be unable to share.
    pub shareable: bool,
}

/// A rule that adds to the slot of one frame.
pub struct FrameRule {
    /// Its position in [`allog_core::store::schema::Schema::rules`].
    pub rule: usize,
    /// An exit rule gives nothing for a frame without a slot in this index.
    pub driver: Option<IndexId>,
    /// Its code, which takes the number of the slot. A long key is in [`Work::key`].
    pub run: fn(&Tables, &mut Work<'_>, Frame) -> Flow,
}

struct Job<'a> {
    method: &'a ByFrame,
    tables: &'a Tables,
    /// The asserted facts, in the layout of the result. Its long keys number the result's slots.
    seeds: Index,
    is_wide: bool,
    arrivals: Option<Mutex<Arrivals>>,
}

struct Worker<'a> {
    work: Work<'a>,
    /// For each step, how much of the slot it has seen.
    seen: Vec<usize>,
}

/// Moves each slot to the empty one whose number is its key.
fn deliver(parcel: &mut Parcel, result: &Mutex<&mut Index>) {
    let mut result = result.lock().expect("filling does not panic");
    (0..parcel.len()).map(|at| parcel.get(at)).for_each(|(key, slot)| result.put(key[0], slot));
    parcel.truncate(0);
}

impl Job<'_> {
    fn worker<'a>(&self, frames: Access<'a>, meter: &'a mut Meter, records: Memos) -> Worker<'a> {
        let mut work = Work { records, ..Work::new(frames, meter) };
        let distinct = self.method.distinct && self.seeds.is_empty();
        work.found = Gathered::for_search(!self.method.steps.is_empty());
        work.found_rows = GatheredRows::new(self.seeds.stride(), distinct);
        Worker { work, seen: vec![0; self.method.steps.len()] }
    }

    fn size(&self, work: &Work<'_>) -> usize {
        if self.is_wide { work.found_rows.size() } else { work.found.size() }
    }

    #[inline]
    fn derive<'a>(&self, worker: &'a mut Worker<'_>, frame: Frame) -> Flow<Slot<'a>> {
        let Worker { work, seen } = worker;
        let seeds = self.seeds.at(frame);
        if self.is_wide {
            work.found_rows.clear();
            let rows = seeds.cells.chunks_exact(self.seeds.stride());
            rows.for_each(|row| work.found_rows.insert_row(row));
        } else {
            work.found.clear();
            work.found.insert_all(seeds);
        }
        (work.found.offered, work.found_rows.offered) = (0, 0);
        let is_long = self.seeds.key_width() > 1;
        if is_long {
            work.key.clear();
            self.seeds.push_key(frame, &mut work.key);
        }
        for exit in self.method.exits {
            let is_driven =
                |it: &Index| it.is_filled(if is_long { it.number(&work.key) } else { frame });
            if exit.driver.is_none_or(|driver| is_driven(&self.tables[driver])) {
                self.run(exit, work, frame)?;
            }
        }
        // `memset` on a vector without memory takes some processors longer than a rule does.
        if !seen.is_empty() {
            seen.fill(0);
        }
        while let Some(behind) = seen.iter().position(|&seen| seen < self.size(work)) {
            work.found.resume_at(seen[behind]);
            work.found_rows.resume_at(seen[behind]);
            self.run(&self.method.steps[behind], work, frame)?;
            work.meter.look(self.size(work) - seen[behind]);
            seen[behind] = self.size(work);
        }
        if let Some(arrivals) = self.arrivals.as_ref().filter(|_| self.size(work) > 0) {
            work.found.resume_at(0);
            let (own, list) = ([frame], Slot::sorted(work.found.upcoming()));
            let key = if is_long { &work.key[..] } else { &own[..self.seeds.key_width()] };
            let mut arrivals = arrivals.lock().expect("noting does not panic");
            if arrivals.cells.len() < turns::ROOM {
                turns::note(
                    &mut arrivals,
                    key,
                    if self.is_wide { work.found_rows.slot() } else { list },
                    0..,
                );
            }
        }
        let slot = if self.is_wide { work.found_rows.slot() } else { work.found.packed() };
        let facts = if self.is_wide { work.found_rows.size() } else { slot.len() };
        work.meter.stored(facts - seeds.len() / self.seeds.stride())?;
        work.meter.tick(0)?;
        Ok(slot)
    }

    #[inline]
    fn run(&self, rule: &FrameRule, work: &mut Work<'_>, frame: Frame) -> Flow {
        let count = |found: &Gathered, rows: &GatheredRows| found.count() + rows.size();
        let before = work.meter.profile.is_some().then(|| count(&work.found, &work.found_rows));
        work.meter.enter(rule.rule);
        let outcome = (rule.run)(self.tables, work, frame);
        work.meter.credit(|| count(&work.found, &work.found_rows) - before.unwrap_or(0));
        let firings = take(&mut work.found.offered) + take(&mut work.found_rows.offered);
        outcome.and(work.meter.fired(firings))
    }

    /// Derives `frames` on several threads, and returns those that must be done alone. It leaves some
    /// in `frames` if those become too many.
    fn share(
        &self,
        frames: &mut Range<Frame>,
        ((builtin, constants), records): ((&Builtin, &[Frame]), &Memos),
        meter: &mut Meter,
        result: &mut Index,
    ) -> Flow<Vec<Frame>> {
        let chunk = (frames.len() / (self.tables.threads.count * 64)).clamp(1, 1024) as u64;
        let (next, result) = (AtomicU64::new(frames.start.into()), Mutex::new(result));
        let end = u64::from(frames.end);
        let run = |(), meter: &mut Meter| -> Flow<Vec<Frame>> {
            let mut worker =
                self.worker(Access::Shared(builtin, constants), meter, records.clone());
            let (mut parcel, mut left, mut done) = (Parcel::new(1), Vec::new(), 0);
            // Once those are done, the later frames may find the values that they need.
            while left.len() <= 256 + done / 4
                && let start = next.fetch_add(chunk, Ordering::Relaxed)
                && start < end
            {
                for frame in start as Frame..(start + chunk).min(end) as Frame {
                    match self.derive(&mut worker, frame) {
                        Ok(slot) if slot.is_empty() => {}
                        Ok(slot) => {
                            parcel.add(&[frame], slot);
                            done += 1;
                        }
                        Err(Stop::NeedsFrames) => left.push(frame),
                        Err(stop) => {
                            next.store(end, Ordering::Relaxed);
                            return Err(stop);
                        }
                    }
                    // It is about to outgrow the processor's cache.
                    if parcel.weight() > 1 << 14 {
                        deliver(&mut parcel, &result);
                    }
                }
            }
            deliver(&mut parcel, &result);
            Ok(left)
        };
        let mut left =
            crate::threads::share(meter, vec![(); self.tables.threads.count], run)?.concat();
        frames.start = next.into_inner().min(end) as Frame;
        left.sort_unstable();
        Ok(left)
    }
}

impl Method for ByFrame {
    fn effort(&self) -> u64 {
        2
    }

    fn derive(&self, store: &mut Store, meter: &mut Meter) -> Flow {
        let (tables, mut result) = (&store.tables, store.tables.blank(self.index));
        let mut seeds = tables.asserted_as(self.index);
        let drivers = self.exits.iter().filter_map(|exit| Some(&tables[exit.driver?]));
        let end = match result.key_width() {
            0 => 1,
            1 => drivers.map(Index::end).fold(seeds.end(), u32::max),
            _ => {
                for driver in drivers {
                    driver.frames().for_each(|number| _ = seeds.make(driver.long_key(number)));
                }
                seeds.end()
            }
        };
        result.reserve(end);
        let arrivals = turns::start(tables, self.index).filter(|_| !self.steps.is_empty());
        let (is_wide, arrivals) = (seeds.stride() > 1, arrivals.map(Mutex::new));
        let job = Job { method: self, tables, is_wide, seeds, arrivals };
        let is_shared = self.shareable && tables.threads.count > 1 && meter.can_share();
        let (mut frames, mut left, mut records) = (0..end, Vec::new(), Memos::default());
        // Where most frames need new values, sharing is tried ever more seldom.
        for attempt in 0.. {
            let mut worker = job.worker(Access::Alone(&mut store.frames), meter, records);
            for frame in left {
                result.put(frame, job.derive(&mut worker, frame)?);
            }
            let due = is_shared.then(|| Instant::now() + HEAD_START * (1 << attempt.min(20)));
            for (count, frame) in frames.by_ref().enumerate() {
                result.put(frame, job.derive(&mut worker, frame)?);
                if due.is_some_and(|due| (count < 64 || count % 64 == 0) && Instant::now() > due) {
                    break;
                }
            }
            if frames.is_empty() {
                break;
            }
            records = worker.work.records;
            let domains = (store.frames.shared(), &records);
            left = job.share(&mut frames, domains, meter, &mut result)?;
        }
        result.take_keys(job.seeds);
        // Which frames a full record has would depend on the threads.
        let arrivals = job.arrivals.into_iter().flat_map(Mutex::into_inner);
        turns::keep(
            &mut store.tables,
            arrivals.filter(|it| it.cells.len() < turns::ROOM).collect(),
        );
        store.tables.set(self.index, result);
        Ok(())
    }
}
