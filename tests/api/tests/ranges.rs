//! Joins on `<` and its kin, which use an ordered index, against the same joins as nested loops.

use std::sync::atomic::{AtomicUsize, Ordering};

use crate::{Outcome, sorted};

const GRACE: i32 = 7;
const LAST_NAME: &str = "a long shared start 7";

static LOOKED_AT: AtomicUsize = AtomicUsize::new(0);

fn is_even(number: i32) -> bool {
    LOOKED_AT.fetch_add(1, Ordering::Relaxed);
    number % 2 == 0
}

allog::rules! {
    pub struct Addresses;
    relation block(i32, i32);
    relation byte(i32);
    #[eager]
    relation inside(i32, i32);
    #[eager]
    relation owner(i32, i32);
    #[eager]
    relation free(i32);
    #[eager]
    relation near(i32, i32);
    #[eager]
    relation next_even(i32, i32);
    #[eager]
    relation smallest_above(i32, i32);

    inside(lo, a) :- block(lo, size), byte(a), lo <= a, a < lo + size;
    owner(a, lo) :- byte(a), block(lo, size), let end = lo + size, if lo <= a && a < end;
    free(a) :- byte(a), !(block(lo, size), lo <= a, a < lo + size);
    near(a, b) :- byte(a), byte(b), b > a - 2 * 3, b <= a + GRACE;
    next_even(a, b) :- byte(a), b = min(c) { byte(c), c > a, if is_even(c) };
    smallest_above(a, s) :- byte(a), s = min(size) { block(lo, size), lo > a };
}

/// Each pair for which `holds` does, in order.
fn pairs<A: Copy, B: Copy, T: PartialOrd>(
    (left, right): (&[A], &[B]),
    holds: impl Fn(A, B) -> Option<T>,
) -> Vec<T> {
    let all = left.iter().flat_map(|&one| right.iter().map(move |&other| (one, other)));
    let mut found = sorted(all.filter_map(|(one, other)| holds(one, other)));
    found.dedup();
    found
}

#[test]
fn points_and_intervals_find_each_other() -> Outcome {
    let blocks = Vec::from_iter((0..90).map(|at| (at * 71 % 997 - 400, at * 13 % 29 - 3)));
    let bytes = Vec::from_iter((0..400).map(|at| at * 389 % 1009 - 450));
    let mut kb = Addresses::new();
    kb.block().extend(blocks.iter().copied())?;
    kb.byte().extend(bytes.iter().copied())?;

    let inside =
        pairs((&blocks, &bytes), |(lo, size), a| (lo..lo + size).contains(&a).then_some((lo, a)));
    assert_eq!(sorted(kb.inside().scan()?), inside);
    // A scan would look at half of all pairs.
    assert!(LOOKED_AT.load(Ordering::Relaxed) < 5 * bytes.len());
    assert_eq!(sorted(kb.owner().scan()?), sorted(inside.iter().map(|&(lo, a)| (a, lo))));
    let free = bytes.iter().copied().filter(|&a| inside.iter().all(|it| it.1 != a));
    assert_eq!(sorted(kb.free().scan()?), sorted(free));
    let near = pairs((&bytes, &bytes), |a, b| (b > a - 6 && b <= a + GRACE).then_some((a, b)));
    assert_eq!(sorted(kb.near().scan()?), near);
    let next = |&a: &i32| Some((a, *bytes.iter().filter(|&&c| c > a && c % 2 == 0).min()?));
    assert_eq!(sorted(kb.next_even().scan()?), sorted(bytes.iter().filter_map(next)));
    let least = |&a: &i32| Some((a, blocks.iter().filter(|it| it.0 > a).map(|it| it.1).min()?));
    assert_eq!(sorted(kb.smallest_above().scan()?), sorted(bytes.iter().filter_map(least)));
    Ok(())
}

allog::rules! {
    pub struct Guarded;
    relation start(u8);
    relation point(u8);
    #[eager]
    relation close(u8, u8);

    close(s, p) :- start(s), point(p), s <= p, p < s + 10;
}

#[test]
fn a_bound_may_overflow_where_an_earlier_step_fails() -> Outcome {
    let (starts, points) = (Vec::from_iter((0..=255).step_by(5)), Vec::from_iter(0..200));
    let mut kb = Guarded::new();
    kb.start().extend(starts.iter().copied())?;
    kb.point().extend(points.iter().copied())?;
    let close = pairs((&starts, &points), |s, p| (s <= p && p < s + 10).then_some((s, p)));
    assert_eq!(sorted(kb.close().scan()?), close);
    Ok(())
}

allog::rules! {
    pub struct Types;
    relation item(Symbol, f64, char, i128, u64, bool);
    #[eager]
    relation next_name(Symbol, Symbol);
    #[eager]
    relation lighter(f64, f64);
    #[eager]
    relation letters_before(char, usize);
    #[eager]
    relation next_wide(i128, i128);
    #[eager]
    relation last_long(u64, u64);
    #[eager]
    relation flags_up_to(bool, usize);

    next_name(a, b) :- item(a, _, _, _, _, _), b = min(c) { item(c, _, _, _, _, _), c > a, c <= LAST_NAME };
    lighter(a, b) :- item(_, a, _, _, _, _), item(_, b, _, _, _, _), b < a, b >= a - 1.5;
    letters_before(a, n) :- item(_, _, a, _, _, _), n = count { item(_, _, c, _, _, _), c < a, c >= '0' };
    next_wide(a, b) :- item(_, _, _, a, _, _), b = min(c) { item(_, _, _, c, _, _), a < c };
    last_long(a, b) :- item(_, _, _, _, a, _), b = max(c) { item(_, _, _, _, c, _), c < a, c < 18446744073709551614 };
    flags_up_to(a, n) :- item(_, _, _, _, _, a), n = count { item(_, _, _, _, _, c), c <= a };
}

/// Each value with the next greater one.
fn neighbours<T: Clone + PartialOrd>(values: impl Iterator<Item = T>) -> Vec<(T, T)> {
    sorted(values).windows(2).map(|pair| (pair[0].clone(), pair[1].clone())).collect()
}

#[test]
fn every_built_in_type_is_ordered_by_value() -> Outcome {
    let item = |at: u8| {
        let (name, signed) = (format!("a long shared start {at}"), i16::from(at) - 30);
        let (wide, long) = (i128::from(signed) << 100, u64::from(at) << 58);
        (name, f64::from(signed) / 2.0, char::from(b'0' + at), wide, long, at < 20)
    };
    let items = Vec::from_iter((0..61_u16).map(|at| item((at * 17 % 61) as u8)));
    let mut kb = Types::new();
    kb.item().extend(items.iter().map(|it| (it.0.as_str(), it.1, it.2, it.3, it.4, it.5)))?;

    let names = neighbours(items.iter().map(|it| it.0.as_str()).filter(|&it| it <= LAST_NAME));
    assert_eq!(sorted(kb.next_name().scan()?), names);
    let weights = Vec::from_iter(items.iter().map(|it| it.1));
    let lighter = pairs((&weights, &weights), |a, b| (b < a && b >= a - 1.5).then_some((a, b)));
    assert_eq!(sorted(kb.lighter().scan()?), lighter);
    assert_eq!(sorted(kb.letters_before().scan()?), Vec::from_iter(('0'..).zip(0..61)));
    assert_eq!(sorted(kb.next_wide().scan()?), neighbours(items.iter().map(|it| it.3)));
    let last = kb.last_long().scan()?.map(|(a, b)| (b, a));
    assert_eq!(sorted(last), neighbours(items.iter().map(|it| it.4)));
    assert_eq!(sorted(kb.flags_up_to().scan()?), [(false, 41), (true, 61)]);
    Ok(())
}
