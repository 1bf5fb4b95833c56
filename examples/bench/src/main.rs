//! Measures allog beside other engines. Every figure is a ratio within one run, and every engine
//! must give the same answers.

mod batch;
mod compile;
mod generate;
mod live;
mod measure;
mod readers;
mod shuffle;
mod table;
mod workshop;

use std::path::PathBuf;

use anyhow::Result;
use clap::builder::PossibleValuesParser;
use clap::{Parser, ValueEnum};

use workshop::Workshop;

#[derive(Clone, Copy, ValueEnum)]
enum Part {
    /// Time and peak memory of whole batch runs, beside the peers
    Batch,
    /// The batch runs with each rule's body in other orders
    Shuffle,
    /// Time and memory for each fact, with ten times the input
    Growth,
    /// Checks and updates, through the typed API
    Live,
    /// Checks through snapshots, on one and two threads, and writes beside them
    Readers,
    /// How long builds take
    Compile,
    /// Only write the input facts
    Facts,
}

#[derive(Parser)]
#[command(about)]
struct Options {
    /// What to measure
    #[arg(default_values = ["batch", "shuffle", "growth", "live", "readers", "compile"])]
    parts: Vec<Part>,
    /// Only these workloads, separated by commas
    #[arg(long, value_delimiter = ',', value_parser = PossibleValuesParser::new(generate::names()))]
    only: Vec<String>,
    /// The engines to compare with, separated by commas
    #[arg(long, value_delimiter = ',', value_parser = batch::PEERS, default_values = batch::PEERS)]
    peers: Vec<String>,
    /// Multiplies the size of the inputs
    #[arg(long, default_value_t = 1.0, value_parser = scale)]
    scale: f64,
    /// Chooses the inputs, the shuffles and the generated programs
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Each time is the median of this many runs
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u8).range(1..))]
    runs: u8,
    /// How many orders of each program `shuffle` tries
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u8).range(1..))]
    shuffles: u8,
    /// The size of the smaller program that `compile` generates; the larger has ten times as many
    #[arg(long, default_value_t = 100, value_parser = clap::value_parser!(u16).range(4..))]
    rules: u16,
    /// Where `batch` and `shuffle` look for a folder of facts named after a workload, to use in
    /// place of generated ones
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// Also measure updates in differential dataflow
    #[arg(long)]
    differential: bool,
    /// The command-line tool [default: built from this checkout]
    #[arg(long, value_name = "EXE")]
    allog: Option<PathBuf>,
}

fn scale(text: &str) -> Result<f64> {
    let scale = text.parse()?;
    anyhow::ensure!((0.001..=100.0).contains(&scale), "it must be from 0.001 to 100");
    Ok(scale)
}

impl Options {
    fn workloads(&self) -> impl Iterator<Item = &'static str> {
        generate::names().filter(|name| self.only.is_empty() || self.only.iter().any(|n| n == name))
    }
}

fn main() -> Result<()> {
    let options = Options::parse();
    let workshop = Workshop::new(&options)?;
    if cfg!(debug_assertions) && !matches!(options.parts[..], [Part::Facts]) {
        eprintln!("Without --release the peers are not optimised: only the answers mean anything.");
    }
    options.parts.iter().try_for_each(|part| match part {
        Part::Batch => batch::compare(&workshop),
        Part::Shuffle => shuffle::compare(&workshop),
        Part::Growth => batch::growth(&workshop),
        Part::Live => live::compare(&workshop),
        Part::Readers => readers::compare(&workshop),
        Part::Compile => compile::compare(&workshop),
        Part::Facts => options.workloads().try_for_each(|name| {
            let folder = workshop.generated_folder(name, options.scale);
            generate::write(name, options.seed, options.scale, &folder)?;
            println!("{}", folder.display());
            Ok(())
        }),
    })
}
