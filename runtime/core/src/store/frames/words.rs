//! A domain of values that fit in 64 bits. They are interned too, so the order of their frames says
//! nothing about the order of the values.

use super::{UNKNOWN, permute, place, unused};
use crate::Frame;
use crate::store::slots::kernels::reserve;
use crate::store::slots::{Positions, seeds};

/// The words below this are found without hashing.
const SMALL: u64 = 1 << 12;

/// How many words are interned together.
const BATCH: usize = 256;

/// Numbers, characters or truth values, each as the word that [`super::Word`] gives.
#[derive(Clone)]
pub struct Words {
    words: Vec<u64>,
    positions: Positions,
    /// The frames of the first words again, for rules that compute small numbers all the time.
    small: Vec<Frame>,
    free: Vec<Frame>,
    seeds: [u64; 2],
    /// Every word fits in 32 bits. The hash is one-to-one on those, so a lookup need not read the
    /// word, which would be a second cache miss.
    narrow: bool,
}

impl Default for Words {
    fn default() -> Self {
        let (words, small, free) = Default::default();
        Self { words, positions: Positions::default(), small, free, seeds: seeds(), narrow: true }
    }
}

impl Words {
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

    /// The frame of a word, or [`UNKNOWN`].
    #[inline(always)]
    pub fn find(&self, word: u64) -> Frame {
        match word < SMALL {
            true => self.small.get(word as usize).copied().unwrap_or(UNKNOWN),
            false => self.find_hashed(word),
        }
    }

    fn find_hashed(&self, word: u64) -> Frame {
        self.search(self.hash(word), word).unwrap_or(UNKNOWN)
    }

    /// The frame of a word, new if need be.
    pub fn intern(&mut self, word: u64) -> Frame {
        let hash = self.hash(word);
        self.search(hash, word).unwrap_or_else(|vacant| self.add(vacant, hash, word))
    }

    #[inline(never)]
    fn add(&mut self, vacant: usize, hash: u32, word: u64) -> Frame {
        self.narrow &= word >> 32 == 0;
        reserve(&mut self.words, 1);
        let frame = place(&mut self.words, &mut self.free, word);
        self.positions.fill(vacant, hash, frame);
        self.note_small(word, frame);
        frame
    }

    fn note_small(&mut self, word: u64, frame: Frame) {
        if word < SMALL {
            self.small.resize(self.small.len().max(word as usize + 1), UNKNOWN);
            self.small[word as usize] = frame;
        }
    }

    /// Writes the frame of each word, or [`UNKNOWN`], to `frames`.
    pub fn find_all(&self, words: &[u64], frames: &mut [Frame]) {
        let (mut hashes, mut left) = ([0; BATCH], [0; BATCH]);
        for (words, frames) in words.chunks(BATCH).zip(frames.chunks_mut(BATCH)) {
            for &at in self.glance(words, frames, &mut hashes, &mut left) {
                let at = usize::from(at);
                frames[at] = self.search(hashes[at], words[at]).unwrap_or(UNKNOWN);
            }
        }
    }

    /// Interns the words in order, and writes their frames to `frames`.
    pub fn intern_all(&mut self, words: &[u64], frames: &mut [Frame]) {
        let (mut hashes, mut left) = ([0; BATCH], [0; BATCH]);
        for (words, frames) in words.chunks(BATCH).zip(frames.chunks_mut(BATCH)) {
            for &at in self.glance(words, frames, &mut hashes, &mut left) {
                let (hash, word) = (hashes[usize::from(at)], words[usize::from(at)]);
                frames[usize::from(at)] =
                    self.search(hash, word).unwrap_or_else(|vacant| self.add(vacant, hash, word));
            }
        }
    }

    /// Most words are at or next to their home. Looking there for all of a batch takes no branch,
    /// so their cache misses overlap. Gives the positions of the rest, whose lines are now loaded.
    fn glance<'a>(
        &self,
        words: &[u64],
        frames: &mut [Frame],
        hashes: &mut [u32; BATCH],
        left: &'a mut [u8; BATCH],
    ) -> &'a [u8] {
        hashes.iter_mut().zip(words).for_each(|(hash, &word)| *hash = self.hash(word));
        hashes[..words.len()].iter().for_each(|&hash| self.positions.prefetch(hash));
        let mut len = 0;
        for (at, ((&word, frame), &hash)) in words.iter().zip(frames).zip(&*hashes).enumerate() {
            *frame = self.positions.glance(hash);
            let is_found = match self.narrow {
                true => (*frame != UNKNOWN) & (word >> 32 == 0),
                false => self.words.get(*frame as usize) == Some(&word),
            };
            left[len % BATCH] = at as u8;
            len += usize::from(!is_found);
        }
        &left[..len]
    }

    /// The word of a frame.
    #[inline]
    pub fn word(&self, frame: Frame) -> u64 {
        self.words[frame as usize]
    }

    pub(super) fn end(&self) -> usize {
        self.words.len()
    }

    pub(super) fn len(&self) -> usize {
        self.words.len() - self.free.len()
    }

    pub(super) fn renumber(&mut self, numbers: &[Frame]) {
        permute(&mut self.words, numbers);
        self.positions.renumber(numbers);
        let known = self.small.iter_mut().filter(|frame| **frame != UNKNOWN);
        known.for_each(|frame| *frame = numbers[*frame as usize]);
    }

    pub(super) fn sweep(&mut self, marked: &[bool]) {
        for frame in unused(marked, &self.free) {
            self.positions.remove(self.hash(self.word(frame)), frame);
            self.note_small(self.word(frame), UNKNOWN);
            self.free.push(frame);
        }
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
