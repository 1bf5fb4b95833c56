//! The changes that every engine makes, and what each took.

use std::time::Duration;

use peers::Job;

use crate::{Pair, figure};

/// One assertion or retraction, and the check that follows it.
pub struct Update {
    /// A position in [`crate::TABLES`].
    pub table: usize,
    pub asserts: bool,
    pub fact: Pair,
    /// An item and a user.
    pub check: Pair,
}

pub struct Outcome {
    pub allowed: bool,
    pub time: Duration,
}

pub fn read(job: &mut Job) -> Vec<Update> {
    let update = |[table, asserts, a, b, item, user]: [u32; 6]| Update {
        table: table as usize,
        asserts: asserts == 1,
        fact: (a, b),
        check: (item, user),
    };
    job.tuples::<[u32; 6], 6>("updates").into_iter().map(update).collect()
}

pub fn report(outcomes: &[Outcome]) {
    outcomes.iter().for_each(|outcome| println!("{}", outcome.allowed));
    let mut times: Vec<Duration> = outcomes.iter().map(|outcome| outcome.time).collect();
    times.sort_unstable();
    let percentile = |rank: usize| times[(times.len() * rank).div_ceil(100) - 1];
    figure("median", percentile(50));
    figure("p99", percentile(99));
}
