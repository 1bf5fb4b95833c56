//! Runs a few jobs at once.

use std::sync::Mutex;
use std::thread;

/// The result of `work` for each input, each on a thread of its own as far as the system allows.
pub(crate) fn each<I: Send, O: Send>(inputs: Vec<I>, work: impl Fn(I) -> O + Sync) -> Vec<O> {
    let (helpers, waiting) =
        (inputs.len().saturating_sub(1), Mutex::new(inputs.into_iter().enumerate()));
    let next = || waiting.lock().expect("taking an input does not panic").next();
    let run = || std::iter::from_fn(next).map(|(at, input)| (at, work(input))).collect::<Vec<_>>();
    let mut outputs: Vec<Option<O>> = (0..=helpers).map(|_| None).collect();
    thread::scope(|scope| {
        let spawn = |_| thread::Builder::new().spawn_scoped(scope, run).ok();
        let helpers: Vec<_> = (0..helpers).map_while(spawn).collect();
        let mut done = run();
        for helper in helpers {
            done.extend(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        done.into_iter().for_each(|(at, output)| outputs[at] = Some(output));
    });
    outputs.into_iter().flatten().collect()
}
