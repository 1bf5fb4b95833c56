//! Filling an index in bulk, with its slots packed end to end.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::arena::Arena;
use super::index::Head;
use super::kernels::{filled, prefetch, reserve};
use super::row_set::same;
use super::slot::{bit_of, word_of};
use super::{Index, Slot};
use crate::Frame;

/// Whether a finished slot is smaller as a bitmap.
pub(super) fn packs_as_bits(len: usize, words: usize) -> bool {
    len >= 8 && words + 2 <= len
}

pub(super) fn sort_rows(cells: &mut [Frame], width: usize) {
    let word = |row: &[Frame; 2]| u64::from(row[0]) << 32 | u64::from(row[1]);
    match width {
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
        _ if cells.len() > width => {
            let mut rows: Vec<&[Frame]> = cells.chunks_exact(width).collect();
            rows.sort_unstable();
            let sorted = rows.concat();
            cells.copy_from_slice(&sorted);
        }
        _ => {}
    }
}

/// How many rows ahead of a pass its memory is asked for.
const AHEAD: usize = 16;

const ROWS_FOR_A_THREAD: usize = 1 << 16;

/// Rows that are to be put in slots.
struct Source<'a> {
    cells: &'a [Frame],
    arity: usize,
    /// The columns after the key.
    rest: &'a [usize],
    /// Every `step`th is the number of a row's slot.
    numbers: &'a [u32],
    step: usize,
}

impl Source<'_> {
    #[inline]
    fn number(&self, row: usize) -> u32 {
        self.numbers[row * self.step]
    }
}

impl Index {
    /// Fills an empty index by a counting sort. Its column `i` is column `columns[i]` of the rows,
    /// which may repeat.
    pub(crate) fn fill(&mut self, cells: &[Frame], rows: usize, columns: &[usize]) {
        self.fill_with(1, cells, rows, columns);
    }

    /// The same on several threads, each of which takes a range of slots.
    pub(crate) fn fill_with(
        &mut self,
        threads: usize,
        cells: &[Frame],
        rows: usize,
        columns: &[usize],
    ) {
        if columns.is_empty() {
            if rows > 0 {
                self.insert(&[]);
            }
            return;
        }
        let (arity, (key, rest)) = (columns.len(), columns.split_at(self.key_width));
        let mut hashed = Vec::new();
        let (numbers, step) = match key {
            [] => (&[0][..], 0),
            [column] => (cells.get(*column..).unwrap_or(&[]), arity),
            _ => {
                let mut frames = Vec::new();
                for row in cells.chunks_exact(arity) {
                    frames.clear();
                    frames.extend(key.iter().map(|&column| row[column]));
                    hashed.push(self.keys.insert(&frames).0);
                }
                (&hashed[..], 1)
            }
        };
        let source = Source { cells, arity, rest, numbers, step };
        let end = (0..rows).map(|row| source.number(row) + 1).max().unwrap_or(0);
        // Each thread reads every row, so more than a few would gain nothing.
        let parts =
            if key.is_empty() { 1 } else { threads.min(rows / ROWS_FOR_A_THREAD).clamp(1, 8) };
        if parts == 1 {
            return self.fill_part(&source, 0..end);
        }
        let mut sample: Vec<u32> =
            (0..rows).step_by(rows / 512).map(|row| source.number(row)).collect();
        sort_rows(&mut sample, 1);
        let bound = |part: usize| match part {
            0 => 0,
            _ => sample.get(sample.len() * part / parts).copied().unwrap_or(end),
        };
        let ranges = (0..parts).map(|part| bound(part)..bound(part + 1)).collect();
        let width = self.width;
        let filled = crate::threads::each(ranges, |numbers| {
            let mut part = Self::new(1, width);
            part.fill_part(&source, numbers);
            part
        });
        filled.into_iter().for_each(|part| self.append(part));
    }

    /// Fills an empty index with the slots of these numbers, counted from the first.
    fn fill_part(&mut self, source: &Source<'_>, numbers: Range<u32>) {
        let (rows, stride, spare) =
            (source.cells.len() / source.arity, self.stride(), numbers.len());
        // The rows of other parts go to one spare slot, since a branch on that could not be predicted.
        let number = |row: usize| {
            (source.number(row.min(rows - 1)).wrapping_sub(numbers.start) as usize).min(spare)
        };
        let mut heads = filled(Head::default(), spare + 1);
        for row in 0..rows {
            prefetch(&heads, number(row + AHEAD));
            heads[number(row)].shape += 1;
        }
        heads[spare].shape = 1;
        let mut block = lay_out(&mut heads, stride);
        for (at, row) in
            source.cells.chunks_exact(source.arity).enumerate().filter(|_| !source.rest.is_empty())
        {
            prefetch(&heads, number(at + 2 * AHEAD));
            prefetch(&block, heads[number(at + AHEAD)].at as usize);
            let head = &mut heads[number(at)];
            match *source.rest {
                [column] => block[head.at as usize] = row[column],
                _ => block[head.at as usize..]
                    .iter_mut()
                    .zip(source.rest)
                    .for_each(|(cell, &at)| *cell = row[at]),
            }
            head.at += select_unpredictable(number(at) == spare, 0, stride as u32);
        }
        heads.pop();
        self.pack(heads, block, false);
    }

    /// Takes over the packed slots of another index, as the numbers after its own.
    fn append(&mut self, mut other: Self) {
        let (cells, sets) = (self.arena.end(), self.hashed.len() as u32);
        for head in &mut other.heads {
            head.at +=
                if head.is(Head::HASHED) { sets } else { cells * u32::from(head.size() > 1) };
        }
        self.len += other.len;
        self.hashed.append(&mut other.hashed);
        if self.heads.is_empty() {
            (self.heads, self.arena) = (other.heads, other.arena);
        } else {
            self.heads.append(&mut other.heads);
            self.arena.cells.append(&mut other.arena.cells);
            self.arena.end();
        }
    }

    /// Fills an empty index with the inverse of a binary one, without listing its rows first.
    pub(crate) fn fill_inverse(&mut self, source: &Index) {
        let mut heads = Vec::new();
        for frame in source.frames() {
            for value in source.at(frame) {
                if heads.len() <= value as usize {
                    heads.resize(value as usize + 1, Head::default());
                }
                heads[value as usize].shape += 1;
            }
        }
        let mut block = lay_out(&mut heads, 1);
        for frame in source.frames() {
            for value in source.at(frame) {
                let head = &mut heads[value as usize];
                block[head.at as usize] = frame;
                head.at += 1;
            }
        }
        self.pack(heads, block, true);
    }

    /// Sorts the slots that lie end to end in `block`, drops repeated rows, and closes the gaps.
    /// Each head's shape is still its number of rows.
    fn pack(&mut self, mut heads: Vec<Head>, mut block: Vec<Frame>, ordered: bool) {
        let (stride, mut read, mut write, mut words) = (self.stride(), 0, 0, Vec::new());
        for head in heads.iter_mut().filter(|head| head.shape != 0) {
            let (start, end) = (read, read + head.shape as usize * stride);
            read = end;
            let mut size = end - start;
            if ordered || size == stride {
                block.copy_within(start..end, write);
            } else {
                sort_rows(&mut block[start..end], stride);
                size = drop_repeats(&mut block[write..end], start - write, stride);
            }
            self.len += size / stride;
            let cells = &mut block[write..write + size];
            let first = word_of(cells[0]);
            *head = Head { at: write as u32, shape: size as u32 | Head::PACKED };
            if size == 1 {
                *head = Head { at: cells[0], shape: 1 };
                continue;
            } else if stride == 1 && packs_as_bits(size, word_of(cells[size - 1]) + 1 - first) {
                words.clear();
                words.extend([first as u32, size as u32]);
                words.resize(word_of(cells[size - 1]) + 3 - first, 0);
                cells.iter().for_each(|&frame| words[2 + word_of(frame) - first] |= bit_of(frame));
                size = words.len();
                cells[..size].copy_from_slice(&words);
                head.shape = size as u32 | Head::PACKED | Head::BITS;
            } else if size >= Head::PACKED as usize {
                *head = self.hash_rows(cells);
                continue;
            }
            write += size;
        }
        block.truncate(write);
        block.shrink_to_fit();
        (self.heads, self.arena) = (heads, Arena::of(block));
    }

    /// Makes room in an empty index for the slots of frames below `end`.
    pub(crate) fn reserve(&mut self, end: u32) {
        self.heads = filled(Head::default(), end as usize);
    }

    /// Fills an empty slot with distinct rows in any order.
    #[inline]
    pub(crate) fn put(&mut self, number: u32, slot: Slot<'_>) {
        let (at, size) = (self.arena.end(), slot.cells.len());
        reserve(&mut self.arena.cells, size + 2);
        self.len += if self.width > 1 { size / self.width } else { slot.len() };
        self.heads[number as usize] = match (slot.window(), slot.cells) {
            (Some(window), words) => {
                self.arena.cells.extend([window.start as u32, slot.len() as u32]);
                self.arena.cells.extend_from_slice(words);
                Head { at, shape: (size as u32 + 2) | Head::PACKED | Head::BITS }
            }
            (None, []) => Head::default(),
            (None, [frame]) => Head { at: *frame, shape: 1 },
            (None, cells) if size >= Head::PACKED as usize => self.hash_rows(cells),
            (None, cells) => {
                self.loose = true;
                self.arena.cells.extend_from_slice(cells);
                Head { at, shape: size as u32 | Head::PACKED }
            }
        };
    }

    pub(crate) fn is_loose(&self) -> bool {
        self.loose
    }

    /// Sorts what [`Self::put`] left in the order of derivation.
    pub(crate) fn sort(&mut self) {
        let stride = self.stride();
        for head in &self.heads {
            if !head.is(Head::BITS | Head::HASHED) && head.size() > 1 {
                sort_rows(&mut self.arena.cells[head.at as usize..][..head.size()], stride);
            }
        }
        self.loose = false;
    }
}

/// Gives each slot its place in a new block, from the numbers of rows.
fn lay_out(heads: &mut [Head], stride: usize) -> Vec<Frame> {
    let mut end = 0;
    for head in heads {
        head.at = end as u32;
        end += head.shape as usize * stride;
    }
    assert!(u32::try_from(end).is_ok(), "an index of over 2^32 cells");
    filled(0, end)
}

/// Moves the distinct ones of the sorted rows in `cells[start..]` to the front; returns their size.
fn drop_repeats(cells: &mut [Frame], start: usize, stride: usize) -> usize {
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
            cells.copy_within(read..read + stride, size);
            size += stride;
        }
    }
    size
}

#[test]
fn threads_fill_an_index_as_one_does() {
    let mut random = fastrand::Rng::with_seed(5);
    let rows = 3 * ROWS_FOR_A_THREAD;
    let cells: Vec<Frame> = (0..3 * rows).map(|_| random.u32(..300) * random.u32(..300)).collect();
    for key in [1, 2, 3] {
        let [one, three] = [1, 3].map(|threads| {
            let (mut index, mut listed) = (Index::new(key, 3 - key), Vec::new());
            index.fill_with(threads, &cells, rows, &[2, 0, 1]);
            index.for_each(|row| listed.extend_from_slice(row));
            (index.len(), listed)
        });
        assert!(one == three && one.0 * 3 == one.1.len() && one.0 > rows / 2);
    }
}
