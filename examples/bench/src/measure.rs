//! Runs a process, and takes its time, its peak memory and what it prints.

use std::collections::BTreeMap;
use std::io::read_to_string;
use std::process::{Command, Stdio};
use std::thread;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use wait4::Wait4;

/// The exit status of a peer that does not have the workload.
const NOT_WRITTEN: i32 = 3;

pub struct Run {
    pub seconds: f64,
    pub megabytes: f64,
    /// The lines of standard output.
    pub answers: Vec<String>,
    /// The lines `name: seconds s` of standard error.
    figures: BTreeMap<String, f64>,
}

impl Run {
    pub fn figure(&self, name: &str) -> Result<f64> {
        self.figures.get(name).copied().with_context(|| format!("no time is reported for `{name}`"))
    }

    /// Engines print the sizes of relations in different orders.
    pub fn sizes(&self) -> Vec<&str> {
        let mut sizes: Vec<&str> = self.answers.iter().map(String::as_str).collect();
        sizes.sort_unstable();
        sizes.dedup();
        sizes
    }

    pub fn must_agree_with(&self, other: &Self, who: &str) -> Result<()> {
        let (found, wanted) = (self.sizes(), other.sizes());
        ensure!(!found.is_empty() && found == wanted, "{who} gives {found:?}, not {wanted:?}");
        Ok(())
    }

    /// Runs the command until there are `runs` in all, and takes the median of each time.
    pub fn repeat(mut self, command: &mut Command, runs: u8) -> Result<Self> {
        let others: Vec<Self> = (1..runs).map(|_| once(command)).collect::<Result<_>>()?;
        for other in &others {
            other.must_agree_with(&self, &format!("a second run of {command:?}"))?;
        }
        self.seconds = median(others.iter().map(|run| run.seconds).chain([self.seconds]));
        for (name, time) in &mut self.figures {
            let times = others.iter().filter_map(|run| run.figures.get(name)).copied();
            *time = median(times.chain([*time]));
        }
        Ok(self)
    }
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

pub fn typical(command: &mut Command, runs: u8) -> Result<Run> {
    once(command)?.repeat(command, runs)
}

pub fn once(command: &mut Command) -> Result<Run> {
    if_written(command)?.with_context(|| format!("{command:?} does not have this workload"))
}

pub fn if_written(command: &mut Command) -> Result<Option<Run>> {
    let start = Instant::now();
    let started = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
    let mut child = started.with_context(|| format!("cannot start {command:?}"))?;
    let (stdout, stderr) = child.stdout.take().zip(child.stderr.take()).expect("both are piped");
    let messages = thread::spawn(|| read_to_string(stderr));
    let answers = read_to_string(stdout)?.lines().map(String::from).collect();
    let usage = child.wait4()?;
    let seconds = start.elapsed().as_secs_f64();
    let messages = messages.join().expect("reading does not panic")?;
    if usage.status.code() == Some(NOT_WRITTEN) {
        return Ok(None);
    }
    ensure!(usage.status.success(), "{command:?} ended with {}:\n{messages}", usage.status);
    let figure = |line: &str| {
        let (name, time) = line.strip_suffix(" s")?.split_once(": ")?;
        Some((name.to_owned(), time.parse().ok()?))
    };
    let figures = messages.lines().filter_map(figure).collect();
    Ok(Some(Run { seconds, megabytes: usage.rusage.maxrss as f64 / 1e6, answers, figures }))
}
