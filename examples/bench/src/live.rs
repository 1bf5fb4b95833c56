//! Questions and updates on the permission model, timed inside the processes of `../live`.

use std::path::PathBuf;
use std::process::Command;

use anyhow::{Result, bail};

use crate::generate::CHECKS;
use crate::measure::{self, Run};
use crate::table::{Table, memory, number, time};
use crate::workshop::Workshop;

pub fn compare(workshop: &Workshop) -> Result<()> {
    let options = workshop.options;
    let features: &[&str] = if options.differential { &["differential"] } else { &[] };
    let by_hand = workshop.build("peers", &[])?("by_hand");
    let live = workshop.build("live", features)?("live");
    let facts = workshop.generated("access", options.scale)?;
    let run = |executable: &PathBuf, what: &str, runs| {
        measure::typical(Command::new(executable).arg(what).arg(&facts), runs)
    };

    let yardstick = run(&by_hand, "access_checks", options.runs)?;
    let checks = run(&live, "checks", options.runs)?;
    checks.must_agree_with(&yardstick, "unlike the hand-written check, allog")?;
    show_checks(&yardstick, &checks)?;

    let mut engines = vec![
        ("allog", run(&live, "updates", options.runs)?),
        ("Ascent, recomputing", run(&live, "updates_ascent", 1)?),
    ];
    if options.differential {
        engines.push(("Differential dataflow", run(&live, "updates_differential", options.runs)?));
    }
    show_updates(&engines)
}

fn show_checks(yardstick: &Run, ours: &Run) -> Result<()> {
    let columns = [("Engine", 20), ("A check", 8), ("Time / by hand", 0), ("Memory", 8)];
    let table = Table::new(&format!("{CHECKS} permission checks"), &columns);
    for (engine, run, pass) in [
        ("By hand", yardstick, "evaluation"),
        ("allog", ours, "evaluation"),
        ("allog, a second time", ours, "again"),
    ] {
        let seconds = run.figure(pass)?;
        let ratio = number(seconds / yardstick.figure("evaluation")?);
        table.row([engine.into(), time(seconds / CHECKS as f64), ratio, memory(run.megabytes)]);
    }
    println!("\nLoading allog's base takes {}.", time(ours.figure("load")?));
    Ok(())
}

/// allog comes first.
fn show_updates(engines: &[(&str, Run)]) -> Result<()> {
    let columns = [
        ("Engine", 21),
        ("Updates", 0),
        ("Median", 8),
        ("Median / allog's", 0),
        ("99th percentile", 0),
        ("99th / allog's", 0),
        ("Memory", 8),
    ];
    let table = Table::new("One assertion or retraction, and a check", &columns);
    let ours = &engines[0].1;
    for (engine, run) in engines {
        if let Some(update) = run.answers.iter().zip(&ours.answers).position(|(a, b)| a != b) {
            bail!("{engine} and allog disagree after update {}", update + 1);
        }
        let (median, tail) = (run.figure("median")?, run.figure("p99")?);
        table.row([
            engine.to_string(),
            run.answers.len().to_string(),
            time(median),
            number(median / ours.figure("median")?),
            time(tail),
            number(tail / ours.figure("p99")?),
            memory(run.megabytes),
        ]);
    }
    Ok(())
}
