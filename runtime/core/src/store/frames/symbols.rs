//! A domain of text: a string interner. Each distinct text is stored once, and its position is its
//! frame.

use std::hash::{BuildHasher, Hasher};
use std::ops::Range;

use foldhash::fast::SeedableRandomState;

use super::{Interner, UNKNOWN, permute, unused};
use crate::Frame;
use crate::store::slots::kernels::prefetch;
use crate::store::slots::{Positions, hasher, place};

/// About how many symbols a core's own cache holds.
const CACHED: usize = 1 << 12;

/// Symbols, end to end in one string.
#[derive(Clone)]
pub struct Symbols {
    text: String,
    spans: Vec<Range<usize>>,
    positions: Positions,
    free: Vec<Frame>,
    hasher: SeedableRandomState,
}

impl Default for Symbols {
    fn default() -> Self {
        let (text, spans, free) = (String::new(), Vec::new(), Vec::new());
        let hasher = hasher();
        Self { text, spans, positions: Positions::default(), free, hasher }
    }
}

impl Symbols {
    /// How many are looked up together.
    pub const BATCH: usize = 64;

    #[inline]
    fn hash(&self, text: &str) -> u32 {
        let mut hasher = self.hasher.build_hasher();
        hasher.write(text.as_bytes());
        (hasher.finish().wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32
    }

    /// The frame of a symbol with this hash, or else where it would go in the table.
    #[inline]
    pub fn search(&self, hash: u32, text: &str) -> Result<Frame, usize> {
        let bytes = |frame: Frame| &self.text.as_bytes()[self.spans[frame as usize].clone()];
        self.positions.search(hash, |frame| bytes(frame) == text.as_bytes())
    }

    /// The frame of a symbol, new if need be. Its hash is from [`Self::prepare`].
    #[inline(always)]
    pub fn intern_hashed(&mut self, hash: u32, text: &str) -> Frame {
        self.search(hash, text).unwrap_or_else(|vacant| {
            let start = self.text.len();
            self.text.push_str(text);
            let frame = place(&mut self.spans, &mut self.free, start..self.text.len());
            self.positions.fill(vacant, hash, frame);
            frame
        })
    }

    /// Hashes a batch. A search reads an entry, then a span, then text. In a domain too large for
    /// the cache, each of those is fetched for the whole batch at once, so that the misses overlap.
    pub fn prepare(&self, texts: &[&str]) -> [u32; Self::BATCH] {
        let mut all = [0; Self::BATCH];
        all.iter_mut().zip(texts).for_each(|(hash, text)| *hash = self.hash(text));
        let hashes = &all[..texts.len()];
        hashes.iter().for_each(|&hash| self.positions.prefetch(hash));
        if self.spans.len() > CACHED {
            let mut frames = [0; Self::BATCH];
            for (frame, &hash) in frames.iter_mut().zip(hashes) {
                *frame = (self.positions.glance(hash) as usize).min(self.spans.len() - 1);
                prefetch(&self.spans, *frame);
            }
            for span in frames[..texts.len()].iter().map(|&frame| &self.spans[frame]) {
                [span.start, span.end]
                    .into_iter()
                    .for_each(|at| prefetch(self.text.as_bytes(), at));
            }
        }
        all
    }

    pub(super) fn renumber(&mut self, numbers: &[Frame]) {
        permute(&mut self.spans, numbers);
        self.positions.renumber(numbers);
    }

    pub(super) fn sweep(&mut self, marked: &[bool]) {
        for frame in unused(marked, &self.free) {
            self.positions.remove(self.hash(self.value(frame)), frame);
            self.spans[frame as usize] = 0..0;
            self.free.push(frame);
        }
        let mut kept = String::new();
        for span in &mut self.spans {
            let start = kept.len();
            kept.push_str(&self.text[span.clone()]);
            *span = start..kept.len();
        }
        self.text = kept;
    }
}

impl Interner for Symbols {
    type Value<'a> = &'a str;

    fn find(&self, text: &str) -> Frame {
        self.search(self.hash(text), text).unwrap_or(UNKNOWN)
    }

    fn intern(&mut self, text: &str) -> Frame {
        self.intern_hashed(self.hash(text), text)
    }

    #[inline]
    fn value(&self, frame: Frame) -> &str {
        &self.text[self.spans[frame as usize].clone()]
    }

    #[inline]
    fn end(&self) -> usize {
        self.spans.len()
    }

    #[inline]
    fn free(&self) -> &[Frame] {
        &self.free
    }

    fn bytes(&self) -> usize {
        self.text.len() + 2 * size_of_val(&self.spans[..])
    }
}

#[test]
fn symbols_that_differ_in_one_place_do_not_collide() {
    let symbols = Symbols::default();
    for (before, after) in [(0, 0), (0, 12), (12, 0), (6, 6), (100, 0), (0, 100), (300, 300)] {
        let text = |number| format!("{}{number:04}{}", "a".repeat(before), "a".repeat(after));
        crate::store::slots::assert_spread(|number| symbols.hash(&text(number)));
    }
    crate::store::slots::assert_spread(|length| symbols.hash(&"\0".repeat(length as usize)));
}
