//! The input facts of the workloads. They depend only on the seed and the scale.

mod access;
mod analyses;
mod graphs;
mod records;

use std::collections::HashSet;
use std::fmt::{Display, Write};
use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use fastrand::Rng;

pub use access::CHECKS;

/// The name of each file, and its text.
type Files = Vec<(&'static str, String)>;

type Generator = fn(&mut Dice) -> Files;

const WORKLOADS: [(&str, Generator); 15] = [
    ("access", access::access),
    ("closure_dense", graphs::closure_dense),
    ("closure_sparse", graphs::closure_sparse),
    ("hops", graphs::hops),
    ("liveness", analyses::liveness),
    ("points_to", analyses::points_to),
    ("reach", graphs::reach),
    ("same_generation", graphs::same_generation),
    ("triangles", graphs::triangles),
    ("value_flow", analyses::value_flow),
    ("links", records::links),
    ("orders", records::orders),
    ("papers", records::papers),
    ("sales", records::sales),
    ("strata", graphs::strata),
];

pub fn names() -> impl Iterator<Item = &'static str> {
    WORKLOADS.iter().map(|(name, _)| *name)
}

pub fn write(workload: &str, seed: u64, scale: f64, folder: &Path) -> Result<()> {
    let (_, generate) =
        WORKLOADS.iter().find(|(name, _)| *name == workload).context("no such workload")?;
    fs::create_dir_all(folder)?;
    for (name, text) in generate(&mut Dice { rng: Rng::with_seed(seed), scale }) {
        fs::write(folder.join(format!("{name}.facts")), text)?;
    }
    Ok(())
}

fn rows<T: Display, const N: usize>(rows: impl IntoIterator<Item = [T; N]>) -> String {
    let mut text = String::new();
    for row in rows {
        for (column, cell) in row.iter().enumerate() {
            let end = if column + 1 == N { '\n' } else { '\t' };
            write!(text, "{cell}{end}").expect("a string takes any text");
        }
    }
    text
}

struct Dice {
    rng: Rng,
    scale: f64,
}

impl Dice {
    /// The size of something that grows with the scale.
    fn scaled(&self, size: usize) -> usize {
        ((size as f64 * self.scale) as usize).max(1)
    }

    /// The size of something whose square grows with the scale.
    fn side(&self, size: usize) -> usize {
        ((size as f64 * self.scale.sqrt()) as usize).max(1)
    }

    /// Distinct and scattered, so that no engine can rely on small or ordered numbers.
    fn ids(&mut self, count: usize) -> Vec<u32> {
        let mut seen = HashSet::with_capacity(count);
        let drawn = std::iter::repeat_with(|| self.rng.u32(..i32::MAX as u32));
        drawn.filter(|&id| seen.insert(id)).take(count).collect()
    }

    /// As a `u64`, because a `usize` would be drawn differently on a 32-bit machine.
    fn below(&mut self, end: usize) -> usize {
        self.rng.u64(..end as u64) as usize
    }

    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())]
    }

    /// Favours the first items, the more so the greater `power` is.
    fn skewed<T: Copy>(&mut self, items: &[T], power: i32) -> T {
        items[(items.len() as f64 * self.rng.f64().powi(power)) as usize]
    }

    fn chance(&mut self, probability: f64) -> bool {
        self.rng.f64() < probability
    }

    fn pairs(&mut self, left: &[u32], right: &[u32], count: usize) -> Vec<[u32; 2]> {
        (0..count).map(|_| [self.pick(left), self.pick(right)]).collect()
    }

    /// `each` pairs for every item on the left.
    fn assign(&mut self, left: &[u32], right: &[u32], each: usize) -> Vec<[u32; 2]> {
        (0..each * left.len()).map(|n| [left[n / each], self.pick(right)]).collect()
    }
}
