//! What a lattice costs, and how it meets the rest of a base.

use std::hash::Hash;

use allog::lattice::{Interval, Set};
use allog::{Base, Budget, Codecs, Error, Lattice};

use crate::{Outcome, sorted};

/// It joins by `|`, and cannot join the eighth bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Bits(u8);

impl Lattice for Bits {
    fn join(self, other: &Self) -> Self {
        assert!(self.0 | other.0 < 128, "too many bits");
        Self(self.0 | other.0)
    }
}

allog::rules! {
    #![explain]
    struct Marks;
    relation link(u32, u32);
    #[lattice]
    relation mark(u32, Bits);
    mark(y, b) :- mark(x, b), link(x, y);
}

allog::rules! {
    struct Others;
    relation tag(Symbol, u32);
    #[lattice]
    relation tags(Symbol, Set<u32>);
    tags(x, Set::of(t)) :- tag(x, t);

    #[lattice]
    relation counter(Interval);
    counter(n + Interval::point(1)) :- counter(n);

    #[lattice]
    relation highest(Symbol, u32);
    highest(x, t) :- tag(x, t);

    relation road(u32, u32, u32);
    #[min]
    relation route(u32, (u64, u32));
    route(y, (r.0 + u64::from(w), r.1 + 1)) :- route(x, r), road(x, y, w);
    #[max]
    relation longest(u128);
    longest(w.into()) :- road(_, _, w);
}

allog::rules! {
    struct Generic<N: Clone + Ord + Hash + 'static, L: Lattice + 'static> { count: usize }
    relation link(N, N);
    #[lattice]
    relation mark(N, L);
    mark(y, l) :- mark(x, l), link(x, y);
    #[min]
    relation least(N, N);
    least(x, x) :- link(x, _);
    least(y, m) :- least(x, m), link(x, y);
    #[eager]
    relation last(Vec<N>);
    last(all) :- all = top(self.count)(x) { least(x, _) };
}

allog::rules! {
    struct Sums;
    relation add(u32, u32, u32);
    #[eager]
    relation sum(u32, Result<u32, ()>);
    sum(x, Ok((a + b) % 5)) :- add(x, y, z), sum(y, Ok(a)), sum(z, Ok(b));
}

allog::rules! {
    struct Tolls;
    relation road(u32, u32);
    relation way(u32, u32);
    way(x, y) <- road(x, y);

    // A lattice and a least value in one recursion, over a relation with a backward rule.
    #[lattice]
    #[inverse(carrying)]
    relation load(u32, u32);
    #[min]
    relation hops(u32, u32);
    load(x, 10 - h.min(10)) :- hops(x, h);
    hops(y, 10 - l.min(10) + 1) :- load(x, l), way(x, y);
    load(_, l), l > 10 -> false;
}

allog::rules! {
    struct Many;
    relation size(u32);
    #[lattice]
    relation greatest(u32, u32);
    greatest(n % 3, n) :- size(end), for n in 0..end;
}

#[test]
fn assumptions_and_views_see_the_join() -> Outcome {
    let mut kb = Tolls::new();
    kb.road().extend([(1, 2), (2, 3), (3, 1)])?;
    kb.hops().extend([(1, 0)])?;
    assert_eq!(sorted(kb.load().scan()?), [(1, 10), (2, 9), (3, 8)]);
    kb.road().assume(1, 3)?;
    assert_eq!(sorted(kb.carrying().of(9)?), [2, 3]);
    kb.pop()?;
    assert_eq!(sorted(kb.hops().scan()?), [(1, 0), (2, 1), (3, 2)]);
    _ = kb.load().assume(2, 11);
    assert_eq!(sorted(kb.load().scan()?), [(1, 10), (2, 9), (3, 8)]);
    assert!(kb.hops().retract(1, 0)?);
    assert_eq!(kb.load().scan()?.count(), 0);
    Ok(())
}

#[test]
fn a_round_with_a_million_conclusions_loses_none() -> Outcome {
    let mut kb = Many::new();
    kb.size().extend([1_100_000])?;
    assert_eq!(sorted(kb.greatest().scan()?), [(0, 1_099_998), (1, 1_099_999), (2, 1_099_997)]);
    Ok(())
}

#[test]
fn the_values_may_be_of_a_type_parameter() -> Outcome {
    let mut kb = Generic::<char, Bits>::new(2);
    kb.link().extend([('a', 'b'), ('b', 'c'), ('c', 'b')])?;
    kb.mark().extend([('a', Bits(1)), ('c', Bits(2))])?;
    assert!(kb.mark().holds('c', Bits(3))? && kb.least().holds('c', 'a')?);
    assert!(kb.last().holds(vec!['c', 'b'])?);
    kb.link().retract('a', 'b')?;
    assert!(kb.mark().holds('c', Bits(2))? && kb.least().holds('c', 'b')?);
    Ok(())
}

#[test]
fn a_pattern_of_unknown_type_may_stand_before_a_recursive_step() -> Outcome {
    let mut kb = Sums::new();
    kb.add().extend([(3, 1, 2)])?;
    kb.sum().extend([(1, Ok(1)), (2, Ok(2))])?;
    assert!(kb.sum().holds(3, Ok(3))? && kb.sum().retract(2, Ok(2))?);
    assert!(!kb.sum().holds(3, Ok(3))?);
    Ok(())
}

#[test]
fn a_proof_shows_each_value_that_is_joined() -> Outcome {
    let mut kb = Marks::new();
    kb.link().extend([(1, 2), (2, 1)])?;
    kb.mark().extend([(1, Bits(1)), (2, Bits(2))])?;
    assert!(kb.mark().why(1, Bits(1))?.is_none());
    let proof = kb.mark().why(1, Bits(3))?.expect("it holds").to_string();
    let steps =
        Vec::from_iter(proof.lines().map(|line| line.split("  by ").next().unwrap_or(line)));
    let expected = [
        "mark(1, Bits(3))",
        "  mark(1, Bits(1))  asserted",
        "  mark(1, Bits(2))",
        "    mark(2, Bits(2))  asserted",
        "    link(2, 1)  asserted",
    ];
    assert_eq!(steps, expected);
    Ok(())
}

#[test]
fn a_join_that_panics_changes_nothing() -> Outcome {
    let mut kb = Marks::new();
    kb.link().extend([(1, 2), (2, 3)])?;
    kb.mark().assert(3, Bits(1))?;
    let attempt = std::panic::AssertUnwindSafe(|| kb.mark().assert(1, Bits(128)));
    assert!(std::panic::catch_unwind(attempt).is_err());
    assert_eq!(Vec::from_iter(kb.mark().scan()?), [(3, Bits(1))]);
    Ok(())
}

#[test]
fn a_retraction_that_changes_no_value_stays_local() -> Outcome {
    let cost = |size: u32| {
        let mut kb = Marks::new();
        kb.link().extend((0..size).map(|at| (at, (at + 1) % size)))?;
        kb.link().extend([(size, 0), (size + 1, 0), (size + 2, 0)])?;
        kb.mark().extend([(size, Bits(1)), (size + 1, Bits(6)), (size + 2, Bits(3))])?;
        assert!(kb.link().retract(size, 0)?);
        let cost = kb.cost();
        assert!(kb.mark().holds(size - 1, Bits(7))?);
        assert!(kb.link().retract(size + 1, 0)? && kb.mark().holds(size - 1, Bits(3))?);
        Ok::<_, Error>(cost)
    };
    assert_eq!(cost(10)?, cost(2000)?);
    Ok(())
}

#[test]
fn only_the_asserted_values_are_saved() -> Result<(), Box<dyn std::error::Error>> {
    let codecs =
        Codecs::new().with("Bits", |it: &Bits| vec![it.0], |it| it.first().copied().map(Bits));
    let (folder, mut old, mut new) = (tempfile::tempdir()?, Marks::new(), Marks::new());
    old.link().assert(1, 2)?;
    old.mark().extend([(1, Bits(1)), (1, Bits(2))])?;
    old.save_with(folder.path().join("marks"), &codecs)?;
    new.load_with(folder.path().join("marks"), &codecs)?;
    assert!(new.mark().holds(2, Bits(3))?);
    assert!(!new.mark().retract(1, Bits(3))? && new.mark().retract(1, Bits(1))?);
    assert!(new.mark().holds(2, Bits(2))?);
    Ok(())
}

#[test]
fn a_budget_stops_a_value_that_grows_without_end() -> Outcome {
    let mut kb = Others::new();
    kb.set_budget(Budget::new().facts(500));
    assert!(matches!(kb.counter().assert(Interval::point(0)), Err(Error::Exceeded { .. })));
    assert_eq!(kb.counter().scan()?.count(), 0);

    let mut kb = Others::new();
    kb.counter().extend([Interval::point(0)])?;
    kb.set_budget(Budget::new().facts(500));
    assert!(matches!(kb.counter().scan().map(drop), Err(Error::Exceeded { .. })));
    Ok(())
}

#[test]
fn many_values_of_one_key_are_joined_at_once() -> Outcome {
    let mut kb = Others::new();
    kb.tag().extend((0..20_000).map(|tag| ("a", tag)))?;
    assert!(kb.tags().holds("a", (0..20_000).collect::<Set<_>>())?);
    assert!(kb.tag().retract("a", 19_999)?);
    assert!(kb.tags().holds("a", (0..19_999).collect::<Set<_>>())?);
    assert_eq!(Vec::from_iter(kb.highest().of("a")?), [19_998]);
    Ok(())
}

#[test]
fn the_least_of_any_order_goes_first() -> Outcome {
    // Each node is reached at once by a long road, and then by ever shorter routes.
    let (size, mut kb) = (300, Others::new());
    kb.road().extend((1..size).flat_map(|at| [(at - 1, at, 1), (0, at, 3 * at)]))?;
    kb.route().extend([(0, (0, 0))])?;
    kb.set_budget(Budget::new().facts(10 * u64::from(size)));
    assert_eq!(sorted(kb.route().scan()?), Vec::from_iter((0..size).map(|n| (n, (n.into(), n)))));
    assert!(kb.longest().holds(897)?);
    Ok(())
}
