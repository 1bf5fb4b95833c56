//! `dataflow-bench [PROCEDURES]`: times the analysis of `examples/dataflow` in allog and in Ascent,
//! each on one thread, and then edits in allog. It stops if their answers differ.

mod generate;
mod peer;

use std::time::{Duration, Instant};

use allog::Base;
use allog::lattice::{Flat, Interval};
use anyhow::{Context, Result, ensure};
use dataflow::{Action, Analysis};

use generate::Program;

const RUNS: usize = 3;
const EDITS: usize = 200;

/// The number of results, and a sum over them that does not depend on their order.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Digest {
    count: usize,
    sum: u64,
}

impl Digest {
    fn add(&mut self, parts: [i64; 4]) {
        let mix = |sum: u64, part: i64| (sum ^ part as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let hash = parts.into_iter().fold(1, |sum, part| mix(sum, part).rotate_left(29));
        (self.count, self.sum) = (self.count + 1, self.sum.wrapping_add(hash));
    }

    fn add_node(&mut self, n: u32) {
        self.add([n.into(), 0, 0, 0]);
    }

    fn add_range(&mut self, n: u32, x: char, range: Interval) {
        self.add([n.into(), x as i64, range.low(), range.high()]);
    }

    fn add_constant(&mut self, n: u32, x: char, known: Flat<i64>) {
        let (is_value, value) = if let Flat::Value(it) = known { (1, it) } else { (0, 0) };
        self.add([n.into(), -(x as i64), is_value, value]);
    }

    fn of(kb: &mut Analysis<u32>) -> Result<Self> {
        let mut digest = Self::default();
        kb.reachable().scan()?.for_each(|n| digest.add_node(n));
        kb.range().scan()?.for_each(|(n, x, range)| digest.add_range(n, x, range));
        kb.constant().scan()?.for_each(|(n, x, known)| digest.add_constant(n, x, known));
        Ok(digest)
    }
}

/// Loads the program, analyses it and reads every result.
fn analyse(program: &Program) -> Result<(Digest, Analysis<u32>)> {
    let mut kb = Analysis::new();
    kb.entry().extend(program.entries.iter().copied())?;
    kb.add(&program.edges)?;
    Ok((Digest::of(&mut kb)?, kb))
}

fn timed<T>(work: impl FnOnce() -> T) -> (Duration, T) {
    let start = Instant::now();
    let result = work();
    (start.elapsed(), result)
}

/// Replaces assignments by others, and gives the time of each edit.
fn edit(kb: &mut Analysis<u32>, program: &mut Program) -> Result<Vec<Duration>> {
    let (mut random, mut times) = (fastrand::Rng::with_seed(2), Vec::new());
    while times.len() <= EDITS {
        let at = random.usize(..program.edges.len());
        let old @ (n, m, Action::Set(x, _) | Action::Compute(x, ..)) = program.edges[at] else {
            continue;
        };
        program.edges[at] = (n, m, Action::Set(x, random.i64(-3..10)));
        let new = &program.edges[at..=at];
        let (time, outcome) =
            timed(|| kb.transaction(|kb| kb.remove(old).and_then(|()| kb.add(new))));
        outcome?;
        times.push(time);
    }
    Ok(times)
}

fn main() -> Result<()> {
    let size = std::env::args().nth(1).map_or(Ok(200), |it| it.parse());
    let mut program = Program::new(size.context("give a number of procedures")?);
    ensure!(!program.edges.is_empty(), "give at least one procedure");
    let (mut ours, mut theirs) = (Vec::new(), Vec::new());
    for _ in 0..RUNS {
        let (time, found) = timed(|| analyse(&program));
        let (found, _) = found?;
        let (other_time, (expected, _)) = timed(|| peer::analyse(&program));
        ensure!(found == expected, "allog finds {found:?}, and Ascent {expected:?}");
        ours.push(time);
        theirs.push(other_time);
    }
    let [ours, theirs] = [ours, theirs].map(|mut times| *times.select_nth_unstable(RUNS / 2).1);
    let (digest, mut kb) = analyse(&program)?;
    println!("{} edges, {} results", program.edges.len(), digest.count);
    let ratio = theirs.as_secs_f64() / ours.as_secs_f64();
    println!("batch: allog {ours:.2?}, Ascent {theirs:.2?}, {ratio:.1} times as fast");

    let mut times = edit(&mut kb, &mut program)?;
    ensure!(
        Digest::of(&mut kb)? == peer::analyse(&program).0,
        "the answers differ after the edits"
    );
    println!("first edit, which makes the base live: {:.1?}", times.remove(0));
    times.sort();
    println!(
        "{EDITS} further edits: median {:.1?}, slowest {:.0?}",
        times[EDITS / 2],
        times[EDITS - 1]
    );
    Ok(())
}
