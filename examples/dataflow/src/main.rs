//! Analyses a small program, and follows two edits of it.

use std::io::Write;

use allog::Base;
use allog::lattice::{Flat, Interval};
use dataflow::Action::{Assume, Compute, Read, Set};
use dataflow::{Action, Analysis, Op};

type Outcome = Result<(), Box<dyn std::error::Error>>;
type Label = &'static str;

/// ```text
/// s = 2; i = 0;
/// while i < 8 { i = i + s }
/// if i > 50 { alarm }
/// ```
const PROGRAM: [(Label, Label, Action); 6] = [
    ("start", "count", Set('s', 2)),
    ("count", "loop", Set('i', 0)),
    ("loop", "body", Assume('i', Interval::new(i64::MIN, 7))),
    ("body", "loop", Compute('i', 'i', Op::Add, 's')),
    ("loop", "end", Assume('i', Interval::new(8, i64::MAX))),
    ("end", "alarm", Assume('i', Interval::new(51, i64::MAX))),
];

fn report(title: &str, kb: &mut Analysis<Label>, out: &mut impl Write) -> Outcome {
    writeln!(out, "{title}")?;
    let mut ranges = Vec::from_iter(kb.range().of("end")?);
    ranges.sort();
    for (x, range) in ranges {
        match kb.constant().of("end")?.find(|&(y, _)| x == y) {
            Some((_, Flat::Value(value))) => writeln!(out, "  at the end, {x} is {value}")?,
            _ => writeln!(out, "  at the end, {x} is in {range:?}")?,
        }
    }
    let verdict = if kb.reachable().holds("alarm")? { "may go off" } else { "is dead code" };
    writeln!(out, "  the alarm {verdict}")?;
    Ok(())
}

fn run(out: &mut impl Write) -> Outcome {
    let mut kb = Analysis::new();
    kb.entry().extend(["start"])?;
    kb.add(&PROGRAM)?;
    report("As written:", &mut kb, out)?;

    let mut first = PROGRAM[0];
    for (title, action) in [("With s = input():", Read('s')), ("With s = 3:", Set('s', 3))] {
        let old = std::mem::replace(&mut first, ("start", "count", action));
        kb.transaction(|kb| {
            kb.remove(old)?;
            kb.add(&[first])
        })?;
        report(title, &mut kb, out)?;
    }
    Ok(())
}

fn main() -> Outcome {
    run(&mut std::io::stdout())
}

#[test]
fn prints_what_is_expected() -> Outcome {
    let mut printed = Vec::new();
    run(&mut printed)?;
    assert_eq!(String::from_utf8(printed)?, include_str!("../expected.txt"));
    Ok(())
}
