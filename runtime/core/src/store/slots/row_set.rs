//! A hash set of rows that numbers them in the order of their arrival. Removing one renumbers the
//! last.
//!
//! The keys of a wide relation can take more memory than its slots, so this is leaner than
//! [`super::Positions`]. An entry of its table is one `u32`: a row's position plus one in as many bits
//! as the table needs, and low bits of the row's hash in the others. The price is that growing and
//! removing hash rows again.

use super::kernels::{filled, prefetch};
use super::seeds;
use crate::Frame;

/// Distinct rows of one width, each with a position.
#[derive(Clone)]
pub struct RowSet {
    width: usize,
    cells: Vec<Frame>,
    /// The number of positions, released ones included.
    end: u32,
    /// Open addressing with linear probing, by the top bits of the hash. Zero is a vacant entry.
    table: Vec<u32>,
    released: Vec<u32>,
    seed: u64,
}

/// Compares cell by cell, since a call to `memcmp` costs more than a short row does.
#[inline]
pub(super) fn same(left: &[Frame], right: &[Frame]) -> bool {
    left.iter().zip(right).all(|(left, right)| left == right)
}

impl RowSet {
    /// An empty one.
    pub fn new(width: usize) -> Self {
        let (cells, table, released) = Default::default();
        Self { width, cells, end: 0, table, released, seed: seeds()[0] }
    }

    /// The set of rows that are known to differ.
    pub(super) fn of_distinct(width: usize, mut cells: Vec<Frame>) -> Self {
        cells.shrink_to_fit();
        let mut set = Self { end: (cells.len() / width) as u32, cells, ..Self::new(width) };
        set.grow();
        set
    }

    #[inline]
    pub(super) fn hash(&self, row: &[Frame]) -> u32 {
        let mix = |state: u64, pair: &[Frame]| {
            let word = u64::from(pair[0]) | u64::from(pair[pair.len() - 1]) << 32;
            let product = u128::from(state ^ word) * 0x9e37_79b9_7f4a_7c15;
            (product >> 64) as u64 ^ product as u64
        };
        (row.chunks(2).fold(self.seed, mix).wrapping_mul(0xd6e8_feb8_6659_fd93) >> 32) as u32
    }

    /// Whether it has no rows.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The number of rows.
    #[inline]
    pub fn len(&self) -> usize {
        self.end as usize
    }

    pub(crate) fn width(&self) -> usize {
        self.width
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&self.cells[..]) + size_of_val(&self.table[..])
    }

    #[inline]
    pub(crate) fn cells(&self) -> &[Frame] {
        &self.cells
    }

    /// The positions that later rows will take, the last first.
    pub(super) fn released(&self) -> &[u32] {
        &self.released
    }

    /// The row at a position.
    #[inline]
    pub fn row(&self, position: u32) -> &[Frame] {
        &self.cells[position as usize * self.width..][..self.width]
    }

    #[inline(always)]
    fn home(&self, hash: u32) -> usize {
        ((u64::from(hash) * self.table.len() as u64) >> 32) as usize
    }

    /// The bits of an entry that hold a position.
    #[inline(always)]
    fn mask(&self) -> usize {
        self.table.len().wrapping_sub(1)
    }

    /// The bits of an entry that hold a part of the hash.
    #[inline(always)]
    fn tag(&self, hash: u32) -> u32 {
        hash.wrapping_mul(self.table.len() as u32)
    }

    /// Starts loading the entry at which a search begins.
    #[inline(always)]
    pub(super) fn prefetch(&self, hash: u32) {
        prefetch(&self.table, self.home(hash));
    }

    /// The position in the first entry for a hash, if that has its tag, and otherwise zero.
    #[inline(always)]
    pub(super) fn glance(&self, hash: u32) -> u32 {
        let entry = self.table.get(self.home(hash)).copied().unwrap_or(0);
        let position = (entry ^ self.tag(hash)).wrapping_sub(1);
        std::hint::select_unpredictable((position as usize) < self.mask(), position, 0)
    }

    /// The first position with this hash that `is_it` accepts, or else the vacant entry for one.
    #[inline(always)]
    fn probe(&self, hash: u32, is_it: impl Fn(u32) -> bool) -> Result<u32, usize> {
        let (mut at, tag) = (self.home(hash), self.tag(hash));
        while let Some(&entry @ 1..) = self.table.get(at) {
            let position = (entry ^ tag).wrapping_sub(1);
            if (position as usize) < self.mask() && is_it(position) {
                return Ok(position);
            }
            at = (at + 1) & self.mask();
        }
        Err(at)
    }

    #[inline]
    pub(super) fn search(&self, hash: u32, row: &[Frame]) -> Result<u32, usize> {
        self.probe(hash, |at| same(&self.cells[at as usize * row.len()..][..row.len()], row))
    }

    /// The position of a row.
    #[inline]
    pub fn find(&self, row: &[Frame]) -> Option<u32> {
        self.search(self.hash(row), row).ok()
    }

    /// The row's position, and whether it is new.
    #[inline]
    pub fn insert(&mut self, row: &[Frame]) -> (u32, bool) {
        self.insert_hashed(self.hash(row), row)
    }

    /// The same for a row whose hash is known.
    #[inline]
    pub(super) fn insert_hashed(&mut self, hash: u32, row: &[Frame]) -> (u32, bool) {
        let vacant = match self.search(hash, row) {
            Ok(position) => return (position, false),
            Err(vacant) => vacant,
        };
        let position = if let Some(position) = self.released.pop() {
            self.cells[position as usize * self.width..][..self.width].copy_from_slice(row);
            position
        } else {
            row.iter().for_each(|&frame| self.cells.push(frame));
            self.end += 1;
            self.end - 1
        };
        if self.len() * 8 > self.table.len() * 5 {
            self.grow();
        } else {
            self.table[vacant] = self.tag(hash) | (position + 1);
        }
        (position, true)
    }

    /// Makes the table anew. It is full only when no position is released.
    #[cold]
    fn grow(&mut self) {
        let len = (self.len() * 8 / 5 + 1).next_power_of_two().max(8);
        self.table = Vec::new();
        assert!(len as u64 <= 1 << 32, "a set of over 2^31 rows");
        self.table = filled(0, len);
        let mut hashes = [0; 64];
        for start in (0..self.end).step_by(hashes.len()) {
            for (hash, position) in hashes.iter_mut().zip(start..self.end) {
                *hash = self.hash(self.row(position));
                self.prefetch(*hash);
            }
            for (&hash, position) in hashes.iter().zip(start..self.end) {
                let vacant = self.probe(hash, |_| false).unwrap_err();
                self.table[vacant] = self.tag(hash) | (position + 1);
            }
        }
    }

    /// Where the entry of a position is.
    fn locate(&self, position: u32) -> usize {
        let mut at = self.home(self.hash(self.row(position)));
        while self.table[at] as usize & self.mask() != position as usize + 1 {
            at = (at + 1) & self.mask();
        }
        at
    }

    /// Removes the entry of a position, and closes the gap so that no search stops at it.
    fn vacate(&mut self, position: u32) {
        let (mask, mut gap) = (self.mask(), self.locate(position));
        let mut at = (gap + 1) & mask;
        while self.table[at] != 0 {
            let home = self.home(self.hash(self.row((self.table[at] & mask as u32) - 1)));
            if at.wrapping_sub(home) & mask >= at.wrapping_sub(gap) & mask {
                (self.table[gap], gap) = (self.table[at], at);
            }
            at = (at + 1) & mask;
        }
        self.table[gap] = 0;
    }

    /// Removes a row and fills its place with the last.
    pub fn remove(&mut self, row: &[Frame]) -> bool {
        let Some(position) = self.find(row) else { return false };
        self.vacate(position);
        self.end -= 1;
        let last = self.len() * self.width;
        if position != self.end {
            let moved = self.locate(self.end);
            self.table[moved] -= self.end - position;
            self.cells.copy_within(last.., position as usize * self.width);
        }
        self.cells.truncate(last);
        true
    }

    /// Removes a row and leaves its place for a later one, so that no other row moves.
    pub(crate) fn release(&mut self, position: u32) {
        self.vacate(position);
        self.released.push(position);
    }

    /// Removes all rows, at a cost that follows what it held and not the most it ever held.
    pub fn clear(&mut self) {
        self.cells.clear();
        self.released.clear();
        if self.end > 0 {
            self.table.truncate((self.len() * 16).next_power_of_two().max(512));
            self.table.fill(0);
        }
        self.end = 0;
    }
}

#[test]
fn rows_keep_their_positions_as_others_come_and_go() {
    let mut random = fastrand::Rng::with_seed(6);
    for releases in [false, true] {
        let (mut set, mut model) =
            (RowSet::new(2), std::collections::BTreeSet::<[Frame; 2]>::new());
        for step in 0..40_000 {
            let row = [random.u32(..40), random.u32(..1 + step % 5000 / 50)];
            assert_eq!(set.find(&row).map(|at| set.row(at)), model.get(&row).map(|it| &it[..]));
            match set.find(&row) {
                _ if step % 5000 == 0 => (_, _) = (set.clear(), model.clear()),
                Some(at) if releases => (_, _) = (set.release(at), model.remove(&row)),
                Some(_) => assert!(set.remove(&row) && model.remove(&row)),
                None => assert!(set.insert(&row).1 && model.insert(row)),
            }
        }
    }
}

#[test]
fn rows_in_a_pattern_do_not_collide() {
    let set = RowSet::new(4);
    let patterns: [fn(Frame) -> [Frame; 4]; 4] =
        [|n| [n; 4], |n| [0, n << 20, 0, 0], |n| [n, !n, !n, n], |n| [n % 64, 7, 7, n / 64]];
    for row in patterns {
        super::assert_spread(|number| set.hash(&row(number as Frame)));
    }
}
