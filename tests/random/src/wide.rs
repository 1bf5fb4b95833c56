//! Batch runs of wide recursions, on enough facts that threads share them.

use std::collections::BTreeSet;
use std::fs;

use allog::__private::{Engine, IndexId};
use allog_reference::model::Model;
use allog_reference::tree::{Fact, Row};
use allog_reference::value::Value;
use fastrand::Rng;

use crate::demand::{line, output, run};
use crate::wide_programs::{INPUTS, Wide};

/// The rows that the reference evaluator may look at. The inputs grow until it needs more.
const EFFORT: usize = 4_000_000;

/// The rows of every index, in the order in which it holds them.
fn stored(engine: &Engine) -> Vec<u32> {
    let (tables, mut cells) = (&engine.base().store.tables, Vec::new());
    for id in (0..tables.schema.indexes.len() as u32).map(IndexId) {
        tables[id].for_each(|row| cells.extend(row));
    }
    cells
}

pub fn agrees_with_the_model_on_any_threads(seed: u64, engine: fn() -> Box<Engine>) {
    let (Wide { program, text }, mut rng) = (Wide::new(seed), Rng::with_seed(seed));
    let (folder, mut most) = (tempfile::tempdir().unwrap(), 0);
    for values in [3, 4, 6, 8, 11, 14, 18, 24, 32, 48] {
        let mut facts = BTreeSet::new();
        for (id, arity) in INPUTS.into_iter().enumerate() {
            // Small numbers come more often, so that some slots are far longer than others.
            let mut value = |_| Value::Number(rng.i64(0..values).min(rng.i64(0..2 * values)));
            let count = values as usize * arity * arity;
            let rows =
                Vec::from_iter((0..count).map(|_| Row::from_iter((0..arity).map(&mut value))));
            let lines = String::from_iter(rows.iter().map(|row| line(row) + "\n"));
            fs::write(folder.path().join(format!("r{id}.facts")), lines).unwrap();
            facts.extend(rows.into_iter().map(|row| Fact(id, row)));
        }
        let Ok(model) = Model::new(&program, &facts, EFFORT) else { break };
        let context = format!(
            "{text}\nrerun: ALLOG_ONLY=wide ALLOG_SEEDS={seed} cargo test -p allog-random wide_"
        );
        let mut orders = BTreeSet::new();
        for threads in [1, 2, 5] {
            let mut engine = engine();
            run(&mut engine, folder.path(), &["-j", &threads.to_string()]);
            for id in INPUTS.len()..program.relations.len() {
                let found = output(folder.path(), &format!("r{id}"));
                let found = BTreeSet::from_iter(found.iter().map(|it| it.replace(['[', ']'], "")));
                assert!(found == model.rows(id).iter().map(line).collect(), "r{id} of\n{context}");
                most = most.max(found.len());
            }
            orders.insert(stored(&engine));
        }
        assert_eq!(orders.len(), 1, "the order depends on the threads in\n{context}");
    }
    assert!(most > 0, "nothing follows from\n{text}");
}
