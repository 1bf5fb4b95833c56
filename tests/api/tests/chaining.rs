//! Chaining from left to right, and goals that serve each other.

use std::collections::BTreeSet;

use allog::{Base, Error};
use allog_compiler::driver::{Input, Options, compile};

use crate::{Outcome, sorted};

/// A part of Sandewall's table, with the chained relation in a column, and links of every kind.
macro_rules! sets {
    ($name:ident $(#$attribute:tt)?) => {
        allog::rules! {
            pub struct $name;
            relation part(u8, u8);
            relation noted(u8, u8);
            relation excludes(u8, u8);
            $(#$attribute)? relation sub(u8, u8);
            $(#$attribute)? relation dis(u8, u8);
            $(#$attribute)? relation every(u8, u8, u8);
            $(#$attribute)? relation any(u8, u8, u8);
            excludes(0, 1); excludes(1, 0);

            sub(a, c) :- sub(a, b), sub(b, c);
            dis(a, c) :- sub(a, b), dis(b, c);
            every(a, k, c) :- sub(a, b), every(b, k, c);
            any(a, k, c) :- sub(a, b), any(b, k, c);
            any(a, k, c) :- any(a, k, b), sub(b, c);
            dis(a, c) :- any(a, k, b), excludes(k, j), every(b, j, c);

            sub(a, b) :- part(a, b);
            sub(a, b) :- dis(a, a), part(b, _), part(a, _);
            noted(a, b) -> every(a, 0, b);
        }
    };
}

sets!(Chained);
sets!(Closed #[eager]);

/// Applies a change, and then lists the slots of one frame.
macro_rules! answers {
    ($kb:ident, $adds:expr, $row:expr, $frame:expr) => {{
        let (which, a, k, b) = $row;
        match (which, $adds) {
            (0, true) => $kb.part().assert(a, b)?,
            (0, false) => $kb.part().retract(a, b)?,
            (1, true) => $kb.noted().assert(a, b)?,
            (1, false) => $kb.noted().retract(a, b)?,
            (2, true) => $kb.sub().assert(a, b)?,
            (2, false) => $kb.sub().retract(a, b)?,
            (3, true) => $kb.every().assert(a, k, b)?,
            (3, false) => $kb.every().retract(a, k, b)?,
            (_, true) => $kb.any().assert(a, k, b)?,
            (_, false) => $kb.any().retract(a, k, b)?,
        };
        (
            [$kb.dis().holds(b, a)?, $kb.sub().holds($frame, b)?],
            [sorted($kb.sub().of($frame)?), sorted($kb.dis().of($frame)?)],
            [sorted($kb.every().of($frame)?), sorted($kb.any().of($frame)?)],
        )
    }};
}

#[test]
fn the_answers_are_those_of_the_closure_under_random_updates() -> Outcome {
    for seed in 0..10 {
        let (mut random, mut asserted) = (fastrand::Rng::with_seed(seed), BTreeSet::new());
        let (mut chained, mut closed) = (Chained::new(), Closed::new());
        for _ in 0..200 {
            let old = asserted.iter().nth(random.usize(..36)).copied();
            let row =
                old.unwrap_or((random.u8(..5), random.u8(..8), random.u8(..2), random.u8(..8)));
            let (adds, frame) = (!asserted.remove(&row) && asserted.insert(row), random.u8(..8));
            let wanted = answers!(closed, adds, row, frame);
            assert_eq!(answers!(chained, adds, row, frame), wanted, "{frame} of {asserted:?}");
        }
    }
    Ok(())
}

allog::rules! {
    pub struct Family;
    relation below(u32, u32);
    below(x, z) <- below(x, y), below(y, z);

    relation parent(Symbol, Symbol);
    relation ancestor(Symbol, Symbol);
    ancestor(x, z) <- ancestor(x, y), ancestor(y, z);
    ancestor(x, y) <- parent(x, y);

    // The facts of McKay and Shapiro's figure 4.
    parent("Bill", "John"); parent("John", "Mary");
    ancestor("Bill", "Bob"); ancestor("John", "Mary"); ancestor("Mary", "Sarah");
}

#[test]
fn cost_grows_with_the_length_of_a_chain() -> Outcome {
    let cost = |links: u32| -> Result<_, Error> {
        let mut kb = Family::new();
        kb.below().extend((0..links).map(|at| (at, at + 1)))?;
        assert_eq!(kb.below().of(0)?.len() as u32, links);
        Ok(kb.cost().frame_slots + kb.cost().firings)
    };
    assert!(cost(100_000)? < 11 * cost(10_000)?);
    Ok(())
}

#[test]
fn a_general_goal_serves_a_specific_one() -> Outcome {
    let mut kb = Family::new();
    assert_eq!(sorted(kb.ancestor().of("Bill")?), ["Bob", "John", "Mary", "Sarah"]);
    for (name, holds) in [("Sarah", true), ("Bill", false), ("Sue", false)] {
        assert_eq!((kb.ancestor().holds("Bill", name)?, kb.cost().firings), (holds, 0));
    }
    Ok(())
}

#[test]
fn a_general_goal_goes_on_where_a_specific_one_stopped() -> Outcome {
    let mut alone = Family::new();
    alone.ancestor().of("Bill")?;
    let mut kb = Family::new();
    assert!(kb.ancestor().holds("Bill", "Mary")?);
    let first = kb.cost().firings;
    assert!(0 < first && first < alone.cost().firings);
    let mut changed = kb.clone();
    assert_eq!(kb.ancestor().of("Bill")?.len(), 4);
    assert_eq!(first + kb.cost().firings, alone.cost().firings);

    changed.parent().assert("Bill", "Sue")?;
    assert_eq!(changed.ancestor().of("Bill")?.len(), 5);
    Ok(())
}

/// Whether all goals that the rules ask for are at the frame `a`.
fn is_one_search(relations: &str, rules: &str) -> bool {
    let mut read = |_: &_| Ok(format!("{relations}{rules}"));
    let plan = compile(Input::File("sets.all".into()), &Options::default(), &mut read).plan();
    let plan = plan.expect("it compiles");
    let mut goals =
        plan.lines().filter(|it| it.trim().starts_with("ask ") || it.contains("wait for"));
    goals.all(|line| line.contains("(a)") && !line.contains("at (b)"))
}

#[test]
fn sandewalls_table_is_associative_and_no_longer_so_without_a_rule() {
    const TABLE: &str = "sub sub sub, sup sup sup, sub dis dis, dis sup dis, ovl sub ovl, \
        sup ovl ovl, sub aaK aaK, aaK sup aaK, sub aeK aeK, eaK sup eaK, aeK sub aeK, sup eaK eaK, \
        eeK sub eeK, sup eeK eeK, aaK ovl aeK, ovl aaK eaK, ovl aeK eeK, eaK ovl eeK, aeK aaJ dis, \
        aaK eaJ dis";
    // K is a relation, its reverse, its complement or both, and J is the complement of its reverse.
    let rows =
        (0..4).map(|k| TABLE.replace('K', &k.to_string()).replace('J', &(3 - k).to_string()));
    let rows: BTreeSet<String> =
        rows.flat_map(|all| Vec::from_iter(all.split(", ").map(String::from))).collect();
    assert_eq!(rows.len(), 6 + 56);
    let names: BTreeSet<&str> = rows.iter().flat_map(|row| row.split(' ')).collect();
    let relations: String =
        names.iter().map(|name| format!("relation {name}(u8, u8);\n")).collect();
    let rule = |row: &String| {
        let [left, right, head] = [0, 4, 8].map(|at| &row[at..at + 3]);
        format!("{head}(a, c) <- {left}(a, b), {right}(b, c);\n")
    };
    assert!(is_one_search(&relations, &rows.iter().map(rule).collect::<String>()));
    let fewer = rows.iter().filter(|row| *row != "aa0 ovl ae0");
    assert!(!is_one_search(&relations, &fewer.map(rule).collect::<String>()));

    let relations = "relation sub(u8, u8); relation opposed(u8, u8); relation dis(u8, u8);
        relation aa(u8, u8, u8); relation ae(u8, u8, u8);";
    let rules = "sub(a, c) <- sub(a, b), sub(b, c); dis(a, c) <- sub(a, b), dis(b, c);
        aa(a, k, c) <- sub(a, b), aa(b, k, c); ae(a, k, c) <- sub(a, b), ae(b, k, c);
        ae(a, k, c) <- ae(a, k, b), sub(b, c); dis(a, c) <- ae(a, k, b), opposed(k, j), aa(b, j, c);";
    assert!(is_one_search(relations, rules));
    assert!(!is_one_search(
        relations,
        &rules.replace("ae(a, k, b), sub", "ae(a, k, b), opposed(k, k), sub")
    ));
}
