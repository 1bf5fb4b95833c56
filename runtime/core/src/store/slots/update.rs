//! Changing an index a row at a time. A slot is a sorted list while it is short, a
//! bitmap where its frames lie close together, and hashed otherwise.

use std::ops::Range;

use super::arena::capacity;
use super::index::{Head, search};
use super::layers::Layered;
use super::slot::{bit_of, word_of};
use super::sort::sort_rows;
use super::{Index, RowSet, kernels, place};
use crate::Frame;

/// Beyond this many cells, moving them for each change costs more than hashing.
pub(super) const LONGEST_LIST: usize = 256;

/// Whether a changing slot should become a bitmap. It may be larger than the list, being faster.
pub(super) fn suits_bits(len: usize, words: usize) -> bool {
    len >= 8 && words <= 4 * len
}

/// Whether a bitmap should become a list. The gap to [`suits_bits`] keeps a slot from flipping.
fn is_too_sparse(len: usize, words: usize) -> bool {
    words > 16 * len
}

pub(super) fn window_of(frames: &[Frame]) -> Range<usize> {
    let (low, high) = kernels::bounds(frames);
    word_of(low)..word_of(high) + 1
}

pub(super) fn hull(one: Range<usize>, other: Range<usize>) -> Range<usize> {
    one.start.min(other.start)..one.end.max(other.end)
}

impl Index {
    /// The number of the key's slot, made if need be.
    #[inline]
    pub fn make(&mut self, key: &[Frame]) -> u32 {
        if self.below.is_some() {
            return self.make_layered(key);
        }
        let number = if key.len() < 2 { self.number(key) } else { self.keys.insert(key).0 };
        self.reach(number);
        number
    }

    #[inline]
    pub(super) fn reach(&mut self, number: u32) {
        while self.heads.len() <= number as usize {
            self.heads.push(Head::default());
        }
    }

    /// The head of a slot that was made. Every change to a slot starts here.
    #[inline(always)]
    pub(super) fn head_mut(&mut self, number: u32) -> &mut Head {
        let at = number as usize;
        if at < self.heads.len() { &mut self.heads[at] } else { self.own_head(number) }
    }

    /// Adds a row, and says whether it is new.
    pub fn insert(&mut self, row: &[Frame]) -> bool {
        let (key, rest) = row.split_at(self.key_width);
        let number = self.make(key);
        self.insert_into(number, if rest.is_empty() { &[0] } else { rest })
    }

    #[inline]
    pub(super) fn insert_into(&mut self, number: u32, rest: &[Frame]) -> bool {
        let edited = self.below.is_some().then(|| self.edit(number, rest, true)).flatten();
        edited.unwrap_or_else(|| self.insert_at(number, rest))
    }

    /// Adds to a slot that [`Self::make`] gave.
    #[inline]
    pub fn insert_at(&mut self, number: u32, rest: &[Frame]) -> bool {
        debug_assert!(!self.loose);
        let head = *self.head_mut(number);
        let new = if head.shape == 0 && rest.len() == 1 {
            *self.head_mut(number) = Head { at: rest[0], shape: 1 };
            true
        } else if head.is(Head::BITS) {
            self.insert_bit(number, rest[0])
        } else if head.is(Head::HASHED) {
            self.insert_hashed(number, rest)
        } else {
            self.insert_listed(number, rest)
        };
        self.len += usize::from(new);
        if new {
            self.tell(number, rest, true);
        }
        new
    }

    /// Replaces the one frame of a slot.
    #[inline]
    pub fn replace_at(&mut self, number: u32, frame: Frame) {
        self.tell_emptied(number);
        self.len -= 1;
        self.make_listed(number, &[]);
        self.insert_at(number, &[frame]);
    }

    fn insert_bit(&mut self, number: u32, frame: Frame) -> bool {
        let (slot, word) = (self.at(number), word_of(frame));
        let window = slot.window().expect("a bitmap");
        if !window.contains(&word) {
            let window = hull(window, word..word + 1);
            if is_too_sparse(slot.len(), window.len()) {
                self.make_hashed(number);
                return self.insert_hashed(number, &[frame]);
            }
            self.make_bits(number, window);
        }
        let at = self.head_mut(number).at as usize;
        let block = &mut self.arena.cells[at..];
        let word = &mut block[2 + word - block[0] as usize];
        let new = *word & bit_of(frame) == 0;
        *word |= bit_of(frame);
        block[1] += u32::from(new);
        new
    }

    fn insert_hashed(&mut self, number: u32, rest: &[Frame]) -> bool {
        let at = self.head_mut(number).at as usize;
        let set = &mut self.hashed[at];
        let (_, new) = set.insert(rest);
        if new && rest.len() == 1 && set.len().is_power_of_two() {
            let window = window_of(set.cells());
            if suits_bits(set.len(), window.len()) {
                self.make_bits(number, window);
            }
        }
        new
    }

    fn insert_listed(&mut self, number: u32, rest: &[Frame]) -> bool {
        let (old, cells) = (*self.head_mut(number), self.at(number).cells);
        let Err(gap) = search(cells, rest) else { return false };
        let (before, size) = (cells.len(), cells.len() + rest.len());
        if let ([frame], [low, .., high]) = (rest, cells) {
            let window = word_of(*low.min(frame))..word_of(*high.max(frame)) + 1;
            if suits_bits(size, window.len()) {
                self.make_bits(number, window);
                return self.insert_bit(number, *frame);
            }
        }
        if size > LONGEST_LIST {
            self.make_hashed(number);
            return self.insert_hashed(number, rest);
        }
        let mut at = old.at as usize;
        if before < 2 || old.is(Head::PACKED) || size > capacity(before) {
            at = self.arena.allocate(size) as usize;
            match before {
                0 | 1 => self.arena.cells[at] = old.at,
                _ => self.arena.cells.copy_within(old.at as usize..old.at as usize + before, at),
            }
            self.release(old);
        }
        let block = &mut self.arena.cells[at..at + size];
        block.copy_within(gap..before, gap + rest.len());
        block[gap..][..rest.len()].copy_from_slice(rest);
        *self.head_mut(number) = Head { at: at as u32, shape: size as u32 };
        true
    }

    /// Turns a slot into a bitmap that covers at least `window`.
    pub(super) fn make_bits(&mut self, number: u32, mut window: Range<usize>) {
        let (old, len) = (*self.head_mut(number), self.at(number).len());
        let old_window = self.at(number).window();
        let size = capacity(2 + window.len());
        // The block's spare words go to the side on which the slot is growing.
        if old_window.as_ref().is_some_and(|old| window.start < old.start) {
            window.start = window.end.saturating_sub(size - 2);
        }
        let listed: Vec<Frame> = match old_window {
            Some(_) => Vec::new(),
            None => self.at(number).cells.to_vec(),
        };
        let at = self.arena.allocate(size) as usize;
        let cells = &mut self.arena.cells;
        cells[at..at + size].fill(0);
        (cells[at], cells[at + 1]) = (window.start as u32, len as u32);
        if let Some(old_window) = old_window {
            let from = old.at as usize + 2;
            let to = at + 2 + old_window.start - window.start;
            cells.copy_within(from..from + old_window.len(), to);
        }
        for frame in listed {
            cells[at + 2 + word_of(frame) - window.start] |= bit_of(frame);
        }
        self.release(old);
        *self.head_mut(number) = Head { at: at as u32, shape: size as u32 | Head::BITS };
    }

    fn make_hashed(&mut self, number: u32) {
        let cells: Vec<Frame> = self.at(number).into_iter().collect();
        self.release_slot(number);
        *self.head_mut(number) = self.hash_rows(&cells);
    }

    pub(super) fn hash_rows(&mut self, cells: &[Frame]) -> Head {
        let mut set = RowSet::new(self.stride());
        cells.chunks_exact(self.stride()).for_each(|row| _ = set.insert(row));
        Head { at: place(&mut self.hashed, &mut self.vacant_hashed, set), shape: Head::HASHED }
    }

    /// Replaces a slot by a list of sorted rows.
    pub(super) fn make_listed(&mut self, number: u32, cells: &[Frame]) {
        self.release_slot(number);
        let at = match cells {
            [] => 0,
            [frame] => *frame,
            _ => {
                let at = self.arena.allocate(cells.len());
                self.arena.cells[at as usize..][..cells.len()].copy_from_slice(cells);
                at
            }
        };
        *self.head_mut(number) = Head { at, shape: cells.len() as u32 };
    }

    fn release_slot(&mut self, number: u32) {
        let head = *self.head_mut(number);
        self.release(head);
    }

    pub(super) fn release(&mut self, head: Head) {
        if head.is(Head::HASHED) {
            self.hashed[head.at as usize] = RowSet::new(0);
            self.vacant_hashed.push(head.at);
        } else if head.size() > 1 {
            let size = if head.is(Head::PACKED) { head.size() } else { capacity(head.size()) };
            self.arena.release(head.at, size);
        }
    }

    /// Removes a row, and says whether it was there.
    pub fn remove(&mut self, row: &[Frame]) -> bool {
        let (key, rest) = row.split_at(self.key_width);
        self.remove_from(self.number(key), if rest.is_empty() { &[0] } else { rest })
    }

    pub(super) fn remove_from(&mut self, number: u32, rest: &[Frame]) -> bool {
        if let Some(is_change) =
            self.below.is_some().then(|| self.edit(number, rest, false)).flatten()
        {
            return is_change;
        } else if !self.slot_has(number, rest) {
            return false;
        }
        if !self.head_mut(number).is(Head::BITS) && self.at(number).len() == rest.len() {
            self.empty(number);
            return true;
        }
        if self.at(number).len() > LONGEST_LIST
            && !self.head_mut(number).is(Head::BITS | Head::HASHED)
        {
            self.make_hashed(number);
        }
        self.len -= 1;
        self.tell(number, rest, false);
        let head = *self.head_mut(number);
        if head.is(Head::BITS) {
            let block = &mut self.arena.cells[head.at as usize..];
            block[2 + word_of(rest[0]) - block[0] as usize] &= !bit_of(rest[0]);
            block[1] -= 1;
            let len = block[1] as usize;
            if len < 4 || is_too_sparse(len, head.size() - 2) {
                let frames: Vec<Frame> = self.at(number).into_iter().collect();
                self.make_listed(number, &frames);
            }
        } else if head.is(Head::HASHED) {
            let set = &mut self.hashed[head.at as usize];
            set.remove(rest);
            if set.cells().len() < LONGEST_LIST / 4 {
                let mut cells = set.cells().to_vec();
                sort_rows(&mut cells, rest.len());
                self.make_listed(number, &cells);
            }
        } else {
            let cells = self.at(number).cells;
            let gap = search(cells, rest).expect("the row is here");
            let shorter = [&cells[..gap], &cells[gap + rest.len()..]].concat();
            self.make_listed(number, &shorter);
        }
        if !self.is_filled(number) && !self.pinned {
            self.forget_key(number);
        }
        true
    }

    /// Removes all rows of a slot that has some.
    pub fn empty(&mut self, number: u32) {
        self.tell_emptied(number);
        let rows = self.at(number).len() / self.stride();
        self.make_listed(number, &[]);
        self.len -= rows;
        if !self.pinned {
            self.forget_key(number);
        }
    }

    /// Removes all rows and keys, and keeps the memory.
    pub fn clear(&mut self) {
        (self.below, self.layer) = Default::default();
        self.keys.clear();
        self.heads.clear();
        self.arena.clear();
        (self.hashed, self.vacant_hashed, self.len) = Default::default();
    }

    /// Frees the number of an empty slot, for another key to take.
    pub(super) fn forget_key(&mut self, number: u32) {
        if self.key_width > 1 && self.below.is_none() {
            self.keys.release(number);
        }
    }

    /// The same for each empty slot of a pinned index that `is_unused` accepts.
    pub(crate) fn forget_keys(&mut self, is_unused: impl Fn(u32) -> bool) {
        for number in 0..if self.key_width > 1 { self.flatten().end() } else { 0 } {
            let is_taken = self.keys.find(self.keys.row(number)) == Some(number);
            if is_taken && !self.is_filled(number) && is_unused(number) {
                self.forget_key(number);
            }
        }
    }

    /// Keeps the numbers of slots fixed from now on.
    pub(crate) fn pin(&mut self) {
        self.pinned = true;
    }
}

#[test]
fn an_index_is_a_set_in_every_form() {
    use std::collections::BTreeSet;
    let mut random = fastrand::Rng::with_seed(2);
    for (key_width, width) in [(0, 1), (1, 0), (1, 1), (1, 2), (2, 1), (0, 0), (0, 3)] {
        for spread in [6, 300, 3000, 1_000_000] {
            let row = |random: &mut fastrand::Rng| -> Vec<Frame> {
                let spread = if random.u8(..) == 0 { 200_000 } else { spread };
                let most = |column| if column < key_width { 2 } else { spread };
                (0..key_width + width).map(|column| random.u32(..most(column))).collect()
            };
            let loaded: Vec<_> = (0..random.usize(..900)).map(|_| row(&mut random)).collect();
            let columns: Vec<usize> = (0..key_width + width).collect();
            let mut index = Index::new(key_width, width);
            index.fill(crate::threads::Threads::ONE, loaded.concat(), loaded.len(), &columns);
            let mut model: BTreeSet<_> = loaded.into_iter().collect();
            for adding in [80, 10, 0, 90, 20] {
                for _ in 0..1200 {
                    let mut row = row(&mut random);
                    assert_eq!(index.contains(&row), model.contains(&row));
                    if random.u8(..100) < adding {
                        assert_eq!(index.insert(&row), model.insert(row));
                    } else {
                        row = model.range(row.clone()..).next().cloned().unwrap_or(row);
                        assert_eq!(index.remove(&row), model.remove(&row));
                    }
                }
                let mut rows = Vec::new();
                index.for_each(|row| rows.push(row.to_vec()));
                rows.sort();
                assert!(rows.iter().eq(&model) && index.len() == model.len());
            }
        }
    }
}
