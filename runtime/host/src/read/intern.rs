//! Interning: giving each value of a batch of rows its frame.
//!
//! A *word* is a value as the parser leaves it in a `u64`: the number itself, or the place of a
//! symbol's text. The words of a batch are dealt into *lanes*, each of one domain. Lanes add their
//! new values to a domain in the order of the files, since any other would number the frames
//! differently in each run. Each domain has its own queue, so threads work on several at once. A
//! lane whose values are mostly known looks them up before its turn, beside other such lanes.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{RwLock, TryLockError};
use std::thread;

use allog::__private::{Frame, Frames, Interner, Symbols, Type, UNKNOWN, Words};

use super::lookups::{find_symbols, find_words, intern_symbols, intern_words};
use super::rows::Batch;
use crate::field;
use crate::value::Codec;

/// How many values are looked up before making way for a thread that waits to add.
const STEP: usize = 512;

/// The domains of some files, taken out of the base so that threads can share them.
pub struct Domains {
    /// For each file, those of its columns.
    codecs: Vec<Vec<Codec>>,
    /// By position in the schema.
    domains: Vec<Option<Domain>>,
    is_shared: bool,
}

/// Aligned, so that threads in different domains share no cache line.
#[repr(align(128))]
struct Domain {
    codec: Codec,
    pool: RwLock<Pool>,
    /// How many lanes have joined its queue, and how many of those have had their turn.
    queued: AtomicUsize,
    served: AtomicUsize,
    /// The lane whose turn it is wants to add values.
    is_wanted: AtomicBool,
    /// Many values of the last lane were new. Looking those up early would be doing it twice.
    is_growing: AtomicBool,
}

enum Pool {
    Words(Words),
    Symbols(Symbols),
}

/// The lanes of one batch: one for each column, or one for all if they share their domain.
#[derive(Default)]
pub struct Lanes(Vec<Lane>);

#[derive(Default)]
struct Lane {
    domain: usize,
    /// Its place in the domain's queue, until it has had its turn.
    ticket: Option<usize>,
    /// Once all are looked up, only those of new values.
    words: Vec<u64>,
    frames: Vec<Frame>,
    /// How many words have been looked up.
    looked: usize,
    /// It is still looking its words up, before its turn.
    is_early: bool,
}

impl Domains {
    pub fn take(codecs: Vec<Vec<Codec>>, frames: &mut Frames, is_shared: bool) -> Self {
        let mut domains: Vec<Option<Domain>> = Vec::new();
        for &codec in codecs.iter().flatten() {
            domains.resize_with(domains.len().max(codec.domain + 1), || None);
            domains[codec.domain].get_or_insert_with(|| {
                let pool = RwLock::new(match codec.ty {
                    Type::Symbol => {
                        Pool::Symbols(std::mem::take(frames.symbols_mut(codec.number).whole()))
                    }
                    // Threads cannot share these domains, so their numbers stay text until the end.
                    Type::I128 | Type::U128 => Pool::Symbols(Symbols::default()),
                    _ => Pool::Words(std::mem::take(frames.words_mut(codec.number).whole())),
                });
                let (queued, served, is_wanted, is_growing) = Default::default();
                Domain { codec, pool, queued, served, is_wanted, is_growing }
            });
        }
        Self { codecs, domains, is_shared }
    }

    /// Gives the domains back to the base, and makes the cells of each file refer to the base alone.
    pub fn restore(self, frames: &mut Frames, files: &mut [&mut [Frame]]) {
        for Domain { codec, pool, .. } in self.domains.into_iter().flatten() {
            match (pool.into_inner().expect("a panic has ended the run"), codec.ty) {
                (Pool::Words(words), _) => *frames.words_mut(codec.number).whole() = words,
                (Pool::Symbols(it), Type::Symbol) => *frames.symbols_mut(codec.number).whole() = it,
                (Pool::Symbols(texts), ty) => {
                    let cells = (files.iter_mut().zip(&self.codecs))
                        .flat_map(|(cells, codecs)| cells.iter_mut().zip(codecs.iter().cycle()));
                    for (cell, _) in cells.filter(|(_, other)| other.domain == codec.domain) {
                        let value = field::parse(texts.value(*cell), ty).ok();
                        let frame = value.and_then(|value| codec.intern(frames, &value));
                        *cell = frame.expect("the parser has accepted this field");
                    }
                }
            }
        }
    }

    fn domain(&self, position: usize) -> &Domain {
        self.domains[position].as_ref().expect("a column has this domain")
    }

    /// Queues the lanes for the next batch, which is from `file`.
    pub fn queue(&self, file: usize, Lanes(lanes): &mut Lanes) {
        let codecs = &self.codecs[file];
        let is_uniform = codecs.iter().all(|codec| codec.domain == codecs[0].domain);
        lanes.resize_with(codecs.len().min(if is_uniform { 1 } else { usize::MAX }), Lane::default);
        for (lane, codec) in lanes.iter_mut().zip(codecs) {
            let domain = self.domain(codec.domain);
            lane.domain = codec.domain;
            lane.ticket = Some(domain.queued.fetch_add(1, Ordering::Relaxed));
            lane.is_early = self.is_shared && !domain.is_growing.load(Ordering::Relaxed);
        }
    }

    /// Does what can be done for a batch without waiting. Says whether it has got any further, or
    /// has nothing left to do.
    pub fn advance(&self, batch: &Batch, lanes: &mut Lanes) -> bool {
        let mut has_moved = false;
        for lane in lanes.0.iter_mut().filter(|lane| lane.ticket.is_some()) {
            let domain = self.domain(lane.domain);
            if lane.is_early {
                has_moved |= domain.look_up(batch, lane);
            }
            if !lane.is_early && lane.ticket == Some(domain.served.load(Ordering::Acquire)) {
                domain.serve(batch, lane);
                has_moved = true;
            }
        }
        has_moved || lanes.0.is_empty()
    }
}

impl Domain {
    /// Fills in the frames of known values, until another thread wants to add some. Says whether it
    /// got any further.
    fn look_up(&self, batch: &Batch, lane: &mut Lane) -> bool {
        let is_wanted = || self.is_wanted.load(Ordering::Relaxed);
        let Some(Ok(pool)) = (!is_wanted()).then(|| self.pool.try_read()) else { return false };
        let Lane { words, frames, looked, .. } = lane;
        while *looked < frames.len() && !is_wanted() {
            let step = *looked..frames.len().min(*looked + STEP);
            *looked = step.end;
            let (words, frames) = (&words[step.clone()], &mut frames[step]);
            match &*pool {
                Pool::Words(pool) => find_words(pool, words, frames),
                Pool::Symbols(pool) => find_symbols(pool, &batch.fields(words), frames),
            }
        }
        drop(pool);
        if *looked == frames.len() {
            let mut left = 0;
            for (at, &frame) in frames.iter().enumerate() {
                words[left] = words[at];
                left += usize::from(frame == UNKNOWN);
            }
            words.truncate(left);
            lane.is_early = false;
        }
        true
    }

    /// Takes a lane's turn, in which it interns the words that are left.
    fn serve(&self, batch: &Batch, lane: &mut Lane) {
        let Lane { words, frames, .. } = lane;
        let is_whole = words.len() == frames.len();
        let mut added = if is_whole { Vec::new() } else { vec![UNKNOWN; words.len() + 1] };
        let new = self.add(batch, words, if is_whole { frames } else { &mut added });
        self.is_growing.store(new > frames.len() / 4, Ordering::Relaxed);
        self.served.fetch_add(1, Ordering::Release);
        if !is_whole && !words.is_empty() {
            let mut next = 0;
            for frame in frames.iter_mut() {
                let is_new = *frame == UNKNOWN;
                *frame = std::hint::select_unpredictable(is_new, added[next], *frame);
                next += usize::from(is_new);
            }
        }
        lane.ticket = None;
    }

    /// Interns words in order, and counts those that are new.
    fn add(&self, batch: &Batch, words: &[u64], frames: &mut [Frame]) -> usize {
        if words.is_empty() {
            return 0;
        }
        self.is_wanted.store(true, Ordering::Relaxed);
        let mut pool = loop {
            match self.pool.try_write() {
                Ok(pool) => break pool,
                Err(TryLockError::WouldBlock) => thread::yield_now(),
                Err(TryLockError::Poisoned(_)) => panic!("another thread has panicked"),
            }
        };
        let before = pool.len();
        for (words, frames) in words.chunks(STEP).zip(frames.chunks_mut(STEP)) {
            let frames = &mut frames[..words.len()];
            match &mut *pool {
                Pool::Words(pool) => intern_words(pool, words, frames),
                Pool::Symbols(pool) => intern_symbols(pool, &batch.fields(words), frames),
            }
        }
        self.is_wanted.store(false, Ordering::Relaxed);
        pool.len() - before
    }
}

impl Pool {
    fn len(&self) -> usize {
        match self {
            Self::Words(pool) => pool.end() - pool.free().len(),
            Self::Symbols(pool) => pool.end() - pool.free().len(),
        }
    }
}

impl Lanes {
    /// Takes the words of the batch for which they were queued.
    pub fn deal(&mut self, batch: &mut Batch) {
        let count = self.0.len();
        for (column, lane) in self.0.iter_mut().enumerate() {
            lane.words.clear();
            match count {
                1 => std::mem::swap(&mut lane.words, &mut batch.words),
                _ => lane.words.extend(batch.words.chunks_exact(count).map(|row| row[column])),
            }
            lane.frames.resize(lane.words.len(), UNKNOWN);
            lane.looked = 0;
        }
    }

    /// The frames, row by row, once each lane has had its turn.
    pub fn finish(&mut self) -> Option<Vec<Frame>> {
        match &mut self.0[..] {
            lanes if lanes.iter().any(|lane| lane.ticket.is_some()) => None,
            [lane] => Some(std::mem::take(&mut lane.frames)),
            lanes => {
                let mut cells = vec![0; lanes.iter().map(|lane| lane.frames.len()).sum()];
                for (column, lane) in lanes.iter().enumerate() {
                    let rows = cells.chunks_exact_mut(lanes.len());
                    rows.zip(&lane.frames).for_each(|(row, &frame)| row[column] = frame);
                }
                Some(cells)
            }
        }
    }
}
