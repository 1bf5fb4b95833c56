//! Ranges and spans against scans, while the index changes. A frame here is a position in a list of
//! values.

use std::cell::Cell;
use std::collections::BTreeSet;

use allog_core::IndexId;
use allog_core::store::frames::{Access, Builtin};
use fastrand::Rng;

use super::readers::Probe;
use super::*;

const BOUNDS: [Bound; 4] = [Bound::Above, Bound::AtLeast, Bound::Below, Bound::AtMost];
const STEP: RangeStep = RangeStep { watch: 0, index: IndexId(0), order: 0, search: |_| {} };

/// Bounds on the first column, and perhaps one on the second.
#[derive(Clone, Copy)]
struct Question<'a, T> {
    values: &'a [T],
    first: [(Bound, Option<T>); 2],
    second: (Bound, Option<T>),
}

impl<'a, T: Measure + Copy> Question<'a, T> {
    fn new(values: &'a [T], rng: &mut Rng) -> Self {
        let mut limit = || {
            let value = values[rng.usize(..values.len())];
            (BOUNDS[rng.usize(..4)], (rng.u8(..5) > 0).then_some(value))
        };
        Self { values, first: [limit(), limit()], second: limit() }
    }

    /// Some rows lack it, as if it had overflowed.
    fn second_measure(&self, [_, frame]: [Frame; 2]) -> Option<T> {
        (frame % 61 != 7).then(|| self.values[frame as usize])
    }

    fn holds(&self, row: [Frame; 2]) -> bool {
        let passes = |(bound, value): (Bound, Option<T>), measure: Option<T>| {
            measure.zip(value).is_none_or(|(measure, value)| bound.holds(&measure, &value))
        };
        let measure = self.values[row[0] as usize];
        !is_nan(&measure)
            && self.first.iter().all(|&limit| passes(limit, Some(measure)))
            && passes(self.second, self.second_measure(row))
    }

    #[expect(clippy::type_complexity, reason = "closures have no names")]
    fn range<'i>(
        self,
        index: &'i Index,
        key: [Frame; 2],
    ) -> Ranged<'i, 2, T, impl Fn([Frame; 2]) -> T, T, impl Fn([Frame; 2]) -> Option<T>> {
        let ([one, other], (bound, value)) = (self.first, self.second);
        Ranged::new(index.locate(key), bound.is_lower().into(), |[it, _]| self.values[it as usize])
            .within(one.0, one.1)
            .within(other.0, other.1)
            .also(move |row| self.second_measure(row), bound, value)
    }
}

/// A slot grows to three levels of a tree and is emptied, and then another key takes its number.
fn ranges_agree_with_scans<T: Measure + Copy>(values: &[T]) {
    let (mut rng, mut index) = (Rng::with_seed(1), Index::new(2, 2));
    for (key, size) in [([0, 0], 2600), ([0, 1], 90)] {
        let mut rows: Vec<[Frame; 2]> = Vec::new();
        let mut is_growing = true;
        while is_growing || !rows.is_empty() {
            for _ in 0..rng.usize(..=rows.len() / 8 + 2) {
                let row = [(); 2].map(|()| rng.u32(..values.len() as u32));
                if (rng.u8(..4) > 0) == is_growing {
                    rows.extend(index.insert(&[key, row].concat()).then_some(row));
                } else if !rows.is_empty() {
                    index.remove(&[key, rows.swap_remove(rng.usize(..rows.len()))].concat());
                }
            }
            is_growing &= rows.len() < size;
            if rng.u8(..10) == 0 {
                index = index.clone();
            }
            for question in [(); 3].map(|()| Question::new(values, &mut rng)) {
                let range = || question.range(&index, key);
                let mut expected =
                    Vec::from_iter(rows.iter().filter(|&&it| question.holds(it)).copied());
                let measured = |row: &[Frame; 2]| (values[row[0] as usize], *row);
                expected
                    .sort_by(|a, b| measured(a).partial_cmp(&measured(b)).expect("none is NaN"));
                assert_eq!(
                    BTreeSet::from_iter(range().rows()),
                    BTreeSet::from_iter(expected.clone())
                );
                assert_eq!(range().rows().count(), expected.len());
                for walk in [range().ascending(), range().descending()] {
                    let may_fail = |at: usize| at > 0 && !T::IS_EXACT;
                    let found =
                        walk.enumerate().filter(|it| !may_fail(it.0) || question.holds(it.1));
                    assert_eq!(Vec::from_iter(found.map(|it| it.1)), expected);
                    expected.reverse();
                }
            }
        }
    }
}

/// A probe finds each span that holds its fact, and besides only those that end at it.
fn probes_agree_with_scans<T: Measure + Copy>(values: &[T]) {
    let (mut rng, slots) = (Rng::with_seed(2), Index::new(2, 2));
    let (mut index, mut goals) = (Index::new(1, 4 * T::CELLS + 2), Vec::new());
    let domains = Builtin { symbols: Vec::new(), words: Vec::new() };
    for goal in 0..600 {
        let (question, key) = (Question::new(values, &mut rng), [rng.u32(..2), rng.u32(..2)]);
        let mut spans = None;
        question.range(&slots, key).watch(&mut spans, &key, STEP);
        let span = [&[goal], &noted(&mut spans)[0].1[1..]].concat();
        index.insert(&span);
        goals.push((span, key, question));
        if goal % 3 == 2 {
            index.remove(&goals.swap_remove(rng.usize(..goals.len())).0);
        }

        let row = [(); 2].map(|()| rng.u32(..values.len() as u32));
        let (frames, fact) = (Access::Shared(&domains, &[]), &[row, key].concat());
        let (measures, mut found) = (row.map(|it| values[it as usize]), Vec::new());
        let point = Point::new(measures[0]).also(question.second_measure(row));
        point.search(&[2, 3], &mut Probe { frames, fact, spans: &index, found: &mut found });
        let found = BTreeSet::from_iter(found.chunks(4 * T::CELLS + 3));
        for (span, own, question) in &goals {
            let edges = question.first.iter().chain([&question.second]).flat_map(|it| it.1);
            let is_near = measures.iter().any(is_nan)
                || edges.into_iter().any(|edge| is_nan(&edge) || measures.contains(&edge));
            let is_held = *own == key && question.holds(row);
            assert!(found.contains(&span[..]) == is_held || is_near && !is_held);
        }
    }
}

fn agree_with_scans<T: Measure + Copy>(values: impl Iterator<Item = T>) {
    let mut values = Vec::from_iter(values);
    Rng::with_seed(0).shuffle(&mut values);
    ranges_agree_with_scans(&values);
    probes_agree_with_scans(&values);
}

#[test]
fn integers_up_to_their_limits() {
    agree_with_scans((0..60).flat_map(|at| [i64::MIN + at, at - 30, i64::MAX - at]));
    agree_with_scans((0..60).flat_map(|at| [i32::MIN + at, at - 30, i32::MAX - at]));
}

#[test]
fn floats_with_zeros_infinities_and_nan() {
    let odd = [f64::NAN, -f64::NAN, -0.0, f64::INFINITY, f64::NEG_INFINITY];
    agree_with_scans((0..150).map(|at| f64::from(at % 90 - 40) / 4.0).chain(odd));
}

#[test]
fn wide_integers_beyond_their_keys() {
    agree_with_scans((-40..40).flat_map(|at: i128| [at, at << 100]));
}

#[test]
fn symbols_that_share_their_keys() {
    let texts = Vec::from_iter((0..150).map(|at| format!("2031-0{}-{}T10:{at}", at % 3, at % 29)));
    agree_with_scans(texts.iter().map(String::as_str).chain(["", "2031"]));
}

#[test]
fn a_change_and_a_lookup_measure_few_rows() {
    let (mut index, measured) = (Index::new(0, 2), Cell::new(0));
    (0..20_000).for_each(|at| _ = index.insert(&[10 * at, 10 * at + 4]));
    let value = |frame: Frame| {
        measured.set(measured.get() + 1);
        frame
    };
    for (lookup, start) in (0..200).map(|at| at * 990).enumerate() {
        index.remove(&[start, start + 4]);
        index.insert(&[start + 1, start + 6]);
        measured.set(0);
        let found = Ranged::new(index.locate([]), 0, |[start, _]| value(start))
            .within(Bound::AtMost, Some(start + 3))
            .also(|[_, end]| Some(value(end)), Bound::Above, Some(start + 3));
        assert_eq!(Vec::from_iter(found.rows()), [[start + 1, start + 6]]);
        assert!(lookup < 2 || measured.get() <= 20, "{}", measured.get());
    }
}
