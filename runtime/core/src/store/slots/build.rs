//! Fills an index from a list of rows by a counting sort, with its slots packed end to end. A
//! packed slot has no room to grow, so its first change copies it.
//!
//! A long key is counted out by one of its columns and sorted by the rest, so no row is hashed.
//! That numbers the slots in the same way on any number of threads.

use std::ops::Range;

use super::arena::Arena;
use super::index::Head;
use super::kernels::{filled, reserve, zeroed};
use super::layers::Layered;
use super::row_set::same;
use super::slot::{bit_of, word_of};
use super::sort::{copy_row, drop_repeats, sort_rows};
use super::{Index, RowSet, Slot};
use crate::threads::Threads;
use crate::{Frame, IndexId};

/// Whether a finished slot is smaller as a bitmap.
#[inline]
pub fn packs_as_bits(len: usize, words: usize) -> bool {
    len >= 8 && words + 2 <= len
}

/// With more rows than this, putting each straight into its slot would miss the cache every time.
const MOST_DIRECT: usize = 1 << 16;

/// Larger inputs are first dealt into at most this many ranges of slots.
const MOST_PARTS: u32 = 256;

/// Below this many rows in all, starting a thread costs more than it saves.
const WORTH_A_THREAD: usize = 1 << 15;

/// What the columns of the listed rows are to an index.
struct Roles {
    arity: usize,
    /// The column of the key by which rows are counted out, and its place in the key.
    lead: Option<(usize, usize)>,
    /// The rest of the key, and then the columns of the slot.
    others: Vec<usize>,
}

impl Roles {
    /// The lead is the column of the key that varies most, which leaves the least to sort.
    fn new(cells: &[Frame], columns: &[usize], key_width: usize) -> Self {
        let variety = |&(column, _): &(usize, usize)| {
            let rows = cells.chunks_exact(columns.len());
            let mut sample =
                Vec::from_iter(rows.clone().step_by(rows.len() / 256 + 1).map(|row| row[column]));
            sort_rows(&mut sample, 1);
            drop_repeats(&mut sample, 0, 1)
        };
        let mut key = (0..key_width).rev().map(|place| (columns[place], place));
        let lead = if key_width > 1 { key.max_by_key(variety) } else { key.next() };
        let mut others = columns.to_vec();
        lead.inspect(|&(_, place)| _ = others.remove(place));
        Self { arity: columns.len(), lead, others }
    }

    #[inline(always)]
    fn lead(&self, row: &[Frame]) -> Frame {
        self.lead.map_or(0, |(column, _)| row[column])
    }
}

/// Builds an index from each source, which comes with its number of rows. A large one has all the
/// `threads` to itself, so that only one at a time takes room to be sorted. The others go side by side.
pub(crate) fn build_all<T: Send>(
    threads: Threads,
    sources: Vec<(T, usize)>,
    build: &(dyn Fn(T, Threads) -> (IndexId, Index) + Sync),
) -> Vec<(IndexId, Index)> {
    let (mut built, mut small, mut rows) = (Vec::new(), Vec::new(), 0);
    for (source, size) in sources {
        if size > 4 * MOST_DIRECT {
            built.push(build(source, threads));
        } else {
            small.push(source);
            rows += size;
        }
    }
    let sharers = small.len().clamp(1, threads.count).min(rows / WORTH_A_THREAD + 1);
    let share = Threads { count: threads.count / sharers, ..threads };
    built.extend(Threads { count: sharers, ..threads }.each(small, |source| build(source, share)));
    built
}

impl Index {
    /// Fills an empty index. Its column `i` is column `columns[i]` of the rows, which may repeat.
    pub fn fill(&mut self, threads: Threads, cells: Vec<Frame>, rows: usize, columns: &[usize]) {
        if columns.is_empty() || rows == 0 {
            if rows > 0 {
                self.insert(&[]);
            }
            return;
        }
        let roles = Roles::new(&cells, columns, self.key_width);
        let end = cells.chunks_exact(roles.arity).map(|row| roles.lead(row) + 1).max().unwrap_or(0);
        let keys = if rows <= MOST_DIRECT || end == 1 {
            let keys = self.count_out(&[&cells], &roles, 0..end);
            drop(cells);
            keys
        } else {
            self.fill_in_parts(threads, cells, &roles, end)
        };
        if self.key_width > 1 {
            self.keys = RowSet::of_distinct(self.key_width, keys);
        }
    }

    /// The same for many rows, whose leads are below `end`. Gives the long keys.
    ///
    /// Each block of rows is put in the order of the parts, where it lies. A part then takes its
    /// rows from all blocks.
    fn fill_in_parts(
        &mut self,
        threads: Threads,
        mut cells: Vec<Frame>,
        roles: &Roles,
        end: u32,
    ) -> Vec<Frame> {
        let (rows, length) = (cells.len() / roles.arity, MOST_DIRECT / 2 * roles.arity);
        let shift = end.div_ceil(MOST_PARTS).next_power_of_two().ilog2();
        let blocks = cells.chunks_mut(length).collect();
        let mut starts = threads.each(blocks, |block| deal(block, roles, shift));
        let mut origins = Vec::from_iter((0..cells.len()).step_by(length));

        // Room that stays untouched takes no memory.
        let (key_width, width, mut keys) = (self.key_width, self.width, Vec::new());
        reserve(&mut self.heads, if key_width > 1 { rows } else { end as usize });
        reserve(&mut self.arena.cells, rows * width);
        reserve(&mut keys, if key_width > 1 { rows * key_width } else { 0 });
        let parts = Vec::from_iter(0..end.div_ceil(1 << shift) as usize);
        for wave in parts.chunks(parts.len().div_ceil((cells.len() >> 19).clamp(1, 4))) {
            let built = threads.each(wave.to_vec(), |part| {
                let of_block = |(origin, starts): (&usize, &Vec<usize>)| {
                    &cells[origin + starts[part]..origin + starts[part + 1]]
                };
                let pieces = Vec::from_iter(origins.iter().zip(&starts).map(of_block));
                let (mut index, first) = (Self::new(key_width, width), (part as u32) << shift);
                let leads = first..end.min(first.saturating_add(1 << shift));
                (index.count_out(&pieces, roles, leads), index)
            });
            // The rows that are done with are given back, so they and the index never both exist whole.
            let (next, mut kept) = (wave[wave.len() - 1] + 1, 0);
            for (origin, starts) in origins.iter_mut().zip(&mut starts) {
                let (from, to) = (starts[next], starts[MOST_PARTS as usize]);
                cells.copy_within(*origin + from..*origin + to, kept);
                starts[next..].iter_mut().for_each(|start| *start -= from);
                (*origin, kept) = (kept, kept + to - from);
            }
            cells.truncate(kept);
            cells.shrink_to_fit();
            for (mut more, part) in built {
                keys.append(&mut more);
                self.append(part);
            }
        }
        self.heads.shrink_to_fit();
        self.arena.cells.shrink_to_fit();
        keys
    }

    /// Fills an empty index with rows whose `leads` are in a range. Gives the long keys.
    fn count_out(&mut self, pieces: &[&[Frame]], roles: &Roles, leads: Range<u32>) -> Vec<Frame> {
        let (mut heads, stride) = (filled(Head::default(), leads.len()), roles.others.len().max(1));
        let number = |row: &[Frame]| (roles.lead(row) - leads.start) as usize;
        for cells in pieces {
            cells.chunks_exact(roles.arity).for_each(|row| heads[number(row)].shape += 1);
        }
        let mut block = lay_out(&mut heads, stride);
        for cells in pieces {
            for row in cells.chunks_exact(roles.arity) {
                let head = &mut heads[number(row)];
                let cells = block[head.at as usize..].iter_mut();
                cells.zip(&roles.others).for_each(|(cell, &column)| *cell = row[column]);
                head.at += stride as u32;
            }
        }
        match roles.lead.filter(|_| self.key_width > 1) {
            Some((_, place)) => return self.split(&heads, block, leads.start, place),
            None => self.pack(heads, block, false),
        }
        Vec::new()
    }

    /// Sorts the rows of each lead from `first` on, and makes a slot of each run that agrees in the
    /// rest of the key. Gives those keys, with the lead at `place`.
    fn split(
        &mut self,
        groups: &[Head],
        mut block: Vec<Frame>,
        first: Frame,
        place: usize,
    ) -> Vec<Frame> {
        let (more, stride) = (self.key_width - 1, self.key_width - 1 + self.width);
        let (mut keys, mut write, mut words) = (Vec::new(), 0, Vec::new());
        for (group, lead) in groups.iter().zip(first..).filter(|(group, _)| group.shape != 0) {
            let mut read = group.at as usize - group.shape as usize * stride;
            let rows = &mut block[read..group.at as usize];
            sort_rows(rows, stride);
            let end = read + drop_repeats(rows, 0, stride);
            while read < end {
                let (key, mut next, mut size) = (&block[read..read + more], read + stride, 0);
                keys.extend(
                    (0..=more).map(|at| {
                        if at == place { lead } else { key[at - usize::from(at > place)] }
                    }),
                );
                while next < end && same(key, &block[next..]) {
                    next += stride;
                }
                while read < next {
                    for at in read + more..read + stride {
                        block[write + size] = block[at];
                        size += 1;
                    }
                    read += stride;
                }
                if size == 0 {
                    (block[write], size) = (0, 1);
                }
                let head = self.seal(&mut block[write..write + size], &mut write, &mut words);
                self.heads.push(head);
            }
        }
        block.truncate(write);
        block.shrink_to_fit();
        self.arena = Arena::of(block);
        keys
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
            *head = self.seal(&mut block[write..write + size], &mut write, &mut words);
        }
        block.truncate(write);
        block.shrink_to_fit();
        (self.heads, self.arena) = (heads, Arena::of(block));
    }

    /// Makes a slot of the sorted and distinct rows at `write`, and moves that past what it keeps.
    #[inline(always)]
    fn seal(&mut self, cells: &mut [Frame], write: &mut usize, words: &mut Vec<u32>) -> Head {
        let (mut size, first, mut flags) = (cells.len(), word_of(cells[0]), Head::PACKED);
        self.len += if self.width > 1 { size / self.width } else { size };
        if size == 1 {
            return Head { at: cells[0], shape: 1 };
        } else if self.width == 1 && packs_as_bits(size, word_of(cells[size - 1]) + 1 - first) {
            words.clear();
            words.extend([first as u32, size as u32]);
            words.resize(word_of(cells[size - 1]) + 3 - first, 0);
            cells.iter().for_each(|&frame| words[2 + word_of(frame) - first] |= bit_of(frame));
            (size, flags) = (words.len(), Head::PACKED | Head::BITS);
            cells[..size].copy_from_slice(words);
        } else if size >= Head::PACKED as usize {
            return self.hash_rows(cells);
        }
        *write += size;
        Head { at: (*write - size) as u32, shape: size as u32 | flags }
    }

    /// The columns at `places` of each row, end to end.
    pub(crate) fn list(&self, threads: Threads, places: &[usize]) -> Vec<Frame> {
        let mut cells = zeroed(self.len * places.len());
        let (mut shares, mut left, mut start, mut rows) = (Vec::new(), &mut cells[..], 0, 0);
        for number in 0..self.end() {
            rows += self.rows_in(number);
            if rows >= MOST_DIRECT || number + 1 == self.end() {
                shares.push((start..number + 1, left.split_off_mut(..rows * places.len())));
                (start, rows) = (number + 1, 0);
            }
        }
        threads.each(shares, |(numbers, cells): (Range<u32>, Option<&mut [Frame]>)| {
            let mut cells = cells.expect("the slots hold as many rows as the index").iter_mut();
            for number in numbers.filter(|&number| self.is_filled(number)) {
                let alone = [number; 1];
                let key = if self.key_width > 1 {
                    self.long_key(number)
                } else {
                    &alone[..self.key_width]
                };
                self.for_each_in(number, |rest| {
                    for (&at, cell) in places.iter().zip(&mut cells) {
                        *cell = if at < key.len() { key[at] } else { rest[at - key.len()] };
                    }
                });
            }
        });
        cells
    }

    /// Makes room in an empty index for the slots of frames below `end`.
    pub fn reserve(&mut self, end: u32) {
        self.heads = filled(Head::default(), end as usize);
    }

    /// Fills an empty slot with distinct rows in any order.
    #[inline]
    pub fn put(&mut self, number: u32, slot: Slot<'_>) {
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
        let stride = self.flatten().stride();
        for head in &self.heads {
            if !head.is(Head::BITS | Head::HASHED) && head.size() > 1 {
                sort_rows(&mut self.arena.cells[head.at as usize..][..head.size()], stride);
            }
        }
        self.loose = false;
    }
}

/// Orders rows by the high bits of their leads, as in a radix sort. Gives the cell at which each
/// part starts, and the end.
fn deal(block: &mut [Frame], roles: &Roles, shift: u32) -> Vec<usize> {
    let (rows, mut starts) = (block.to_vec(), vec![0; MOST_PARTS as usize + 2]);
    let part = |row: &[Frame]| (roles.lead(row) >> shift) as usize;
    rows.chunks_exact(roles.arity).for_each(|row| starts[part(row) + 2] += roles.arity);
    (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
    for row in rows.chunks_exact(roles.arity) {
        let next = &mut starts[part(row) + 1];
        copy_row(&mut block[*next..], row);
        *next += row.len();
    }
    starts
}

/// Gives each slot its place in a new block, from the numbers of rows.
fn lay_out(heads: &mut [Head], stride: usize) -> Vec<Frame> {
    let mut end = 0;
    for head in heads {
        head.at = end as u32;
        end += head.shape as usize * stride;
    }
    assert!(u32::try_from(end).is_ok(), "an index of over 2^32 cells");
    zeroed(end)
}

#[test]
fn an_index_has_each_row_once_and_in_one_order_on_any_number_of_threads() {
    fn run(count: usize, _: &mut dyn FnMut(), job: crate::threads::Job<'_>) {
        std::thread::scope(|scope| (0..count).for_each(|_| _ = scope.spawn(job)));
    }
    let mut random = fastrand::Rng::with_seed(5);
    // Direct, in parts, and in waves of parts.
    for (rows, bounds) in
        [(900, &[3, 40, 9][..]), (70_000, &[5, 9000, 2]), (270_000, &[2, 3, 700, 2, 2, 1, 3, 2])]
    {
        let cells = Vec::from_iter(
            bounds.iter().cycle().take(rows * bounds.len()).map(|&end| random.u32(..end)),
        );
        let (arity, columns) = (bounds.len(), Vec::from_iter((0..bounds.len()).rev()));
        let mut wanted = Vec::from_iter(cells.chunks(arity));
        wanted.sort();
        wanted.dedup();
        for key in if arity > 3 { 6..7 } else { 0..4 } {
            let [one, several] = [1, 3].map(|count| {
                let threads = Threads { count, run, ..Threads::ONE };
                let mut index = Index::new(key, arity - key);
                index.fill(threads, cells.clone(), rows, &columns);
                assert!(
                    wanted
                        .iter()
                        .all(|row| index.contains(&Vec::from_iter(row.iter().rev().copied())))
                );
                index.list(threads, &columns)
            });
            let mut listed = Vec::from_iter(one.chunks(arity));
            listed.sort();
            assert!(one == several && listed == wanted, "{rows} rows, a key of {key}");
        }
    }
}
