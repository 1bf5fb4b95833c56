//! `added()` and `removed()` after each kind of operation.

use allog::{Base, Budget, Error};

use crate::{Outcome, sorted};

allog::rules! {
    #![explain]
    pub struct Doors;
    relation holds_key(u32, u32);
    relation banned(u32);
    relation alarmed(u32);
    #[eager]
    relation opens(u32, u32);

    holds_key(0, 0);
    opens(user, door) :- holds_key(user, door), !banned(user);
    false :- opens(_, door), alarmed(door);
}

type Pairs = Vec<(u32, u32)>;

fn change(kb: &mut Doors) -> (Pairs, Pairs) {
    (sorted(kb.opens().added()), sorted(kb.opens().removed()))
}

#[test]
fn an_update_outside_a_transaction_is_one_of_its_own() -> Outcome {
    let mut kb = Doors::new();
    kb.transaction(|kb| kb.holds_key().assert(1, 7))?;
    assert_eq!(change(&mut kb), (vec![(1, 7)], vec![]));
    kb.holds_key().retract(1, 7)?;
    assert_eq!(change(&mut kb), (vec![], vec![(1, 7)]));
    kb.holds_key().extend([(1, 7), (2, 7)])?;
    assert_eq!(change(&mut kb), (vec![(1, 7), (2, 7)], vec![]));
    kb.banned().assert(2)?;
    assert_eq!(change(&mut kb), (vec![], vec![(2, 7)]));
    kb.banned().retract(99)?;
    assert_eq!(change(&mut kb), (vec![], vec![]));
    Ok(())
}

#[test]
fn what_changes_nothing_leaves_the_lists_alone() -> Outcome {
    let mut kb = Doors::new();
    kb.holds_key().assert(1, 7)?;
    assert!(kb.opens().holds(1, 7)?);
    kb.what_if(|kb| kb.banned().assert(1))?;
    let failed: Outcome = kb.transaction(|kb| kb.banned().assert(1).and(Err(Error::NotANumber)));
    kb.set_budget(Budget::new().facts(1));
    assert!(failed.is_err() && kb.holds_key().assert(2, 7).is_err());
    assert_eq!(change(&mut kb), (vec![(1, 7)], vec![]));
    Ok(())
}

#[test]
fn assumptions_come_and_go_like_other_facts() -> Outcome {
    let mut kb = Doors::new();
    kb.holds_key().assume(1, 7)?;
    assert_eq!(change(&mut kb), (vec![(1, 7)], vec![]));
    kb.pop()?;
    assert_eq!(change(&mut kb), (vec![], vec![(1, 7)]));
    kb.holds_key().assume(1, 7)?;
    kb.alarmed().assert(7)?;
    assert_eq!((kb.refuted().len(), change(&mut kb)), (1, (vec![], vec![(1, 7)])));
    Ok(())
}

#[test]
fn a_change_that_stays_despite_its_error_is_listed() -> Outcome {
    let mut kb = Doors::new();
    kb.alarmed().assert(7)?;
    assert!(matches!(kb.holds_key().assert(1, 7), Err(Error::Contradiction(_))));
    assert_eq!(change(&mut kb), (vec![(1, 7)], vec![]));
    Ok(())
}

#[test]
fn the_last_of_several_loads_is_listed_whenever_it_is_asked_for() -> Outcome {
    let loaded = || {
        let mut kb = Doors::new();
        kb.holds_key().extend([(1, 7), (2, 7)])?;
        kb.banned().extend([0])?;
        kb.banned().extend([0, 2, 3])?;
        Ok::<_, Error>(kb)
    };
    let expected = (vec![], vec![(2, 7)]);
    assert_eq!(change(&mut loaded()?), expected);

    let mut kb = loaded()?;
    assert!(kb.opens().holds(1, 7)?);
    assert_eq!(change(&mut kb), expected);
    assert_eq!(sorted(kb.opens().scan()?), [(1, 7)]);

    let mut kb = loaded()?;
    kb.transaction(|kb| {
        kb.holds_key().extend([(3, 7), (4, 7)])?;
        assert_eq!(change(kb), expected);
        Ok::<_, Error>(())
    })?;
    assert_eq!(change(&mut kb), (vec![(4, 7)], vec![]));
    Ok(())
}

#[test]
fn a_load_that_dwarfs_the_base_lists_only_what_is_new() -> Outcome {
    allog::rules! {
        struct Copies;
        relation given(u32);
        #[eager]
        relation copy(u32);
        copy(x) :- given(x);
    }
    let mut kb = Copies::new();
    kb.given().assert(5)?;
    kb.given().extend(0..5000)?;
    assert_eq!(sorted(kb.copy().added()), Vec::from_iter((0..5000).filter(|&it| it != 5)));
    Ok(())
}

#[test]
fn loading_a_saved_base_is_a_transaction() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let (mut saved, file) = (Doors::new(), folder.path().join("doors.base"));
    saved.holds_key().extend([(1, 7), (2, 7)])?;
    saved.save(&file)?;

    let mut new = Doors::new();
    new.load(&file)?;
    assert_eq!(change(&mut new), (vec![(1, 7), (2, 7)], vec![]));
    for is_read in [false, true] {
        let mut kb = Doors::new();
        kb.holds_key().extend([(2, 7), (3, 7)])?;
        assert!(!is_read || kb.opens().holds(3, 7)?);
        kb.load(&file)?;
        assert_eq!(change(&mut kb), (vec![(1, 7)], vec![(3, 7)]));
    }
    Ok(())
}

#[test]
fn a_retraction_is_listed_even_if_the_base_could_not_go_live() -> Outcome {
    allog::rules! {
        struct Squares;
        relation side(u32);
        #[eager]
        relation area(u32);
        side(x), let y = x * x -> area(y);
    }
    let mut kb = Squares::new();
    kb.side().extend(1..20)?;
    assert!(kb.area().holds(9)?);
    kb.set_budget(Budget::new().firings(2));
    assert!(kb.side().assert(30).is_err());
    kb.set_budget(Budget::new());
    kb.side().retract(3)?;
    assert_eq!(sorted(kb.area().removed()), [9]);
    Ok(())
}

#[test]
fn a_load_without_which_the_rules_never_end_has_added_everything() -> Outcome {
    allog::rules! {
        struct Count;
        relation stop(u64);
        #[eager]
        relation number(u64);
        number(0);
        number(n), !stop(n) -> number(n + 1);
    }
    let mut kb = Count::new();
    kb.stop().extend([2])?;
    assert_eq!((sorted(kb.number().added()), kb.number().removed().len()), (vec![0, 1, 2], 0));
    Ok(())
}

#[test]
fn an_assertion_survives_a_load_that_dwarfs_it() -> Result<(), Box<dyn std::error::Error>> {
    allog::rules! {
        struct Paths;
        relation path(u32, u32);
        path(x, y), path(y, z) -> path(x, z);
    }
    let folder = tempfile::tempdir()?;
    let (mut kb, mut loaded, file) = (Paths::new(), Paths::new(), folder.path().join("paths.base"));
    kb.path().assert(1, 2)?;
    kb.path().extend((10..5000).map(|at| (at, at + 5000)).chain([(0, 1)]))?;
    kb.save(&file)?;
    loaded.load(&file)?;
    for mut base in [kb, loaded] {
        assert_eq!(sorted(base.path().of(0)?), [1, 2]);
    }
    Ok(())
}
