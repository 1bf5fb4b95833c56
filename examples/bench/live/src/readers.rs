//! Checks through snapshots, and writes beside them.
//!
//! A machine's speed drifts, so what is compared takes turns within one process. Each side has a base
//! of its own, and shares nothing with the other.

use std::thread;
use std::time::{Duration, Instant};

use allog::{Base, Error, Shared, Snapshot};

use crate::typed_api::{Access, apply, count_allowed, load, wide};
use crate::updates::Update;
use crate::{Pair, Tables, figure};

/// How many turns each side has.
const TURNS: usize = 10;

pub struct Inputs<'a> {
    pub tables: &'a Tables,
    pub checks: &'a [Pair],
    pub updates: &'a [Update],
}

/// Runs the measurement that these words name.
pub fn measure(words: &[&str], inputs: &Inputs) -> Result<(), Error> {
    let Inputs { tables, checks, updates } = *inputs;
    let (mut plain, mut base) = (load(tables, checks)?, load(tables, checks)?);
    let mut race = |pass: &str, other: &mut Count| race(pass, checks, &mut plain, other);
    match *words {
        ["loaded"] => {
            let snapshot = base.snapshot()?;
            race("first", &mut |checks| count_in(&snapshot, checks))?;
            race("again", &mut |checks| count_in(&snapshot, checks))?;
            count_allowed(&mut base, checks)?;
            race("taken", &mut |checks| count_in(&base.snapshot()?, checks))
        }
        ["brief", size] => {
            let size = size.parse().expect("a number of checks");
            race("first", &mut |checks| {
                checks.chunks(size).map(|checks| count_in(&base.snapshot()?, checks)).sum()
            })
        }
        ["changed"] => changed(plain, base, inputs),
        ["threads"] => {
            let mut times = [Duration::ZERO; 2];
            for threads in [1, 2, 2, 1] {
                times[threads - 1] += read_at_once(&base.snapshot()?, checks, threads)?;
            }
            figure("one", times[0]);
            figure("two", times[1]);
            Ok(())
        }
        ["write", asked, beside] => {
            let checks = if asked == "asked" { checks } else { &[] };
            write([plain, base], checks, updates, beside == "latest")
        }
        _ => std::process::exit(peers::NOT_WRITTEN),
    }
}

/// Makes some checks, and counts those that are allowed.
type Count<'a> = dyn FnMut(&[Pair]) -> Result<usize, Error> + 'a;

fn count_in(snapshot: &Snapshot<Access>, checks: &[Pair]) -> Result<usize, Error> {
    let mut allowed = 0;
    for (item, user) in checks.iter().map(wide) {
        allowed += usize::from(snapshot.can_view().holds(item, user)?);
    }
    Ok(allowed)
}

/// Makes every check through a base, and in another way.
fn race(pass: &str, checks: &[Pair], base: &mut Access, other: &mut Count) -> Result<(), Error> {
    let (mut times, mut allowed) = ([Duration::ZERO; 2], 0);
    for checks in checks.chunks(checks.len().div_ceil(TURNS)) {
        let start = Instant::now();
        let expected = count_allowed(base, checks)?;
        let middle = Instant::now();
        assert_eq!(other(checks)?, expected, "a snapshot answers as its base does");
        times = [times[0] + (middle - start), times[1] + middle.elapsed()];
        allowed += expected;
    }
    figure(&format!("{pass}, base"), times[0]);
    figure(&format!("{pass}, snapshot"), times[1]);
    println!("allowed\t{allowed}");
    Ok(())
}

/// The checks after each update has been a commit of its own, with a snapshot.
fn changed(mut plain: Access, base: Access, inputs: &Inputs) -> Result<(), Error> {
    let shared = Shared::new(base)?;
    for update in inputs.updates {
        apply(&mut plain, update)?;
        shared.write(|base| apply(base, update))?;
    }
    let snapshot = shared.snapshot();
    let count = &mut |checks: &[Pair]| count_in(&snapshot, checks);
    ["first", "again"].into_iter().try_for_each(|pass| race(pass, inputs.checks, &mut plain, count))
}

/// Each thread makes every check.
fn read_at_once(
    snapshot: &Snapshot<Access>,
    checks: &[Pair],
    threads: usize,
) -> Result<Duration, Error> {
    let start = Instant::now();
    let counts = thread::scope(|scope| {
        let read = |_| scope.spawn(|| count_in(snapshot, checks));
        let readers = Vec::from_iter((0..threads).map(read));
        Vec::from_iter(readers.into_iter().map(|reader| reader.join().expect("no check panics")))
    });
    let time = start.elapsed();
    for allowed in counts {
        println!("allowed\t{}", allowed?);
    }
    Ok(time)
}

/// Makes each update in two bases. The second has an old snapshot and, if it `publishes`, a new one
/// for each update. If there are `checks`, both make them first, and one after each update.
fn write(
    mut bases: [Access; 2],
    checks: &[Pair],
    updates: &[Update],
    publishes: bool,
) -> Result<(), Error> {
    bases.iter_mut().try_for_each(|base| count_allowed(base, checks).map(drop))?;
    let (_old, mut _latest) = (bases[1].snapshot()?, None);
    let (mut writes, mut snapshots, mut allowed) = ([Vec::new(), Vec::new()], Vec::new(), [0; 2]);
    for updates in updates.chunks(updates.len().div_ceil(TURNS)) {
        for (side, base) in bases.iter_mut().enumerate() {
            for update in updates {
                if side == 1 && publishes {
                    let start = Instant::now();
                    _latest = Some(base.snapshot()?);
                    snapshots.push(start.elapsed());
                }
                let start = Instant::now();
                apply(base, update)?;
                writes[side].push(start.elapsed());
                if !checks.is_empty() {
                    allowed[side] += count_allowed(base, &[update.check])?;
                }
            }
        }
    }
    assert_eq!(allowed[0], allowed[1], "snapshots change no answer of their base");
    println!("allowed\t{}", allowed[0]);
    let [alone, beside] = writes;
    for (name, times) in [("alone", alone), ("beside", beside), ("snapshot", snapshots)] {
        let Some(&slowest) = times.iter().max() else { continue };
        figure(&format!("mean {name}"), times.iter().sum::<Duration>() / times.len() as u32);
        figure(&format!("slowest {name}"), slowest);
    }
    Ok(())
}
