//! Drops hopeless candidates for a least or greatest value before they are queued.

use allog_core::Frame;
use allog_core::store::frames::{Builtin, UNKNOWN};
use allog_core::store::slots::RowSet;

use crate::ranking::Contest;

/// The best value that each group of rivals has been offered, like the tentative distances of
/// Dijkstra's algorithm. Where nothing is retracted, a worse candidate need not even be queued.
pub(super) struct Bests {
    pub contest: Contest,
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
            groups: RowSet::new(contest.layout.key),
            values: Vec::new(),
            key: Vec::new(),
        }
    }

    /// The best value among the rivals of `row`, or `UNKNOWN`.
    #[inline]
    fn value(&mut self, row: &[Frame]) -> &mut Frame {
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
        &mut self.values[number]
    }

    /// Whether no better candidate has been offered.
    #[inline]
    pub fn still_leads(&mut self, row: &[Frame]) -> bool {
        row[self.contest.ranking.column] == *self.value(row)
    }

    /// Notes a candidate, and says whether it is the best so far or a different row that ties.
    #[inline]
    pub fn offer(&mut self, domains: &Builtin, row: &[Frame]) -> bool {
        let (contest, value) = (self.contest, row[self.contest.ranking.column]);
        let best = self.value(row);
        if *best == value {
            return contest.layout.key + 1 < row.len();
        }
        let is_better = contest.can_win(row)
            && (*best == UNKNOWN || contest.scale.compare(domains, value, *best).is_lt());
        *best = if is_better { value } else { *best };
        is_better
    }
}
