//! How long people wait for builds.

use std::fs;
use std::process::Command;
use std::time::{SystemTime, UNIX_EPOCH};

use anyhow::{Result, ensure};
use fastrand::Rng;

use crate::measure::{self, Run, median};
use crate::table::{Table, number, time};
use crate::workshop::{Workshop, cargo, program, succeed};

/// The rule of `points_to.dl` that is edited, without its final dot.
const EDITED: &str = "points(v, o) :- address(v, o)";

pub fn compare(workshop: &Workshop) -> Result<()> {
    // No download is timed, and the cache of `allog build` has the runtime.
    succeed(&mut cargo("fetch"))?;
    workshop.executable(&program("points_to"))?;

    let columns = [("Build", 41), ("Time", 8), ("Ratio", 6), ("To", 15)];
    let table = Table::new("Compile time", &columns);
    let row = |build: &str, seconds: f64, base: Option<(f64, &str)>| {
        let (ratio, name) = base.map(|(base, name)| (number(seconds / base), name)).unzip();
        table.row([
            build.into(),
            time(seconds),
            ratio.unwrap_or_default(),
            name.unwrap_or("").into(),
        ]);
    };
    let (ascent, wanted) = clean_build(workshop, "small-ascent")?;
    row("A small crate with Ascent, clean", ascent, None);
    let (allog, found) = clean_build(workshop, "small-allog")?;
    found.must_agree_with(&wanted, "unlike Ascent's, allog's small crate")?;
    row("The same with allog, clean", allog, Some((ascent, "Ascent's")));

    let text = fs::read_to_string(program("points_to"))?;
    ensure!(text.contains(EDITED), "`points_to.dl` has no rule `{EDITED}`");
    let edited = |mark| text.replace(EDITED, &format!("{EDITED}, v != \"{mark}\""));
    let warm = new_build(workshop, "edited", edited)?;
    row("`allog build` after editing one rule", warm, Some((ascent, "Ascent's")));

    let (few, seed) = (usize::from(workshop.options.rules), workshop.options.seed);
    let build =
        |rules| new_build(workshop, &format!("rules_{rules}"), |mark| generated(rules, seed, mark));
    let small = build(few)?;
    row(&format!("`allog build` of {few} rules"), small, None);
    let base = format!("{few} rules");
    row(&format!("`allog build` of {} rules", 10 * few), build(10 * few)?, Some((small, &base)));
    Ok(())
}

/// The time of a release build from nothing, and what the result prints.
fn clean_build(workshop: &Workshop, package: &str) -> Result<(f64, Run)> {
    let target = workshop.scratch("clean")?;
    let build = |_| {
        fs::remove_dir_all(&target)?;
        let mut build = cargo("build");
        build.args(["--release", "--offline", "--package", package, "--target-dir"]).arg(&target);
        Ok(measure::once(&mut build)?.seconds)
    };
    let times: Vec<f64> = (0..workshop.options.runs).map(build).collect::<Result<_>>()?;
    Ok((median(times), measure::once(&mut Command::new(target.join("release").join(package)))?))
}

/// The time of `allog build`. Each text has a mark of its own in a rule, so that no cache has it.
fn new_build(workshop: &Workshop, name: &str, text: impl Fn(u128) -> String) -> Result<f64> {
    let path = workshop.scratch("compile")?.join(format!("{name}.dl"));
    let build = |_| {
        fs::write(&path, text(SystemTime::now().duration_since(UNIX_EPOCH)?.as_micros()))?;
        Ok(measure::once(&mut workshop.allog_build(&path)?.0)?.seconds)
    };
    let times: Vec<f64> = (0..workshop.options.runs).map(build).collect::<Result<_>>()?;
    Ok(median(times))
}

/// Four rules for each relation, of mixed shapes. Each relation reads the one before it, so the
/// output needs them all.
fn generated(rules: usize, seed: u64, mark: u128) -> String {
    let mut rng = Rng::with_seed(seed);
    let last = rules.div_ceil(4);
    let mut lines: Vec<String> =
        (0..=last).map(|n| format!(".decl r{n}(x: number, y: number)")).collect();
    lines.push(format!(".input r0\n.printsize r{last}"));
    for rule in 0..rules {
        let own = rule / 4 + 1;
        let [a, b] = [(); 2].map(|()| own - 1 - rng.usize(..own.min(8)));
        let body = match (rule % 4, rng.u8(..6)) {
            (0, _) => format!("r{}(x, y), x != {}", own - 1, mark + rule as u128),
            (_, 0) => format!("r{a}(x, z), r{b}(z, y)"),
            (_, 1) => format!("r{own}(x, z), r{a}(z, y)"),
            (_, 2) => format!("r{a}(z, x), r{own}(z, y), x != y"),
            (_, 3) => format!("r{a}(y, x), !r{b}(x, y)"),
            (_, 4) => format!("r{a}(x, z), r{b}(z, w), r{own}(w, y)"),
            _ => format!("r{a}(x, z), y = z + {}, r{b}(y, _)", rng.u8(1..)),
        };
        lines.push(format!("r{own}(x, y) :- {body}."));
    }
    lines.join("\n") + "\n"
}
