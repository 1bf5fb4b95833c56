//! Checks through snapshots of the permission model, and writes beside them, timed inside the
//! processes of `../live`.

use std::process::Command;

use anyhow::Result;

use crate::generate::CHECKS;
use crate::measure::{self, Run};
use crate::table::{Table, number, time};
use crate::workshop::Workshop;

/// The users of the model at scale 1.
const USERS: f64 = 50_000.0;

pub fn compare(workshop: &Workshop) -> Result<()> {
    let live = workshop.build("live", &[])?("live");
    for users in [1e5, 1e6].map(|users| users * workshop.options.scale) {
        let facts = workshop.generated("access", users / USERS)?;
        let run = |what: &str| {
            let mut command = Command::new(&live);
            measure::typical(
                command.arg(format!("readers {what}")).arg(&facts),
                workshop.options.runs,
            )
        };
        checks(users, &run)?;
        writes(users, &run)?;
    }
    Ok(())
}

fn checks(users: f64, run: &dyn Fn(&str) -> Result<Run>) -> Result<()> {
    let columns = [("A check", 52), ("The base", 0), ("A snapshot", 0), ("Snapshot / base", 0)];
    let table = Table::new(&format!("{CHECKS} checks, with {users} users"), &columns);
    let (loaded, changed) = (run("loaded")?, run("changed")?);
    for (what, run, pass) in [
        ("First", &loaded, "first"),
        ("Again", &loaded, "again"),
        ("Again, on a new snapshot of a base that has made it", &loaded, "taken"),
        ("First, after a commit and a snapshot for each update", &changed, "first"),
        ("Again, after those", &changed, "again"),
        ("First, with a new snapshot for each 100 checks", &run("brief 100")?, "first"),
        ("First, with a new snapshot for each check", &run("brief 1")?, "first"),
    ] {
        let base = run.figure(&format!("{pass}, base"))? / CHECKS as f64;
        let snapshot = run.figure(&format!("{pass}, snapshot"))? / CHECKS as f64;
        table.row([what.into(), time(base), time(snapshot), number(snapshot / base)]);
    }
    let threads = run("threads")?;
    threads.must_agree_with(&loaded, "unlike one thread, several")?;
    let speedup = number(2.0 * threads.figure("one")? / threads.figure("two")?);
    println!("\nChecks a second of two threads on one snapshot / one thread's: {speedup}.");
    Ok(())
}

fn writes(users: f64, run: &dyn Fn(&str) -> Result<Run>) -> Result<()> {
    let columns = [
        ("The base is", 11),
        ("Snapshots", 29),
        ("Mean alone", 0),
        ("Mean beside", 0),
        ("Beside / alone", 0),
        ("Slowest alone", 0),
        ("Slowest beside", 0),
        ("Mean snapshot", 0),
        ("Slowest snapshot", 0),
    ];
    let table = Table::new(&format!("One assertion or retraction, with {users} users"), &columns);
    for (base, asked) in [("Asked", "asked"), ("Never asked", "unasked")] {
        for (snapshots, beside) in
            [("An old one", "old"), ("Also a new one for each write", "latest")]
        {
            let run = run(&format!("write {asked} {beside}"))?;
            let shown = |name| run.figure(name).map(time).unwrap_or_default();
            table.row([
                base.into(),
                snapshots.into(),
                shown("mean alone"),
                shown("mean beside"),
                number(run.figure("mean beside")? / run.figure("mean alone")?),
                shown("slowest alone"),
                shown("slowest beside"),
                shown("mean snapshot"),
                shown("slowest snapshot"),
            ]);
        }
    }
    Ok(())
}
