//! Whole batch runs, from the start of the process to its end.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::num::NonZero;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};

use crate::measure::{self, Run};
use crate::table::{Table, memory, number, time};
use crate::workshop::{Workshop, program};

pub const PEERS: [&str; 4] = ["ascent", "ascent_par", "crepe", "datafrog"];

/// A peer that is this much slower than the fastest is not run a second time.
const OUT_OF_THE_RACE: f64 = 1.5;
const GROWTH: f64 = 10.0;

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, NonZero::get)
}

/// Runs an executable that `allog build` made.
pub fn run(executable: &Path, facts: &Path, threads: usize, runs: u8) -> Result<Run> {
    let mut command = Command::new(executable);
    measure::typical(command.arg(format!("-j{threads}")).arg("-F").arg(facts), runs)
}

fn peer(executable: &Path, workload: &str, facts: &Path) -> Command {
    let mut command = Command::new(executable);
    command.arg(workload).arg(facts);
    command
}

/// The peers that have the workload, fastest first.
fn race(mut entries: Vec<(&str, Command)>, runs: u8) -> Result<Vec<(&str, Run)>> {
    let mut first = Vec::new();
    for (name, command) in &mut entries {
        first.extend(measure::if_written(command)?.map(|run| (*name, command, run)));
    }
    let best = first.iter().map(|(.., run)| run.seconds).fold(f64::INFINITY, f64::min);
    let mut results = Vec::new();
    for (name, command, run) in first {
        let runs = if run.seconds < OUT_OF_THE_RACE * best { runs } else { 1 };
        results.push((name, run.repeat(command, runs)?));
    }
    results.sort_by(|(_, a), (_, b)| a.seconds.total_cmp(&b.seconds));
    Ok(results)
}

pub fn compare(workshop: &Workshop) -> Result<()> {
    let (options, built) = (workshop.options, workshop.build("peers", &[])?);
    let programs = options.workloads().map(|name| Ok((name, workshop.executable(&program(name))?)));
    let programs: Vec<_> = programs.collect::<Result<_>>()?;
    let columns = [
        ("Workload", 15),
        ("allog", 8),
        ("Fastest peer", 19),
        ("Peer / allog", 0),
        ("By hand / allog", 0),
        ("One thread / all", 0),
        ("Memory", 8),
        ("Leanest peer", 19),
        ("allog / peer", 0),
    ];
    let title = format!("Batch runs at scale {}, on {} cores", options.scale, cores());
    let (table, mut gains) = (Table::new(&title, &columns), Vec::new());
    for (name, executable) in programs {
        let facts = workshop.facts(name)?;
        let ours = run(&executable, &facts, cores(), options.runs)?;
        let alone = run(&executable, &facts, 1, options.runs)?;
        alone.must_agree_with(&ours, &format!("{name}: allog on one thread"))?;
        let entry = |engine| (engine, peer(&built(engine), name, &facts));
        let entries = options.peers.iter().map(String::as_str).map(entry);
        let peers = race(entries.collect(), options.runs)?;
        let by_hand = race(vec![entry("by_hand")], options.runs)?;
        for (engine, run) in peers.iter().chain(&by_hand) {
            run.must_agree_with(&ours, &format!("{name}: unlike allog, {engine}"))?;
        }
        let leanest = peers.iter().min_by(|(_, a), (_, b)| a.megabytes.total_cmp(&b.megabytes));
        let Some(((fast, fastest), (lean, leanest))) = peers.first().zip(leanest) else {
            eprintln!("{name}: none of the chosen peers has this workload");
            continue;
        };
        gains.push((fastest.seconds / ours.seconds, name));
        table.row([
            name.into(),
            time(ours.seconds),
            format!("{} {fast}", time(fastest.seconds)),
            number(fastest.seconds / ours.seconds),
            by_hand.first().map(|(_, run)| number(run.seconds / ours.seconds)).unwrap_or_default(),
            number(alone.seconds / ours.seconds),
            memory(ours.megabytes),
            format!("{} {lean}", memory(leanest.megabytes)),
            number(ours.megabytes / leanest.megabytes),
        ]);
    }
    let mean = (gains.iter().map(|(gain, _)| gain.ln()).sum::<f64>() / gains.len() as f64).exp();
    if let Some((least, name)) = gains.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)) {
        let (mean, least) = (number(mean), number(least));
        println!("\nPeer / allog: geometric mean {mean}, lowest {least} on {name}.");
    }
    Ok(())
}

pub fn growth(workshop: &Workshop) -> Result<()> {
    let options = workshop.options;
    let scales = [options.scale, options.scale * GROWTH];
    let title = format!("Cost of a fact at scale {} / at scale {}", scales[1], scales[0]);
    let columns =
        [("Workload", 15), ("Facts", 23), ("Times", 17), ("Time / fact", 0), ("Memory / fact", 0)];
    let table = Table::new(&title, &columns);
    for name in options.workloads() {
        let executable = workshop.executable(&program(name))?;
        let at_scale = |scale| -> Result<(Run, f64)> {
            let facts = workshop.generated(name, scale)?;
            let run = run(&executable, &facts, cores(), options.runs)?;
            let count = count_facts(name, &facts, &run)?;
            // The larger inputs come to gigabytes.
            fs::remove_dir_all(facts)?;
            Ok((run, count as f64))
        };
        let ((small, few), (large, many)) = (at_scale(scales[0])?, at_scale(scales[1])?);
        table.row([
            name.into(),
            format!("{few}, {many}"),
            format!("{}, {}", time(small.seconds), time(large.seconds)),
            number(large.seconds / small.seconds * few / many),
            number(large.megabytes / small.megabytes * few / many),
        ]);
    }
    Ok(())
}

/// The rows that the program reads, and those of the relations whose sizes it prints.
fn count_facts(workload: &str, facts: &Path, run: &Run) -> Result<usize> {
    let mut count = 0;
    let text = fs::read_to_string(program(workload))?;
    for input in text.lines().filter_map(|line| line.strip_prefix(".input ")) {
        count += BufReader::new(File::open(facts.join(format!("{input}.facts")))?).lines().count();
    }
    for line in &run.answers {
        count += line.split_once('\t').context("a line without a size")?.1.parse::<usize>()?;
    }
    Ok(count)
}
