//! The *candidates* for a `#[min]` or `#[max]` relation: who judges them, and in what order.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::store::Tables;
use crate::store::frames::Builtin;
use crate::{Frame, IndexId};

/// Judges the candidates of one relation in a live base.
pub trait Rivalry {
    /// A number that is less for a better candidate, unless the row cannot win at all.
    fn key(&self, tables: &Tables, domains: &Builtin, row: &[Frame]) -> Option<u64>;

    /// Unless a candidate is gone or a stored rival beats it, the rows that must go for it.
    fn admit(&self, tables: &Tables, domains: &Builtin, row: &[Frame]) -> Option<Vec<Frame>>;

    /// The indexes that it reads.
    fn indexes(&self) -> Vec<IndexId>;

    /// The best candidates among those that compete with `row`.
    fn best(&self, tables: &Tables, domains: &Builtin, row: &[Frame]) -> Vec<Frame>;
}

/// Candidates, best first.
///
/// One that is better than the last to be taken waits for the next pass. Taking it at once can
/// cost exponential time with negative weights or longest paths; passes are bounded as in the
/// method of Bellman and Ford, and where values never improve along a path there is only one.
#[derive(Clone, Default)]
pub struct Queue {
    /// Keys, and positions in `cells`.
    now: BinaryHeap<Reverse<(u64, usize)>>,
    later: Vec<Reverse<(u64, usize)>>,
    last: u64,
    /// For each candidate its subject, its length and its row.
    cells: Vec<Frame>,
}

impl Queue {
    /// Adds a candidate. The `subject` says which relation it is for.
    #[inline]
    pub fn push(&mut self, key: u64, subject: usize, row: &[Frame]) {
        if self.now.is_empty() && self.later.is_empty() {
            self.cells.clear();
            self.last = 0;
        }
        let entry = Reverse((key, self.cells.len()));
        if key < self.last {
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
        self.last = key;
        Some((self.cells[at] as usize, &self.cells[at + 2..][..self.cells[at + 1] as usize]))
    }

    pub(crate) fn waiting(&self) -> usize {
        self.now.len() + self.later.len()
    }

    /// Whether the next candidate is as good as the last.
    #[inline]
    pub fn has_tie(&self) -> bool {
        self.now.peek().is_some_and(|next| next.0.0 == self.last)
    }
}
