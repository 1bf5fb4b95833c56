//! The rows of a range, as iterators. They borrow only the index, so a rule can make frames as it
//! takes them.

use std::ops::Range;

use allog_core::Frame;
use allog_core::store::slots::Slot;

use super::tree::{Run, Sieve, Tree};

type Members<'a> = <Slot<'a> as IntoIterator>::IntoIter;

#[inline(always)]
pub(super) fn next_row<const N: usize>(frames: &mut Members<'_>) -> [Frame; N] {
    std::array::from_fn(|_| frames.next().expect("a slot holds whole rows"))
}

/// The rows of a short slot, and a bit for each that says whether it is in the range.
pub struct Picked<'a, const N: usize> {
    frames: Members<'a>,
    bits: u32,
}

impl<'a, const N: usize> Picked<'a, N> {
    #[inline(always)]
    pub(super) fn new(slot: Slot<'a>, passes: impl Fn([Frame; N]) -> bool) -> Self {
        let (mut frames, mut bits) = (slot.into_iter(), 0);
        for at in 0..slot.len() / N {
            bits |= u32::from(passes(next_row(&mut frames))) << at;
        }
        Self { frames: slot.into_iter(), bits }
    }
}

impl<const N: usize> Iterator for Picked<'_, N> {
    type Item = [Frame; N];

    #[inline(always)]
    fn next(&mut self) -> Option<[Frame; N]> {
        while self.bits != 0 {
            let (row, is_picked) = (next_row(&mut self.frames), self.bits & 1 == 1);
            self.bits >>= 1;
            if is_picked {
                return Some(row);
            }
        }
        None
    }
}

/// A walk through a tree, a leaf at a time.
pub struct Cursor<'a> {
    tree: &'a Tree,
    /// What is left of the current leaf, and the positions after it.
    run: Run<'a>,
    positions: Range<usize>,
    is_forward: bool,
    /// The least key that a row must have in its second measure.
    least: Option<u64>,
}

impl<'a> Cursor<'a> {
    #[inline]
    pub(super) fn new(
        tree: &'a Tree,
        positions: Range<usize>,
        is_forward: bool,
        least: Option<u64>,
    ) -> Self {
        Self { tree, run: Run::default(), positions, is_forward, least }
    }

    /// Moves on to the next leaf, and says whether there is one.
    #[inline]
    fn advance(&mut self) -> bool {
        let sieve = Sieve { least: self.least.as_slice(), passes_tie: &|_, _| true };
        self.run = self.tree.take_run(&mut self.positions, self.is_forward, &sieve);
        !self.run.cells.is_empty()
    }

    /// Drops the rows of the current leaf up to the next that passes, and that row's key.
    #[inline]
    fn sift(&mut self, least: u64, width: usize) {
        let (Run { cells, keys, .. }, passes) = (&mut self.run, |key: &u64| *key >= least);
        (*cells, *keys) = match self.is_forward {
            true => keys.iter().position(passes).map(|at| (&cells[at * width..], &keys[at + 1..])),
            false => {
                keys.iter().rposition(passes).map(|at| (&cells[..(at + 1) * width], &keys[..at]))
            }
        }
        .unwrap_or_default();
    }

    #[inline]
    fn next<const N: usize>(&mut self) -> Option<[Frame; N]> {
        loop {
            if let Some(least) = self.least {
                self.sift(least, N);
            }
            let taken = match self.is_forward {
                true => self.run.cells.split_first_chunk(),
                false => self.run.cells.split_last_chunk().map(|(rest, row)| (row, rest)),
            };
            if let Some((row, rest)) = taken {
                self.run.cells = rest;
                return Some(*row);
            }
            if self.positions.is_empty() || !self.advance() {
                return None;
            }
        }
    }
}

/// The rows of a range.
pub enum Found<'a, const N: usize> {
    /// In a short slot.
    Picked(Picked<'a, N>),
    /// In the sorted copy of a long one.
    Sorted(Cursor<'a>),
    /// They were tested one by one.
    Listed(std::vec::IntoIter<[Frame; N]>),
}

impl<const N: usize> Iterator for Found<'_, N> {
    type Item = [Frame; N];

    #[inline(always)]
    fn next(&mut self) -> Option<[Frame; N]> {
        match self {
            Self::Picked(rows) => rows.next(),
            Self::Sorted(cursor) => cursor.next(),
            Self::Listed(rows) => rows.next(),
        }
    }

    #[inline]
    fn count(self) -> usize {
        match self {
            Self::Picked(rows) => rows.bits.count_ones() as usize,
            Self::Sorted(Cursor { run, positions, least: None, .. }) => {
                run.cells.len() / N + positions.len()
            }
            rows => rows.fold(0, |count, _| count + 1),
        }
    }
}
