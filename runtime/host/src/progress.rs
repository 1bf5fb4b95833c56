//! The line that shows on a terminal what a long run is doing.
//!
//! A thread of its own redraws the line from counters that the engine keeps. Anything printed while
//! the line shows would be mixed with it, so it has to be erased first.

use std::io::{self, Write};
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use allog::__private::Engine;

/// Work that ends sooner shows nothing.
const PATIENCE: Duration = Duration::from_secs(1);

const BETWEEN_UPDATES: Duration = Duration::from_millis(200);

/// A line that wraps cannot be overwritten, and few terminals are narrower.
const WIDTH: usize = 78;

/// What the run is doing.
#[derive(Clone, Copy)]
pub enum Task {
    Loading(&'static str),
    Evaluating,
    Writing,
}

/// What another thread can see of a running evaluation. It lags a little.
#[derive(Default)]
struct Progress {
    facts: AtomicU64,
    /// The position of the rule, plus one.
    rule: AtomicUsize,
}

impl Progress {
    /// Follows the work of a base from now on.
    fn of(engine: &mut Engine) -> Arc<Self> {
        let progress = Arc::new(Self::default());
        let told = progress.clone();
        engine.meter_mut().progress = Some(Arc::new(move |facts, rule| {
            told.facts.fetch_add(facts, Ordering::Relaxed);
            told.rule.store(rule + 1, Ordering::Relaxed);
        }));
        progress
    }

    /// The number of facts that have been added.
    fn facts(&self) -> u64 {
        self.facts.load(Ordering::Relaxed)
    }

    /// The position of a rule that is running, once any has.
    fn rule(&self) -> Option<usize> {
        self.rule.load(Ordering::Relaxed).checked_sub(1)
    }
}

/// A handle on the line, which a thread of its own keeps up to date until this is dropped.
pub struct Ticker(Arc<Mutex<Line>>);

struct Line {
    progress: Arc<Progress>,
    rules: &'static [&'static str],
    task: Option<Task>,
    /// When the run was last idle, and how many facts it had added by then.
    since: (Instant, u64),
    /// How many characters are on the screen.
    drawn: usize,
}

fn lock(line: &Mutex<Line>) -> MutexGuard<'_, Line> {
    line.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Ticker {
    /// Follows `engine` on standard error, unless the system refuses a thread.
    pub fn start(engine: &mut Engine) -> Option<Self> {
        let (progress, rules) = (Progress::of(engine), engine.schema().rules);
        let line = Line { progress, rules, task: None, since: (Instant::now(), 0), drawn: 0 };
        let line = Arc::new(Mutex::new(line));
        let watched = Arc::downgrade(&line);
        let tick = move || {
            while let Some(line) = watched.upgrade() {
                lock(&line).update();
                thread::sleep(BETWEEN_UPDATES);
            }
        };
        thread::Builder::new().spawn(tick).ok().map(|_| Self(line))
    }

    /// Moves on to `task`. Without one, the line is erased and stays away.
    pub fn set(&self, task: Option<Task>) {
        let mut line = lock(&self.0);
        if line.task.is_none() && task.is_some() {
            line.since = (Instant::now(), line.progress.facts());
        }
        line.task = task;
        if task.is_none() && line.drawn > 0 {
            line.draw("");
        }
    }
}

impl Line {
    fn update(&mut self) {
        let (elapsed, facts) = (self.since.0.elapsed(), self.progress.facts() - self.since.1);
        if let Some(task) = self.task.filter(|_| elapsed >= PATIENCE) {
            let rule = self.progress.rule().and_then(|rule| self.rules.get(rule));
            self.draw(&describe(task, elapsed, facts, rule.copied()));
        }
    }

    /// Overwrites the line. Spaces do it on any terminal, where an escape code might not.
    fn draw(&mut self, text: &str) {
        let cover = std::mem::replace(&mut self.drawn, text.chars().count());
        _ = io::stderr().write_all(format!("\r{text:cover$}\r").as_bytes());
    }
}

fn describe(task: Task, elapsed: Duration, facts: u64, rule: Option<&str>) -> String {
    let doing = match (task, rule) {
        (Task::Loading(relation), _) => format!("loading {relation}"),
        (Task::Evaluating, None) => "building indexes".into(),
        (Task::Evaluating, Some(rule)) if facts == 0 => format!("in {rule}"),
        (Task::Evaluating, Some(rule)) => format!("{} new facts, in {rule}", grouped(facts)),
        (Task::Writing, _) => "writing".into(),
    };
    let text = format!("{} s: {doing}", elapsed.as_secs());
    text.chars().map(|c| if c.is_control() { ' ' } else { c }).take(WIDTH).collect()
}

/// A number with commas between its thousands.
pub fn grouped(number: u64) -> String {
    match number / 1000 {
        0 => number.to_string(),
        thousands => format!("{},{:03}", grouped(thousands), number % 1000),
    }
}

#[test]
fn the_description_is_one_short_line() {
    let rule = format!("a.dl:3: r(x) :-\n{}", "s(x), ".repeat(20));
    let text = describe(Task::Evaluating, Duration::from_millis(2500), 1_234_567, Some(&rule));
    assert!(text.starts_with("2 s: 1,234,567 new facts, in a.dl:3: r(x) :- s(x), "), "{text}");
    assert_eq!(text.len(), WIDTH);
}
