//! Compares two indexes of one layout, slot by slot.

use std::ops::Range;

use super::slots::{Index, Parcel, RowList};
use crate::threads::Threads;

/// The slots that one thread takes at a time.
const SHARE: u32 = 1 << 14;

/// The rows of one index that another lacks, with column `i` moved to `columns[i]`.
pub(crate) fn missing(threads: Threads, pair: [&Index; 2], columns: &[usize]) -> RowList {
    let (end, mut rows) = (pair[0].end(), RowList::default());
    let shares = (0..end).step_by(SHARE as usize).map(|at| at..end.min(at.saturating_add(SHARE)));
    let parts = threads.each(shares.collect(), |numbers| missing_in(numbers, pair, columns));
    parts.into_iter().for_each(|part| rows.append(part));
    rows
}

fn missing_in(numbers: Range<u32>, [ours, theirs]: [&Index; 2], columns: &[usize]) -> RowList {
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
            let mut cells = slot.without(other, ours.stride(), &mut room).into_iter();
            while let Some(first) = cells.next() {
                let start = rows.cells.len();
                rows.cells.resize(start + columns.len(), 0);
                let row = key.iter().copied().chain([first]).chain(&mut cells);
                columns.iter().zip(row).for_each(|(&at, frame)| rows.cells[start + at] = frame);
                rows.count += 1;
            }
        }
    }
    rows
}
