//! Interning: giving each value of a batch of rows its frame.
//!
//! A *word* is a value as the parser leaves it in a `u64`: the number itself, or the place of a
//! symbol's text. Threads look words up side by side, under a read lock, and then add the new ones
//! in the order of the file. Adding them in any other order would number the frames differently in
//! each run.

use std::sync::{RwLock, RwLockReadGuard};

use allog::__private::{Frame, Frames, Symbols, Type, UNKNOWN, Words};

use super::rows::Batch;
use crate::field;
use crate::value::Codec;

/// How many values are looked up under one read lock, which bounds the wait of a thread that adds.
const LOOKUPS: usize = 512;

/// The domains of a relation, taken out of the base so that threads can share them.
pub struct Domains {
    codecs: Vec<Codec>,
    /// For each column, its *owner*: the first column that has the same domain.
    owners: Vec<usize>,
    /// The domain of each owner, and `None` for the other columns.
    pools: RwLock<Vec<Option<Pool>>>,
}

enum Pool {
    Words(Words),
    Symbols(Symbols),
}

/// Values of one domain: one column of a batch, or all of it if its columns share their domain.
#[derive(Default)]
pub struct Lane {
    words: Vec<u64>,
    frames: Vec<Frame>,
}

impl Domains {
    pub fn take(codecs: Vec<Codec>, frames: &mut Frames) -> Self {
        let owner = |codec: &Codec| codecs.iter().take_while(|other| *other != codec).count();
        let owners: Vec<usize> = codecs.iter().map(owner).collect();
        let take = |(column, codec): (usize, &Codec)| {
            (owners[column] == column).then(|| match codec.ty {
                Type::Symbol => Pool::Symbols(std::mem::take(frames.symbols_mut(codec.number))),
                // Threads cannot share these domains, so their numbers stay text until the end.
                Type::I128 | Type::U128 => Pool::Symbols(Symbols::default()),
                _ => Pool::Words(std::mem::take(frames.words_mut(codec.number))),
            })
        };
        let pools = RwLock::new(codecs.iter().enumerate().map(take).collect());
        Self { codecs, owners, pools }
    }

    /// Gives the domains back to the base, and makes `cells` refer to the base alone.
    pub fn restore(self, frames: &mut Frames, cells: &mut [Frame]) {
        let pools = self.pools.into_inner().expect("a panic has ended the run");
        for (owner, (pool, codec)) in pools.into_iter().zip(&self.codecs).enumerate() {
            match (pool, codec.ty) {
                (None, _) => {}
                (Some(Pool::Words(words)), _) => *frames.words_mut(codec.number) = words,
                (Some(Pool::Symbols(it)), Type::Symbol) => *frames.symbols_mut(codec.number) = it,
                (Some(Pool::Symbols(texts)), ty) => {
                    let cells = cells.iter_mut().zip(self.owners.iter().cycle());
                    for (cell, _) in cells.filter(|&(_, &other)| other == owner) {
                        let value = field::parse(texts.text(*cell), ty).ok();
                        let frame = value.and_then(|value| codec.intern(frames, &value));
                        *cell = frame.expect("the parser has accepted this field");
                    }
                }
            }
        }
    }

    /// Deals the words of a batch to lanes, with every frame unknown.
    pub fn split(&self, batch: &mut Batch, lanes: &mut Vec<Lane>) {
        let count = if self.owners.iter().all(|&owner| owner == 0) { 1 } else { self.owners.len() };
        lanes.resize_with(count.min(self.owners.len()), Lane::default);
        for (column, lane) in lanes.iter_mut().enumerate() {
            lane.words.clear();
            match count {
                1 => std::mem::swap(&mut lane.words, &mut batch.words),
                _ => lane.words.extend(batch.words.chunks_exact(count).map(|row| row[column])),
            }
            lane.frames.clear();
            lane.frames.resize(lane.words.len(), UNKNOWN);
        }
    }

    fn read(&self) -> RwLockReadGuard<'_, Vec<Option<Pool>>> {
        self.pools.read().expect("another thread has panicked")
    }

    /// Fills in the frames of values that are known already, which threads can do at the same time.
    /// Only the words of new values stay in the lanes.
    pub fn find(&self, batch: &Batch, lanes: &mut [Lane]) {
        for (Lane { words, frames }, &owner) in lanes.iter_mut().zip(&self.owners) {
            for (words, frames) in words.chunks(LOOKUPS).zip(frames.chunks_mut(LOOKUPS)) {
                match &self.read()[owner] {
                    Some(Pool::Words(pool)) => pool.find_all(words, frames),
                    Some(Pool::Symbols(pool)) => pool.find_all(&batch.fields(words), frames),
                    None => unreachable!("an owner has a pool"),
                }
            }
            let mut left = 0;
            for (at, &frame) in frames.iter().enumerate() {
                words[left] = words[at];
                left += usize::from(frame == UNKNOWN);
            }
            words.truncate(left);
        }
    }

    /// Interns the words that are left. New frames are numbered in the order of these calls.
    pub fn add(&self, batch: &Batch, lanes: &mut [Lane]) {
        for (Lane { words, frames }, &owner) in lanes.iter_mut().zip(&self.owners) {
            if words.is_empty() {
                continue;
            }
            let intern = |frames: &mut [Frame]| match &mut self
                .pools
                .write()
                .expect("another thread has panicked")[owner]
            {
                Some(Pool::Words(pool)) => pool.intern_all(words, frames),
                Some(Pool::Symbols(pool)) => pool.intern_all(&batch.fields(words), frames),
                None => unreachable!("an owner has a pool"),
            };
            if words.len() == frames.len() {
                intern(frames);
                continue;
            }
            let (mut added, mut next) = (vec![UNKNOWN; words.len() + 1], 0);
            intern(&mut added[..words.len()]);
            for frame in frames {
                let is_new = *frame == UNKNOWN;
                *frame = std::hint::select_unpredictable(is_new, added[next], *frame);
                next += usize::from(is_new);
            }
        }
    }
}

/// Appends the frames of the lanes to `cells`, row by row.
pub fn merge(lanes: &[Lane], cells: &mut Vec<Frame>) {
    if let [lane] = lanes {
        return cells.extend_from_slice(&lane.frames);
    }
    let start = cells.len();
    cells.resize(start + lanes.iter().map(|lane| lane.frames.len()).sum::<usize>(), 0);
    for (column, lane) in lanes.iter().enumerate() {
        let rows = cells[start..].chunks_exact_mut(lanes.len());
        rows.zip(&lane.frames).for_each(|(row, &frame)| row[column] = frame);
    }
}
