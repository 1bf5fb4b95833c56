//! Stores that another program, or an earlier allog, has written.

use std::fs;
use std::path::Path;

use allog::{Base, Shared};
use tempfile::tempdir;

use crate::{Club, facts, files};

allog::rules! {
    struct Larger;
    relation guest(Symbol);
    relation closed();
    relation member(who: Symbol, team: u32);
    relation known(Symbol);
    known(x) <- member(x, _);
    member("founder", 0);
    member("patron", 0);
}

allog::rules! {
    struct Retyped;
    relation member(name: Symbol, team: u64);
}

#[test]
fn the_rules_the_relations_and_the_programs_facts_may_change() {
    let folder = tempdir().unwrap();
    let mut club = Club::open(&folder).unwrap();
    club.member().extend([("Ann", 1), ("patron", 0)]).unwrap();
    club.member().retract("founder", 0).unwrap();
    club.member().retract("patron", 0).unwrap();
    drop(club);

    let mut larger = Larger::open(&folder).unwrap();
    let known = ["Ann", "founder", "patron"].map(|it| larger.known().holds(it).unwrap());
    assert_eq!(known, [true, false, true], "only a fact that was not stated before is new");
    larger.guest().assert("Gus").unwrap();
    drop(larger);

    let before = files(folder.path());
    let error = Club::open(&folder).unwrap_err().to_string();
    assert!(error.ends_with("`guest` has facts in the file, but is no relation of the program"));
    let error = Retyped::open(&folder).unwrap_err().to_string();
    assert!(error.contains("`guest`"), "{error}");
    assert_eq!(files(folder.path()), before);

    Larger::open(&folder).unwrap().guest().retract("Gus").unwrap();
    let error = Retyped::open(&folder).unwrap_err().to_string();
    assert!(error.ends_with("the type of column 2 (`team`) from `u32` to `u64`"), "{error}");
    let members = facts(&mut Club::open(&folder).unwrap()).0;
    assert_eq!(members, [("Ann".into(), 1), ("patron".into(), 0)]);
}

/// The folder was left by a killed writer, so it has zeros at its end and no seal.
#[test]
fn version_1_still_opens_and_takes_commits() {
    let folder = tempdir().unwrap();
    let kept = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/store/version-1");
    for (name, bytes) in files(&kept) {
        fs::write(folder.path().join(name), bytes).unwrap();
    }
    Club::open(&folder).unwrap().member().assert("Eve", 5).unwrap();
    let members = [("Ann", 2), ("Bob", 1), ("Eve", 5), ("Zoë", 300)];
    let members = members.map(|(name, team)| (name.to_owned(), team));
    assert_eq!(facts(&mut Club::open(&folder).unwrap()), (members.into(), true));
}

allog::rules! {
    struct Stricter;
    relation member(who: Symbol, team: u32);
    member(_, 13) -> false;
}

#[test]
fn a_store_that_a_new_rule_contradicts_can_be_shared_and_mended() {
    let folder = tempdir().unwrap();
    Club::open(&folder).unwrap().member().extend([("Ann", 13), ("Bob", 13)]).unwrap();

    let shared = Shared::new(Stricter::open(&folder).unwrap()).unwrap();
    assert!(!shared.snapshot().contradictions().unwrap().is_empty());
    for who in ["Ann", "Bob"] {
        assert_eq!(shared.write(|kb| kb.member().retract(who, 13)), Ok(true));
    }
    assert!(shared.snapshot().contradictions().unwrap().is_empty());
}
