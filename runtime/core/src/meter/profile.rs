//! Where time goes, and how far an evaluation has got.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

/// What one rule has cost.
#[derive(Clone, Copy, Debug, Default)]
pub struct RuleCost {
    /// Summed over threads.
    pub time: Duration,
    /// The rows of the slots that it walked or took whole.
    pub rows: u64,
    /// How many times it reached its head.
    pub firings: u64,
    /// How many of those facts were new.
    pub facts: u64,
}

/// What a loop goes through.
pub trait Rows: Copy {
    /// The number of its turns.
    fn count(self) -> usize;
}

impl<T> Rows for &[T] {
    #[inline(always)]
    fn count(self) -> usize {
        self.len()
    }
}

#[derive(Clone)]
pub(crate) struct Profile {
    /// By position in [`crate::store::schema::Schema::rules`].
    pub rules: Vec<RuleCost>,
    /// The rule whose clock is running, and since when.
    running: Option<(usize, Instant)>,
}

impl Profile {
    pub fn new(rules: usize) -> Self {
        Self { rules: vec![RuleCost::default(); rules], running: None }
    }

    #[cold]
    pub fn switch_to(&mut self, rule: Option<usize>, looked: u64) {
        self.running.inspect(|&(running, _)| self.rules[running].rows += looked);
        if self.running.map(|(running, _)| running) != rule {
            let now = Instant::now();
            self.running.inspect(|&(running, since)| self.rules[running].time += now - since);
            self.running = rule.map(|rule| (rule, now));
        }
    }

    #[cold]
    pub fn count(&mut self, firings: usize, facts: usize) {
        if let Some((rule, _)) = self.running {
            self.rules[rule].firings += firings as u64;
            self.rules[rule].facts += facts as u64;
        }
    }

    pub fn absorb(&mut self, other: &Self) {
        for (ours, theirs) in self.rules.iter_mut().zip(&other.rules) {
            ours.time += theirs.time;
            ours.rows += theirs.rows;
            ours.firings += theirs.firings;
            ours.facts += theirs.facts;
        }
    }
}

/// What another thread can see of a running evaluation. It lags a little.
#[derive(Default)]
pub struct Progress {
    facts: AtomicU64,
    /// The position of the rule, plus one.
    rule: AtomicUsize,
}

impl Progress {
    /// The number of facts that have been added.
    pub fn facts(&self) -> u64 {
        self.facts.load(Ordering::Relaxed)
    }

    /// The position of a rule that is running, once any has.
    pub fn rule(&self) -> Option<usize> {
        self.rule.load(Ordering::Relaxed).checked_sub(1)
    }

    pub(crate) fn advance(&self, facts: u64, rule: usize) {
        self.facts.fetch_add(facts, Ordering::Relaxed);
        self.rule.store(rule + 1, Ordering::Relaxed);
    }
}
