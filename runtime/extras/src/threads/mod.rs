//! Runs jobs on several threads.

mod crew;

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use allog_core::meter::{Flow, Meter};
use allog_core::threads::Threads;

/// So many threads, within reason.
pub fn some(count: usize) -> Threads {
    // WebAssembly has neither threads nor the clock by which work is handed to them.
    let count = if cfg!(target_family = "wasm") { 1 } else { count.clamp(1, 1024) };
    Threads { count, run: crew::run, keep: crew::keep }
}

/// Runs `work` on a thread for each input, each with a meter whose notes `meter` takes over.
pub(crate) fn share<I: Send, O: Send>(
    meter: &mut Meter,
    inputs: Vec<I>,
    work: impl Fn(I, &mut Meter) -> Flow<O> + Sync,
) -> Flow<Vec<O>> {
    if inputs.len() == 1 {
        return inputs.into_iter().map(|input| work(input, meter)).collect();
    }
    meter.pause();
    let forks: Vec<_> = inputs.into_iter().map(|input| (input, meter.fork())).collect();
    let attempt = |(input, mut fork): (I, Meter)| {
        let outcome = catch_unwind(AssertUnwindSafe(|| work(input, &mut fork)));
        fork.pause();
        (outcome, fork)
    };
    let mut outputs = Vec::new();
    for (outcome, fork) in some(forks.len()).each(forks, attempt) {
        meter.absorb(fork);
        outputs.push(outcome.unwrap_or_else(|panic| resume_unwind(panic))?);
    }
    Ok(outputs)
}
