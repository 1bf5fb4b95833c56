//! A warm base: rules run on one fact or one goal at a time, and every change can be undone.
//!
//! Rules only read. What one concludes or needs is noted in its [`Cx`], and applied when it has
//! returned. Work waits on explicit stacks, so the machine stack grows with the strata alone.

mod agenda;
mod best;
mod changes;
mod closure;
mod cx;
mod goals;
mod partitions;
pub mod reason;
pub mod rules;
mod seen;
mod session;
mod socratic;
mod tidy;
mod trail;
mod watches;
mod wiring;

pub use cx::Cx;
pub use seen::Seen;
pub use socratic::Preliminary;

use crate::engine::{Engine, Phase};
use crate::schema::RelationId;
use crate::{Error, Flow, Frame};
use agenda::{Agenda, Kind};
use rules::Role;
use wiring::Wiring;

/// All that a warm base keeps beside its indexes.
#[derive(Clone, Default)]
pub(crate) struct State {
    wiring: Option<&'static Wiring>,
    pub trail: trail::Trail,
    pub changes: changes::Changes,
    pub reason: reason::Reason,
    goals: goals::Statuses,
    agenda: Agenda,
    notes: cx::Notes,
    region: partitions::Region,
    /// Goals that may lack a fact, and are not yet marked so.
    stale: Vec<(RelationId, u32)>,
    /// The last session that stopped at its first answer, unless the base has changed since.
    stopped: Option<session::Session>,
    /// Sessions and rows that are kept for their memory.
    spare_sessions: Vec<session::Session>,
    spare_rows: Vec<Vec<Frame>>,
    /// While `socratic` runs, the watches that goals pass and the frames that they pass them with.
    reads: Option<Vec<(usize, Frame)>>,
    /// Grows whenever a fact is added or fired.
    progress: u64,
    /// The number of frames at which unused ones are next collected.
    tidy_at: usize,
}

impl State {
    #[inline]
    pub fn wiring(&self) -> &'static Wiring {
        self.wiring.expect("the base is warm")
    }

    /// Returns to the state of a cold base. Open transactions have changed nothing yet.
    pub fn forget(&mut self) {
        let (trail, changes) = (std::mem::take(&mut self.trail), std::mem::take(&mut self.changes));
        *self = Self { trail, changes, ..Self::default() };
    }

    /// Gives up what is kept of the last searches, which holds only until the base changes.
    #[inline]
    fn outdate(&mut self) {
        self.reason.undecided = None;
        if let Some(session) = self.stopped.take() {
            self.spare_sessions.push(session);
        }
    }

    /// An empty vector, which should go back to `spare_rows`.
    fn row(&mut self) -> Vec<Frame> {
        let mut row = self.spare_rows.pop().unwrap_or_default();
        row.clear();
        row
    }
}

impl Engine {
    /// Builds what the live rules read, and runs those that bulk evaluation could not stand in for.
    pub(crate) fn warm(&mut self) -> Flow {
        let schema = self.schema;
        let live = schema.live.expect("a batch program is only scanned");
        let wiring = live.wiring.get_or_init(|| Wiring::new(schema, live));
        self.live.wiring = Some(wiring);
        self.live.goals = goals::Statuses::new(schema.relation_count());
        self.tables.set_own(&wiring.shapes);
        live.indexes.iter().for_each(|&id| self.tables.ensure_sorted(id));
        for id in 0..schema.relation_count() {
            let relation = schema.relation(id);
            self.tables.ensure_sorted(relation.primary);
            for index in self.tables.holders(id).to_vec() {
                let is_viewed = relation.views.iter().any(|view| view.index == index);
                if index == relation.primary || is_viewed || live.indexes.contains(&index) {
                    self.tables.ensure_sorted(index);
                } else {
                    self.tables.discard(index);
                }
            }
            if relation.goals.is_some() {
                self.tables.index_mut(relation.primary).pin();
            }
        }
        for (id, task) in live.tasks.iter().enumerate() {
            let agenda = &mut self.live.agenda;
            let mut file = |row: &[Frame]| {
                agenda.push(schema.relation(task.head).stratum, Kind::Fire, id, row)
            };
            match task.role {
                Role::Start => file(&[]),
                Role::Key(key) => self.tables.index(schema.relation(key).primary).for_each(file),
                _ => {}
            }
        }
        let outcome = self.finish();
        self.live.changes.discard();
        outcome?;
        self.live.agenda = Agenda::default();
        if live.reasoning.is_some() {
            self.live.reason.is_on = true;
            self.find_all_clashes();
        }
        self.postpone_tidying();
        Ok(())
    }

    /// Runs `body` and all that follows from it, or else changes nothing.
    pub(crate) fn operate<T>(
        &mut self,
        body: impl FnOnce(&mut Self) -> Flow<T>,
    ) -> Result<T, Error> {
        self.reach(Phase::Warm)?;
        self.recover();
        self.live
            .trail
            .start_operation(self.live.wiring().live.fallible || self.meter.is_limited());
        let outcome = self.meter.check_clock().and_then(|()| body(self));
        let conclude = |value| {
            self.finish()?;
            if self.live.reason.is_on {
                self.resolve()?;
            }
            Ok(value)
        };
        match outcome.and_then(conclude) {
            Ok(value) => {
                self.live.trail.end_operation();
                if self.live.reason.is_on { self.tell_of_contradiction(value) } else { Ok(value) }
            }
            Err(stop) => {
                self.recover();
                Err(self.meter.error(stop, self.schema.rules))
            }
        }
    }

    /// The same for an operation whose purpose is to change the base.
    pub(crate) fn operate_to_update<T>(
        &mut self,
        body: impl FnOnce(&mut Self) -> Flow<T>,
    ) -> Result<T, Error> {
        let outcome = self.operate(body);
        if matches!(outcome, Ok(_) | Err(Error::Contradiction(_))) {
            self.note_update();
        }
        outcome
    }

    /// The typed API makes an error of a new contradiction. Commands read the news themselves.
    fn tell_of_contradiction<T>(&mut self, value: T) -> Result<T, Error> {
        if self.live.wiring().live.takes_commands() {
            return Ok(value);
        }
        let first = self.live.reason.news.contradictions.drain(..).next();
        first.map_or(Ok(value), |proof| Err(Error::Contradiction(proof)))
    }

    /// Asserts or retracts a fact for the user, and says whether that changes what is asserted.
    #[inline]
    pub(crate) fn update(&mut self, id: RelationId, row: &[Frame], added: bool) -> Flow<bool> {
        match added {
            _ if self.live.reason.is_on => self.say(id, row, added),
            true => self.put_for_user(id, row),
            false => self.take_for_user(id, row),
        }
    }

    /// Forgets the work that is waiting, before what gave rise to it is undone.
    fn abandon_work(&mut self) {
        self.live.agenda.clear();
        self.live.stale.clear();
        self.live.region = Default::default();
        self.live.reason.forget_touched();
    }

    /// Does what is left of an operation in one region.
    pub(crate) fn finish(&mut self) -> Flow {
        self.settle()?;
        self.leave_region();
        self.meter.pause();
        Ok(())
    }

    /// Undoes an operation that has failed or panicked, if there is one.
    #[inline]
    fn recover(&mut self) {
        if self.live.trail.is_interrupted() {
            self.meter.pause();
            self.undo_operation();
            let live = &mut self.live;
            (live.agenda, live.notes, live.region) = Default::default();
            (live.stale, live.reads) = Default::default();
            live.reason.recover();
        }
    }

    /// What falls due between operations.
    pub(crate) fn clean_up(&mut self) {
        self.close_changes();
        if self.live.reason.is_on {
            self.live.reason.news = Default::default();
        }
        if self.frames.len() > self.live.tidy_at && !self.live.trail.is_open() {
            self.tidy();
        }
    }
}
