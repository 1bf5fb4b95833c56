//! A base at the level of frames: its phases, and the operations on it.
//!
//! A base starts *cold* and only collects facts. The first read *evaluates* them in bulk. The first
//! update or if-needed rule *warms* it: the indexes of the live rules are built, and from then on
//! each operation costs what it touches.

mod about;
mod changes;
mod cluster;
mod queries;
mod updates;

pub(crate) use cluster::Components;

use std::fmt;
use std::sync::Arc;

use crate::frames::{Frames, Store};
use crate::live::State;
use crate::meter::Meter;
use crate::profile::{Profile, Progress, RuleCost};
use crate::schema::{RelationId, Schema};
use crate::slots::{Index, Tables};
use crate::{Budget, Cost, Error, Flow, Frame};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Phase {
    /// An evaluation has failed or panicked, and left some of its results.
    Broken,
    Cold,
    Evaluated,
    Warm,
}

/// Loaded rows that are in no index yet.
#[derive(Clone, Default)]
pub(crate) struct Staged {
    pub cells: Vec<Frame>,
    pub rows: usize,
    /// If the last transaction loaded some of them, the number of those before.
    pub last_load: Option<usize>,
}

/// A base. `S` holds the values of the user's types; the runtime sees it as `dyn Store`, so none
/// of the engine is compiled again for each program.
#[derive(Clone)]
pub struct Engine<S: ?Sized = dyn Store> {
    pub(crate) schema: &'static Schema,
    pub(crate) phase: Phase,
    pub(crate) meter: Meter,
    pub(crate) tables: Tables,
    pub(crate) live: State,
    pub(crate) staged: Vec<Staged>,
    /// The rows of the last named query.
    answers: Index,
    pub(crate) frames: Frames<S>,
}

impl<S: Store> Engine<S> {
    /// A base with the program's facts. `constants` evaluates those that are Rust expressions.
    pub fn new(schema: &'static Schema, store: S, constants: fn(&mut Frames)) -> Self {
        let mut engine = Self {
            schema,
            phase: Phase::Cold,
            meter: Meter::default(),
            tables: Tables::new(schema, default_threads()),
            live: State::default(),
            staged: Vec::new(),
            answers: Index::new(0, 0),
            frames: Frames::new(schema, store),
        };
        Engine::<dyn Store>::state_facts(&mut engine, constants);
        engine
    }
}

fn default_threads() -> usize {
    match cfg!(feature = "threads") {
        true => std::thread::available_parallelism().map_or(1, usize::from),
        false => 1,
    }
}

impl Engine {
    fn state_facts(&mut self, constants: fn(&mut Frames)) {
        constants(&mut self.frames);
        for relation in self.schema.relations {
            let cells = relation.facts.iter().copied().flatten();
            let cells = cells.map(|&constant| self.frames.resolve(constant)).collect();
            self.staged.push(Staged { cells, rows: relation.facts.len(), last_load: None });
        }
    }

    /// The program.
    pub fn schema(&self) -> &'static Schema {
        self.schema
    }

    /// The domains.
    #[inline]
    pub fn frames(&self) -> &Frames {
        &self.frames
    }

    /// The domains, for interning.
    #[inline]
    pub fn frames_mut(&mut self) -> &mut Frames {
        &mut self.frames
    }

    /// Sets the number of threads for bulk evaluation.
    pub fn set_threads(&mut self, threads: usize) {
        // WebAssembly has neither threads nor the clock by which work is handed to them.
        self.tables.threads = if cfg!(target_family = "wasm") { 1 } else { threads.clamp(1, 1024) };
    }

    /// Sets the limits of the work between two calls of [`Self::start`].
    pub fn set_budget(&mut self, budget: Budget) {
        self.meter.budget = budget;
        let cost = self.meter.cost;
        self.meter.start();
        self.meter.cost = cost;
    }

    /// Whether the budget's token has been cancelled.
    pub fn is_cancelled(&self) -> bool {
        self.meter.budget.cancel.as_ref().is_some_and(crate::Cancel::is_cancelled)
    }

    /// The work since [`Self::start`].
    pub fn cost(&self) -> Cost {
        self.meter.cost
    }

    /// The rule that ran last, as `file:line: text`. After a panic, that is the one at fault.
    pub fn last_rule(&self) -> Option<&'static str> {
        self.schema.rules.get(self.meter.rule).copied()
    }

    /// Starts to record what each rule costs.
    pub fn start_profile(&mut self) {
        self.meter.profile = Some(Profile::new(self.schema.rules.len()));
    }

    /// What each of [`Schema::rules`] has cost since [`Self::start_profile`].
    pub fn profile(&self) -> &[RuleCost] {
        self.meter.profile.as_ref().map_or(&[], |profile| &profile.rules)
    }

    /// Lets another thread follow this base's work from now on.
    pub fn progress(&mut self) -> Arc<Progress> {
        self.meter.progress.get_or_insert_default().clone()
    }

    /// The rows that rules have lost to a division by zero or to NaN, once for each rule.
    pub fn take_warnings(&mut self) -> Vec<String> {
        self.meter.take_warnings(self.schema.rules)
    }

    /// Begins an operation. It may free unused frames, so it comes before any interning.
    #[inline]
    pub fn start(&mut self) -> &mut Self {
        if self.phase == Phase::Warm {
            self.clean_up();
        } else {
            self.close_changes();
        }
        self.meter.start();
        self
    }

    /// Evaluates what was loaded, and begins an operation. It may renumber frames.
    #[inline]
    pub fn ready(&mut self) -> Result<&mut Self, Error> {
        let takes_commands = self.schema.live.is_some_and(|live| live.takes_commands());
        let phase = if takes_commands { Phase::Warm } else { Phase::Evaluated };
        if self.start().phase < phase {
            if self.tables.is_blank() {
                self.schema.clustered.iter().for_each(|&domain| self.cluster(domain));
            }
            self.advance(phase)?;
            self.meter.start();
        }
        Ok(self)
    }

    #[inline]
    pub(crate) fn reach(&mut self, phase: Phase) -> Result<(), Error> {
        if self.phase >= phase { Ok(()) } else { self.advance(phase) }
    }

    #[cold]
    fn advance(&mut self, phase: Phase) -> Result<(), Error> {
        if self.phase == Phase::Broken {
            self.cool();
        }
        let cost = self.meter.cost;
        let outcome = self.evaluate(phase);
        self.meter.pause();
        self.meter.cost = cost;
        outcome.map_err(|stop| self.meter.error(stop, self.schema.rules))
    }

    fn evaluate(&mut self, wanted: Phase) -> Flow {
        if std::mem::replace(&mut self.phase, Phase::Broken) == Phase::Cold {
            self.keep_last_load();
            (0..self.staged.len()).for_each(|relation| self.pass_on(relation));
            (0..self.staged.len()).for_each(|relation| self.unstage(relation));
            self.derive_in_bulk()?;
        }
        let is_partial = self.schema.live.is_some_and(|live| live.finishes_evaluation);
        if wanted == Phase::Warm || is_partial {
            self.warm()?;
            self.phase = Phase::Warm;
        } else {
            self.phase = Phase::Evaluated;
        }
        Ok(())
    }

    /// Gives the loaded rows of a relation to its copies and its inlet.
    fn pass_on(&mut self, id: RelationId) {
        let relation = self.schema.relation(id);
        for other in [relation.mirror, relation.asserted_view, relation.inlet].into_iter().flatten()
        {
            let Staged { cells, rows, .. } = self.staged[id].clone();
            self.staged[other].cells.extend(cells);
            self.staged[other].rows += rows;
        }
        if relation.inlet.is_some() {
            self.staged[id] = Staged::default();
        }
    }

    /// Moves the loaded rows of a relation to the index of its asserted facts.
    fn unstage(&mut self, id: RelationId) {
        let (Staged { cells, rows, .. }, relation) =
            (std::mem::take(&mut self.staged[id]), self.schema.relation(id));
        let target = relation.asserted.or(relation.loads_into).unwrap_or(relation.primary);
        let earlier = relation.asserted.or(self.tables.any(id));
        if rows == 0 && earlier.is_some() {
            return;
        }
        let (mut cells, mut rows) = (cells, rows);
        if let Some(earlier) = earlier {
            self.tables.list(earlier, &mut cells);
            rows += self.tables.index(earlier).len();
        }
        self.tables.forget(id);
        let mut index = self.tables.blank(target);
        index.fill(self.tables.threads, cells, rows, self.schema.indexes[target].columns);
        self.tables.set(target, index);
    }

    /// Drops everything that was derived.
    fn cool(&mut self) {
        for id in 0..self.schema.relation_count() {
            let relation = self.schema.relation(id);
            if relation.asserted.is_some() || relation.goals.is_some() {
                self.tables.forget(id);
            }
        }
        self.tables.forget_projections();
        self.tables.set_own(&[]);
        self.live.forget();
        self.phase = Phase::Cold;
    }

    /// Writes the number of stored facts in each relation.
    pub fn describe(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct(self.schema.name);
        for (id, relation) in self.schema.relations.iter().enumerate() {
            let asserted = relation.asserted.map_or(0, |index| self.tables.index(index).len());
            let stored = self.tables.count(id).max(asserted) + self.staged[id].rows;
            fields.field(relation.name, &format_args!("{stored} stored"));
        }
        fields.finish()
    }
}
