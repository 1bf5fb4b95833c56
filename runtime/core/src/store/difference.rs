//! Compares two indexes of one layout, slot by slot.

use std::ops::Range;

use super::slots::{Index, Parcel, RowList};
use crate::Frame;
use crate::threads::Threads;

/// The slots that one thread takes at a time.
const SHARE: u32 = 1 << 14;

/// The rows of one index that another lacks, with column `i` moved to `columns[i]`.
pub(crate) fn missing(threads: Threads, pair: [&Index; 2], columns: &[usize]) -> RowList {
    let (end, mut rows) = (pair[0].end(), RowList::default());
    let shares = (0..end).step_by(SHARE as usize).map(|at| at..end.min(at.saturating_add(SHARE)));
    let place = |column| columns.iter().position(|&held| held == column);
    let places = Vec::from_iter((0..columns.len()).flat_map(place));
    let parts = threads.each(shares.collect(), |numbers| missing_in(numbers, pair, &places));
    parts.into_iter().for_each(|part| rows.append(part));
    rows
}

fn missing_in(numbers: Range<u32>, [ours, theirs]: [&Index; 2], places: &[usize]) -> RowList {
    let (mut rows, mut key, mut room) = (RowList::default(), Vec::new(), Vec::new());
    let mut parcel = Parcel::new(ours.key_width());
    for number in numbers.filter(|&number| ours.is_filled(number)) {
        key.clear();
        ours.push_key(number, &mut key);
        parcel.add(&key, ours.at(number));
    }
    for group in Parcel::groups(0..parcel.len()) {
        for (number, at) in theirs.numbers(&parcel, group.clone()).into_iter().zip(group) {
            let ((key, slot), other) = (parcel.get(at), theirs.at(number));
            if slot.window() == other.window() && slot.cells.iter().eq(other.cells) {
                continue;
            }
            let mut add = |rest: &[Frame]| {
                let cell = |at: usize| key.get(at).copied().unwrap_or_else(|| rest[at - key.len()]);
                rows.cells.extend(places.iter().map(|&place| cell(place)));
                rows.count += 1;
            };
            match (slot.without(other, ours.stride(), &mut room), ours.stride()) {
                (frames, 1) => frames.into_iter().for_each(|frame| add(&[frame])),
                (wide, stride) => wide.cells.chunks_exact(stride).for_each(add),
            }
        }
    }
    rows
}
