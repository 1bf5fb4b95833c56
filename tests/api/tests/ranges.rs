//! Joins on `<` and its kin, which use an ordered index: what they cost, and their hard cases. The
//! random programs compare their answers with those of nested loops.

use std::cell::Cell;

use allog::{Base, Error};

use crate::{Outcome, sorted};

const GRACE: i32 = 7;
const LAST_NAME: &str = "a long shared start 7";

thread_local! {
    static LOOKED_AT: Cell<u64> = const { Cell::new(0) };
}

/// Written ahead of the comparisons, this counts each row that a scan would pass to them.
fn sees<T>(_: T) -> bool {
    LOOKED_AT.set(LOOKED_AT.get() + 1);
    true
}

allog::rules! {
    #![explain]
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
    relation next_even(i32, i32);
    #[eager]
    relation near(i32, i32);
    relation smallest_above(i32, i32);
    relation last_start(i32, i32);

    inside(lo, a) :- block(lo, size), byte(a), if sees((lo, a)), lo <= a, a < lo + size;
    owner(a, lo) :- byte(a), block(lo, size), let end = lo + size, if sees((a, end)), if lo <= a && a < end;
    free(a) :- byte(a), !(block(lo, size), if sees(lo), lo <= a, a < lo + size);
    next_even(a, b) :- byte(a), b = min(c) { byte(c), if sees(c), c > a, if c % 2 == 0 };
    near(a, b) :- byte(a), byte(b), if sees((a, b)), b > a - 2 * 3, b <= a + GRACE;
    smallest_above(a, s) :- byte(a), s = min(size) { block(lo, size), if sees(lo), lo > a };
    last_start(a, s) :- byte(a), s = max(lo) { block(lo, size), if sees(lo), lo <= a, a < lo + size };
    query bytes(lo, hi) = byte(a), if sees(a), a >= lo, a < hi;
}

/// Blocks of 4 to 6 bytes at each multiple of 10, and a byte at each multiple of 3. All is derived.
fn addresses(end: i32) -> Result<Addresses, Error> {
    let mut kb = Addresses::new();
    kb.set_threads(1);
    kb.block().extend((0..end).step_by(10).map(|lo| (lo, 4 + lo % 3)))?;
    kb.byte().extend((0..end).step_by(3))?;
    kb.byte().assert(-100)?;
    ask_all(&mut kb)?;
    Ok(kb)
}

fn ask_all(kb: &mut Addresses) -> Outcome {
    kb.smallest_above().scan()?;
    kb.last_start().scan().map(drop)
}

/// Checks the answers around one place against nested loops.
fn check(kb: &mut Addresses) -> Outcome {
    let (blocks, bytes) = (sorted(kb.block().scan()?), sorted(kb.byte().scan()?));
    for &a in bytes.iter().filter(|a| (480..530).contains(*a)) {
        let around = blocks.iter().filter(|&&(lo, size)| (lo..lo + size).contains(&a));
        let owners = Vec::from_iter(around.map(|block| block.0));
        assert_eq!(sorted(kb.owner().of(a)?), owners);
        assert_eq!(sorted(kb.inside().scan()?.filter(|it| it.1 == a).map(|it| it.0)), owners);
        assert_eq!(kb.free().holds(a)?, owners.is_empty());
        assert_eq!(kb.last_start().of(a)?.next(), owners.last().copied());
        let mut bytes = bytes.iter().copied();
        assert_eq!(kb.next_even().of(a)?.next(), bytes.clone().find(|&c| c > a && c % 2 == 0));
        assert!(
            bytes.by_ref().filter(|&b| b > a - 6 && b <= a + GRACE).eq(sorted(kb.near().of(a)?))
        );
        let above = blocks.iter().filter(|block| block.0 > a).map(|block| block.1);
        assert_eq!(kb.smallest_above().of(a)?.next(), above.min());
    }
    Ok(())
}

/// Says whether it had the expected outcome.
type Change = fn(&mut Addresses) -> Result<bool, Error>;

/// For each of some changes: the slots that it touches, and the rows that it and all that it has
/// withdrawn look at.
fn costs(end: i32) -> Result<Vec<(u64, u64)>, Error> {
    let changes: [Change; 8] = [
        |kb| kb.byte().assert(502),
        |kb| kb.byte().retract(504),
        |kb| kb.block().assert(495, 17),
        |kb| kb.block().retract(500, 6),
        |kb| kb.block().assume(507, 9),
        |kb| kb.pop().map(|_| true),
        |kb| {
            let undone =
                kb.transaction(|kb| kb.byte().retract(510).and(Err::<(), _>(Error::NotANumber)));
            Ok(undone.is_err())
        },
        |kb| kb.byte().retract(510),
    ];
    let (mut kb, mut costs) = (addresses(end)?, Vec::new());
    for change in changes {
        let mut original = kb.clone();
        LOOKED_AT.set(0);
        assert!(change(&mut kb)?);
        let slots = kb.cost().frame_slots;
        ask_all(&mut kb)?;
        assert_eq!(kb.bytes(490, 499)?.len(), 3);
        costs.push((slots, LOOKED_AT.get()));
        check(&mut kb)?;
        check(&mut original)?;
    }
    Ok(costs)
}

#[test]
fn a_change_costs_what_it_touches() -> Outcome {
    let small = costs(600)?;
    assert!(small.iter().all(|&(slots, rows)| slots < 200 && (1..60).contains(&rows)), "{small:?}");
    assert_eq!(small, costs(3000)?);
    Ok(())
}

#[test]
fn the_first_evaluation_looks_at_few_rows_for_each() -> Outcome {
    LOOKED_AT.set(0);
    let mut kb = addresses(6000)?;
    assert!(LOOKED_AT.get() < 20 * 2000, "{}", LOOKED_AT.get());
    check(&mut kb)
}

#[test]
fn what_a_sliding_window_has_left_behind_costs_nothing() -> Outcome {
    let mut kb = addresses(600)?;
    for oldest in (0..450).step_by(3) {
        kb.byte().retract(oldest)?;
        assert!(kb.cost().frame_slots < 100, "{oldest}: {:?}", kb.cost());
    }
    kb.byte().assert(30)?;
    assert_eq!(kb.next_even().of(30)?.next(), Some(450));
    check(&mut kb)
}

#[test]
fn freed_frames_take_other_values() -> Outcome {
    let mut kb = addresses(600)?;
    for fresh in (-20_000..-10_000).step_by(4) {
        kb.block().assert(fresh, 9)?;
        kb.byte().assert(fresh + 1)?;
        assert!(kb.inside().holds(fresh, fresh + 1)?);
        kb.block().retract(fresh, 9)?;
        assert!(kb.free().holds(fresh + 1)?);
        kb.byte().retract(fresh + 1)?;
    }
    kb.block().retract(500, 6)?;
    check(&mut kb)
}

allog::rules! {
    pub struct Sensors;
    relation probe(u32, i32);
    relation reading(u32, i32);
    relation next(u32, i32);

    next(p, t) <- probe(p, now), let sensor = p + 1_000_000, t = min(t) { reading(sensor, t), t > now };
}

#[test]
fn a_range_of_a_slot_that_no_fact_names_is_still_watched() -> Outcome {
    let mut kb = Sensors::new();
    kb.probe().assert(1, 50)?;
    assert_eq!(kb.next().of(1)?.next(), None);
    for other in 0..10_000 {
        kb.reading().assert(other, 0)?;
        kb.reading().retract(other, 0)?;
    }
    kb.reading().assert(1_000_001, 60)?;
    assert_eq!(kb.next().of(1)?.next(), Some(60));
    Ok(())
}

allog::rules! {
    pub struct Relay;
    relation gap(u32, u32);
    #[eager]
    relation reached(u32);
    #[eager]
    relation bridged(u32, u32);

    bridged(lo, hi) :- reached(at), gap(lo, hi), lo <= at, at < hi;
    reached(hi) :- bridged(_, hi);
    reached(at + 1) :- reached(at), bridged(lo, hi), if sees((at, lo)), lo < at, at + 1 < hi;
}

#[test]
fn a_recursion_reads_its_own_relations_by_ranges() -> Outcome {
    let mut kb = Relay::new();
    kb.set_threads(1);
    kb.gap().extend((0..1000).map(|at| (at * 10, at * 10 + 13)))?;
    kb.reached().extend([0])?;
    LOOKED_AT.set(0);
    let expected = [0].into_iter().chain(13..10_004);
    assert_eq!(sorted(kb.reached().scan()?), Vec::from_iter(expected));
    assert!(LOOKED_AT.get() < 5 * 10_000, "{}", LOOKED_AT.get());
    Ok(())
}

allog::rules! {
    pub struct Guarded;
    relation start(u8);
    relation point(u8);
    #[eager]
    relation close(u8, u8);
    #[eager]
    relation around(u8, u8);

    close(s, p) :- start(s), point(p), s <= p, p < s + 10;
    around(s, p) :- start(s), point(p), s >= 3, s < 250, p > s - 3, p < s + 3;
}

#[test]
fn a_bound_may_overflow_where_an_earlier_step_fails() -> Outcome {
    let starts = Vec::from_iter((0..=255).step_by(5));
    let mut kb = Guarded::new();
    kb.start().extend(starts.iter().copied())?;
    kb.point().extend(0..200)?;
    let close = starts.iter().flat_map(|&s| (s..200).take(10).map(move |p| (s, p)));
    assert_eq!(sorted(kb.close().scan()?), Vec::from_iter(close));
    assert!(kb.start().assert(251)? && kb.start().retract(255)?);
    for point in [0, 4, 7, 8] {
        assert!(kb.point().retract(point)? && kb.point().assert(point)?);
    }
    assert_eq!(sorted(kb.around().of(5)?), [3, 4, 5, 6, 7]);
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
    let (loaded, asserted) = items.split_at(40);
    kb.item().extend(loaded.iter().map(|it| (it.0.as_str(), it.1, it.2, it.3, it.4, it.5)))?;
    for it in asserted {
        kb.item().assert(&it.0, it.1, it.2, it.3, it.4, it.5)?;
    }

    let names = neighbours(items.iter().map(|it| it.0.as_str()).filter(|&it| it <= LAST_NAME));
    assert_eq!(sorted(kb.next_name().scan()?), names);
    let lighter = items.iter().flat_map(|it| [0.5, 1.0, 1.5].map(|less| (it.1, it.1 - less)));
    assert_eq!(sorted(kb.lighter().scan()?), sorted(lighter.filter(|it| it.1 >= -15.0)));
    assert_eq!(sorted(kb.letters_before().scan()?), Vec::from_iter(('0'..).zip(0..61)));
    assert_eq!(sorted(kb.next_wide().scan()?), neighbours(items.iter().map(|it| it.3)));
    let last = kb.last_long().scan()?.map(|(a, b)| (b, a));
    assert_eq!(sorted(last), neighbours(items.iter().map(|it| it.4)));
    assert_eq!(sorted(kb.flags_up_to().scan()?), [(false, 41), (true, 61)]);
    Ok(())
}
