//! `live MEASURE FACT_DIR`: one measurement on `access.dl`. Like the peers, it writes its answers
//! to standard output and its times to standard error.

#[cfg(feature = "differential")]
mod differential;
mod readers;
mod recomputing;
mod typed_api;
mod updates;

use std::time::Duration;

use peers::Job;

/// The inputs of the program. `updates.facts` names them by their position here.
const TABLES: [&str; 5] = ["member", "subteam", "inside", "shared", "banned"];

type Pair = (u32, u32);
type Tables = [Vec<Pair>; 5];

fn main() -> Result<(), allog::Error> {
    let mut job = Job::from_args();
    let tables = TABLES.map(|name| job.pairs(name));
    let (checks, updates) = (job.pairs("checks"), updates::read(&mut job));
    match job.workload.as_str() {
        "checks" => typed_api::checks(&tables, &checks)?,
        "updates" => updates::report(&typed_api::updates(&tables, &checks, &updates)?),
        "updates_ascent" => updates::report(&recomputing::updates(tables, &updates)),
        #[cfg(feature = "differential")]
        "updates_differential" => updates::report(&differential::updates(tables, updates)),
        other => match Vec::from_iter(other.split(' '))[..] {
            ["readers", ref words @ ..] => {
                readers::measure(
                    words,
                    &readers::Inputs { tables: &tables, checks: &checks, updates: &updates },
                )?;
            }
            _ => std::process::exit(peers::NOT_WRITTEN),
        },
    }
    Ok(())
}

fn figure(name: &str, time: Duration) {
    eprintln!("{name}: {} s", time.as_secs_f64());
}
