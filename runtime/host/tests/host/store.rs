//! `--store`.

use std::fs;

use allog::Base;

use crate::{Folder, Outcome, fault, success};

allog::rules! {
    #![explain]
    struct Roads;
    #[input]
    relation road(Symbol, Symbol);
    relation closed(Symbol);
}

allog::rules! {
    struct Tolls;
    #[input]
    relation road(Symbol, Symbol);
    #[input]
    relation toll(Symbol, u8);
    relation closed(Symbol);
}

const NOTE: &str = "! note: the store has the facts of `road`, so no input is read for them\n";

fn run(folder: &Folder, base: impl Base, commands: &str) -> Outcome {
    folder.live(base, &["--store", "DIR/store", "-e", commands])
}

#[test]
fn an_input_is_read_until_the_store_knows_its_relation() {
    let folder = Folder::new().with("road.facts", "a\tb\nb\tc\n");
    assert_eq!(run(&folder, Roads::new(), r#"retract road("a", "b")"#).status, 0);

    let folder = folder.with("road.facts", "a\tb\nc\td\n").with("toll.facts", "b\tfree\n");
    let roads = success(&format!("{NOTE}x = \"b\", y = \"c\"\n"));
    assert_eq!(run(&folder, Roads::new(), "scan road(x, y)"), roads);

    // A run that fails on an input leaves the relation unknown.
    assert_eq!(run(&folder, Tolls::new(), "scan toll(x, n)").status, 1);
    let folder = folder.with("toll.facts", "b\t7\n");
    fs::remove_file(folder.0.path().join("road.facts")).unwrap();
    let tolls = success(&format!("{NOTE}x = \"b\", n = 7\n"));
    assert_eq!(run(&folder, Tolls::new(), "scan toll(x, n)"), tolls);

    let cause = "`toll` has facts in the file, but is no relation of the program";
    let refusal = fault(&format!("cannot open the store DIR/store: {cause}"));
    assert_eq!(run(&folder, Roads::new(), "scan road(x, y)"), refusal);
}

#[test]
fn a_load_is_stored_and_what_is_assumed_is_not() {
    let folder = Folder::new().with("road.facts", "");
    let commands = r#"assert closed("a"); save "DIR/saved"; assert closed("b"); load "DIR/saved";
        assert closed("c"); assume closed("d"); assert closed("e"); retract closed("a")"#;
    assert_eq!(run(&folder, Roads::new(), commands).status, 0);
    let closed = success(&format!("{NOTE}x = \"a\"\nx = \"c\"\n"));
    assert_eq!(run(&folder, Roads::new(), "scan closed(x)"), closed);
}

#[test]
fn a_torn_write_is_dropped_with_a_note() {
    let folder = Folder::new().with("road.facts", "");
    assert_eq!(run(&folder, Roads::new(), r#"assert closed("a"); assert closed("b")"#).status, 0);
    let path = folder.0.path().join("store/allog-journal");
    let journal = fs::read(&path).unwrap();
    // The seal has 25 bytes.
    fs::write(&path, &journal[..journal.len() - 26]).unwrap();
    let torn = "! note: DIR/store/allog-journal ends in an unfinished write, which is dropped\n";
    for notes in [format!("{torn}{NOTE}"), NOTE.into()] {
        let closed = success(&format!("{notes}x = \"a\"\n"));
        assert_eq!(run(&folder, Roads::new(), "scan closed(x)"), closed);
    }
}

#[test]
fn a_batch_executable_has_no_store() {
    let outcome = Folder::new().batch(Roads::new(), &["--store", "DIR/store"]);
    assert!(outcome.status == 2 && outcome.printed.contains("`allog build --live`"), "{outcome:?}");
}
