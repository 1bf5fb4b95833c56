//! Random updates, rollbacks and snapshots, against a naive evaluation.

use std::collections::BTreeSet;

use allog::lattice::{BoundedSet, Flat, Intersection, Interval, Max, Min, Set};
use allog::{Aggregate, Base, Error, Snapshot, Step};

use super::naive::{Facts, Model, THRESHOLDS};
use crate::Outcome;

pub type Cost = u32;

/// The value that has so many before it.
struct Nth(u32);

impl<T> Aggregate<T> for Nth {
    type Output = T;

    fn aggregate(self, values: Vec<T>) -> Option<T> {
        values.into_iter().nth(self.0 as usize)
    }
}

allog::rules! {
    #![explain]
    pub struct Flow;
    relation edge(u32, u32, u32);
    relation seed(u32, u32);

    // No one of these rules is monotone, but together they are.
    #[lattice]
    relation value(u32, Flat<u32>);
    value(x, Flat::Value(n)) :- seed(x, n);
    value(x, Flat::Value((a + b) % 5)) :- edge(y, x, z), value(y, Flat::Value(a)), value(z, Flat::Value(b));
    value(x, Flat::Top) :- edge(y, x, _), value(y, Flat::Top);
    value(x, Flat::Top) :- edge(y, x, z), value(z, Flat::Top), value(y, _);

    // The recursion passes through two relations that keep everything.
    #[lattice]
    relation range(u32, Interval);
    relation open(u32);
    relation sent(u32, Interval);
    range(x, Interval::point(n.into())) :- seed(x, n);
    open(x) :- edge(x, _, w), range(x, r), if r.high() >= w.into();
    sent(y, r + Interval::point(i64::from(w) - 1)) :- open(x), edge(x, y, w), range(x, r);
    range(y, r.widen(THRESHOLDS)) :- sent(y, r);

    #[lattice]
    #[eager]
    relation origins(u32, Set<u32>);
    origins(x, Set::of(x)) :- seed(x, _);
    origins(y, s) :- origins(x, s), edge(x, y, _);

    #[lattice]
    relation dominators(u32, Intersection<u32>);
    dominators(x, Intersection(Set::of(x))) :- seed(x, _);
    dominators(y, Intersection(d.0.with(y))) :- dominators(x, d), edge(x, y, _);

    #[lattice]
    relation weights(u32, u32, BoundedSet<u32, 2>);
    weights(x, y, BoundedSet::of(w)) :- edge(x, y, w);
    weights(x, z, s) :- weights(x, y, s), weights(y, z, _);

    #[lattice]
    relation extent((Min<u32>, Max<u32>));
    extent((Min(x), Max(w))) :- edge(x, _, w);

    #[min]
    relation distance(u32, Cost);
    distance(x, 2 * n) :- seed(x, n);
    distance(y, d + w) :- distance(x, d), edge(x, y, w);

    #[max(0)]
    relation widest((u32, u32), u32);
    widest((n, x), x) :- seed(x, n);
    widest(b.min((w + 1, x)), y) :- widest(b, x), edge(x, y, w);

    relation unknown(u32);
    unknown(x) :- value(x, Flat::Top), !open(x);

    #[eager]
    relation summary(u32, Vec<(u32, u32)>, u32, u32, Symbol);
    summary(x, all, middle, nearest, text) :- seed(x, _),
        all = collect(w, y) { edge(x, y, w) },
        middle = median(w) { edge(x, _, w) },
        nearest = arg_min(w, y) { edge(x, y, w) },
        text = join("+")(w) { edge(x, _, w) };
    relation ranks(u32, Vec<Cost>, u32);
    ranks(k, far, nth) :- seed(_, k), far = top(k)(d) { distance(_, d) }, nth = Nth(k)(w) { edge(_, _, w) };
}

/// All that a base or a snapshot holds.
macro_rules! model {
    ($kb:expr) => {
        Model {
            value: $kb.value().scan()?.collect(),
            range: $kb.range().scan()?.collect(),
            open: $kb.open().scan()?.collect(),
            sent: $kb.sent().scan()?.collect(),
            origins: $kb.origins().scan()?.collect(),
            dominators: $kb.dominators().scan()?.collect(),
            weights: $kb.weights().scan()?.collect(),
            extent: $kb.extent().scan()?.collect(),
            distance: $kb.distance().scan()?.collect(),
            widest: $kb.widest().scan()?.collect(),
            summary: ($kb.summary().scan()?)
                .map(|(x, all, middle, nearest, text)| (x, all, middle, nearest, text.to_owned()))
                .collect(),
            ranks: $kb.ranks().scan()?.collect(),
            unknown: $kb.unknown().scan()?.collect(),
        }
    };
}

/// Asserts a fact if it is missing, and retracts it otherwise.
fn toggle(kb: &mut Flow, facts: &mut Facts, random: &mut fastrand::Rng, size: u32) -> Outcome {
    fn flip<T: Ord + Clone>(
        set: &mut BTreeSet<T>,
        fact: T,
        random: &mut fastrand::Rng,
    ) -> (T, bool) {
        let old = set.iter().nth(random.usize(..2 * set.len() + 2)).cloned();
        let fact = old.unwrap_or(fact);
        (fact.clone(), !set.remove(&fact) && set.insert(fact))
    }
    let [x, y, w] = [size, size, 4].map(|end| random.u32(..end));
    let is_change = match random.u32(..10) {
        0 => match flip(&mut facts.origins, (x, Set::from([y, 100])), random) {
            ((x, set), true) => kb.origins().assert(x, set)?,
            ((x, set), false) => kb.origins().retract(x, set)?,
        },
        1 | 2 => match flip(&mut facts.seed, (x, w), random) {
            ((x, n), true) => kb.seed().assert(x, n)?,
            ((x, n), false) => kb.seed().retract(x, n)?,
        },
        _ => match flip(&mut facts.edge, (x, y, w), random) {
            ((x, y, w), true) => kb.edge().assert(x, y, w)?,
            ((x, y, w), false) => kb.edge().retract(x, y, w)?,
        },
    };
    assert!(is_change);
    Ok(())
}

/// Each of these facts has a proof that ends in asserted ones.
fn explains_all(kb: &mut Flow, model: &Model) -> Outcome {
    let mut proofs = Vec::new();
    for &(x, value) in &model.value {
        proofs.push(kb.value().why(x, value)?);
    }
    for &(x, range) in &model.range {
        proofs.push(kb.range().why(x, range)?);
    }
    for (x, set) in &model.origins {
        proofs.push(kb.origins().why(*x, set.clone())?);
    }
    for &extent in &model.extent {
        proofs.push(kb.extent().why(extent)?);
    }
    for proof in proofs.into_iter().map(|proof| proof.expect("the fact holds")) {
        assert!(proof.steps().iter().any(|step| matches!(step, Step::Asserted(_))), "{proof}");
        assert!(!proof.to_string().contains("no rule gives it"), "{proof}");
    }
    Ok(())
}

fn run(seed: u64) -> Outcome {
    let mut random = fastrand::Rng::with_seed(seed);
    let (size, mut facts, mut kb) = (random.u32(3..9), Facts::default(), Flow::new());
    for _ in 0..random.u32(..2 * size) {
        facts.edge.insert((random.u32(..size), random.u32(..size), random.u32(..4)));
    }
    facts.seed.extend([(0, random.u32(..4)), (random.u32(..size), 1)]);
    kb.edge().extend(facts.edge.clone())?;
    kb.seed().extend(facts.seed.clone())?;
    Flow::engine(&mut kb).set_ceiling((seed % 4 == 3).then_some(seed % 200));
    let mut expected = Model::of(&facts);
    // This first reading is of a base that is not yet live.
    assert_eq!(model!(kb), expected, "seed {seed}: {facts:?}");
    let mut snapshots = Vec::<(Snapshot<Flow>, Model)>::new();
    for turn in 0..24 {
        let (mut next, is_kept) = (facts.clone(), random.u32(..5) > 0);
        let outcome = kb.transaction(|kb| {
            (0..random.u32(1..4)).try_for_each(|_| toggle(kb, &mut next, &mut random, size))?;
            if is_kept {
                return Ok(());
            }
            assert_eq!(model!(kb), Model::of(&next), "seed {seed}, turn {turn}: {next:?}");
            Err(Error::InTransaction)
        });
        assert_eq!(outcome.is_ok(), is_kept);
        if is_kept {
            let before = std::mem::replace(&mut expected, Model::of(&next));
            let added = BTreeSet::from_iter(kb.origins().added());
            let removed = BTreeSet::from_iter(kb.origins().removed());
            assert_eq!(added, &expected.origins - &before.origins, "seed {seed}, turn {turn}");
            assert_eq!(removed, &before.origins - &expected.origins, "seed {seed}, turn {turn}");
            facts = next;
        }
        if turn % 8 == 5 {
            snapshots.push((kb.snapshot()?, Model::of(&facts)));
        }
        assert_eq!(model!(kb), expected, "seed {seed}, turn {turn}: {facts:?}");
        if turn % 8 == 7 {
            explains_all(&mut kb, &expected)?;
        }
    }
    for (snapshot, expected) in snapshots {
        assert_eq!(model!(snapshot), expected, "seed {seed}");
    }
    Ok(())
}

#[test]
fn every_update_gives_what_a_naive_evaluation_does() -> Outcome {
    let effort = std::env::var("ALLOG_EFFORT").map_or(1, |it| it.parse().expect("a number"));
    (0..32 * effort).try_for_each(run)
}
