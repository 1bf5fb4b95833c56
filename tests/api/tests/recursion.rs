//! Changes to recursions with dense cycles: what they leave, and what they cost.

use std::collections::BTreeSet;

use allog::{Base, Error};

use crate::{Outcome, sorted};

allog::rules! {
    pub struct Cycles;
    relation edge(u8, u8);
    relation start(u8);
    relation shut(u8);

    // One frame at a time.
    #[eager]
    relation path(u8, u8);
    edge(x, y) -> path(x, y);
    path(x, y), !shut(y), edge(y, z) -> path(x, z);

    // Two premises of the recursion in one rule.
    #[eager]
    relation span(u8, u8);
    edge(x, y) -> span(x, y);
    span(x, y), span(y, z), x != z -> span(x, z);

    // Relations that feed each other, with side premises that need proofs of their own.
    relation lit(u8);
    relation flows(u8, u8);
    relation meets(u8, u8, u8);
    start(x) -> lit(x);
    lit(x), edge(x, y) -> flows(x, y);
    flows(x, y), flows(y, z), lit(z) -> meets(x, y, z);
    meets(x, _, z) -> flows(z, x);
    flows(_, y), !shut(y) -> lit(y);

    // A recursion that computes, and one that keeps the least.
    relation clock(u8, u8);
    start(x) -> clock(x, 0);
    clock(x, n), edge(x, y) -> clock(y, (n + y) % 3);
    #[min]
    relation hops(u8, u32);
    hops(x, 0) :- start(x);
    hops(y, n + 1) :- hops(x, n), edge(x, y);

    // What reads them.
    #[eager]
    relation apart(u8, u8);
    apart(x, y) :- lit(x), lit(y), !path(x, y);
    relation fan(u8, usize);
    start(x), n = count { span(x, _) } -> fan(x, n);
    relation beyond(u8, u8);
    beyond(x, y) <- flows(x, y), !path(x, y);
    beyond(x, z) <- edge(x, y), beyond(y, z);
}

/// The number of a relation that takes facts from outside, and two values.
type Fact = (u8, u8, u8);

fn change(kb: &mut Cycles, (relation, x, y): Fact, is_added: bool) -> Result<bool, Error> {
    match (relation, is_added) {
        (0, true) => kb.start().assert(x),
        (0, false) => kb.start().retract(x),
        (1, true) => kb.shut().assert(x),
        (1, false) => kb.shut().retract(x),
        (2, true) => kb.flows().assert(x, y),
        (2, false) => kb.flows().retract(x, y),
        (_, true) => kb.edge().assert(x, y),
        (_, false) => kb.edge().retract(x, y),
    }
}

fn loaded(facts: &BTreeSet<Fact>) -> Result<Cycles, Error> {
    let of = |relation| facts.iter().filter(move |it| it.0 == relation).map(|it| (it.1, it.2));
    let mut kb = Cycles::new();
    kb.start().extend(of(0).map(|it| it.0))?;
    kb.shut().extend(of(1).map(|it| it.0))?;
    kb.flows().extend(of(2))?;
    kb.edge().extend(of(3))?;
    Ok(kb)
}

fn contents(kb: &mut Cycles) -> Result<impl PartialEq + std::fmt::Debug + use<>, Error> {
    Ok((
        [sorted(kb.path().scan()?), sorted(kb.span().scan()?), sorted(kb.flows().scan()?)],
        [sorted(kb.clock().scan()?), sorted(kb.apart().scan()?), sorted(kb.beyond().scan()?)],
        (sorted(kb.lit().scan()?), sorted(kb.meets().scan()?)),
        (sorted(kb.hops().scan()?), sorted(kb.fan().scan()?)),
    ))
}

fn run_changes(seed: u64, ceiling: Option<u64>) -> Outcome {
    let mut random = fastrand::Rng::with_seed(seed);
    let nodes = random.u8(4..12);
    let size = usize::from(nodes) * random.usize(2..5);
    let any_fact = |random: &mut fastrand::Rng| match random.u8(..14) {
        relation @ (0 | 1) => (relation, random.u8(..nodes), 0),
        relation => (relation.min(3), random.u8(..nodes), random.u8(..nodes)),
    };
    let mut facts = BTreeSet::from_iter((0..size).map(|_| any_fact(&mut random)));
    facts.insert((0, 0, 0));
    let mut kb = loaded(&facts)?;
    Cycles::engine(&mut kb).set_ceiling(ceiling);
    // A base that is read before it is changed has no record of the order of derivation.
    if random.bool() {
        kb.lit().holds(0)?;
    }
    for step in 0..40 {
        let (mut changed, commits) = (facts.clone(), random.u8(..5) > 0);
        let before = BTreeSet::from_iter(loaded(&facts)?.span().scan()?);
        let outcome = kb.transaction(|kb| -> Result<(), Option<Error>> {
            for _ in 0..random.usize(1..4) {
                let old = changed.iter().nth(random.usize(..size * 3 / 2)).copied();
                let fact = old.unwrap_or_else(|| any_fact(&mut random));
                let is_new =
                    if old.is_some() { changed.remove(&fact) } else { changed.insert(fact) };
                assert_eq!(change(kb, fact, old.is_none())?, is_new);
                if random.bool() {
                    let expected = contents(&mut loaded(&changed)?)?;
                    assert_eq!(contents(kb)?, expected, "seed {seed}, within step {step}");
                }
            }
            if commits { Ok(()) } else { Err(None) }
        });
        assert_eq!(outcome.map_err(|error| error.is_some()), commits.then_some(()).ok_or(false));
        if commits {
            facts = changed;
            let after = BTreeSet::from_iter(loaded(&facts)?.span().scan()?);
            assert_eq!(BTreeSet::from_iter(kb.span().added()), &after - &before, "seed {seed}");
            assert_eq!(BTreeSet::from_iter(kb.span().removed()), &before - &after, "seed {seed}");
        }
        assert_eq!(contents(&mut kb)?, contents(&mut loaded(&facts)?)?, "seed {seed}, step {step}");
    }
    Ok(())
}

#[test]
fn every_change_leaves_what_a_fresh_evaluation_finds() -> Outcome {
    (0..24).try_for_each(|seed| run_changes(seed, Some(u64::MAX)))
}

#[test]
fn so_does_a_change_that_is_given_up_at_any_point() -> Outcome {
    (0..24).try_for_each(|seed| run_changes(seed, Some([0, 30, 300, 2000][seed as usize % 4])))
}

allog::rules! {
    pub struct Network;
    relation link(u32, u32);
    relation source(u32);
    relation fed(u32);
    relation joined(u32, u32);
    relation wanted();

    source(x) -> fed(x);
    fed(x), link(x, y) -> fed(y);
    link(x, y), wanted() -> joined(x, y);
    joined(x, y), joined(y, z) -> joined(x, z);
}

/// A ring in which each node has links to the next two.
fn ring(nodes: u32) -> Result<Network, Error> {
    let mut kb = Network::new();
    kb.link().extend((0..nodes).flat_map(|at| [1, 2].map(|step| (at, (at + step) % nodes))))?;
    kb.source().extend([0])?;
    Ok(kb)
}

#[test]
fn a_link_that_changes_nothing_costs_little_in_a_cycle_of_any_size() -> Outcome {
    for nodes in [100, 50_000] {
        let mut kb = ring(nodes)?;
        for at in [0, 10, nodes / 2, nodes - 10] {
            assert!(kb.link().retract(at, at + 2)?);
            assert!(kb.cost().frame_slots < 50, "{:?} at {at} of {nodes}", kb.cost());
        }
        assert_eq!(kb.fed().scan()?.len(), nodes as usize);
    }
    Ok(())
}

#[test]
fn the_updates_of_a_long_transaction_share_one_run_of_the_rules() -> Outcome {
    const NODES: u32 = 200;
    let mut kb = ring(NODES)?;
    kb.wanted().assert()?;
    let outcome = kb.transaction(|kb| -> Result<(), Option<Error>> {
        let mut firings = 0;
        for (at, step) in (0..NODES).flat_map(|at| [(at, 1), (at, 2)]).skip(1) {
            assert!(kb.link().retract(at, (at + step) % NODES)?);
            firings += kb.cost().firings;
        }
        assert!(firings < u64::from(NODES).pow(2), "{firings}");
        assert!(!kb.link().retract(9, 10)? && kb.link().assert(9, 10)?);
        assert!(
            kb.link().assert(10, 11)? && kb.link().retract(10, 11)? && kb.link().assert(10, 11)?
        );
        assert_eq!(sorted(kb.joined().scan()?), [(0, 1), (9, 10), (9, 11), (10, 11)]);
        Err(None)
    });
    assert!(matches!(outcome, Err(None)));
    assert_eq!(kb.joined().scan()?.len() as u32, NODES * NODES);
    Ok(())
}

#[test]
fn a_change_of_everything_costs_no_more_than_its_facts() -> Outcome {
    const NODES: u32 = 200;
    let mut kb = ring(NODES)?;
    // A fact at a time, each of the pairs would be concluded once for each node.
    let is_cheap = |kb: &mut Network| kb.cost().firings < u64::from(NODES).pow(2);
    assert!(kb.wanted().assert()? && is_cheap(&mut kb), "{:?}", kb.cost());
    assert_eq!(kb.joined().scan()?.len() as u32, NODES * NODES);
    assert!(kb.wanted().retract()? && is_cheap(&mut kb), "{:?}", kb.cost());
    assert_eq!(kb.joined().scan()?.len(), 0);
    Ok(())
}
