//! Batch runs, in which a relation that is no output is derived only as far as it is needed.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::fs;
use std::path::Path;

use allog::__private::Engine;
use allog_host::Mode;
use allog_reference::model::Model;
use allog_reference::tree::{Fact, Row};
use allog_reference::value::Value;
use fastrand::Rng;

use crate::case::effort;
use crate::queried::{Queried, VALUES};

/// A run that derives more has not been restricted, or does not end.
const MOST_FACTS: &str = "20000";

/// Runs a program on the facts in `folder` and writes its outputs there. Returns its warnings.
pub fn run(engine: &mut Engine, folder: &Path, options: &[&str]) -> String {
    let folders = ["-F", "-D"].into_iter().flat_map(|option| [option.into(), folder.into()]);
    let words = options.iter().map(OsString::from).chain(folders).collect();
    let mut messages = Vec::new();
    let status = allog_host::run(engine, Mode::Batch, words, &mut Vec::new(), &mut messages);
    let messages = String::from_utf8(messages).unwrap();
    assert_eq!(status, 0, "{messages}");
    messages
}

pub fn output(folder: &Path, relation: &str) -> BTreeSet<String> {
    let text = fs::read_to_string(folder.join(format!("{relation}.csv"))).unwrap();
    text.lines().map(str::to_owned).collect()
}

pub fn line(row: &Row) -> String {
    Vec::from_iter(row.iter().map(|value| format!("{value:?}"))).join("\t")
}

pub fn agrees_with_the_model(seed: u64, attempt: u64, engine: fn() -> Box<Engine>) {
    let Queried { program, inputs, text } = Queried::new(seed, attempt);
    let (folder, last) = (tempfile::tempdir().unwrap(), program.relations.len() - 1);
    let mut rng = Rng::with_seed(seed);
    for round in 0..60 * effort() {
        let mut facts = BTreeSet::from_iter(program.facts.iter().cloned());
        for &id in &inputs {
            let arity = program.relations[id].columns.len();
            let count = rng.usize(1..=arity * (1 + round as usize % 5));
            let mut row = |_| Row::from_iter((0..arity).map(|_| Value::Number(rng.i64(0..VALUES))));
            let rows = Vec::from_iter((0..count).map(&mut row));
            let lines = String::from_iter(rows.iter().map(|row| line(row) + "\n"));
            fs::write(folder.path().join(format!("r{id}.facts")), lines).unwrap();
            facts.extend(rows.into_iter().map(|row| Fact(id, row)));
        }
        let model = Model::new(&program, &facts, usize::MAX).unwrap();
        let threads = (1 + round % 2).to_string();
        run(&mut engine(), folder.path(), &["--max-facts", MOST_FACTS, "-j", &threads]);
        assert_eq!(
            output(folder.path(), &format!("r{last}")),
            model.rows(last).iter().map(line).collect(),
            "seed {seed}:\n{text}\n{facts:?}\nrerun: ALLOG_SEEDS={seed} cargo test -p allog-random demand_"
        );
    }
}

/// The program says what it gives in comments: `// name: row; row`, and `// warns: text`.
pub fn gives_its_answers(text: &str, engine: fn() -> Box<Engine>) {
    let folder = tempfile::tempdir().unwrap();
    let messages = run(&mut engine(), folder.path(), &["--max-facts", MOST_FACTS, "-j1"]);
    let said = |name: &str| text.lines().find_map(|it| it.strip_prefix(&format!("// {name}: ")));
    for name in text.lines().filter_map(|line| line.strip_prefix(".output ")) {
        let rows = output(folder.path(), name).into_iter().map(|row| row.replace('\t', " "));
        let expected = said(name).unwrap().split("; ").map(str::to_owned);
        assert_eq!(BTreeSet::from_iter(rows), expected.collect(), "{name}");
    }
    match said("warns") {
        Some(warning) => assert!(messages.contains(warning), "{messages}"),
        None => assert_eq!(messages, ""),
    }
}
