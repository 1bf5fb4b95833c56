//! The *candidates* for a `#[min]`, `#[max]` or `#[lattice]` relation: who judges them, and in what order.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::store::Tables;
use crate::store::frames::Frames;
use crate::{Frame, IndexId};

/// Judges the candidates of one relation in a live base.
pub trait Rivalry {
    /// A number that is less for a better candidate, unless the row cannot win at all.
    fn key(&self, tables: &Tables, frames: &mut Frames, row: &[Frame]) -> Option<u64>;

    /// Unless a candidate is gone or a stored rival beats it, the rows that must go for it. It
    /// leaves in `row` what is to be stored, which in a lattice is a join.
    fn admit(&self, tables: &Tables, frames: &mut Frames, row: &mut [Frame]) -> Option<Vec<Frame>>;

    /// The indexes that it reads.
    fn indexes(&self) -> Vec<IndexId>;

    /// The best candidates among those that compete with `row`.
    fn best(&self, tables: &Tables, frames: &mut Frames, row: &[Frame]) -> Vec<Frame>;
}

/// Candidates, best first.
///
/// One that is better than the last to be taken waits for the next pass. Taking it at once can
/// cost exponential time with negative weights or longest paths; passes are bounded as in the
/// method of Bellman and Ford, and where values never improve along a path there is only one.
#[derive(Clone)]
pub struct Queue<K = u64> {
    /// Keys, and positions in `cells`.
    now: BinaryHeap<Reverse<(K, usize)>>,
    later: Vec<Reverse<(K, usize)>>,
    last: Option<K>,
    /// For each candidate its subject, its length and its row.
    cells: Vec<Frame>,
}

impl<K: Ord> Default for Queue<K> {
    fn default() -> Self {
        Self { now: BinaryHeap::new(), later: Vec::new(), last: None, cells: Vec::new() }
    }
}

impl<K: Ord> Queue<K> {
    /// Adds a candidate. The `subject` says which relation it is for.
    #[inline]
    pub fn push(&mut self, key: K, subject: usize, row: &[Frame]) {
        if self.now.is_empty() && self.later.is_empty() {
            self.cells.clear();
            self.last = None;
        }
        let entry = Reverse((key, self.cells.len()));
        if Some(&entry.0.0) < self.last.as_ref() {
            self.later.push(entry)
        } else {
            self.now.push(entry)
        }
        self.cells.extend([subject as u32, row.len() as u32]);
        self.cells.extend_from_slice(row);
    }

    /// The subject and the row of the next candidate.
    #[inline]
    pub fn pop(&mut self) -> Option<(usize, &[Frame])> {
        if self.now.is_empty() {
            self.now.extend(self.later.drain(..));
        }
        let Reverse((key, at)) = self.now.pop()?;
        self.last = Some(key);
        Some((self.cells[at] as usize, &self.cells[at + 2..][..self.cells[at + 1] as usize]))
    }

    pub(crate) fn waiting(&self) -> usize {
        self.now.len() + self.later.len()
    }

    /// Whether the next candidate is as good as the last.
    #[inline]
    pub fn has_tie(&self) -> bool {
        self.now.peek().is_some_and(|next| Some(&next.0.0) == self.last.as_ref())
    }
}
