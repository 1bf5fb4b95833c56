//! The table that `--profile` prints: what each rule cost, each phase of the run, and the size of each
//! relation.
//!
//! A rule's time is summed over the threads, so with several the rules can add up to more than the
//! run.

use std::any::Any;
use std::time::{Duration, Instant};

use allog::__private::{Engine, IndexId, Profile};

use crate::progress::grouped;
use crate::sort;

/// What one rule has cost.
#[derive(Clone, Copy, Debug, Default)]
pub struct RuleCost {
    /// Summed over threads.
    time: Duration,
    /// The rows of the slots that it walked or took whole.
    rows: u64,
    /// How many times it reached its head.
    firings: u64,
    /// How many of those facts were new.
    facts: u64,
}

struct Costs {
    /// By position in the schema.
    rules: Vec<RuleCost>,
    /// The rule whose clock is running, and since when.
    running: Option<(usize, Instant)>,
}

impl Costs {
    fn blank(rules: usize) -> Box<dyn Profile> {
        Box::new(Self { rules: vec![RuleCost::default(); rules], running: None })
    }

    fn of(profile: &dyn Profile) -> &Self {
        (profile as &dyn Any).downcast_ref().expect("there is one sort of profile")
    }
}

impl Profile for Costs {
    fn fork(&self) -> Box<dyn Profile> {
        Self::blank(self.rules.len())
    }

    fn absorb(&mut self, fork: &dyn Profile) {
        for (ours, theirs) in self.rules.iter_mut().zip(&Self::of(fork).rules) {
            ours.time += theirs.time;
            ours.rows += theirs.rows;
            ours.firings += theirs.firings;
            ours.facts += theirs.facts;
        }
    }

    fn switch_to(&mut self, rule: Option<usize>, looked: u64) {
        self.running.inspect(|&(running, _)| self.rules[running].rows += looked);
        if self.running.map(|(running, _)| running) != rule {
            let now = Instant::now();
            self.running.inspect(|&(running, since)| self.rules[running].time += now - since);
            self.running = rule.map(|rule| (rule, now));
        }
    }

    fn count(&mut self, rule: Option<usize>, firings: usize, facts: usize) {
        if let Some(rule) = rule.or(self.running.map(|(running, _)| running)) {
            self.rules[rule].firings += firings as u64;
            self.rules[rule].facts += facts as u64;
        }
    }
}

/// Starts to record what each rule costs.
pub fn start(engine: &mut Engine) {
    engine.meter_mut().profile = Some(Costs::blank(engine.schema().rules.len()));
}

/// What each rule has cost since [`start`].
pub fn costs(engine: &Engine) -> &[RuleCost] {
    engine.base().meter.profile.as_deref().map_or(&[], |profile| &Costs::of(profile).rules)
}

/// How long each part of a run has taken.
#[derive(Default)]
pub struct Phases {
    pub loading: Duration,
    /// The first evaluation, and then the commands.
    pub evaluation: Duration,
    /// Of output relations and of replies.
    pub writing: Duration,
}

/// Does `work`, and adds its time to `total`.
pub fn timed<T>(total: &mut Duration, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    *total += start.elapsed();
    result
}

/// The rules, the slowest first, and then the phases.
pub fn table(rules: &[&str], costs: &[RuleCost], phases: &Phases, threads: usize) -> String {
    let seconds = |time: Duration| format!("{:.3}", time.as_secs_f64());
    let row = |time: &str, looked: &str, firings: &str, facts: &str, what: &str| {
        format!("{time:>9} {firings:>15} {facts:>13} {looked:>15}  {what}")
    };
    let phase = |time: Duration, name: &str| row(&seconds(time), "", "", "", name);
    let mut rows = vec![row("seconds", "rows read", "firings", "new facts", "rule")];
    let order = |a: usize, b: usize| costs[b].time.cmp(&costs[a].time).then(a.cmp(&b));
    for rule in sort::positions(costs.len(), &order) {
        let RuleCost { time, rows: looked, firings, facts } = costs[rule];
        let [looked, firings, facts] = [looked, firings, facts].map(grouped);
        rows.push(row(&seconds(time), &looked, &firings, &facts, rules[rule]));
    }
    rows.extend([String::new(), phase(phases.loading, "loading")]);
    if threads > 1 {
        // Rules overlap, so what is left of the evaluation after them is not known.
        rows.push(phase(phases.evaluation, "rules, indexes and other; above, all threads count"));
    } else {
        let in_rules = costs.iter().map(|cost| cost.time).sum();
        rows.push(phase(in_rules, "rules"));
        rows.push(phase(phases.evaluation.saturating_sub(in_rules), "indexes and other"));
    }
    rows.push(phase(phases.writing, "writing"));
    rows.join("\n")
}

/// The relations that have facts, the largest in memory first. An index that was freed on the way
/// counts with its last size, so the sum can be more than the run ever held.
pub fn sizes(engine: &Engine) -> String {
    let (schema, tables) = (engine.schema(), &engine.base().store.tables);
    let mut sizes = vec![(0, 0, 0); schema.relations.len()];
    for (id, layout) in (0..).map(IndexId).zip(schema.indexes) {
        let (rows, bytes) = tables.extent(id);
        if let Some(size) = sizes.get_mut(layout.relation.position()).filter(|_| rows > 0) {
            *size = (size.0 + 1, size.1 + bytes, size.2.max(rows));
        }
    }
    let row = |indexes: &str, bytes: &str, rows: &str, name: &str| {
        format!("{indexes:>9} {bytes:>15} {rows:>13}  {name}")
    };
    let mut lines = vec![row("indexes", "bytes", "rows", "relation")];
    let order = |a: usize, b: usize| sizes[b].1.cmp(&sizes[a].1).then(a.cmp(&b));
    for at in sort::positions(sizes.len(), &order).into_iter().filter(|&at| sizes[at].0 > 0) {
        let [indexes, bytes, rows] = <[usize; 3]>::from(sizes[at]).map(|it| grouped(it as u64));
        lines.push(row(&indexes, &bytes, &rows, schema.relations[at].name));
    }
    lines.join("\n")
}

#[test]
fn the_slowest_rule_comes_first() {
    let time = Duration::from_millis;
    let costs = [
        RuleCost { time: time(2), rows: 7, firings: 3, facts: 3 },
        RuleCost { time: time(1500), rows: 9_000_000, firings: 4_000_000, facts: 980_000 },
    ];
    let phases = Phases { loading: time(300), evaluation: time(1702), writing: time(40) };
    let wanted = "  \
  seconds         firings     new facts       rows read  rule
    1.500       4,000,000       980,000       9,000,000  second
    0.002               3             3               7  first

    0.300                                                loading
    1.502                                                rules
    0.200                                                indexes and other
    0.040                                                writing";
    assert_eq!(table(&["first", "second"], &costs, &phases, 1), wanted);
}
