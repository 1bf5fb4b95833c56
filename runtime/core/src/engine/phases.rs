//! The phases of a base, and the beginning and end of an operation.
//!
//! A new base is *loading*: it only collects rows. The first read *evaluates* them in bulk. The first
//! update or if-needed rule makes it *live*: the indexes of the live rules are built, and from then on
//! it follows each change.
//!
//! Frames are renumbered and freed only in [`Engine::start`] and [`Engine::ready`]. A caller must turn
//! its values into frames after those, and not keep them until the next.

use std::any::Any;
use std::panic::{RefUnwindSafe, UnwindSafe};

use super::backlog::Backlog;
use super::commits::Witnesses;
use crate::base::attachment::Attachment;
use crate::base::loading::Loaded;
use crate::base::{Base, Program, tidy};
use crate::evaluation::bulk;
use crate::evaluation::live::rules::Origin;
use crate::meter::{Budget, Cancel, Cost, EngineError, Flow, Meter};
use crate::store::Store;
use crate::store::frames::{CustomDomains, Frames};
use crate::store::schema::Schema;
use crate::store::slots::Index;
use crate::threads::Threads;
use crate::{Frame, RelationId};

/// The code of a part that has a say in every operation, as proof search has.
pub trait Supervisor: Any + Sync {
    /// The state that it keeps in a base that has just become live.
    fn attach(&'static self, base: &Base) -> Box<dyn Attachment>;

    /// Takes the place of [`Base::update`] for the user's assertions and retractions, where
    /// they concern a classical negation or its attachment [needs](crate::base::attachment::Needs) them.
    fn update(
        &'static self,
        base: &mut Base,
        id: RelationId,
        row: &[Frame],
        added: bool,
    ) -> Flow<bool>;

    /// Has the last word in an operation. It may give an [objection](EngineError::Objection).
    fn conclude(&'static self, base: &mut Base) -> Flow<Option<Box<dyn Any + Send + Sync>>>;
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Phase {
    /// An evaluation has failed or panicked, and left some of its results.
    Broken,
    Loading,
    Evaluated,
    Live,
}

/// A base in any phase. `S` holds the values of the user's types; the runtime sees it as
/// `dyn CustomDomains`, so none of the engine is compiled again for each program.
#[derive(Clone)]
pub struct Engine<S: ?Sized = dyn CustomDomains> {
    pub(super) phase: Phase,
    pub(super) loaded: Loaded,
    pub(super) backlog: Backlog,
    pub(super) supervisor: Option<&'static dyn Supervisor>,
    pub(super) witnesses: Witnesses,
    /// The rows of the last named query.
    pub(super) answers: Index,
    /// The number of frames at which unused ones are next freed.
    pub(super) tidy_at: usize,
    pub(super) is_reader: bool,
    pub(super) base: Base<S>,
}

// An operation that panics is undone. The trait objects in a base hide that from rustc.
impl<S: ?Sized> UnwindSafe for Engine<S> {}
impl<S: ?Sized> RefUnwindSafe for Engine<S> {}

impl<S: CustomDomains> Engine<S> {
    /// A base with the program's facts. `constants` evaluates those that are Rust expressions.
    pub fn new(
        program: &'static Program,
        supervisor: Option<&'static dyn Supervisor>,
        custom: S,
        constants: fn(&mut Frames),
    ) -> Self {
        let mut engine = Self {
            phase: Phase::Loading,
            loaded: Loaded::default(),
            backlog: Backlog::default(),
            supervisor,
            witnesses: Witnesses::default(),
            answers: Index::new(0, 0),
            tidy_at: usize::MAX,
            is_reader: false,
            base: Base::new(program, custom),
        };
        Engine::<dyn CustomDomains>::state_facts(&mut engine, constants);
        engine
    }
}

impl Engine {
    fn state_facts(&mut self, constants: fn(&mut Frames)) {
        constants(&mut self.base.store.frames);
        self.loaded = Loaded::new(self.schema(), &self.base.store);
    }

    /// The base, to look at. [`Self::operate`] lets a caller change it.
    #[inline]
    pub fn base(&self) -> &Base {
        &self.base
    }

    /// The attachment, if there is one of this type, for a change that need not be undone.
    pub fn attachment_mut<T: Attachment>(&mut self) -> Option<&mut T> {
        self.base.attachment_mut()
    }

    /// The supervisor, if the program has one of this type.
    pub fn supervisor<T: Supervisor>(&self) -> Option<&'static T> {
        (self.supervisor? as &dyn Any).downcast_ref()
    }

    /// What the program stores.
    #[inline]
    pub fn schema(&self) -> &'static Schema {
        &self.base.program.schema
    }

    /// The domains.
    #[inline]
    pub fn frames(&self) -> &Frames {
        &self.base.store.frames
    }

    /// The domains, for interning.
    #[inline]
    pub fn frames_mut(&mut self) -> &mut Frames {
        &mut self.base.store.frames
    }

    /// Sets the threads for bulk evaluation.
    pub fn set_threads(&mut self, threads: Threads) {
        self.base.store.tables.threads = threads;
    }

    /// Has each stratum derived again in bulk once a change has cost it so much work, whatever its
    /// size. Without a number, the size decides.
    pub fn set_ceiling(&mut self, work: Option<u64>) {
        self.base.evaluation.ceiling.fixed = work;
    }

    /// Sets the limits of the work between two calls of [`Self::start`].
    pub fn set_budget(&mut self, budget: Budget) {
        let cost = self.cost();
        self.catch_up();
        self.base.meter.budget = budget;
        self.base.meter.start();
        self.base.meter.cost = cost;
    }

    /// Whether the budget's token has been cancelled.
    pub fn is_cancelled(&self) -> bool {
        self.base.meter.budget.cancel.as_ref().is_some_and(Cancel::is_cancelled)
    }

    /// The work since [`Self::start`].
    pub fn cost(&self) -> Cost {
        self.base.meter.cost
    }

    /// The account of the running operation.
    pub fn meter_mut(&mut self) -> &mut Meter {
        &mut self.base.meter
    }

    /// The rows that rules have lost to a division by zero or to NaN, once for each rule.
    pub fn take_warnings(&mut self) -> Vec<String> {
        self.catch_up();
        let rules = self.schema().rules;
        self.base.meter.take_warnings(rules)
    }

    /// Begins one call of the user's, which may take several operations. It may free unused frames.
    #[inline]
    pub fn start(&mut self) -> &mut Self {
        self.catch_up();
        self.start_update()
    }

    /// The same for [`Self::assert`] or [`Self::retract`], before which rules need not have run.
    #[inline]
    pub fn start_update(&mut self) -> &mut Self {
        self.close_changes();
        if self.phase == Phase::Live {
            self.base.observers.attachment.iter_mut().for_each(|attachment| attachment.reset());
            if self.frames().len() > self.tidy_at && !self.base.trail.is_open() {
                self.tidy();
            }
        }
        self.base.meter.start();
        self
    }

    /// [`Self::start`], after evaluating what was loaded. It may renumber frames.
    #[inline]
    pub fn ready(&mut self) -> Result<&mut Self, EngineError> {
        self.catch_up();
        self.ready_to_update()
    }

    /// The same for [`Self::assert`] or [`Self::retract`].
    #[inline]
    pub fn ready_to_update(&mut self) -> Result<&mut Self, EngineError> {
        let takes_commands = self.base.program.live.is_some_and(|live| live.takes_commands);
        let phase = if takes_commands { Phase::Live } else { Phase::Evaluated };
        if self.start_update().phase < phase {
            let Store { tables, frames } = &mut self.base.store;
            if let Some(renumbering) = self.base.program.renumbering.filter(|_| tables.is_blank()) {
                renumbering.renumber(tables.schema, frames, &mut self.loaded);
            }
            self.advance(phase)?;
            self.base.meter.start();
        }
        Ok(self)
    }

    /// Makes it live now, and not at its next operation.
    pub fn make_live(&mut self) -> Result<(), EngineError> {
        self.reach(Phase::Live)
    }

    /// Ends the account of the last operation, unless a transaction is still open.
    #[inline]
    pub fn close_changes(&mut self) {
        self.base.recover();
        if self.base.trail.transactions.is_empty() {
            self.base.observers.changes.iter_mut().for_each(|changes| changes.close());
        }
    }

    #[inline]
    pub(super) fn reach(&mut self, phase: Phase) -> Result<(), EngineError> {
        if self.phase >= phase { Ok(()) } else { self.advance(phase) }
    }

    #[cold]
    fn advance(&mut self, phase: Phase) -> Result<(), EngineError> {
        if self.phase == Phase::Broken {
            self.return_to_loading();
        }
        let cost = self.base.meter.cost;
        let outcome = self.evaluate(phase);
        self.base.meter.pause();
        self.base.meter.cost = cost;
        outcome.map_err(|stop| self.base.meter.error(stop, self.schema().rules))
    }

    fn evaluate(&mut self, wanted: Phase) -> Flow {
        let base = &mut self.base;
        let live = base.program.live;
        let goes_live = wanted == Phase::Live || live.is_some_and(|live| live.finishes_evaluation);
        let needs_arrivals = goes_live && live.is_some_and(|live| live.needs_arrivals);
        let is_loading = std::mem::replace(&mut self.phase, Phase::Broken) == Phase::Loading;
        if is_loading || needs_arrivals {
            match is_loading {
                true => self.loaded.index(&mut base.store.tables, &mut base.observers.changes),
                false => base.forget_derived(),
            }
            // A base that may only ever be read does not pay for heights.
            base.store.tables.arrivals = (wanted == Phase::Live || needs_arrivals).then(Vec::new);
            bulk::derive(base.program.strata, &mut base.store, &mut base.meter)?;
        }
        if !goes_live {
            self.phase = Phase::Evaluated;
            return Ok(());
        }
        base.go_live()?;
        base.observers.attachment = self.supervisor.map(|supervisor| supervisor.attach(base));
        (self.phase, self.tidy_at) = (Phase::Live, tidy::threshold(base));
        Ok(())
    }

    pub(super) fn return_to_loading(&mut self) {
        self.base.forget_derived();
        self.phase = Phase::Loading;
    }

    /// Runs `body` and all that follows from it on a live base, or else changes nothing.
    pub fn operate<T>(
        &mut self,
        body: impl FnOnce(&mut Base) -> Flow<T>,
    ) -> Result<T, EngineError> {
        self.begin_operation()?;
        match self.base.meter.check_clock().and_then(|()| body(&mut self.base)) {
            Ok(value) => self.end_operation(Ok(())).map(|()| value),
            Err(stop) => Err(self.end_operation(Err(stop)).expect_err("it has stopped")),
        }
    }

    #[inline]
    fn begin_operation(&mut self) -> Result<(), EngineError> {
        self.reach(Phase::Live)?;
        self.catch_up();
        self.base.recover();
        self.base.trail.start_operation(self.base.live().fallible || self.base.meter.is_limited());
        Ok(())
    }

    fn end_operation(&mut self, body: Flow) -> Result<(), EngineError> {
        let base = &mut self.base;
        let finished = body.and_then(|()| base.finish());
        match finished.and_then(|()| self.supervisor.map_or(Ok(None), |it| it.conclude(base))) {
            Ok(objection) => {
                base.trail.end_operation();
                self.rest(false);
                objection.map_or(Ok(()), |objection| Err(EngineError::Objection(objection)))
            }
            Err(stop) => {
                base.recover();
                Err(base.meter.error(stop, base.program.schema.rules))
            }
        }
    }

    #[cold]
    fn tidy(&mut self) {
        if self.is_reader {
            return self.tidy_at = usize::MAX;
        }
        let budget = std::mem::take(&mut self.base.meter.budget);
        self.base.meter.start();
        // Should a rule panic, the next call does not try again.
        self.tidy_at = tidy::threshold(&self.base);
        let computes =
            self.base.live().watches.iter().any(|watch| watch.origin == Origin::Computed);
        let prepare = |base: &mut Base| {
            tidy::prepare(base);
            Ok(())
        };
        let is_prepared = !computes || self.operate(prepare).is_ok();
        self.base.meter.budget = budget;
        if is_prepared {
            tidy::sweep(&mut self.base);
        }
        self.tidy_at = tidy::threshold(&self.base);
    }

    /// The rows that are in no index yet.
    pub fn loaded(&self) -> &Loaded {
        &self.loaded
    }
}
