//! `--store`.

use std::fs;
use std::io::{self, Write};

use allog::Base;
use allog_host::Mode;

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

/// Counts the lines that each flush has let out, and then those that still wait.
struct Flushes(Vec<usize>);

impl Write for Flushes {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        *self.0.last_mut().unwrap() += bytes.iter().filter(|&&byte| byte == b'\n').count();
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.push(0);
        Ok(())
    }
}

#[test]
fn no_reply_waits_for_a_later_commit() {
    let folder = Folder::new().with("road.facts", "");
    let path = folder.0.path().to_str().unwrap();
    let commands = r#"assert closed("a"); assert closed("b"); assert closed("c")"#;
    let words = ["-F", path, "--store", path, "--format", "json", "-e", commands];
    let (mut kb, mut out) = (Roads::new(), Flushes(vec![0]));
    let words = words.map(Into::into).into();
    assert_eq!(
        allog_host::run(Base::engine(&mut kb), Mode::Live, words, &mut out, &mut io::sink()),
        0
    );
    out.0.retain(|&lines| lines > 0);
    assert_eq!(out.0, [1, 1, 1]);
}
