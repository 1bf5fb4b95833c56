//! The state of live evaluation, and the primitives that all its algorithms share: running one task,
//! and making one recorded change.

use std::sync::OnceLock;

use super::agenda::{Agenda, Job};
use super::ceiling::{self, Ceiling};
use super::cx::{self, Cx, Notes};
use super::heights::{Height, Heights, Ladder};
use super::hooks::{Observer, Region};
use super::log::{Entry, Log};
use super::race::{self, Form};
use super::rules::Live;
use super::session::Session;
use super::status::{Status, Statuses};
use super::support::Search;
use super::wiring::{Wires, Wiring};
use crate::evaluation::Rivalry;
use crate::evaluation::bulk::Stratum;
use crate::meter::{Flow, Meter};
use crate::store::Tables;
use crate::store::frames::{Access, Frames};
use crate::store::schema::Schema;
use crate::store::slots::Index;
use crate::{Frame, RelationId, TaskId};

/// What live evaluation keeps between calls, beside the indexes.
#[derive(Default)]
pub(crate) struct State {
    pub goals: Statuses,
    pub notes: Notes,
    pub heights: Heights,
    pub ceiling: Ceiling,
    pub(super) spans: Option<Box<dyn super::Spans>>,
    pub(super) agenda: Agenda,
    pub(super) search: Search,
    /// For each task.
    pub(super) forms: Vec<Form>,
    /// For each index, a place in which the running task can build it.
    pub(super) unbuilt: Vec<OnceLock<Index>>,
    /// Goals that may lack a fact, and are not yet marked so.
    pub(super) stale: Vec<(RelationId, u32)>,
    /// The last session that stopped at its first answer, unless the base has changed since.
    pub(super) stopped: Option<Session>,
    /// Sessions and rows that are kept for their memory.
    pub(super) spare_sessions: Vec<Session>,
    pub(super) spare_rows: Vec<Vec<Frame>>,
    /// If set, it collects each slot that a goal reads, as a watch and a frame.
    pub reads: Option<Vec<(usize, Frame)>>,
    /// Grows whenever a fact is stored, or rules that were waiting are scheduled.
    pub progress: u64,
    /// Grows whenever a fact is asserted or retracted, or a change is undone.
    pub version: u64,
    /// No goal leaves a watch, or hears of a change.
    pub(super) is_unwatched: bool,
}

/// It leaves out what is only kept for its memory, or to save time.
impl Clone for State {
    #[inline]
    fn clone(&self) -> Self {
        Self {
            goals: self.goals.clone(),
            heights: self.heights.clone(),
            ceiling: self.ceiling.clone(),
            spans: self.spans.clone(),
            agenda: if self.agenda.is_empty() { Agenda::default() } else { self.agenda.clone() },
            forms: self.forms.clone(),
            unbuilt: self.unbuilt.iter().map(|_| OnceLock::new()).collect(),
            stale: self.stale.clone(),
            notes: Notes::default(),
            search: Search::default(),
            stopped: None,
            spare_sessions: Vec::new(),
            spare_rows: Vec::new(),
            reads: None,
            ..*self
        }
    }
}

impl State {
    /// For a base that will not change again, but for the answers of its goals.
    #[inline]
    pub fn stop_watching(&mut self) {
        (self.is_unwatched, self.spans) = (true, None);
    }

    /// Notes that the base has changed, so that no interrupted search is resumed.
    #[inline]
    pub fn outdate(&mut self) {
        self.version += 1;
        if let Some(session) = self.stopped.take() {
            self.spare_sessions.push(session);
        }
    }

    #[inline]
    pub fn is_settled(&self) -> bool {
        self.agenda.is_empty() && self.stale.is_empty()
    }

    /// Forgets what the change that is now complete has cost.
    #[inline]
    pub fn close_accounts(&mut self) {
        self.ceiling.reset();
        self.search.reset();
    }

    /// Forgets the work that is waiting, before what gave rise to it is undone.
    pub fn abandon(&mut self) {
        self.agenda.clear();
        self.stale.clear();
        self.close_accounts();
    }

    /// The same after a task has stopped half-way.
    pub fn recover(&mut self) {
        (self.agenda, self.notes, self.stale, self.reads) = Default::default();
        self.unbuilt.fill(OnceLock::new());
    }

    /// An empty vector, which should go back to `spare_rows`.
    pub(super) fn row(&mut self) -> Vec<Frame> {
        let mut row = self.spare_rows.pop().unwrap_or_default();
        row.clear();
        row
    }
}

/// All that live evaluation works on, borrowed for one call.
pub(crate) struct Evaluator<'a> {
    pub schema: &'static Schema,
    pub live: &'static Live,
    /// Those of bulk evaluation, if it may take over.
    pub strata: Option<&'static [Stratum]>,
    pub wiring: &'a Wiring,
    pub tables: &'a mut Tables,
    pub frames: &'a mut Frames,
    pub meter: &'a mut Meter,
    pub state: &'a mut State,
    pub log: &'a mut Log,
    pub region: Option<&'a mut (dyn Region + 'static)>,
    pub observer: Option<&'a mut (dyn Observer + 'static)>,
}

impl Evaluator<'_> {
    /// Runs a task once. Its results are in the notes.
    #[inline]
    pub fn run(&mut self, task: TaskId, given: &[Frame]) -> Flow {
        match self.wiring.tasks[task].has_second {
            true => race::run(self, task, given),
            false => self.run_within(task, given, u64::MAX),
        }
    }

    /// The same, but the results are incomplete if its loops have more rows than the `allowance`.
    pub(super) fn run_within(&mut self, id: TaskId, given: &[Frame], allowance: u64) -> Flow {
        let (task, notes) = (&self.live.tasks[id], &mut self.state.notes);
        let read = self.meter.cost.frame_slots;
        notes.conclusions.clear();
        notes.watches.clear();
        notes.waits.clear();
        (notes.concluded, notes.walked) = (0, 0);
        self.state.spans.iter_mut().for_each(|spans| spans.reset());
        self.meter.enter(task.rule);
        self.meter.tick(0)?;
        let outcome = (task.run)(&mut Cx {
            frames: Access::Alone(self.frames),
            meter: self.meter,
            spans: &mut self.state.spans,
            schema: self.schema,
            first_reads: &self.wiring.first_reads,
            tables: self.tables,
            unbuilt: &self.state.unbuilt,
            allowance,
            heights: &mut self.state.heights,
            search: &mut self.state.search,
            goals: &self.state.goals,
            region: self.region.as_deref_mut(),
            notes,
            given,
            head: task.head,
        });
        self.meter.look(notes.walked.min(allowance) as usize);
        while let Some(id) = notes.built.pop() {
            self.tables.set(id, self.state.unbuilt[id].take().expect("it was built"));
        }
        let rows = notes.walked.min(allowance) / 4 + 2 * notes.concluded as u64;
        let work = 1 + self.meter.cost.frame_slots - read + rows;
        if self.wiring.tasks[id].is_charged {
            ceiling::charge(self, self.wiring.tasks[id].stratum, work);
        }
        outcome
    }

    /// Pops a goal that a task needs, unless the stack of needs is down to `floor`.
    pub fn next_need(&mut self, floor: usize) -> Option<(RelationId, u32)> {
        let needs = &mut self.state.notes.needs;
        let relation = RelationId(*needs[floor..].last()?);
        let primary = self.schema.relation(relation).primary;
        let start = needs.len() - 1 - self.schema.indexes[primary].key;
        let number = match &needs[start..needs.len() - 1] {
            key @ [_, _, ..] => self.tables.index_mut(primary).make(key),
            key => key.first().copied().unwrap_or(0),
        };
        needs.truncate(start);
        Some((relation, number))
    }

    /// Calls `each` on the conclusions of the last task, whose head is `relation`.
    pub(super) fn with_conclusions(
        &mut self,
        relation: RelationId,
        mut each: impl FnMut(&mut Self, &[Frame]) -> Flow,
    ) -> Flow {
        let arity = self.schema.relation(relation).columns.len();
        let cells = std::mem::take(&mut self.state.notes.conclusions);
        for row in 0..self.state.notes.concluded {
            each(self, &cells[row * arity..][..arity])?;
        }
        self.state.notes.conclusions = cells;
        Ok(())
    }

    /// Whether the renewal of its stratum makes a job needless. That fills no hidden relation.
    #[inline]
    pub(super) fn is_waived(&self, stratum: usize, job: Job) -> bool {
        self.state.ceiling.is_waived(stratum)
            && !matches!(job, Job::Fire(task) if self.wiring.tasks[task].computes)
    }

    /// Whether a change to a relation concerns any goal, or any rule whose jobs are not waived.
    pub fn is_heard(&self, id: RelationId) -> bool {
        let Wires { added, vanished, removed, appeared, watches, .. } = &self.wiring.relations[id];
        let runs =
            |&task: &TaskId| !self.is_waived(self.wiring.tasks[task].stratum, Job::Fire(task));
        let has_goals = |&at: &usize| self.state.goals.end(self.live.watches[at].reader) > 0;
        [added, vanished, removed, appeared].into_iter().flatten().any(runs)
            || watches.iter().any(has_goals)
            || self.state.spans.is_some()
    }

    /// Puts a job on the agenda, in the stratum of the relation that it changes.
    pub(super) fn schedule(&mut self, job: Job, row: &[Frame]) {
        let stratum = match job {
            Job::Threaten(task) | Job::Fire(task) => self.wiring.tasks[task].stratum,
            Job::Withdraw(id)
            | Job::Doubt(id)
            | Job::Restore(id)
            | Job::Admit(id)
            | Job::Ask(id) => self.schema.relation(id).stratum,
            Job::Renew => unreachable!("the ceiling knows the stratum"),
        };
        if !self.is_waived(stratum, job) {
            self.state.agenda.push(stratum, job, row);
            ceiling::charge(self, stratum, 1);
        }
    }

    /// Stores or removes a fact, and says whether that is a change.
    pub(super) fn change_fact(&mut self, id: RelationId, row: &[Frame], added: bool) -> bool {
        let is_change = self.tables.change(id, row, added);
        if is_change {
            self.report(id, row, added);
            if self.wiring.relations[id].has_heights {
                let height = if added { self.state.heights.next() } else { 0 };
                self.set_height(id, row, height);
            }
            let work = 4 * self.tables.holders(id).len() as u64;
            ceiling::charge(self, self.schema.relation(id).stratum, work);
        }
        is_change
    }

    /// Tells the log and the observer that a fact has been stored or removed.
    #[inline]
    pub fn report(&mut self, relation: RelationId, row: &[Frame], added: bool) {
        self.log.record(Entry::Fact { relation, width: row.len() as u32, added }, row);
        if let Some(observer) = &mut self.observer {
            observer.fact_changed(self.tables, relation, row, added);
        }
    }

    pub(super) fn set_height(&mut self, relation: RelationId, row: &[Frame], height: Height) {
        let was = self.state.heights.replace(relation, row, height);
        if was != height {
            self.log.record(Entry::Height { relation, width: row.len() as u16, was }, row);
        }
    }

    /// Gives the facts of a relation the heights that they have in tables that were derived afresh.
    pub fn take_arrivals(&mut self, id: RelationId, fresh: &mut Tables) {
        let was = std::mem::replace(&mut self.state.heights.ladders[id], Ladder::new(fresh, id));
        self.log.record(Entry::Ladder(id, Box::new(was)), &[]);
    }

    /// Builds the indexes that judge candidates, which are not read through a task.
    pub fn build_rivals(&mut self) {
        let rivalries = self.schema.all().filter_map(|(_, it)| (self.live.rivalry)(it));
        rivalries.flat_map(Rivalry::indexes).for_each(|id| self.tables.ensure_sorted(id));
    }

    #[inline]
    pub fn set_status(&mut self, relation: RelationId, number: u32, status: Status) {
        let was = self.state.goals.replace(relation, number, status);
        self.log.record(Entry::Status { relation, number, was }, &[]);
    }

    /// Whether a fact of a relation with rules was also put there from outside.
    pub(super) fn is_asserted(&self, id: RelationId, row: &[Frame]) -> bool {
        self.schema.relation(id).asserted.is_some_and(|index| self.tables[index].contains(row))
    }

    /// Whether a goal must be kept current, because one of its answers would be a contradiction.
    pub(super) fn is_guarded(&self, id: RelationId, number: u32) -> bool {
        let relation = self.schema.relation(id);
        relation.guarded
            && relation.opposite.is_some_and(|it| self.tables.primary(it).is_filled(number))
    }

    /// Whether the region keeps an unfinished goal from running.
    #[inline]
    pub(super) fn is_held_back(&mut self, id: RelationId, frame: Frame) -> bool {
        self.region.as_mut().is_some_and(|region| region.holds_back(self.tables, id, frame))
    }

    #[inline]
    pub(super) fn set_lifted(&mut self, is_lifted: bool) {
        self.region.iter_mut().for_each(|region| region.set_lifted(is_lifted));
    }

    #[inline]
    pub(super) fn prefetch(&self, id: RelationId, frame: Frame) {
        cx::prefetch(self.tables, &self.wiring.first_reads[id], frame);
    }
}
