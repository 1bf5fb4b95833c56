//! Drops hopeless candidates for a least or greatest value before they are queued.

use allog_core::Frame;
use allog_core::store::frames::{Access, UNKNOWN};
use allog_core::store::slots::RowSet;

use crate::comparing::ValueQueue;
use crate::ranking::Contest;

/// The best value that each group of rivals has been offered, like the tentative distances of
/// Dijkstra's algorithm. Where nothing is retracted, a worse candidate need not even be queued.
pub(super) struct Bests {
    pub contest: Contest,
    /// The candidates, if the best go first and no number can stand for their values.
    pub queue: Option<Box<dyn ValueQueue>>,
    /// Numbers the groups, unless one frame does.
    groups: RowSet,
    values: Vec<Frame>,
    key: Vec<Frame>,
}

impl Bests {
    #[inline]
    pub fn new(contest: Contest) -> Self {
        Self {
            contest,
            queue: None,
            groups: RowSet::new(contest.layout.key),
            values: Vec::new(),
            key: Vec::new(),
        }
    }

    /// Where the best value among the rivals of `row` is, or else `UNKNOWN`.
    #[inline]
    fn place(&mut self, row: &[Frame]) -> usize {
        let number = match self.contest.layout.columns[..self.contest.layout.key] {
            [] => 0,
            [column] => row[column],
            ref group => {
                self.key.clear();
                self.key.extend(group.iter().map(|&column| row[column]));
                self.groups.insert(&self.key).0
            }
        } as usize;
        if self.values.len() <= number {
            self.values.resize(number + 1, UNKNOWN);
        }
        number
    }

    /// Whether no better candidate has been offered.
    #[inline]
    pub fn still_leads(&mut self, row: &[Frame]) -> bool {
        let place = self.place(row);
        row[self.contest.ranking.column] == self.values[place]
    }

    /// Notes a candidate, and says whether it is the best so far or a different row that ties.
    #[inline]
    pub fn offer(&mut self, domains: &Access<'_>, row: &[Frame]) -> bool {
        let (place, contest) = (self.place(row), &self.contest);
        let (best, value) = (&mut self.values[place], row[contest.ranking.column]);
        if *best == value {
            return contest.layout.key + 1 < row.len();
        }
        let is_better = contest.can_win(row)
            && (*best == UNKNOWN || contest.scale.compare(domains, value, *best).is_lt());
        *best = if is_better { value } else { *best };
        is_better
    }
}
