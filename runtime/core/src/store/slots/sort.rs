//! Sorts rows that lie end to end.

use super::row_set::same;
use crate::Frame;

/// Copies a row to the start of `cells`. For the usual widths that takes no call.
#[inline(always)]
pub(super) fn copy_row(cells: &mut [Frame], row: &[Frame]) {
    match row.len() {
        1 => cells[0] = row[0],
        2 => cells[..2].copy_from_slice(&row[..2]),
        3 => cells[..3].copy_from_slice(&row[..3]),
        4 => cells[..4].copy_from_slice(&row[..4]),
        width => cells[..width].copy_from_slice(row),
    }
}

/// Sorts rows by their first column, then by their second, and so on.
pub fn sort_rows(cells: &mut [Frame], width: usize) {
    let word = |row: &[Frame; 2]| u64::from(row[0]) << 32 | u64::from(row[1]);
    match width {
        _ if cells.len() <= width => {}
        // Most slots are this short, and an exchange by `min` and `max` is never mispredicted.
        1 if cells.len() <= 8 => {
            for end in 1..cells.len() {
                for at in (0..end).rev() {
                    (cells[at], cells[at + 1]) =
                        (cells[at].min(cells[at + 1]), cells[at].max(cells[at + 1]));
                }
            }
        }
        1 => cells.sort_unstable(),
        2 => cells.as_chunks_mut().0.sort_unstable_by_key(word),
        _ => sort_wide(cells, width, 0),
    }
}

/// Sorts rows that agree before the column `next`. Frames are small numbers, so several columns
/// fit in one word beside the row's position, and only those words are compared.
fn sort_wide(cells: &mut [Frame], width: usize, mut next: usize) {
    if cells.len() <= 5 * width {
        for mut at in (width..cells.len()).step_by(width) {
            while at > 0 && cells[at - width..at] > cells[at..at + width] {
                (at..at + width).for_each(|at| cells.swap(at - width, at));
                at -= width;
            }
        }
        return;
    }
    let (old, mut words) = (cells.to_vec(), vec![0u64; cells.len() / width]);
    let (rows, low_bits) = (old.chunks_exact(width), words.len().ilog2() + 1);
    let mut room = 64 - low_bits;
    while next < width {
        let varying = rows.clone().fold(0, |bits, row| bits | row[next] ^ cells[next]);
        let bits = 32 - varying.leading_zeros();
        let Some(left) = room.checked_sub(bits) else { break };
        for (word, row) in words.iter_mut().zip(rows.clone()) {
            *word = *word << bits | u64::from(row[next]) & ((1 << bits) - 1);
        }
        (room, next) = (left, next + 1);
    }
    words.iter_mut().zip(0..).for_each(|(word, at)| *word = *word << low_bits | at);
    words.sort_unstable();
    for (word, row) in words.iter().zip(cells.chunks_exact_mut(width)) {
        let at = (word & ((1 << low_bits) - 1)) as usize * width;
        copy_row(row, &old[at..at + width]);
    }
    let mut start = 0;
    for ties in words
        .chunk_by(|one, other| one >> low_bits == other >> low_bits)
        .take_while(|_| next < width)
    {
        sort_wide(&mut cells[start..start + ties.len() * width], width, next);
        start += ties.len() * width;
    }
}

/// Moves the distinct ones of the sorted rows in `cells[start..]` to the front; returns their size.
pub(super) fn drop_repeats(cells: &mut [Frame], start: usize, stride: usize) -> usize {
    if stride == 1 {
        let (mut size, mut last) = (0, !cells[start]);
        for read in start..cells.len() {
            let frame = cells[read];
            cells[size] = frame;
            size += usize::from(frame != last);
            last = frame;
        }
        return size;
    }
    let mut size = 0;
    for read in (start..cells.len()).step_by(stride) {
        if size == 0 || !same(&cells[size - stride..size], &cells[read..read + stride]) {
            if read != size {
                cells.copy_within(read..read + stride, size);
            }
            size += stride;
        }
    }
    size
}

#[test]
fn wide_rows_sort_as_slices_do() {
    let mut random = fastrand::Rng::with_seed(7);
    for (width, rows) in (1..9).flat_map(|width| [0, 1, 5, 6, 8, 300].map(|rows| (width, rows))) {
        // Few values in many bits make ties that one word cannot settle.
        for values in
            [&[1 << 20, 1 << 20 | 1, 1 << 20 | 6][..], &[0, u32::MAX], &[4, 70_000, 1 << 29]]
        {
            let mut cells =
                Vec::from_iter((0..width * rows).map(|_| values[random.usize(..values.len())]));
            let mut wanted = Vec::from_iter(cells.chunks(width).map(<[Frame]>::to_vec));
            wanted.sort();
            sort_rows(&mut cells, width);
            assert_eq!(cells, wanted.concat());
        }
    }
}
