//! The ordered index, which finds the rows of a slot that lie within bounds.
//!
//! Frames are not numbered in the order of their values, so a slot is copied into a tree that is
//! sorted by a *measure*: a column, or something computed from the row. A second measure, such as
//! the end of an interval, may take one more bound. A short slot has no copy, and is scanned.
//!
//! | Module | Job |
//! |---|---|
//! | `measure` | Gives each value a key that sorts as it does |
//! | `tree` | Holds sorted rows, and skips those that fail in the second measure |
//! | `copies` | Keeps a tree for each long slot that is read, and keeps it current |
//! | `found` | Hands the rows out |
//! | `readers` | Keeps the ranges that goals have read |
//! | `spans` | Finds the goals whose ranges hold a fact that has changed |

mod copies;
mod found;
mod measure;
mod readers;
mod spans;
#[cfg(test)]
mod tests;
mod tree;

use std::cmp::Ordering;
use std::ops::Range;

use allog_core::Frame;
use allog_core::evaluation::live::Spans;
use allog_core::store::schema::array;
use allog_core::store::slots::{Index, Slot};

use copies::Copies;
pub use found::Found;
use found::{Cursor, Picked, next_row};
use measure::is_nan;
pub use measure::{Bound, Measure, if_of_type};
pub use readers::{RangeStep, noted};
pub use spans::{Point, stop_span};
use tree::{Order, Run, Sieve, Tree};

/// Up to this many rows, testing each costs less than finding their sorted copy.
const SHORT: usize = 16;

/// A second measure, and its bound. A row without that measure passes, as all do without a value.
struct Second<U, S> {
    measure: S,
    bound: Bound,
    value: Option<U>,
}

impl<U: Measure, S> Second<U, S> {
    /// A key that is greater for a value which passes more bounds of this kind.
    #[inline]
    fn height(&self, value: &U) -> u64 {
        match self.bound.is_lower() {
            true if is_nan(value) => 0,
            true => value.key(),
            false => !value.key(),
        }
    }
}

/// Which rows a caller wants first.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Walk {
    Any,
    Up,
    Down,
}

/// A slot of `N` columns, which bounds on the measure `M` narrow, and perhaps one on `S`.
pub struct Ranged<'a, const N: usize, T, M, U = bool, S = fn([Frame; N]) -> Option<bool>> {
    slot: (&'a Index, u32, Slot<'a>),
    order: usize,
    measure: M,
    /// The tightest lower bound and the tightest upper one.
    ends: [Option<(Bound, T)>; 2],
    second: Option<Second<U, S>>,
}

impl<'a, const N: usize, T: Measure, M: Fn([Frame; N]) -> T> Ranged<'a, N, T, M> {
    /// All of a slot, as [`Index::locate`] gives it. One `order` must always come with the same
    /// measures, and with a bound on the same side of the second.
    #[inline(always)]
    pub fn new(slot: (&'a Index, u32, Slot<'a>), order: usize, measure: M) -> Self {
        Self { slot, order, measure, ends: [None, None], second: None }
    }

    /// Keeps the rows whose measure passes a bound. One that could not be computed keeps all.
    #[inline(always)]
    pub fn within(mut self, bound: Bound, value: Option<T>) -> Self {
        let end = &mut self.ends[usize::from(!bound.is_lower())];
        if let Some(value) = value
            && end.as_ref().is_none_or(|(held, other)| held.holds(&value, other) || is_nan(&value))
        {
            *end = Some((bound, value));
        }
        self
    }

    /// The same for a second measure, which takes only one bound. A row without that measure stays.
    #[inline(always)]
    pub fn also<U: Measure, S: Fn([Frame; N]) -> Option<U>>(
        self,
        measure: S,
        bound: Bound,
        value: Option<U>,
    ) -> Ranged<'a, N, T, M, U, S> {
        let second = Some(Second { measure, bound, value });
        Ranged {
            slot: self.slot,
            order: self.order,
            measure: self.measure,
            ends: self.ends,
            second,
        }
    }
}

impl<'a, const N: usize, T, M, U, S> Ranged<'a, N, T, M, U, S>
where
    T: Measure,
    M: Fn([Frame; N]) -> T,
    U: Measure,
    S: Fn([Frame; N]) -> Option<U>,
{
    /// Notes that the running goal depends on this range of the slot that has this key.
    #[inline]
    pub fn watch(self, spans: &mut Option<Box<dyn Spans>>, key: &[Frame], step: RangeStep) -> Self {
        let mut span = Vec::with_capacity(1 + 2 * (T::CELLS + U::CELLS) + key.len());
        span.push(0);
        let edges = self.ends.each_ref().map(|end| end.as_ref().map(|(_, value)| value));
        spans::push_edges(&mut span, edges, u32::MAX);
        if let Some(Second { bound, value, .. }) = &self.second {
            let edge = |is_lower| value.as_ref().filter(|_| bound.is_lower() == is_lower);
            spans::push_edges(&mut span, [true, false].map(edge), u32::MAX);
        }
        span.extend_from_slice(key);
        noted(spans).push((step, span));
        self
    }

    /// The rows, in an order that depends on nothing but the slot.
    #[inline(always)]
    pub fn rows(self) -> Found<'a, N> {
        match self.slot.2.len() / N {
            ..=SHORT => Found::Picked(Picked::new(self.slot.2, |row| self.passes(row))),
            _ => self.walk(Walk::Any),
        }
    }

    /// The rows, from the least measure to the greatest. If the second measure is not
    /// [exact](Measure::IS_EXACT), those after the first may fail its bound.
    #[inline]
    pub fn ascending(self) -> Found<'a, N> {
        self.walk(Walk::Up)
    }

    /// The same from the greatest to the least.
    #[inline]
    pub fn descending(self) -> Found<'a, N> {
        self.walk(Walk::Down)
    }

    #[inline(always)]
    fn passes(&self, row: [Frame; N]) -> bool {
        let measure = (self.measure)(row);
        let is_within = |end: &Option<(Bound, T)>| {
            end.as_ref().is_none_or(|(bound, value)| bound.holds(&measure, value))
        };
        is_within(&self.ends[0]) & is_within(&self.ends[1])
            && !is_nan(&measure)
            && self.passes_second(row)
    }

    #[inline(always)]
    fn passes_second(&self, row: [Frame; N]) -> bool {
        let Some(Second { measure, bound, value: Some(value) }) = &self.second else { return true };
        measure(row).is_none_or(|measure| bound.holds(&measure, value))
    }

    #[inline(never)]
    fn walk(self, walk: Walk) -> Found<'a, N> {
        let order = (self.order, 1 + usize::from(self.second.is_some()), &self as &dyn Order);
        let is_long = self.slot.2.len() / N > SHORT;
        let Some(tree) = is_long.then(|| Copies::tree(self.slot, N, order)).flatten() else {
            return self.scan(walk);
        };
        let (mut positions, is_forward) = (self.positions(tree), walk != Walk::Down);
        let Some(second @ Second { bound, value: Some(value), .. }) = &self.second else {
            return Found::Sorted(Cursor::new(tree, positions, is_forward, None));
        };
        let height = second.height(value);
        let least = height.checked_add(bound.is_strict().into());
        if U::IS_EXACT && least.is_some() && !is_nan(value) {
            return Found::Sorted(Cursor::new(tree, positions, is_forward, least));
        }
        // Rows that tie with the bound must be measured now, while the domains are at hand.
        let passes = |_, row: &[Frame]| self.passes_second(array(row));
        let (sieve, mut rows) = (Sieve { least: &[height], passes_tie: &passes }, Vec::new());
        while !positions.is_empty() {
            let Run { start, cells, .. } = tree.take_run(&mut positions, is_forward, &sieve);
            let mut run = Vec::from_iter(cells.as_chunks().0.iter().copied().zip(start..));
            run.retain(|&(row, _)| self.passes_second(row));
            if !is_forward {
                run.reverse();
            }
            // A walk seldom goes past its first row, so finding all would be a waste.
            if let Some(&(_, first)) = run.first().filter(|_| !U::IS_EXACT && walk != Walk::Any) {
                let rest =
                    if is_forward { first..positions.end } else { positions.start..first + 1 };
                return Found::Sorted(Cursor::new(tree, rest, is_forward, Some(height)));
            }
            rows.extend(run.into_iter().map(|(row, _)| row));
        }
        Found::Listed(rows.into_iter())
    }

    /// Tests each row. They are sorted all the same, so that no one can tell who read a slot first.
    #[inline]
    fn scan(&self, walk: Walk) -> Found<'a, N> {
        let mut frames = self.slot.2.into_iter();
        let all = (0..self.slot.2.len() / N).map(|_| next_row(&mut frames));
        let mut rows = Vec::from_iter(all.filter(|&row| self.passes(row)));
        if rows.len() > 1 {
            let sorted = tree::sort(rows.as_flattened(), N, self);
            rows = sorted.into_iter().map(|(_, at)| rows[at as usize]).collect();
        }
        if walk == Walk::Down {
            rows.reverse();
        }
        Found::Listed(rows.into_iter())
    }

    /// Where the rows are that pass the bounds on the first measure.
    #[inline]
    fn positions(&self, tree: &Tree) -> Range<usize> {
        if self.ends.iter().flatten().any(|(_, value)| is_nan(value)) {
            return 0..0;
        }
        let edge = |(bound, value): &(Bound, T)| match T::IS_EXACT {
            true => tree.count_before(value.key(), &|_| bound.is_strict() == bound.is_lower()),
            false => tree.count_before(value.key(), &|row| {
                bound.holds(&(self.measure)(array(row)), value) != bound.is_lower()
            }),
        };
        let start = self.ends[0].as_ref().map_or(0, edge);
        let last = || match T::LAST_KEY {
            u64::MAX => tree.len(),
            key => tree.count_before(key, &|_| true),
        };
        start..self.ends[1].as_ref().map_or_else(last, edge).max(start)
    }
}

impl<const N: usize, T, M, U, S> Order for Ranged<'_, N, T, M, U, S>
where
    T: Measure,
    M: Fn([Frame; N]) -> T,
    U: Measure,
    S: Fn([Frame; N]) -> Option<U>,
{
    #[inline]
    fn key(&self, measure: usize, row: &[Frame]) -> u64 {
        match self.second.as_ref().filter(|_| measure > 0) {
            None => (self.measure)(array(row)).key(),
            Some(it) => (it.measure)(array(row)).map_or(u64::MAX, |value| it.height(&value)),
        }
    }

    #[inline]
    fn break_tie(&self, measure: usize, one: &[Frame], other: &[Frame]) -> Ordering {
        let order = match self.second.as_ref().filter(|_| measure > 0) {
            None if T::IS_EXACT => None,
            None => (self.measure)(array(one)).partial_cmp(&(self.measure)(array(other))),
            Some(it) => match [one, other].map(|row| (it.measure)(array(row))) {
                [Some(one), Some(other)] if it.bound.is_lower() => one.partial_cmp(&other),
                [Some(one), Some(other)] => other.partial_cmp(&one),
                [one, other] => Some(one.is_none().cmp(&other.is_none())),
            },
        };
        order.unwrap_or(Ordering::Equal)
    }
}
