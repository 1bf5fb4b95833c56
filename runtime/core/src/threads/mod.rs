//! Runs jobs on several threads.

mod crew;

use std::sync::Mutex;

pub use crew::keep;
use crew::run;

/// The result of `work` for each input, in order.
pub fn each<I: Send, O: Send>(
    threads: usize,
    inputs: Vec<I>,
    work: impl Fn(I) -> O + Sync,
) -> Vec<O> {
    share(threads.min(inputs.len()), inputs, work, &mut || {})
}

/// The same with a thread for each input, while this one does `own` work.
pub fn beside<I: Send, O: Send>(
    inputs: Vec<I>,
    work: impl Fn(I) -> O + Sync,
    own: &mut dyn FnMut(),
) -> Vec<O> {
    share(inputs.len() + 1, inputs, work, own)
}

fn share<I: Send, O: Send>(
    threads: usize,
    inputs: Vec<I>,
    work: impl Fn(I) -> O + Sync,
    own: &mut dyn FnMut(),
) -> Vec<O> {
    let mut outputs: Vec<Option<O>> = inputs.iter().map(|_| None).collect();
    let waiting = Mutex::new(inputs.into_iter().zip(&mut outputs));
    let next = || waiting.lock().expect("taking an input does not panic").next();
    run(threads, own, &|| {
        std::iter::from_fn(next).for_each(|(input, output)| *output = Some(work(input)))
    });
    drop(waiting);
    outputs.into_iter().flatten().collect()
}
