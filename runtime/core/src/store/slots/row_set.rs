//! A hash set of rows that numbers them in the order of their arrival. Removing one renumbers the
//! last.

use super::{Positions, seeds};
use crate::Frame;

/// Distinct rows of one width, each with a position.
#[derive(Clone)]
pub struct RowSet {
    width: usize,
    cells: Vec<Frame>,
    /// The number of positions, released ones included.
    end: u32,
    pub(super) positions: Positions,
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
        let (cells, released) = (Vec::new(), Vec::new());
        Self { width, cells, end: 0, positions: Positions::default(), released, seed: seeds()[0] }
    }

    /// The set of rows that are known to differ.
    pub(super) fn of_distinct(width: usize, mut cells: Vec<Frame>) -> Self {
        cells.shrink_to_fit();
        let mut set =
            Self { positions: Positions::with_room(cells.len() / width), ..Self::new(width) };
        for rows in cells.chunks(64 * width) {
            let mut hashes = [0; 64];
            for (hash, row) in hashes.iter_mut().zip(rows.chunks_exact(width)) {
                *hash = set.hash(row);
                set.positions.prefetch(*hash);
            }
            for &hash in &hashes[..rows.len() / width] {
                let vacant = set.positions.search(hash, |_| false).expect_err("none is accepted");
                set.positions.fill(vacant, hash, set.end);
                set.end += 1;
            }
        }
        Self { cells, ..set }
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

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&self.cells[..]) + size_of_val(&self.positions.entries[..])
    }

    #[inline]
    pub(crate) fn cells(&self) -> &[Frame] {
        &self.cells
    }

    /// The row at a position.
    #[inline]
    pub fn row(&self, position: u32) -> &[Frame] {
        &self.cells[position as usize * self.width..][..self.width]
    }

    #[inline]
    pub(super) fn search(&self, hash: u32, row: &[Frame]) -> Result<u32, usize> {
        let stored = |at: u32| &self.cells[at as usize * row.len()..][..row.len()];
        self.positions.search(hash, |at| same(stored(at), row))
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
        self.positions.fill(vacant, hash, position);
        (position, true)
    }

    /// Removes a row and fills its place with the last.
    pub(crate) fn remove(&mut self, row: &[Frame]) -> bool {
        let Some(position) = self.find(row) else { return false };
        self.positions.remove(self.hash(row), position);
        self.end -= 1;
        let last = self.len() * self.width;
        if position != self.end {
            self.positions.relocate(self.hash(self.row(self.end)), self.end, position);
            self.cells.copy_within(last.., position as usize * self.width);
        }
        self.cells.truncate(last);
        true
    }

    /// Removes a row and leaves its place for a later one, so that no other row moves.
    pub(crate) fn release(&mut self, position: u32) {
        self.positions.remove(self.hash(self.row(position)), position);
        self.released.push(position);
    }

    /// Removes all rows.
    pub fn clear(&mut self) {
        self.cells.clear();
        self.released.clear();
        self.positions.clear();
        self.end = 0;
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
