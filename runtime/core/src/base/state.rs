//! A base, and the steps of which its operations are made.

use std::any::Any;
use std::sync::Arc;

use super::attachment::{Attachment, Needs};
use super::changes::Changes;
use super::loading::Renumbering;
use super::partitions::{Partitioning, Regions};
use super::questions::Completion;
use super::trail::{Mark, Trail, Undo};
use crate::evaluation::bulk::Stratum;
use crate::evaluation::live::rules::Live;
use crate::evaluation::live::{self, Evaluator, Observer, Region, Status, Trace, Wiring};
use crate::evaluation::live::{closure, deletion, goals, insertion, tabling};
use crate::meter::{Flow, Meter};
use crate::store::frames::{CustomDomains, Frames};
use crate::store::schema::{Relation, RelationKind, Schema};
use crate::store::{Store, Tables};
use crate::{Frame, RelationId, TaskId};

/// A compiled program, which generated code fills in.
pub struct Program {
    /// What it stores.
    pub schema: Schema,
    /// The first evaluation of its if-added rules, in order.
    pub strata: &'static [Stratum],
    /// Its rules as they answer queries and follow updates. A batch run seldom has them.
    pub live: Option<&'static Live>,
    /// How a live base finds the answers that a plain query can miss.
    pub completion: Option<&'static dyn Completion>,
    /// Its partitions, if it has any.
    pub partitions: Option<&'static dyn Partitioning>,
    /// How its loaded frames are renumbered, if they are.
    pub renumbering: Option<&'static dyn Renumbering>,
}

/// Those who hear of each fact that is stored or removed.
#[derive(Clone, Default)]
pub(crate) struct Observers {
    pub changes: Option<Box<dyn Changes>>,
    pub attachment: Option<Box<dyn Attachment>>,
}

impl Observer for Observers {
    fn fact_changed(&mut self, tables: &Tables, id: RelationId, row: &[Frame], added: bool) {
        self.changes.iter_mut().for_each(|changes| changes.note(id, row, added));
        if let Some(attachment) = &mut self.attachment {
            attachment.fact_changed(tables, id, row, added);
        }
    }

    fn goal_disturbed(&mut self, id: RelationId, number: u32) {
        self.changes.iter_mut().for_each(|changes| changes.note_goal(id, number));
    }

    fn halts(&self) -> bool {
        self.attachment.as_ref().is_some_and(|attachment| attachment.needs().halt)
    }
}

/// Facts, and all that keeps them current. `S` holds the values of the user's types.
#[derive(Clone)]
pub struct Base<S: ?Sized = dyn CustomDomains> {
    /// Its rules.
    pub program: &'static Program,
    /// The work of the running operation.
    pub meter: Meter,
    /// What can be undone.
    pub trail: Trail,
    /// Empty until the base is live.
    pub(crate) wiring: Arc<Wiring>,
    pub(crate) evaluation: live::State,
    pub(crate) partitions: Option<Box<dyn Regions>>,
    pub(crate) observers: Observers,
    /// Its values and facts.
    pub store: Store<S>,
}

impl<S> Base<S> {
    pub(crate) fn new(program: &'static Program, custom: S) -> Self {
        let schema = &program.schema;
        Self {
            program,
            meter: Meter::default(),
            trail: Trail::default(),
            wiring: Arc::default(),
            evaluation: live::State::default(),
            partitions: None,
            observers: Observers::default(),
            store: Store { tables: Tables::new(schema), frames: Frames::new(schema, custom) },
        }
    }
}

impl Base {
    #[inline]
    pub(crate) fn live(&self) -> &'static Live {
        self.program.live.expect("a batch program is only scanned")
    }

    #[inline]
    pub(crate) fn evaluator(&mut self) -> Evaluator<'_> {
        let is_observed = self.observers.changes.is_some() || self.observers.attachment.is_some();
        // Bulk evaluation knows no partitions, counts old facts as new, and does not stop at a
        // contradiction.
        let may_renew = self.partitions.is_none()
            && !self.meter.budget.counts()
            && (self.trail.levels().is_empty() || !self.wiring.is_risky);
        Evaluator {
            strata: may_renew.then_some(self.program.strata),
            schema: &self.program.schema,
            live: self.live(),
            wiring: &self.wiring,
            tables: &mut self.store.tables,
            frames: &mut self.store.frames,
            meter: &mut self.meter,
            state: &mut self.evaluation,
            log: &mut self.trail.log,
            region: self.partitions.as_deref_mut().map(|it| it as &mut dyn Region),
            observer: is_observed.then_some(&mut self.observers as &mut dyn Observer),
        }
    }

    /// Makes a base live that bulk evaluation has filled.
    pub(crate) fn go_live(&mut self) -> Flow {
        let live = self.live();
        self.store.tables.discard_own();
        self.wiring = Arc::new(Wiring::new(live, &mut self.store.tables));
        let fires = |id: RelationId| !self.wiring.relations[id].added.is_empty();
        self.partitions = self.program.partitions.map(|it| it.start(&mut self.store, &fires));
        // What this derives belongs to the first evaluation, and is no change.
        closure::start(&mut Evaluator { observer: None, strata: None, ..self.evaluator() })
    }

    /// Drops all that was derived, and all that a live base keeps.
    pub(crate) fn forget_derived(&mut self) {
        for (id, relation) in self.program.schema.all() {
            if relation.asserted.is_some() || relation.goals.is_some() {
                self.store.tables.forget(id);
            }
        }
        self.store.tables.forget_projections();
        self.store.tables.discard_own();
        let fixed = self.evaluation.ceiling.fixed;
        (self.evaluation, self.partitions, self.observers.attachment) = Default::default();
        self.evaluation.ceiling.fixed = fixed;
    }

    /// Puts a fact in, and says whether it was not given before. Its rules wait for [`Self::finish`].
    pub fn put(&mut self, id: RelationId, row: &[Frame]) -> Flow<bool> {
        self.enter_region(id, row.first().copied().unwrap_or(0));
        insertion::put(&mut self.evaluator(), id, row)
    }

    /// Takes a fact away, and says whether it was given. It stays stored until [`Self::finish`], which
    /// must come before the same fact is put in again.
    pub fn take(&mut self, id: RelationId, row: &[Frame]) -> bool {
        let was_given = deletion::take(&mut self.evaluator(), id, row);
        if was_given {
            self.enter_region(id, row.first().copied().unwrap_or(0));
        }
        was_given
    }

    /// Whether [`Self::update`] removes a fact at once, since no rule could give it.
    #[inline]
    pub fn removes_at_once(&self, id: RelationId) -> bool {
        let Relation { asserted, inlet, mirror, asserted_view, .. } =
            self.program.schema.relation(id);
        asserted.is_none()
            && inlet.or(*mirror).or(*asserted_view).is_none()
            && self.partitions.is_none()
    }

    /// [`Self::put`] or [`Self::take`] for the user, whose facts an `#[asserted]` view shows too.
    #[inline]
    pub fn update(&mut self, id: RelationId, row: &[Frame], added: bool) -> Flow<bool> {
        let is_change = match added {
            true => self.put(id, row)?,
            false if self.removes_at_once(id) => {
                deletion::take_now(&mut self.evaluator(), id, row)?
            }
            false => self.take(id, row),
        };
        match self.program.schema.relation(id).asserted_view {
            Some(view) if added => _ = insertion::add(&mut self.evaluator(), view, row)?,
            Some(view) => deletion::put_in_doubt(&mut self.evaluator(), view, row),
            None => {}
        }
        Ok(is_change)
    }

    /// Runs the if-needed rules of a slot, in its own region.
    pub fn ask(&mut self, id: RelationId, frame: Frame) -> Flow {
        self.enter_region(id, frame);
        self.settle()?;
        // If-added rules may give the goal more to work with.
        while self.program.schema.relation(id).goals.is_some()
            && self.evaluation.goals.get(id, frame) != Status::DONE
        {
            tabling::solve(&mut self.evaluator(), id, frame, None)?;
            self.settle()?;
        }
        self.leave_region();
        Ok(())
    }

    /// The same, but as part of the next [`Self::finish`].
    pub fn ask_later(&mut self, id: RelationId, frame: Frame) {
        goals::schedule(&mut self.evaluator(), id, frame);
    }

    /// The height of a stored fact. One of a recursion has a proof in which none is higher.
    #[inline]
    pub fn height(&mut self, id: RelationId, row: &[Frame]) -> u64 {
        self.evaluation.heights.of(id, row)
    }

    /// Runs a task that explains a fact, from `start`.
    pub fn trace(&mut self, task: TaskId, row: &[Frame], start: &Trace) -> Flow<Trace> {
        goals::trace(&mut self.evaluator(), task, row, start)
    }

    #[inline]
    fn settle(&mut self) -> Flow {
        while !self.evaluation.is_settled()
            && let Some(stratum) = closure::settle(&mut self.evaluator())?
        {
            self.renew(stratum)?;
        }
        self.evaluation.close_accounts();
        Ok(())
    }

    /// Does all the work that is waiting, and leaves the region.
    #[inline]
    pub fn finish(&mut self) -> Flow {
        self.settle()?;
        self.leave_region();
        self.meter.pause();
        Ok(())
    }

    /// Works from here on in the partitions of a frame-slot, whose waiting rules now fire.
    #[inline]
    fn enter_region(&mut self, id: RelationId, frame: Frame) {
        let Some(partitions) = &mut self.partitions else { return };
        for (id, rows) in partitions.enter(&mut self.store.tables, &mut self.trail.log, id, frame) {
            self.evaluation.progress += 1;
            rows.iter().for_each(|row| insertion::schedule_rules(&mut self.evaluator(), id, row));
        }
    }

    /// A goal that a partition may have cut short is not left as done.
    #[inline]
    fn leave_region(&mut self) {
        let Some(partitions) = &mut self.partitions else { return };
        for (id, number) in partitions.leave() {
            if self.evaluation.goals.get(id, number) == Status::DONE {
                self.evaluator().set_status(id, number, Status::CUT);
            }
        }
    }

    /// A number that changes whenever a fact is put in or taken away, or anything is undone.
    pub fn version(&self) -> u64 {
        self.evaluation.version
    }

    /// The attachment, if there is one of this type.
    #[inline]
    pub fn attachment<T: Attachment>(&self) -> Option<&T> {
        (self.observers.attachment.as_deref()? as &dyn Any).downcast_ref()
    }

    /// The same, for a change that need not be undone.
    #[inline]
    pub fn attachment_mut<T: Attachment>(&mut self) -> Option<&mut T> {
        (self.observers.attachment.as_deref_mut()? as &mut dyn Any).downcast_mut()
    }

    /// What keeps the lists of changes, if the program has eager relations.
    #[inline]
    pub fn changes(&self) -> Option<&dyn Changes> {
        self.observers.changes.as_deref()
    }

    /// Its place, for changing.
    #[inline]
    pub fn changes_mut(&mut self) -> &mut Option<Box<dyn Changes>> {
        &mut self.observers.changes
    }

    /// Has the attachment make a change, which is undone together with the facts.
    pub fn revise(&mut self, change: Arc<dyn Any + Send + Sync>) {
        self.observers.attachment.iter_mut().for_each(|it| it.apply(&*change, false));
        self.trail.note(change);
    }

    #[inline]
    pub(crate) fn needs(&self) -> Needs {
        self.observers.attachment.as_ref().map_or_else(Needs::default, |it| it.needs())
    }

    /// Whether some fact could be part of a contradiction.
    #[inline]
    pub(crate) fn may_clash(&self) -> bool {
        let reasons = self.observers.attachment.is_some();
        reasons && self.live().finishes_evaluation || self.needs().all_answers
    }

    /// Whether a supervisor, if there is one, must see an update of this relation.
    #[inline]
    pub(crate) fn is_supervised(&self, id: RelationId) -> bool {
        self.needs().updates || self.program.schema.relation(id).kind == RelationKind::Opposite
    }

    /// Undoes all that follows a mark, and drops the work that is waiting.
    pub fn rewind(&mut self, mark: Mark) {
        self.evaluation.abandon();
        self.evaluation.outdate();
        self.partitions.iter_mut().for_each(|partitions| partitions.abandon());
        let Observers { changes, attachment } = &mut self.observers;
        let (tables, live::State { goals, heights, .. }) =
            (&mut self.store.tables, &mut self.evaluation);
        self.trail.rewind(
            mark,
            &mut Undo { tables, goals, heights, changes, attachment: attachment.as_deref_mut() },
        );
    }

    /// Undoes an operation that has failed or panicked, if there is one.
    #[inline]
    pub(crate) fn recover(&mut self) {
        if let Some(start) = self.trail.operation {
            self.meter.pause();
            self.rewind(start);
            self.trail.end_operation();
            self.evaluation.recover();
            self.observers.attachment.iter_mut().for_each(|attachment| attachment.reset());
        }
    }
}
