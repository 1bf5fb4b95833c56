//! Counts an operation's work and holds it to its budget.
//!
//! Rules call [`Meter::tick`] in their loops. Most ticks only count, and every thousandth looks at
//! the limits, so an operation overruns its budget a little before it stops.

mod budget;
mod profile;
mod stop;

use std::time::Instant;

pub use budget::{Budget, Cancel, Cost};
pub use profile::{Profile, Progress, Rows};
pub use stop::{EngineError, Flow, Limit, Stop};

/// The number of ticks between two looks at the clock.
const FUEL: u32 = 1024;

/// What cost a rule a row.
type Warning = &'static str;

/// The account of the running operation.
#[derive(Clone, Default)]
pub struct Meter {
    /// Its work so far.
    pub cost: Cost,
    /// The rule that is running, or ran last. After a panic, that is the one at fault.
    pub rule: usize,
    /// Its limits.
    pub budget: Budget,
    /// Who hears of each rule's work.
    pub profile: Option<Box<dyn Profile>>,
    /// Who hears of the whole.
    pub progress: Option<Progress>,
    /// The rows that the running rule has looked at, which only a profile takes note of.
    looked: u64,
    limited: bool,
    facts: u64,
    /// How many of those `progress` has been told of.
    shown: u64,
    fuel: u32,
    deadline: Option<Instant>,
    /// Firings and ticks by rule, kept only under a budget.
    work: Vec<u64>,
    warnings: Vec<(usize, Warning)>,
    reported: usize,
}

impl Meter {
    /// Opens the account of a new operation.
    #[inline]
    pub fn start(&mut self) {
        (self.cost, self.facts, self.limited) = (Cost::default(), 0, self.budget.is_limited());
        self.shown = 0;
        if self.limited {
            self.deadline = self.budget.time.and_then(|time| Instant::now().checked_add(time));
            self.work.clear();
        }
    }

    /// Counts a frame-slot that is read or written.
    #[inline]
    pub fn touch(&mut self) {
        self.cost.frame_slots += 1;
    }

    #[inline]
    pub(crate) fn is_limited(&self) -> bool {
        self.limited
    }

    /// Charges the work that follows to a rule.
    #[inline]
    pub fn enter(&mut self, rule: usize) {
        self.rule = rule;
        self.switch_to(Some(rule));
    }

    /// Charges the work that follows to no rule.
    #[inline]
    pub fn pause(&mut self) {
        self.switch_to(None);
    }

    #[inline]
    fn switch_to(&mut self, rule: Option<usize>) {
        if let Some(profile) = &mut self.profile {
            profile.switch_to(rule, std::mem::take(&mut self.looked));
        }
    }

    /// Counts rows that the running rule looks at.
    #[inline(always)]
    pub fn look(&mut self, rows: usize) {
        self.looked = self.looked.wrapping_add(rows as u64);
    }

    /// The same for the rows of a loop, which it passes on.
    #[inline(always)]
    pub fn walk<R: Rows>(&mut self, rows: R) -> R {
        self.look(rows.count());
        rows
    }

    /// Marks a turn of a loop, which has found `unstored` new facts that are not yet counted.
    #[inline]
    pub fn tick(&mut self, unstored: usize) -> Flow {
        self.fuel = self.fuel.wrapping_add(1);
        if self.fuel.is_multiple_of(FUEL) { self.check(unstored) } else { Ok(()) }
    }

    /// Looks at every limit.
    #[cold]
    pub fn check(&mut self, unstored: usize) -> Flow {
        if let Some(progress) = &self.progress {
            let found = (self.facts + unstored as u64).max(self.shown);
            progress(found - std::mem::replace(&mut self.shown, found), self.rule);
        }
        if !self.limited {
            return Ok(());
        }
        self.charge(FUEL.into());
        self.check_counts(unstored as u64)?;
        self.check_clock()
    }

    /// Looks at the time and at the token that cancels.
    pub fn check_clock(&self) -> Flow {
        if self.budget.cancel.as_ref().is_some_and(Cancel::is_cancelled) {
            return Err(Stop::Exceeded(Limit::Cancelled));
        }
        if self.limited && self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            return Err(Stop::Exceeded(Limit::Time));
        }
        Ok(())
    }

    fn check_counts(&self, unstored: u64) -> Flow {
        if self.budget.facts.is_some_and(|most| self.facts + unstored > most) {
            return Err(Stop::Exceeded(Limit::Facts));
        }
        if self.budget.firings.is_some_and(|most| self.cost.firings + unstored > most) {
            return Err(Stop::Exceeded(Limit::Firings));
        }
        Ok(())
    }

    fn charge(&mut self, work: u64) {
        if self.work.len() <= self.rule {
            self.work.resize(self.rule + 1, 0);
        }
        self.work[self.rule] += work;
    }

    /// Counts firings of the running rule.
    #[inline]
    pub fn fired(&mut self, firings: usize) -> Flow {
        self.cost.firings += firings as u64;
        self.profile.iter_mut().for_each(|profile| profile.count(None, firings, 0));
        if !self.limited {
            return Ok(());
        }
        self.charge(firings as u64);
        self.check_counts(0)
    }

    /// Counts new facts.
    #[inline]
    pub fn stored(&mut self, facts: usize) -> Flow {
        self.facts += facts as u64;
        if self.limited { self.check_counts(0) } else { Ok(()) }
    }

    /// Tells a profile of the running rule's new facts. `facts` is called for nothing else.
    #[inline]
    pub fn credit(&mut self, facts: impl FnOnce() -> usize) {
        if let Some(profile) = &mut self.profile {
            profile.count(None, 0, facts());
        }
    }

    /// The same for a rule that has run before.
    #[inline]
    pub fn credit_to(&mut self, rule: usize, facts: usize) {
        self.profile.iter_mut().for_each(|profile| profile.count(Some(rule), 0, facts));
    }

    /// Notes that the running rule lost a row to a division by zero.
    #[cold]
    pub fn divided_by_zero(&mut self) {
        self.lost_row("a division by zero");
    }

    /// Notes that the running rule lost a row to `cause`.
    #[cold]
    pub fn lost_row(&mut self, cause: &'static str) {
        self.warn((self.rule, cause));
    }

    /// A computed float as a column would hold it. If it is NaN, the running rule loses a row.
    #[inline]
    pub fn number(&mut self, value: f64) -> Option<f64> {
        if value.is_nan() {
            self.lost_row("NaN");
            return None;
        }
        Some(value + 0.0)
    }

    fn warn(&mut self, warning: (usize, Warning)) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Whether threads may share the work. They cannot keep to a limit on facts or firings.
    pub fn can_share(&self) -> bool {
        !self.budget.counts()
    }

    /// A meter for another thread.
    pub fn fork(&self) -> Self {
        Self { cost: Cost::default(), shown: self.facts, work: Vec::new(), ..self.clone() }
    }

    /// Takes over the notes of a fork.
    pub fn absorb(&mut self, other: Self) {
        self.rule = other.rule;
        self.cost.firings += other.cost.firings;
        if let (Some(ours), Some(theirs)) = (&mut self.profile, &other.profile) {
            ours.absorb(&**theirs);
        }
        other.warnings.into_iter().for_each(|warning| self.warn(warning));
        self.work.resize(self.work.len().max(other.work.len()), 0);
        self.work.iter_mut().zip(other.work).for_each(|(ours, theirs)| *ours += theirs);
    }

    /// The warnings that have not been taken before, in the order of the rules.
    pub(crate) fn take_warnings(&mut self, rules: &[&str]) -> Vec<String> {
        let from = std::mem::replace(&mut self.reported, self.warnings.len());
        let new = &mut self.warnings[from..];
        new.sort_unstable();
        new.iter()
            .map(|&(rule, cause)| format!("{cause} gives no row in {}", rules[rule]))
            .collect()
    }

    /// The error for a stop, with the text of the rule to blame.
    pub(crate) fn error(&self, stop: Stop, rules: &[&'static str]) -> EngineError {
        let ran = self.work.iter().zip(rules).filter(|(work, _)| **work > 0);
        let rule = match stop {
            Stop::Exceeded(_) => ran.max_by_key(|(work, _)| **work).map(|(_, &rule)| rule),
            _ => rules.get(self.rule).copied(),
        };
        EngineError::Stopped(stop, rule)
    }
}
