//! Slots on their way to an index or from one.

use std::ops::Range;

use super::{Form, Index, Slot};
use crate::Frame;

/// Slots end to end, each after its key. Handing on many at once keeps threads from waiting on each
/// other, and lets the cache misses of their lookups overlap.
#[derive(Default)]
#[allow(clippy::len_without_is_empty, reason = "nothing asks")]
pub struct Parcel {
    key_width: usize,
    cells: Vec<u32>,
    entries: Vec<Entry>,
}

#[derive(Clone, Copy)]
struct Entry {
    /// Where its key and its cells are.
    start: u32,
    end: u32,
    /// As in [`Form::Bits`]. A list has no `len`, and its `first` says whether it is sorted.
    first: u32,
    len: u32,
}

impl Parcel {
    /// An empty one, for keys of so many frames.
    pub fn new(key_width: usize) -> Self {
        Self { key_width, ..Self::default() }
    }

    /// The number of slots.
    #[inline]
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// The memory that it fills, in cells.
    #[inline]
    pub fn weight(&self) -> usize {
        self.cells.len() + 4 * self.entries.len()
    }

    /// Appends a slot.
    #[inline(always)]
    pub fn add(&mut self, key: &[Frame], slot: Slot<'_>) {
        let (first, len) = match slot.form {
            Form::Bits { first, len } => (first, len),
            form => (matches!(form, Form::Sorted).into(), 0),
        };
        let start = self.cells.len() as u32;
        append(&mut self.cells, key);
        append(&mut self.cells, slot.cells);
        let end = u32::try_from(self.cells.len()).expect("a slot of over 2^32 cells");
        self.entries.push(Entry { start, end, first, len });
    }

    #[inline(always)]
    pub(super) fn key(&self, at: usize) -> &[Frame] {
        &self.cells[self.entries[at].start as usize..][..self.key_width]
    }

    /// The key and the slot at a position.
    #[inline(always)]
    pub fn get(&self, at: usize) -> (&[Frame], Slot<'_>) {
        let Entry { start, end, first, len } = self.entries[at];
        let (key, cells) = self.cells[start as usize..end as usize].split_at(self.key_width);
        let form = match (len, first) {
            (0, 0) => Form::Loose,
            (0, _) => Form::Sorted,
            _ => Form::Bits { first, len },
        };
        (key, Slot { cells, form })
    }

    /// Keeps the first `len` slots.
    #[inline]
    pub fn truncate(&mut self, len: usize) {
        self.entries.truncate(len);
        self.cells.truncate(self.entries.last().map_or(0, |last| last.end as usize));
    }

    /// The groups in which the keys at these positions are looked up.
    #[inline(always)]
    pub fn groups(range: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        range.clone().step_by(Index::GROUP).map(move |at| at..range.end.min(at + Index::GROUP))
    }
}

/// Most keys and slots are so short that a call of `memcpy` would cost more than the copy.
#[inline(always)]
pub(crate) fn append(cells: &mut Vec<u32>, more: &[u32]) {
    match *more {
        [] => {}
        [a] => cells.push(a),
        [a, b] => cells.extend([a, b]),
        [a, b, c] => cells.extend([a, b, c]),
        [a, b, c, d] => cells.extend([a, b, c, d]),
        _ => cells.extend_from_slice(more),
    }
}
