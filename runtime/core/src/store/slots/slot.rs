//! A borrowed view of one slot, whichever form it has: a list, a bitmap or a hash set.

use std::ops::Range;

use super::RowSet;
use crate::Frame;

/// The frames in one slot.
#[derive(Clone, Copy)]
pub struct Slot<'a> {
    pub(crate) cells: &'a [u32],
    pub(crate) form: Form<'a>,
}

#[derive(Clone, Copy)]
pub(crate) enum Form<'a> {
    Sorted,
    /// In the order of derivation. The plan sorts an index before it tests membership there.
    Loose,
    /// The cells are a bitmap of `len` frames, whose first word is word `first` of all frames.
    Bits {
        first: u32,
        len: u32,
    },
    Hashed(&'a RowSet),
}

/// The word of a bitmap that holds a frame.
#[inline]
pub(crate) fn word_of(frame: Frame) -> usize {
    (frame / 32) as usize
}

/// The bit of its word that stands for a frame.
#[inline]
pub(crate) fn bit_of(frame: Frame) -> u32 {
    1 << (frame % 32)
}

impl<'a> Slot<'a> {
    /// The slot of these frames, which are in ascending order.
    #[inline]
    pub fn sorted(cells: &'a [Frame]) -> Self {
        Self { cells, form: Form::Sorted }
    }

    pub(crate) const EMPTY: Self = Self { cells: &[], form: Form::Sorted };

    /// The number of frames.
    #[inline]
    pub fn len(self) -> usize {
        match self.form {
            Form::Bits { len, .. } => len as usize,
            _ => self.cells.len(),
        }
    }

    /// Whether it holds nothing. An empty bitmap is never made.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.cells.is_empty()
    }

    /// Whether it holds `frame`.
    #[inline(always)]
    pub fn contains(self, frame: Frame) -> bool {
        match self.form {
            Form::Bits { first, .. } => {
                let word = self.cells.get(word_of(frame).wrapping_sub(first as usize));
                word.is_some_and(|word| word & bit_of(frame) != 0)
            }
            Form::Sorted => self.cells.binary_search(&frame).is_ok(),
            _ => self.search(frame),
        }
    }

    fn search(self, frame: Frame) -> bool {
        match self.form {
            Form::Hashed(set) => set.find(&[frame]).is_some(),
            _ => self.cells.contains(&frame),
        }
    }

    /// Whether it is a bitmap with every frame of the bitmap `other`.
    #[inline]
    pub(crate) fn covers(self, other: Self) -> bool {
        let (Some(ours), Some(theirs)) = (self.window(), other.window()) else { return false };
        let start = theirs.start.max(ours.start).min(theirs.end);
        let end = theirs.end.min(ours.end).max(start);
        let (before, rest) = other.cells.split_at(start - theirs.start);
        let (within, after) = rest.split_at(end - start);
        let cells = self.cells.get(start.saturating_sub(ours.start)..).unwrap_or(&[]);
        self.len() >= other.len()
            && super::kernels::covers(cells, within)
            && before.iter().chain(after).all(|&word| word == 0)
    }

    /// The frames of this bitmap that `other` lacks, in the memory of `words`.
    pub(crate) fn without<'b>(self, other: Slot<'_>, words: &'b mut Vec<u32>) -> Slot<'b> {
        let ours = self.window().expect("a bitmap");
        words.clear();
        words.extend_from_slice(self.cells);
        if let Some(theirs) = other.window() {
            let start = ours.start.max(theirs.start);
            let left = words.get_mut(start - ours.start..).unwrap_or_default();
            super::kernels::subtract(left, other.cells.get(start - theirs.start..).unwrap_or(&[]));
        } else {
            for &frame in other.cells.iter().filter(|&&frame| ours.contains(&word_of(frame))) {
                words[word_of(frame) - ours.start] &= !bit_of(frame);
            }
        }
        Slot::of_bits(words, ours.start)
    }

    /// The words of all frames that a bitmap covers.
    #[inline]
    pub(crate) fn window(self) -> Option<Range<usize>> {
        let Form::Bits { first, .. } = self.form else { return None };
        Some(first as usize..first as usize + self.cells.len())
    }

    /// The frames of `words`, which start at word `first`.
    pub(crate) fn of_bits(words: &'a [u32], first: usize) -> Self {
        let Some(low) = words.iter().position(|&word| word != 0) else { return Self::EMPTY };
        let high = words.iter().rposition(|&word| word != 0).unwrap_or(low);
        let cells = &words[low..=high];
        let (first, len) = ((first + low) as u32, super::kernels::count(cells));
        Self { cells, form: Form::Bits { first, len } }
    }
}

impl<'a> IntoIterator for Slot<'a> {
    type Item = Frame;
    type IntoIter = Members<'a>;

    #[inline]
    fn into_iter(self) -> Members<'a> {
        let (dense, first) = match self.form {
            Form::Bits { first, .. } => (true, first),
            _ => (false, 0),
        };
        Members { cells: self.cells.iter(), dense, word: 0, base: (first * 32).wrapping_sub(32) }
    }
}

/// Iterates over a [`Slot`].
#[derive(Clone)]
pub struct Members<'a> {
    cells: std::slice::Iter<'a, u32>,
    dense: bool,
    word: u32,
    base: Frame,
}

impl Iterator for Members<'_> {
    type Item = Frame;

    #[inline]
    fn next(&mut self) -> Option<Frame> {
        if !self.dense {
            return self.cells.next().copied();
        }
        while self.word == 0 {
            self.word = *self.cells.next()?;
            self.base = self.base.wrapping_add(32);
        }
        let frame = self.base | self.word.trailing_zeros();
        self.word &= self.word - 1;
        Some(frame)
    }
}
