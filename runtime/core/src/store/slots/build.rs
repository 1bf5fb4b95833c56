//! Fills an index from a list of rows by a counting sort, with its slots packed end to end. A
//! packed slot has no room to grow, so its first change copies it.

use super::arena::Arena;
use super::index::Head;
use super::kernels::{filled, reserve};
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

/// With more rows than this, putting each straight into its slot would miss the cache every time.
const MOST_DIRECT: usize = 1 << 17;

/// Larger inputs are first dealt into at most this many ranges of slots.
const MOST_PARTS: u32 = 256;

impl Index {
    /// Fills an empty index by a counting sort. Its column `i` is column `columns[i]` of the rows,
    /// which may repeat.
    pub(crate) fn fill(
        &mut self,
        threads: usize,
        cells: Vec<Frame>,
        rows: usize,
        columns: &[usize],
    ) {
        if columns.is_empty() || rows == 0 {
            if rows > 0 {
                self.insert(&[]);
            }
            return;
        }
        let (key, rest) = columns.split_at(self.key_width);
        let (mut cells, arity) = (cells, columns.len());
        // A longer key is replaced, in its first column, by the number of its slot.
        if let [first, _, ..] = *key {
            let mut frames = Vec::new();
            for row in cells.chunks_exact_mut(arity) {
                frames.clear();
                frames.extend(key.iter().map(|&column| row[column]));
                row[first] = self.keys.insert(&frames).0;
            }
        }
        let Some(&key) = key.first() else { return self.count_out(&cells, arity, |_| 0, 1, rest) };
        let end = cells.chunks_exact(arity).map(|row| row[key] + 1).max().unwrap_or(0);
        if rows <= MOST_DIRECT {
            return self.count_out(&cells, arity, |row| row[key], end, rest);
        }

        let shift = end.div_ceil(MOST_PARTS).next_power_of_two().ilog2();
        let parts = deal(cells, arity, key, rest, shift).into_iter().zip(0u32..).collect();
        let (width, rest) = (self.width, Vec::from_iter(1..=rest.len()));
        let parts = crate::threads::each(threads, parts, |(cells, at): (Vec<Frame>, u32)| {
            let (mut part, first) = (Self::new(1, width), at << shift);
            part.count_out(
                &cells,
                1 + width,
                |row| row[0] - first,
                (end - first).min(1 << shift),
                &rest,
            );
            part
        });
        reserve(&mut self.heads, end as usize);
        reserve(&mut self.arena.cells, parts.iter().map(|part| part.arena.cells.len()).sum());
        parts.into_iter().for_each(|part| self.append(part));
    }

    /// Puts the columns `rest` of each row in the slot of its `number`, which is below `end`.
    fn count_out(
        &mut self,
        cells: &[Frame],
        arity: usize,
        number: impl Fn(&[Frame]) -> u32,
        end: u32,
        rest: &[usize],
    ) {
        let (mut heads, stride) = (filled(Head::default(), end as usize), self.stride());
        cells.chunks_exact(arity).for_each(|row| heads[number(row) as usize].shape += 1);
        let mut block = lay_out(&mut heads, stride);
        for row in cells.chunks_exact(arity) {
            let head = &mut heads[number(row) as usize];
            let cells = block[head.at as usize..].iter_mut();
            cells.zip(rest).for_each(|(cell, &column)| *cell = row[column]);
            head.at += stride as u32;
        }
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
        self.heads.append(&mut other.heads);
        self.arena.cells.append(&mut other.arena.cells);
        assert!(u32::try_from(self.arena.cells.len()).is_ok(), "an index of over 2^32 cells");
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

/// Splits rows by the high bits of their `key`, as in a radix sort. Each is reordered to key, `rest`.
fn deal(
    cells: Vec<Frame>,
    arity: usize,
    key: usize,
    rest: &[usize],
    shift: u32,
) -> Vec<Vec<Frame>> {
    let mut counts = vec![0; MOST_PARTS as usize];
    cells.chunks_exact(arity).for_each(|row| counts[(row[key] >> shift) as usize] += 1);
    while counts.pop_if(|count| *count == 0).is_some() {}
    let mut parts: Vec<Vec<Frame>> =
        counts.iter().map(|rows| Vec::with_capacity(rows * (1 + rest.len()))).collect();
    let mut cells = cells;
    // The input is given back as it is read, so the two copies never both exist whole.
    while !cells.is_empty() {
        let start = cells.len().saturating_sub(MOST_DIRECT * arity);
        for row in cells[start..].chunks_exact(arity) {
            let part = &mut parts[(row[key] >> shift) as usize];
            match *rest {
                [column] => part.extend([row[key], row[column]]),
                _ => part.extend([key].iter().chain(rest).map(|&column| row[column])),
            }
        }
        cells.truncate(start);
        cells.shrink_to_fit();
    }
    parts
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
fn a_large_index_has_each_row_once_on_any_number_of_threads() {
    let mut random = fastrand::Rng::with_seed(5);
    let rows = MOST_DIRECT + 1000;
    let cells: Vec<Frame> = (0..3 * rows).map(|_| random.u32(..300) * random.u32(..30)).collect();
    let wanted: std::collections::BTreeSet<_> =
        cells.chunks(3).map(|it| [it[2], it[0], it[1]].to_vec()).collect();
    for (key, threads) in [(1, 1), (1, 3), (2, 2), (3, 2)] {
        let (mut index, mut listed) = (Index::new(key, 3 - key), Vec::new());
        index.fill(threads, cells.clone(), rows, &[2, 0, 1]);
        index.for_each(|row| listed.push(row.to_vec()));
        listed.sort();
        assert!(listed.iter().eq(&wanted) && index.len() == wanted.len());
    }
}
