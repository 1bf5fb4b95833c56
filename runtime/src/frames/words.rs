//! A domain of values that fit in 64 bits.

use super::{UNKNOWN, place, unused};
use crate::Frame;
use crate::slots::{Positions, seed};

/// Numbers, characters or truth values, each as the word that [`super::Word`] gives.
#[derive(Clone)]
pub struct Words {
    words: Vec<u64>,
    positions: Positions,
    free: Vec<Frame>,
    seed: u64,
    /// Every word fits in 32 bits. The hash is one-to-one on those, so a lookup need not read the
    /// word, which would be a second cache miss.
    narrow: bool,
}

impl Default for Words {
    fn default() -> Self {
        let (words, free) = (Vec::new(), Vec::new());
        Self { words, positions: Positions::default(), free, seed: seed(), narrow: true }
    }
}

impl Words {
    #[inline]
    fn hash(&self, word: u64) -> u32 {
        let high = ((word >> 32).wrapping_mul(self.seed) >> 32) as u32;
        let mixed = (word as u32 ^ high ^ (self.seed >> 32) as u32).wrapping_mul(0x9e37_79b1);
        (mixed ^ mixed >> 15).wrapping_mul(0x85eb_ca6b)
    }

    #[inline]
    fn search(&self, hash: u32, word: u64) -> Result<Frame, usize> {
        let trusted = self.narrow && word >> 32 == 0;
        self.positions.search(hash, |frame| trusted || self.words[frame as usize] == word)
    }

    /// The frame of a word, or [`UNKNOWN`].
    #[inline]
    pub fn find(&self, word: u64) -> Frame {
        self.search(self.hash(word), word).unwrap_or(UNKNOWN)
    }

    /// The frame of a word, new if need be.
    #[inline]
    pub fn intern(&mut self, word: u64) -> Frame {
        let hash = self.hash(word);
        self.search(hash, word).unwrap_or_else(|vacant| {
            self.narrow &= word >> 32 == 0;
            let frame = place(&mut self.words, &mut self.free, word);
            self.positions.fill(vacant, hash, frame);
            frame
        })
    }

    /// Interns many words, with their cache misses overlapping, and writes each frame to the next
    /// of `cells`.
    pub fn intern_all<'a>(&mut self, words: &[u64], cells: impl Iterator<Item = &'a mut Frame>) {
        for (at, (&word, cell)) in words.iter().zip(cells).enumerate() {
            if let Some(&ahead) = words.get(at + 24) {
                self.positions.prefetch(self.hash(ahead));
            }
            *cell = self.intern(word);
        }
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

    pub(super) fn sweep(&mut self, marked: &[bool]) {
        for frame in unused(marked, &self.free) {
            self.positions.remove(self.hash(self.word(frame)), frame);
            self.free.push(frame);
        }
    }
}
