//! Adding whole slots to an index, as a closure does with each batch.

use std::ops::Range;

use super::index::Head;
use super::slot::word_of;
use super::sort::sort_rows;
use super::update::{LONGEST_LIST, hull, suits_bits, window_of};
use super::{Form, Index, Parcel, Slot, kernels};
use crate::Frame;

/// Writes the distinct rows of two sorted lists to `out`, and returns their cells. Which list comes
/// next cannot be predicted, so nothing branches on it.
fn merge<const N: usize>(one: &[Frame], other: &[Frame], out: &mut [Frame]) -> usize {
    let (mut one, mut other) = (one.as_chunks::<N>().0, other.as_chunks::<N>().0);
    let (out, mut len) = (out.as_chunks_mut::<N>().0, 0);
    let rank = |row: &[Frame; N]| row.iter().fold(0, |rank, &it| rank << 32 | u128::from(it));
    while let ([left, ..], [right, ..]) = (one, other) {
        let (is_left, is_right) = (rank(left) <= rank(right), rank(right) <= rank(left));
        out[len] = *std::hint::select_unpredictable(is_left, left, right);
        (one, other, len) =
            (&one[usize::from(is_left)..], &other[usize::from(is_right)..], len + 1);
    }
    let rest = if one.is_empty() { other } else { one };
    out[len..][..rest.len()].copy_from_slice(rest);
    (len + rest.len()) * N
}

impl Index {
    /// Adds some slots of a parcel, and tells `opened` the number of each that was empty here.
    pub fn unite_each(
        &mut self,
        parcel: &Parcel,
        range: Range<usize>,
        opened: &mut dyn FnMut(u32),
    ) {
        for group in Parcel::groups(range) {
            let mut numbers = [0; Self::GROUP];
            if self.key_width > 1 {
                numbers = self.load_keys(parcel, group.clone());
            }
            for (number, at) in numbers.iter_mut().zip(group.clone()) {
                *number = match parcel.key(at) {
                    key if self.below.is_some() => self.make_layered(key),
                    key @ [_, _, ..] => self.keys.insert_hashed(*number, key).0,
                    key => self.number(key),
                };
                if self.below.is_none() {
                    self.reach(*number);
                }
                self.load_block(*number);
            }
            for (&number, at) in numbers.iter().zip(group) {
                if !self.is_filled(number) {
                    opened(number);
                }
                self.unite(number, parcel.get(at).1);
            }
        }
    }

    /// Adds every row of `frames` to a slot, whole words at a time where it can.
    pub(crate) fn unite(&mut self, number: u32, frames: Slot<'_>) {
        let (stride, size) = (self.stride(), frames.cells.len());
        if self.follower.get().is_some() {
            return self.unite_and_tell(number, frames);
        }
        let is_sorted = size == stride || matches!(frames.form, Form::Sorted);
        if is_sorted && size < 8 * stride && frames.window().is_none() && !self.is_filled(number) {
            self.len += size / stride;
            return self.make_listed(number, frames.cells);
        } else if size > stride && self.merge_lists(number, frames) {
            return;
        } else if stride > 1 {
            return frames
                .cells
                .chunks_exact(stride)
                .for_each(|row| _ = self.insert_at(number, row));
        }
        if let Some(theirs) = frames.window() {
            let ours = self.at(number);
            let window = match ours.window() {
                Some(window) => hull(window, theirs.clone()),
                None if ours.is_empty() => theirs.clone(),
                // A long list would be read again for each small addition.
                None if ours.len() > LONGEST_LIST.max(frames.len() * 8) => 0..usize::MAX,
                None => hull(window_of(ours.cells), theirs.clone()),
            };
            let fits = ours.window() == Some(window.clone());
            if fits || suits_bits(ours.len() + frames.len(), window.len()) {
                if !fits {
                    self.make_bits(number, window);
                }
                let at = self.head_mut(number).at as usize;
                let block = &mut self.arena.cells[at..];
                let start = 2 + theirs.start - block[0] as usize;
                let new = kernels::unite_counting(&mut block[start..], frames.cells);
                block[1] += new;
                self.len += new as usize;
                return;
            }
        }
        for frame in frames {
            self.insert_at(number, &[frame]);
        }
    }

    /// Adds a list to a list in one pass, and says so, unless the result should have another form.
    fn merge_lists(&mut self, number: u32, new: Slot<'_>) -> bool {
        let (stride, size) = (self.stride(), self.at(number).cells.len() + new.cells.len());
        if size > LONGEST_LIST
            || new.window().is_some()
            || self.head_mut(number).is(Head::BITS | Head::HASHED)
        {
            return false;
        }
        let mut room = std::mem::take(&mut self.room);
        room.clear();
        room.extend_from_slice(new.cells);
        if !matches!(new.form, Form::Sorted) {
            sort_rows(&mut room, stride);
        }
        room.resize(new.cells.len() + size, 0);
        let ((theirs, merged), ours) = (room.split_at_mut(new.cells.len()), self.at(number).cells);
        let size = match stride {
            1 => merge::<1>(ours, theirs, merged),
            2 => merge::<2>(ours, theirs, merged),
            3 => merge::<3>(ours, theirs, merged),
            _ => 0,
        };
        if size > 0 {
            self.len += (size - ours.len()) / stride;
            self.make_listed(number, &merged[..size]);
            let window = word_of(merged[0])..word_of(merged[size - 1]) + 1;
            if stride == 1 && suits_bits(size, window.len()) {
                self.make_bits(number, window);
            }
        }
        self.room = room;
        size > 0
    }
}

#[test]
fn uniting_slots_is_the_same_as_inserting_their_rows() {
    use std::collections::BTreeSet;
    let mut random = fastrand::Rng::with_seed(7);
    for (key_width, width) in [(1, 1), (2, 1), (1, 2), (3, 3), (0, 4)] {
        for spread in [5, 300, 1_000_000] {
            let (mut index, mut model) = (Index::new(key_width, width), BTreeSet::new());
            let mut parcel = Parcel::new(key_width);
            for _ in 0..150 {
                let key = Vec::from_iter((0..key_width).map(|_| random.u32(..3)));
                let (rows, mut slot) =
                    (1 + (random.usize(..60) >> random.u8(..6)), Index::new(0, width));
                let cell = |at: usize| {
                    random.u32(..if at % width == width - 1 { spread.min(9000) } else { spread })
                };
                slot.fill(
                    crate::threads::Threads::ONE,
                    Vec::from_iter((0..rows * width).map(cell)),
                    rows,
                    &Vec::from_iter(0..width),
                );
                slot.for_each(|rest| _ = model.insert([&key[..], rest].concat()));
                parcel.add(&key, slot.at(0));
            }
            index.unite_each(&parcel, 0..parcel.len(), &mut |_| {});
            assert!(index.len() == model.len() && model.iter().all(|row| index.contains(row)));
        }
    }
}
