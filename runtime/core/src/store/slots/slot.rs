//! A borrowed view of one slot, whichever form it has: a list, a bitmap or a hash set.

use std::ops::Range;

use super::RowSet;
use super::index::search;
use super::parcel::append;
use crate::Frame;

/// The frames in one slot.
#[derive(Clone, Copy)]
pub struct Slot<'a> {
    /// The frames, rows or words.
    pub cells: &'a [u32],
    /// What the cells are.
    pub form: Form<'a>,
}

/// See [`Slot::form`].
#[derive(Clone, Copy)]
pub enum Form<'a> {
    /// In ascending order.
    Sorted,
    /// In the order of derivation. The plan sorts an index before it tests membership there.
    Loose,
    /// The cells are a bitmap of `len` frames, whose first word is word `first` of all frames.
    #[allow(missing_docs, reason = "the variant describes them")]
    Bits { first: u32, len: u32 },
    /// In the order of arrival, and found through this set.
    Hashed(&'a RowSet),
}

/// The word of a bitmap that holds a frame.
#[inline]
pub fn word_of(frame: Frame) -> usize {
    (frame / 32) as usize
}

/// The bit of its word that stands for a frame.
#[inline]
pub fn bit_of(frame: Frame) -> u32 {
    1 << (frame % 32)
}

impl<'a> Slot<'a> {
    /// The slot of these frames, which are in ascending order.
    #[inline]
    pub fn sorted(cells: &'a [Frame]) -> Self {
        Self { cells, form: Form::Sorted }
    }

    /// The slot of a key without facts.
    pub const EMPTY: Self = Self { cells: &[], form: Form::Sorted };

    /// The rows of a slot with `N` columns, two or more.
    #[inline]
    pub fn rows<const N: usize>(self) -> &'a [[Frame; N]] {
        self.cells.as_chunks().0
    }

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
    fn covers(self, other: Self) -> bool {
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

    /// Whether it holds a row of any width.
    #[inline(always)]
    pub(super) fn has(self, row: &[Frame]) -> bool {
        match row {
            [] => !self.is_empty(),
            [frame] => self.contains(*frame),
            _ => self.has_row(row),
        }
    }

    /// Whether it holds a row of two or more frames.
    #[inline]
    pub(crate) fn has_row(self, row: &[Frame]) -> bool {
        match self.form {
            Form::Hashed(set) => set.find(row).is_some(),
            Form::Sorted => search(self.cells, row).is_ok(),
            _ => self.cells.chunks_exact(row.len()).any(|stored| stored == row),
        }
    }

    /// Its rows, of `stride` cells each, that `other` lacks. It may use the memory of `room`.
    #[inline(always)]
    pub fn without(self, other: Slot<'_>, stride: usize, room: &'a mut Vec<u32>) -> Self {
        if other.is_empty() { self } else { self.subtract(other, stride, room) }
    }

    fn subtract(self, other: Slot<'_>, stride: usize, room: &'a mut Vec<u32>) -> Self {
        room.clear();
        if stride > 1 {
            let new = self.cells.chunks_exact(stride).filter(|row| !other.has_row(row));
            new.for_each(|row| append(room, row));
        } else if other.covers(self) {
            return Self::EMPTY;
        } else if self.window().is_some()
            && (other.window().is_some() || other.len() <= 8 * self.len())
        {
            return self.subtract_from_bits(other, room);
        } else {
            room.extend(self.into_iter().filter(|&frame| !other.contains(frame)));
        }
        let is_sorted = matches!(self.form, Form::Sorted | Form::Bits { .. });
        Self { cells: room, form: if is_sorted { Form::Sorted } else { Form::Loose } }
    }

    fn subtract_from_bits(self, other: Slot<'_>, words: &'a mut Vec<u32>) -> Self {
        let ours = self.window().expect("a bitmap");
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
    pub fn window(self) -> Option<Range<usize>> {
        let Form::Bits { first, .. } = self.form else { return None };
        Some(first as usize..first as usize + self.cells.len())
    }

    /// The frames of `words`, which start at word `first`.
    pub fn of_bits(words: &'a [u32], first: usize) -> Self {
        let Some(low) = words.iter().position(|&word| word != 0) else { return Self::EMPTY };
        let high = words.iter().rposition(|&word| word != 0).unwrap_or(low);
        let cells = &words[low..=high];
        let (first, len) = ((first + low) as u32, super::kernels::count(cells));
        Self { cells, form: Form::Bits { first, len } }
    }
}

impl crate::meter::Rows for Slot<'_> {
    #[inline(always)]
    fn count(self) -> usize {
        self.len()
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
