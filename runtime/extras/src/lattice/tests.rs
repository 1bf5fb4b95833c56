use std::fmt::Debug;

use super::*;

fn obeys_the_laws<L: Lattice + Debug>(values: impl IntoIterator<Item = L>) {
    let values = Vec::from_iter(values);
    let join = |one: &L, other: &L| one.clone().join(other);
    for a in &values {
        assert_eq!(join(a, a), *a);
        for b in &values {
            assert_eq!(join(a, b), join(b, a));
            values.iter().for_each(|c| assert_eq!(join(&join(a, b), c), join(a, &join(b, c))));
        }
    }
}

fn subsets<S: FromIterator<u8>>() -> impl Iterator<Item = S> {
    (0..8).map(|bits| (0..3).filter(|at| bits >> at & 1 == 1).collect())
}

fn intervals() -> Vec<Interval> {
    let bounds = [i64::MIN, i64::MIN + 1, -3, -1, 0, 1, 4, i64::MAX - 1, i64::MAX];
    let from = |at: usize| (at..bounds.len()).map(move |to| Interval::new(bounds[at], bounds[to]));
    (0..bounds.len()).flat_map(from).collect()
}

#[test]
fn joins_depend_on_no_order() {
    let flats = [Flat::Bottom, Flat::Value(1), Flat::Value(2), Flat::Top];
    obeys_the_laws(flats);
    obeys_the_laws(intervals());
    obeys_the_laws(subsets::<Set<u8>>());
    obeys_the_laws(subsets::<BTreeSet<u8>>());
    obeys_the_laws(subsets::<BoundedSet<u8, 2>>());
    obeys_the_laws(subsets().map(Intersection));
    obeys_the_laws([None, Some((Min(1), Max(1))), Some((Min(2), Max(2)))]);
    obeys_the_laws([[true, false], [false, true], [false, false]]);
    obeys_the_laws((0..8).map(|at| BTreeMap::from([(at / 4, flats[at % 4])])));
}

#[test]
fn joins_are_as_described() {
    assert_eq!((Min(1), Max(1), 7).join(&(Min(2), Max(2), 3)), (Min(1), Max(2), 7));
    assert_eq!(Flat::Value(1).join(&Flat::Value(2)), Flat::Top);
    assert_eq!(Set::of(1).join(&Set::of(2)), Set::of(2).with(1));
    assert_eq!(Intersection([1, 2].into()).join(&Intersection([2, 3].into())).0, Set::of(2));
    assert_eq!(BoundedSet::<_, 1>::of(1).join(&BoundedSet::of(2)), BoundedSet::TOP);
    assert_eq!(Interval::point(1).join(&Interval::point(5)), Interval::new(5, 1));
}

#[test]
fn a_wider_interval_gives_a_wider_result() {
    let (all, covers) = (intervals(), |one: Interval, other| one.join(&other) == one);
    for (&wide, &narrow) in all.iter().flat_map(|one| all.iter().map(move |other| (one, other))) {
        if covers(wide, narrow) {
            assert!(covers(wide.widen(&[2, -1]), narrow.widen(&[2, -1])));
            for &other in &all {
                assert!(covers(wide + other, narrow + other), "{wide:?} {narrow:?} {other:?}");
                assert!(covers(other - wide, other - narrow), "{wide:?} {narrow:?} {other:?}");
                assert!(covers(wide * other, narrow * other), "{wide:?} {narrow:?} {other:?}");
            }
        }
    }
}

#[test]
fn a_missing_bound_stays_missing() {
    let (from_one, shown) = (Interval::new(1, i64::MAX), |it: Interval| format!("{it:?}"));
    assert_eq!(shown(from_one - Interval::point(5)), "-4..");
    assert_eq!(shown(-from_one), "..=-1");
    assert_eq!(shown(from_one * Interval::new(-1, 1)), "..");
    assert_eq!(shown(Interval::ALL * Interval::point(0)), "0..=0");
    assert_eq!(shown(Interval::new(1, 3).widen(&[10, 0, 100])), "0..=10");
}
