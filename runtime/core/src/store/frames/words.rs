//! A domain of values that fit in 64 bits. They are numbered in the order of their arrival, so the
//! order of their frames says nothing about the order of the values.
//!
//! Small integers find their frames in an array, and only the others are hashed. What counts as
//! small grows with the domain while the array stays well filled, as in Lua's tables.

use super::{Interner, UNKNOWN, permute, unused};
use crate::Frame;
use crate::store::slots::kernels::reserve;
use crate::store::slots::{Positions, place, seeds};

/// The array starts this far below zero, since small negative numbers are common too.
const BELOW_ZERO: u64 = 256;

/// The array may always be this long.
const SMALL: u64 = 1 << 12;

/// A longer one has at most this many places for each word in it.
const MOST_PLACES: u64 = 8;

/// A word's place in the array, if that is long enough.
#[inline(always)]
fn place_of(word: u64) -> u64 {
    word.wrapping_add(BELOW_ZERO)
}

/// Numbers, characters or truth values, each as a 64-bit word.
#[derive(Clone)]
pub struct Words {
    words: Vec<u64>,
    positions: Positions,
    /// The frames of the words whose places are below `limit`. It ends with the last of them.
    small: Vec<Frame>,
    limit: u64,
    free: Vec<Frame>,
    seeds: [u64; 2],
    /// Every hashed word fits in 32 bits. The hash is one-to-one on those, so a lookup need not read
    /// the word, which would be a second cache miss.
    narrow: bool,
}

impl Default for Words {
    fn default() -> Self {
        let (words, positions, small, free) = Default::default();
        Self { words, positions, small, limit: SMALL, free, seeds: seeds(), narrow: true }
    }
}

impl Words {
    /// How many are looked up together.
    pub const BATCH: usize = 256;

    #[inline]
    fn hash(&self, word: u64) -> u32 {
        // With one seed for both, the high half 1 would cancel it out.
        let [factor, offset] = self.seeds;
        let high = ((word >> 32).wrapping_mul(factor).wrapping_add(offset) >> 32) as u32;
        let mixed = (word as u32 ^ high).wrapping_mul(0x9e37_79b1);
        (mixed ^ mixed >> 15).wrapping_mul(0x85eb_ca6b)
    }

    #[inline(always)]
    fn search(&self, hash: u32, word: u64) -> Result<Frame, usize> {
        let trusted = self.narrow && word >> 32 == 0;
        self.positions.search(hash, |frame| trusted || self.words[frame as usize] == word)
    }

    #[inline(always)]
    fn find_small(&self, word: u64) -> Frame {
        self.small.get(place_of(word) as usize).copied().unwrap_or(UNKNOWN)
    }

    fn find_hashed(&self, word: u64) -> Frame {
        self.search(self.hash(word), word).unwrap_or(UNKNOWN)
    }

    #[inline(never)]
    fn add(&mut self, vacant: usize, hash: u32, word: u64) -> Frame {
        let is_doubled = self.free.is_empty() && (self.words.len() + 1).is_power_of_two();
        reserve(&mut self.words, 1);
        let frame = place(&mut self.words, &mut self.free, word);
        if place_of(word) < self.limit {
            self.note_small(word, frame);
        } else {
            self.narrow &= word >> 32 == 0;
            self.positions.fill(vacant, hash, frame);
        }
        if is_doubled {
            self.raise_limit();
        }
        frame
    }

    fn note_small(&mut self, word: u64, frame: Frame) {
        let at = place_of(word) as usize;
        self.small.resize(self.small.len().max(at + 1), UNKNOWN);
        self.small[at] = frame;
    }

    /// Lets the array take the most words that fill it well enough. No frame may be free.
    #[cold]
    fn raise_limit(&mut self) {
        let (mut by_bits, most) = ([0; 64], MOST_PLACES * self.words.len() as u64);
        let places = self.words.iter().map(|&word| place_of(word)).filter(|&place| place < most);
        places.for_each(|place| by_bits[(place | 1).ilog2() as usize + 1] += 1);
        let (old, mut below) = (self.limit, 0);
        for (bits, count) in by_bits.into_iter().enumerate().filter(|it| it.1 > 0) {
            below += count;
            if below * MOST_PLACES >= 1 << bits {
                self.limit = self.limit.max(1 << bits);
            }
        }
        if self.limit == old {
            return;
        }
        self.positions = Positions::default();
        for frame in 0..self.words.len() as Frame {
            let (word, hash) = (self.value(frame), self.hash(self.value(frame)));
            if place_of(word) < self.limit {
                self.note_small(word, frame);
            } else if let Err(vacant) = self.search(hash, word) {
                self.positions.fill(vacant, hash, frame);
            }
        }
    }

    /// Most words are at or next to their home. Looking there for all of a batch takes no branch,
    /// so their cache misses overlap. Gives the positions of the rest, whose lines are now loaded.
    pub fn glance<'a>(
        &self,
        words: &[u64],
        frames: &mut [Frame],
        left: &'a mut [u8; Self::BATCH],
    ) -> &'a [u8] {
        let (mut hashes, mut len) = ([0; Self::BATCH], 0);
        let mut note = |at: usize, is_found: bool| {
            left[len % Self::BATCH] = at as u8;
            len += usize::from(!is_found);
        };
        if words.iter().all(|&word| place_of(word) < self.limit) {
            for (at, (&word, frame)) in words.iter().zip(frames).enumerate() {
                *frame = self.find_small(word);
                note(at, *frame != UNKNOWN);
            }
            return &left[..len];
        }
        hashes.iter_mut().zip(words).for_each(|(hash, &word)| *hash = self.hash(word));
        hashes[..words.len()].iter().for_each(|&hash| self.positions.prefetch(hash));
        for (at, ((&word, frame), &hash)) in words.iter().zip(frames).zip(&hashes).enumerate() {
            *frame = self.positions.glance(hash);
            let is_found = match self.narrow {
                true => (*frame != UNKNOWN) & (word >> 32 == 0),
                false => self.words.get(*frame as usize) == Some(&word),
            };
            note(at, is_found);
        }
        &left[..len]
    }

    pub(super) fn renumber(&mut self, numbers: &[Frame]) {
        permute(&mut self.words, numbers);
        self.positions.renumber(numbers);
        let known = self.small.iter_mut().filter(|frame| **frame != UNKNOWN);
        known.for_each(|frame| *frame = numbers[*frame as usize]);
    }

    pub(super) fn sweep(&mut self, marked: &[bool]) {
        for frame in unused(marked, &self.free) {
            match self.value(frame) {
                word if place_of(word) < self.limit => self.note_small(word, UNKNOWN),
                word => self.positions.remove(self.hash(word), frame),
            }
            self.free.push(frame);
        }
    }
}

impl Interner for Words {
    type Value<'a> = u64;

    #[inline(always)]
    fn find(&self, word: u64) -> Frame {
        if place_of(word) < self.limit { self.find_small(word) } else { self.find_hashed(word) }
    }

    #[inline]
    fn intern(&mut self, word: u64) -> Frame {
        let (hash, mut vacant) = (self.hash(word), 0);
        let frame = match place_of(word) < self.limit {
            true => self.find_small(word),
            false => self.search(hash, word).map_err(|it| vacant = it).unwrap_or(UNKNOWN),
        };
        if frame == UNKNOWN { self.add(vacant, hash, word) } else { frame }
    }

    #[inline]
    fn value(&self, frame: Frame) -> u64 {
        self.words[frame as usize]
    }

    #[inline]
    fn end(&self) -> usize {
        self.words.len()
    }

    #[inline]
    fn free(&self) -> &[Frame] {
        &self.free
    }

    fn bytes(&self) -> usize {
        2 * size_of_val(&self.words[..]) + size_of_val(&self.small[..])
    }
}

#[test]
fn numbers_in_a_pattern_do_not_collide() {
    let words = Words::default();
    for stride in (0..52).map(|bits| 1 << bits).chain([1 << 32 | 1]) {
        crate::store::slots::assert_spread(|number| words.hash(number * stride));
        crate::store::slots::assert_spread(|number| {
            words.hash((number as f64 * stride as f64).to_bits())
        });
    }
}

#[test]
fn numbers_chosen_against_the_public_part_of_the_hash_do_not_collide() {
    // What the fixed factors and the shift turn into `hash`.
    let unmixed = |hash: u64| {
        let shifted = (hash as u32).wrapping_mul(0xa5cb_9243);
        (shifted ^ shifted >> 15 ^ shifted >> 30).wrapping_mul(0x0e8b_2f51)
    };
    let unseeded = Words { seeds: [0, 0], ..Words::default() };
    assert_eq!(unseeded.hash(unmixed(7).into()), 7);
    let words = Words::default();
    for high in [0, 1, 2, 1 << 31, u64::from(u32::MAX)] {
        crate::store::slots::assert_spread(|it| words.hash(high << 32 | u64::from(unmixed(it))));
    }
}

#[test]
fn a_word_keeps_its_frame_when_the_array_takes_it_over() {
    let mut random = fastrand::Rng::with_seed(3);
    let (mut words, mut model) = (Words::default(), std::collections::HashMap::new());
    for round in 0..40 {
        let mut word = |_| match random.u8(..if round % 2 == 0 { 40 } else { 37 }) {
            0 => random.i64(-200..0) as u64,
            1..37 => random.u64(..100_000),
            37 => random.i64(-1000..0) as u64,
            38 => random.u64(..1 << 32),
            _ => random.u64(..),
        };
        for _ in 0..8 {
            let batch = Vec::from_iter((0..250).map(&mut word));
            let (mut frames, mut left) = (vec![0; batch.len()], [0; Words::BATCH]);
            for &at in words.glance(&batch, &mut frames, &mut left) {
                frames[usize::from(at)] = words.find(batch[usize::from(at)]);
            }
            assert!(batch.iter().map(|word| model.get(word).unwrap_or(&UNKNOWN)).eq(&frames));
            for word in batch {
                let frame = words.intern(word);
                assert_eq!(
                    (*model.entry(word).or_insert(frame), words.value(frame)),
                    (frame, word)
                );
            }
        }
        if round % 8 == 2 {
            words.sweep(&Vec::from_iter((0..words.end()).map(|frame| frame % 3 > 0)));
            model.retain(|_, frame| *frame % 3 > 0);
        }
        assert_eq!(words.end() - words.free().len(), model.len());
    }
    assert_eq!(words.limit, 1 << 16);
    assert!(model.iter().all(|(&word, &frame)| words.find(word) == frame));
}

#[test]
fn scattered_words_get_no_long_array() {
    let mut words = Words::default();
    (0..100_000).for_each(|it| _ = words.intern(it * 9));
    assert_eq!(words.limit, SMALL);
}
