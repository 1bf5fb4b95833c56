//! The ordered index, which finds the rows of a slot that lie within bounds.
//!
//! Frames are not numbered in the order of their values, so a slot is copied and sorted by a
//! *measure*: a column, or something computed from the row. A binary search then finds each bound.
//! One bound on a second measure, such as the end of an interval, is served by a tree that holds
//! the greatest rank under each node, as in an augmented interval tree. That costs O(log n) a row.
//!
//! A slot is sorted when it is read for the second time, and never if it is short. Nothing tells
//! the copy of a change, so only slots of earlier strata may be read this way. Each thread has
//! copies of its own.

use std::any::Any;
use std::cmp::Ordering;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use allog_core::Frame;
use allog_core::evaluation::bulk::Annex;
use allog_core::store::slots::{RowSet, Slot};

/// Up to this many rows, testing each costs less than finding their sorted copy.
const SHORT: usize = 16;

/// A value that rows can be sorted by.
pub trait Measure: PartialOrd {
    /// A number that is no less for a greater value, and the same for an equal one. A search reads
    /// these side by side, and looks a value up only where they tie.
    fn key(&self) -> u64;
}

const SIGN: u64 = 1 << 63;

macro_rules! measures {
    ($($($ty:ty),*: |$value:ident| $key:expr;)*) => {$($(
        impl Measure for $ty {
            #[inline]
            fn key(&self) -> u64 {
                let $value = *self;
                $key
            }
        }
    )*)*};
}

measures! {
    bool, char, u8, u16, u32, u64, usize: |value| value as u64;
    i8, i16, i32, i64, isize: |value| value as u64 ^ SIGN;
    u128: |value| value.min(u64::MAX.into()) as u64;
    i128: |value| (value.clamp(i64::MIN.into(), i64::MAX.into()) as i64).key();
    f64: |value| if value < 0.0 { !value.to_bits() } else { value.to_bits() | SIGN };
    &str: |text| text.bytes().chain([0; 8]).take(8).fold(0, |key, byte| key << 8 | u64::from(byte));
}

/// One end of a range. As with the operators, NaN passes no bound, and nothing passes NaN.
#[derive(Clone, Copy)]
pub enum Bound<T> {
    /// `>`
    Above(T),
    /// `>=`
    AtLeast(T),
    /// `<`
    Below(T),
    /// `<=`
    AtMost(T),
}

impl<T: Measure> Bound<T> {
    fn admits(&self, value: &T) -> bool {
        match self {
            Self::Above(bound) => value > bound,
            Self::AtLeast(bound) => value >= bound,
            Self::Below(bound) => value < bound,
            Self::AtMost(bound) => value <= bound,
        }
    }

    fn is_lower(&self) -> bool {
        matches!(self, Self::Above(_) | Self::AtLeast(_))
    }

    /// Its place among ascending `keys`: the first position that passes a lower bound, or fails an
    /// upper one. `passes` tests the row at a position.
    fn edge(&self, keys: &[u64], passes: impl Fn(usize) -> bool) -> usize {
        let (Self::Above(value) | Self::AtLeast(value) | Self::Below(value) | Self::AtMost(value)) =
            self;
        if !is_comparable(value) {
            return if self.is_lower() { keys.len() } else { 0 };
        }
        let key = value.key();
        let mut low = keys.partition_point(|&other| other < key);
        // Ties are few as a rule, so their end is looked for nearby.
        let mut width = 0;
        while keys.get(low + width) == Some(&key) {
            width = 2 * width + 1;
        }
        let mut high = keys.len().min(low + width);
        while low < high {
            let middle = low.midpoint(high);
            if keys[middle] == key && passes(middle) != self.is_lower() {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        low
    }
}

fn is_comparable(value: &impl PartialOrd) -> bool {
    value.partial_cmp(value).is_some()
}

/// A constant of the user's in a bound, unless it has another type and an operator of its own.
#[inline]
pub fn if_of_type<T: Any + Copy>(constant: &dyn Any) -> Option<T> {
    constant.downcast_ref().copied()
}

/// For each ranged step of a stratum, the keys of the long slots that it has read, and their copies.
#[derive(Default)]
struct Orders(Vec<Option<(RowSet, Vec<Place>)>>);

/// Holds the sorted copy of a slot, once that is made.
type Place = Option<Arc<Sorted>>;

impl Orders {
    /// The place for a slot's copy, unless this is the first time that the slot is read.
    fn revisit(&mut self, step: usize, key: &[Frame]) -> Option<&mut Place> {
        if self.0.len() <= step {
            self.0.resize(step + 1, None);
        }
        let (keys, copies) =
            self.0[step].get_or_insert_with(|| (RowSet::new(key.len()), Vec::new()));
        if let Some(position) = keys.find(key) {
            return Some(&mut copies[position as usize]);
        }
        keys.insert(key);
        copies.push(None);
        None
    }
}

/// The rows of one slot in the order of their measure, end to end.
struct Sorted {
    cells: Vec<Frame>,
    keys: Vec<u64>,
    ranks: OnceLock<Ranks>,
}

/// The order of the same rows by a second measure. Ranks follow it up for a lower bound and down for
/// an upper one, and rows without the measure come last, so the highest ranks pass.
struct Ranks {
    /// The positions of the rows that have the measure, in its ascending order, and their keys.
    positions: Vec<u32>,
    keys: Vec<u64>,
    /// A complete binary tree whose root is node 1. A leaf holds one more than the rank of its row,
    /// and any other node the greater of its children.
    tree: Vec<u32>,
}

impl Ranks {
    fn new<U: Measure>(rows: usize, measure: impl Fn(u32) -> Option<U>, is_lower: bool) -> Self {
        let leaves = rows.next_power_of_two();
        let mut tree = vec![0; 2 * leaves];
        let (mut positions, unmeasured): (Vec<_>, Vec<_>) =
            (0..rows as u32).partition(|&at| measure(at).is_some());
        let keys = sort_by_measure(&mut positions, |at| measure(at).expect("it has one"));
        for (place, &at) in positions.iter().enumerate() {
            let height = if is_lower { place + 1 } else { positions.len() - place };
            tree[leaves + at as usize] = height as u32;
        }
        unmeasured.iter().for_each(|&at| tree[leaves + at as usize] = u32::MAX);
        (1..leaves).rev().for_each(|node| tree[node] = tree[2 * node].max(tree[2 * node + 1]));
        Self { positions, keys, tree }
    }

    /// The nearest position with at least this rank, from `start` on in one direction.
    fn nearest(&self, start: usize, rank: u32, is_forward: bool) -> Option<usize> {
        let (leaves, far_side) = (self.tree.len() / 2, usize::from(is_forward));
        let mut node = leaves + start;
        while self.tree[node] <= rank {
            while node > 1 && node % 2 == far_side {
                node /= 2;
            }
            if node == 1 {
                return None;
            }
            node ^= 1;
        }
        while node < leaves {
            let near = 2 * node + 1 - far_side;
            node = if self.tree[near] > rank { near } else { near ^ 1 };
        }
        Some(node - leaves)
    }
}

/// Sorts items by their measure, leaves out those for which that is NaN, and returns their keys.
fn sort_by_measure<I: Copy + Ord, T: Measure>(
    items: &mut Vec<I>,
    measure: impl Fn(I) -> T,
) -> Vec<u64> {
    let measured = items.drain(..).map(|item| (measure(item), item));
    let mut pairs: Vec<_> = measured.filter(|(value, _)| is_comparable(value)).collect();
    pairs.sort_unstable_by(|one, other| one.partial_cmp(other).unwrap_or(Ordering::Equal));
    items.extend(pairs.iter().map(|&(_, item)| item));
    pairs.iter().map(|(value, _)| value.key()).collect()
}

type Members<'a> = <Slot<'a> as IntoIterator>::IntoIter;

/// The rows of a short slot, and a bit for each that says whether it is in the range.
#[derive(Clone)]
pub struct Picked<'a, const N: usize> {
    frames: Members<'a>,
    bits: u32,
}

#[inline(always)]
fn next_row<const N: usize>(frames: &mut Members<'_>) -> [Frame; N] {
    std::array::from_fn(|_| frames.next().expect("a slot holds whole rows"))
}

impl<const N: usize> Picked<'_, N> {
    #[inline(always)]
    fn retain(&mut self, passes: impl Fn(&[Frame; N]) -> bool) {
        let mut frames = self.frames.clone();
        for at in 0..u32::BITS - self.bits.leading_zeros() {
            self.bits &= !(u32::from(!passes(&next_row(&mut frames))) << at);
        }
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

/// The rows of a range in a copy of their slot.
pub struct Copied<const N: usize> {
    rows: Rows<N>,
    /// The positions that are left.
    span: Range<usize>,
}

enum Rows<const N: usize> {
    /// They were tested one by one.
    Listed(Vec<[Frame; N]>),
    /// With a rank, only the rows that have at least that one count.
    Sorted(Arc<Sorted>, Option<u32>),
}

impl<const N: usize> Copied<N> {
    fn listed(rows: Vec<[Frame; N]>) -> Self {
        Self { span: 0..rows.len(), rows: Rows::Listed(rows) }
    }

    fn new<T: Measure>(
        copy: Option<&mut Place>,
        slot: Slot<'_>,
        measure: impl Fn([Frame; N]) -> T,
    ) -> Self {
        let mut frames = slot.into_iter();
        let all = (0..slot.len() / N).map(|_| next_row(&mut frames));
        let Some(copy) = copy else { return Self::listed(all.collect()) };
        let sorted = copy.get_or_insert_with(|| {
            let mut rows = all.collect();
            let keys = sort_by_measure(&mut rows, measure);
            Arc::new(Sorted { cells: rows.into_flattened(), keys, ranks: OnceLock::new() })
        });
        Self { span: 0..sorted.cells.len() / N, rows: Rows::Sorted(sorted.clone(), None) }
    }

    /// Keeps the rows that pass a bound on the first measure.
    fn narrow<T: Measure>(&mut self, bound: &Bound<T>, passes: impl Fn(&[Frame; N]) -> bool) {
        match &mut self.rows {
            Rows::Listed(rows) => {
                rows.retain(passes);
                self.span.end = rows.len();
            }
            Rows::Sorted(sorted, _) => {
                // A search of the whole slot starts at keys that are in the cache.
                let edge = bound.edge(&sorted.keys, |at| passes(&sorted.cells.as_chunks().0[at]));
                let edge = edge.clamp(self.span.start, self.span.end);
                *(if bound.is_lower() { &mut self.span.start } else { &mut self.span.end }) = edge;
            }
        }
    }

    /// The same for the second measure.
    fn sift<U: Measure>(
        &mut self,
        measure: impl Fn([Frame; N]) -> Option<U>,
        bound: &Bound<U>,
        passes: impl Fn(&[Frame; N]) -> bool,
    ) {
        let Rows::Sorted(sorted, least) = &mut self.rows else { return self.narrow(bound, passes) };
        let rows: &[[Frame; N]] = sorted.cells.as_chunks().0;
        let new = || Ranks::new(rows.len(), |at| measure(rows[at as usize]), bound.is_lower());
        let Ranks { positions, keys, .. } = sorted.ranks.get_or_init(new);
        let edge = bound.edge(keys, |place| passes(&rows[positions[place] as usize]));
        *least = Some(if bound.is_lower() { edge } else { keys.len() - edge } as u32);
    }

    #[inline]
    fn take_end(&mut self, is_forward: bool) -> Option<[Frame; N]> {
        let mut at = if is_forward { self.span.next() } else { self.span.next_back() }?;
        match &self.rows {
            Rows::Listed(rows) => Some(rows[at]),
            Rows::Sorted(sorted, least) => {
                if let Some((ranks, least)) = sorted.ranks.get().zip(*least) {
                    let found = ranks.nearest(at, least, is_forward);
                    at = found.filter(|found| *found == at || self.span.contains(found))?;
                    self.span =
                        if is_forward { at + 1..self.span.end } else { self.span.start..at };
                }
                Some(sorted.cells.as_chunks().0[at])
            }
        }
    }
}

impl<const N: usize> Iterator for Copied<N> {
    type Item = [Frame; N];

    #[inline]
    fn next(&mut self) -> Option<[Frame; N]> {
        self.take_end(true)
    }

    fn count(self) -> usize {
        match self.rows {
            Rows::Sorted(_, Some(_)) => self.fold(0, |count, _| count + 1),
            _ => self.span.len(),
        }
    }
}

impl<const N: usize> DoubleEndedIterator for Copied<N> {
    #[inline]
    fn next_back(&mut self) -> Option<[Frame; N]> {
        self.take_end(false)
    }
}

/// The rows of a range. They borrow only the slot, so the rule can make frames as it takes them.
pub enum Found<'a, const N: usize> {
    /// In a short slot.
    Picked(Picked<'a, N>),
    /// In a long one.
    Copied(Copied<N>),
}

impl<const N: usize> Iterator for Found<'_, N> {
    type Item = [Frame; N];

    #[inline(always)]
    fn next(&mut self) -> Option<[Frame; N]> {
        match self {
            Self::Picked(rows) => rows.next(),
            Self::Copied(rows) => rows.next(),
        }
    }

    #[inline]
    fn count(self) -> usize {
        match self {
            Self::Picked(rows) => rows.bits.count_ones() as usize,
            Self::Copied(rows) => rows.count(),
        }
    }
}

/// A slot of `N` columns, which bounds on the measure `M` narrow.
pub struct Ranged<'a, const N: usize, M> {
    found: Found<'a, N>,
    measure: M,
}

impl<'a, const N: usize, T: Measure, M: Fn([Frame; N]) -> T> Ranged<'a, N, M> {
    /// All of the slot with this key. One `step` must always come with the same index and measures.
    #[inline(always)]
    pub fn new(annex: &mut Annex, step: usize, key: &[Frame], slot: Slot<'a>, measure: M) -> Self {
        let found = match slot.len() / N {
            rows @ ..=SHORT => {
                Found::Picked(Picked { frames: slot.into_iter(), bits: (1 << rows) - 1 })
            }
            _ => {
                Found::Copied(Copied::new(annex.get::<Orders>().revisit(step, key), slot, &measure))
            }
        };
        Self { found, measure }
    }

    /// Keeps the rows whose measure passes a bound. One that could not be computed keeps all.
    #[inline(always)]
    pub fn within(mut self, bound: impl Into<Option<Bound<T>>>) -> Self {
        let Some(bound) = bound.into() else { return self };
        let passes = |row: &[Frame; N]| bound.admits(&(self.measure)(*row));
        match &mut self.found {
            Found::Picked(rows) => rows.retain(passes),
            Found::Copied(rows) => rows.narrow(&bound, passes),
        }
        self
    }

    /// The same for a second measure, which takes only one bound. A row without that measure stays.
    #[inline(always)]
    pub fn also<U: Measure>(
        mut self,
        measure: impl Fn([Frame; N]) -> Option<U>,
        bound: impl Into<Option<Bound<U>>>,
    ) -> Self {
        let Some(bound) = bound.into() else { return self };
        let passes = |row: &[Frame; N]| measure(*row).is_none_or(|value| bound.admits(&value));
        match &mut self.found {
            Found::Picked(rows) => rows.retain(passes),
            Found::Copied(rows) => rows.sift(&measure, &bound, passes),
        }
        self
    }

    /// The rows, in no particular order.
    #[inline(always)]
    pub fn rows(self) -> Found<'a, N> {
        self.found
    }

    /// The rows, from the least measure to the greatest.
    pub fn ascending(self) -> Copied<N> {
        let mut rows = match self.found {
            Found::Picked(rows) => rows.collect(),
            Found::Copied(Copied { rows: Rows::Listed(rows), .. }) => rows,
            Found::Copied(sorted) => return sorted,
        };
        sort_by_measure(&mut rows, &self.measure);
        Copied::listed(rows)
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    /// A value for each frame, in another order than theirs. Some are equal, and some NaN.
    fn scattered(frame: Frame) -> f64 {
        if frame % 23 == 5 { f64::NAN } else { f64::from(frame * 37 % 41) - 9.0 }
    }

    #[test]
    fn a_range_has_the_rows_that_a_scan_finds() {
        let kinds = [Bound::Above, Bound::AtLeast, Bound::Below, Bound::AtMost];
        let values = [-10.0, -9.0, -0.0, 7.0, 20.5, 31.0, f64::NAN];
        let bounds: Vec<_> = kinds.iter().flat_map(|kind| values.map(kind)).collect();
        let first = |[one, _]: [Frame; 2]| scattered(one);
        let second = |[_, other]: [Frame; 2]| (other % 11 != 0).then(|| scattered(other));
        let mut annex = Annex::default();
        for size in [0, 1, 16, 17, 33, 67, 100] {
            let rows: Vec<_> = (0..size).map(|at| [at, at * at % 53]).collect();
            let slot = Slot::sorted(rows.as_flattened());
            for (at, &one) in bounds.iter().enumerate() {
                for (other, last) in bounds.iter().zip(bounds.iter().cycle().skip(at)) {
                    let also = (at % 3 != 0).then_some(*last);
                    let mut range = || {
                        let step = usize::from(last.is_lower());
                        let all = Ranged::new(&mut annex, step, &[size], slot, first);
                        all.within(one).within(*other).also(second, also)
                    };
                    let mut expected = rows.clone();
                    expected.retain(|&row| one.admits(&first(row)) && other.admits(&first(row)));
                    expected.retain(|&row| also.zip(second(row)).is_none_or(|(b, v)| b.admits(&v)));
                    let mut found = Vec::from_iter(range().rows());
                    found.sort_unstable();
                    assert_eq!(found, expected);
                    expected.sort_by(|&one, &other| first(one).total_cmp(&first(other)));
                    assert_eq!(Vec::from_iter(range().ascending()), expected);
                    assert!(range().ascending().rev().eq(expected.iter().copied().rev()));
                    assert_eq!(range().rows().count(), expected.len());
                }
            }
        }
    }

    #[test]
    fn finding_an_interval_measures_few_rows() {
        let rows: Vec<_> = (0..4096).map(|at| [10 * at, 10 * at + 4]).collect();
        let (mut annex, measured) = (Annex::default(), Cell::new(0));
        let value = |frame: Frame| {
            measured.set(measured.get() + 1);
            frame
        };
        for (lookup, point) in [3, 12, 20_001, 40_953].into_iter().enumerate() {
            measured.set(0);
            let slot = Slot::sorted(rows.as_flattened());
            let found = Ranged::new(&mut annex, 0, &[], slot, |[start, _]| value(start))
                .within(Bound::AtMost(point))
                .also(|[_, end]| Some(value(end)), Bound::Above(point));
            assert_eq!(Vec::from_iter(found.rows()), [rows[point as usize / 10]]);
            assert!(lookup < 2 || measured.get() <= 2 * 13);
        }
    }
}
