//! Readers that cannot ask for a slot: what they cost everyone else, and what they show.

use allog::{Base, Cost, Error};

use crate::{Outcome, sorted};

allog::rules! {
    #![explain]
    pub struct Service;
    relation member(u32, u32);
    relation inside(u32, u32);
    relation grant(u32, u32);
    relation belongs(u32, u32);
    relation granted(u32, u32);
    relation may(u32, u32);
    relation unseen(u32);

    belongs(u, t) <- member(u, t);
    belongs(u, t) <- belongs(u, inner), member(inner, t);
    granted(i, t) <- grant(i, t);
    granted(i, t) <- inside(i, folder), granted(folder, t);
    may(u, i) :- belongs(u, t), granted(i, t);
    unseen(i) :- inside(i, _), !may(_, i);

    query who(i) = may(u, i);
    query total() = n = count { may(_, _) };
}

const TEAM: u32 = 1_000_000;
const FOLDER: u32 = 2_000_000;

/// So many users in one team, and as many items in one folder.
fn service(size: u32) -> Result<Service, Error> {
    let mut kb = Service::new();
    kb.member().extend((0..size).map(|user| (user, TEAM)))?;
    kb.inside().extend((0..size).map(|item| (item, FOLDER)))?;
    assert!(!kb.may().holds(0, 0)?);
    Ok(kb)
}

#[test]
fn readers_that_are_not_used_cost_nothing() -> Outcome {
    let costs = |size| -> Result<Vec<Cost>, Error> {
        let (mut kb, mut costs) = (service(size)?, Vec::new());
        kb.grant().assert(FOLDER, TEAM)?;
        costs.push(kb.cost());
        assert!(kb.may().holds(1, 2)?);
        costs.push(kb.cost());
        kb.grant().retract(FOLDER, TEAM)?;
        costs.push(kb.cost());
        Ok(costs)
    };
    assert_eq!(costs(300)?, costs(3)?);
    Ok(())
}

#[test]
fn a_reader_pays_for_its_own_answers() -> Outcome {
    let size = 300;
    let mut kb = service(size)?;
    kb.grant().assert(FOLDER, TEAM)?;
    assert_eq!(kb.who(7)?.count(), 300);
    assert!(kb.cost().firings < 10 * u64::from(size));
    assert_eq!(Vec::from_iter(kb.total()?.map(|row| row.n)), [300 * 301]);
    Ok(())
}

#[test]
fn proofs_name_no_copy() -> Outcome {
    let mut kb = service(2)?;
    kb.granted().assert(FOLDER, TEAM)?;
    let proof = kb.may().why(0, 1)?.expect("it holds");
    let facts = proof.steps().iter().filter_map(|step| Some(step.fact()?.to_string()));
    let expected = [
        "belongs(0, 1000000)",
        "granted(1, 1000000)",
        "granted(2000000, 1000000)",
        "inside(1, 2000000)",
        "may(0, 1)",
        "member(0, 1000000)",
    ];
    assert_eq!(sorted(facts), expected);
    let stops = |failure: Option<allog::WhyNot>| failure?.attempts.pop()?.stops_at;
    assert_eq!(stops(kb.may().why_not(0, 9)?).as_deref(), Some("granted(9, 1000000)"));
    assert_eq!(stops(kb.unseen().why_not(1)?).as_deref(), Some("!may(_, 1)"));
    Ok(())
}

allog::rules! {
    pub struct Watch;
    relation link(u32, u32);
    relation watched(u32);
    relation left(u32, u32);
    relation right(u32, u32);
    #[eager]
    relation alert(u32, u32);

    left(x, y), right(x, y) :- link(x, y);
    left(x, z) :- left(x, y), link(y, z);
    right(x, z) :- link(x, y), right(y, z);
    alert(x, y) :- watched(x), left(x, y);
    alert(x, y) :- watched(x), right(x, y);
    alert(0, y) :- right(995, y);
}

#[test]
fn a_forward_rule_has_only_what_it_picks_stored() -> Outcome {
    let mut kb = Watch::new();
    // Each recursion has half a million facts.
    kb.set_budget(allog::Budget::new().facts(10_000));
    kb.link().extend((0..1000).map(|x| (x, x + 1)))?;
    kb.watched().assert(998)?;
    assert_eq!(sorted(kb.alert().added()), [(998, 999), (998, 1000)]);
    kb.link().retract(999, 1000)?;
    assert_eq!(sorted(kb.alert().removed()), [(0, 1000), (998, 1000)]);
    assert_eq!(kb.left().of(0)?.len(), 999);
    Ok(())
}

allog::rules! {
    #![explain]
    pub struct Text;
    relation next(i64, i64);
    relation present(i64);
    relation across(i64, i64);
    relation neighbours(i64, i64);
    relation visible(i64, i64);
    relation label(Symbol, i64);
    relation pair((i64, i64));

    across(c, n) :- next(c, n);
    across(c, n) :- next(c, e), !present(e), across(e, n);
    neighbours(c, n) :- present(c), across(c, n), present(n);
    visible(1000 * c + 1, n) :- neighbours(c, n);
    label(format!("c{c}"), n) :- present(c), across(c, n), present(n);
    pair((c, n)) :- next(c, n);
}

/// The characters from 0 to `last`, of which only those two are present.
fn gap(last: i64) -> Result<Text, Error> {
    let mut kb = Text::new();
    kb.next().extend((0..last).map(|c| (c, c + 1)))?;
    kb.present().extend([0, last])?;
    Ok(kb)
}

#[test]
fn a_computed_frame_leaves_the_recursion_below_it_linear() -> Outcome {
    let mut kb = gap(1000)?;
    // The recursion has half a million facts.
    kb.set_budget(allog::Budget::new().facts(10_000));
    assert_eq!(sorted(kb.visible().of(1)?), [1000]);
    assert_eq!(sorted(kb.label().of("c0")?), [1000]);
    kb.present().assert(600)?;
    assert_eq!(sorted(kb.visible().scan()?), [(1, 600), (600_001, 1000)]);
    kb.present().retract(600)?;
    assert_eq!(sorted(kb.label().scan()?), [("c0", 1000)]);
    Ok(())
}

#[test]
fn a_frame_is_computed_in_earnest_only_where_its_rule_holds() -> Outcome {
    let mut kb = gap(2)?;
    // It has no neighbour, so the product that would overflow is never taken.
    kb.present().assert(i64::MAX)?;
    kb.neighbours().assert(7, 8)?;
    assert_eq!(sorted(kb.visible().scan()?), [(1, 2), (7001, 8)]);
    Ok(())
}

#[test]
fn proofs_show_no_step_that_only_spares_work() -> Outcome {
    let proof = gap(1)?.visible().why(1, 1)?.expect("it holds");
    let premises = |fact: &str| {
        let is_it = |step: &&allog::Step| step.fact().is_some_and(|it| it.to_string() == fact);
        let premises = proof.steps().iter().find(is_it).expect("it is a step").premises();
        Vec::from_iter(
            premises.iter().filter_map(|&at| Some(proof.steps()[at].fact()?.to_string())),
        )
    };
    assert_eq!(premises("visible(1, 1)"), ["neighbours(0, 1)"]);
    assert_eq!(premises("across(0, 1)"), ["next(0, 1)"]);
    Ok(())
}

#[test]
fn a_relation_whose_frame_is_a_pattern_can_be_listed() -> Outcome {
    assert_eq!(sorted(gap(2)?.pair().scan()?), [(0, 1), (1, 2)]);
    Ok(())
}

allog::rules! {
    pub struct Liveness;
    relation next(u32, u32);
    relation reads(u32, u32);
    relation writes(u32, u32);
    relation live_in(u32, u32);
    relation live_out(u32, u32);
    relation dead_store(u32, u32);

    live_in(b, v) :- reads(b, v);
    live_in(b, v) :- live_out(b, v), !writes(b, v);
    live_out(a, v) :- next(a, b), live_in(b, v);
    dead_store(b, v) :- writes(b, v), !live_out(b, v);
}

#[test]
fn a_value_that_steers_a_recursion_is_followed_alone() -> Outcome {
    // Each block reads a variable of its own, so all later ones are live in it.
    let costs = |blocks: u32| -> Result<Vec<Cost>, Error> {
        let (mut kb, mut costs) = (Liveness::new(), Vec::new());
        kb.next().extend((0..blocks).map(|block| (block, block + 1)))?;
        kb.reads().extend((0..blocks).map(|block| (block, block)))?;
        kb.writes().extend([(0, 2), (3, 2), (0, 4), (2, 4)])?;
        assert_eq!(sorted(kb.dead_store().of(0)?), [4]);
        costs.push(kb.cost());
        kb.reads().retract(2, 2)?;
        kb.live_out().assert(1, 4)?;
        assert_eq!(sorted(kb.dead_store().of(0)?), [2]);
        costs.push(kb.cost());
        Ok(costs)
    };
    assert_eq!(costs(500)?, costs(10)?);
    Ok(())
}

#[test]
fn goals_of_two_columns_outlast_the_freeing_of_values() -> Outcome {
    let mut kb = Liveness::new();
    kb.next().extend([(0, 1), (1, 2)])?;
    kb.writes().assert(0, 7)?;
    for variable in 100..12_000 {
        kb.writes().assert(1, variable)?;
        assert_eq!(sorted(kb.dead_store().of(1)?), [variable]);
        kb.writes().retract(1, variable)?;
        if variable % 1000 == 0 {
            assert_eq!(sorted(kb.dead_store().of(0)?), [7]);
            kb.reads().assert(2, 7)?;
            assert_eq!(kb.dead_store().of(0)?.len(), 0);
            kb.reads().retract(2, 7)?;
        }
    }
    Ok(())
}
