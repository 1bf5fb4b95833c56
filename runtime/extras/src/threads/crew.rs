//! The helper threads. Starting one costs as much as a thousand conclusions, and a recursion shares
//! out work hundreds of times, so they can be kept between jobs.
//!
//! `std::thread::scope` cannot lend a kept thread what each job borrows, hence the one `unsafe` here.
#![allow(unsafe_code)]

use std::any::Any;
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};

use allog_core::threads::Job;

/// How often a thread looks again before it sleeps. Waking takes longer than most waits do.
const PATIENCE: usize = 1000;

#[derive(Default)]
struct State {
    job: Option<Job<'static>>,
    /// How many more helpers may join the job, and how many are in it.
    seats: usize,
    running: usize,
    panic: Option<Box<dyn Any + Send>>,
    is_dismissed: bool,
}

#[derive(Default)]
struct Board {
    state: Mutex<State>,
    changed: Condvar,
}

impl Board {
    fn when(&self, is_ready: fn(&State) -> bool) -> MutexGuard<'_, State> {
        for _ in 0..PATIENCE {
            match self.state.try_lock() {
                Ok(state) if is_ready(&state) => return state,
                other => drop(other),
            }
            thread::yield_now();
        }
        let state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        self.changed.wait_while(state, |it| !is_ready(it)).unwrap_or_else(PoisonError::into_inner)
    }

    fn change(&self, change: impl FnOnce(&mut State)) {
        change(&mut self.state.lock().unwrap_or_else(PoisonError::into_inner));
        self.changed.notify_all();
    }

    fn help(&self) {
        loop {
            let mut state = self.when(|state| state.seats > 0 || state.is_dismissed);
            let Some(job) = state.job else { return };
            (state.seats, state.running) = (state.seats - 1, state.running + 1);
            drop(state);
            let panic = catch_unwind(AssertUnwindSafe(job)).err();
            self.change(|state| {
                state.running -= 1;
                state.panic = state.panic.take().or(panic);
            });
        }
    }
}

#[derive(Default)]
struct Crew {
    board: Arc<Board>,
    helpers: Vec<JoinHandle<()>>,
}

impl Drop for Crew {
    fn drop(&mut self) {
        self.board.change(|state| state.is_dismissed = true);
        self.helpers.drain(..).for_each(|helper| _ = helper.join());
    }
}

thread_local! {
    /// The crew of this thread, within [`keep`] and between jobs.
    static KEPT: Cell<Option<Crew>> = const { Cell::new(None) };
}

/// Keeps the threads that `work` starts for its later jobs, until it ends.
pub(super) fn keep(work: &mut dyn FnMut()) {
    let outer = KEPT.replace(Some(Crew::default()));
    let outcome = catch_unwind(AssertUnwindSafe(work));
    KEPT.set(outer);
    outcome.unwrap_or_else(|panic| resume_unwind(panic))
}

/// Calls `own` and then `work` on this thread, and `work` on each other that is in time for it. If the
/// system refuses a thread, the others do its share.
pub(super) fn run(threads: usize, own: &mut dyn FnMut(), work: Job<'_>) {
    let mut both = || {
        own();
        work();
    };
    if threads < 2 {
        return both();
    }
    let (is_kept, mut crew) = KEPT.take().map_or((false, Crew::default()), |crew| (true, crew));
    let spawn = |_| {
        let board = crew.board.clone();
        thread::Builder::new().spawn(move || board.help()).ok()
    };
    crew.helpers.extend((crew.helpers.len() + 1..threads).map_while(spawn));
    // SAFETY: a helper holds the job only while it counts as running. Nothing below returns or unwinds
    // before the job is withdrawn and that count is zero.
    let job = unsafe { std::mem::transmute::<Job<'_>, Job<'static>>(work) };
    crew.board.change(|state| (state.job, state.seats) = (Some(job), threads - 1));
    let outcome = catch_unwind(AssertUnwindSafe(both));
    crew.board.change(|state| (state.job, state.seats) = (None, 0));
    let panic = crew.board.when(|state| state.running == 0).panic.take();
    KEPT.set(is_kept.then_some(crew));
    if let Some(panic) = outcome.err().or(panic) {
        resume_unwind(panic);
    }
}

#[test]
fn a_job_has_ended_on_every_thread_when_it_returns_or_panics() {
    use std::sync::atomic::{AtomicUsize, Ordering};
    keep(&mut || {
        for round in 0..300 {
            let done = AtomicUsize::new(0);
            let work = |input: usize| {
                thread::yield_now();
                done.fetch_add(
                    super::some(2).each(vec![1, 1], |one| one).iter().sum(),
                    Ordering::Relaxed,
                );
                if input == round {
                    resume_unwind(Box::new(input));
                }
                input
            };
            match catch_unwind(|| super::some(1 + round % 5).each(Vec::from_iter(0..20), work)) {
                Ok(outputs) => {
                    assert!(outputs.into_iter().eq(0..20) && round >= 20);
                    assert_eq!(done.into_inner(), 40);
                }
                Err(panic) => assert_eq!(panic.downcast_ref(), Some(&round)),
            }
        }
    });
}
