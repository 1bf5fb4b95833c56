//! Those who have a say in each commit, and hear how it ended: a journal, or subscribers.
//!
//! A *commit* is the end of an outermost transaction. While a base has a [`Witness`], each update
//! outside a transaction runs in one of its own, so that it can still be undone when its rules have run.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use super::phases::Engine;
use crate::base::trail::Deed;
use crate::meter::EngineError;

/// Takes part in each commit. While one is called, the engine has no witnesses.
pub trait Witness: Any + Send + Sync {
    /// Whether it reads what the rules make of an update, which then never just collects rows.
    /// Such a witness prepares before the others.
    fn needs_rules(&self) -> bool;

    /// A commit with these deeds is about to be made. An error or a panic undoes it. Unless rows
    /// are only being collected, the rules have run and the transaction is still open.
    fn prepare(&mut self, engine: &mut Engine, deeds: &[Deed]) -> Result<(), EngineError>;

    /// The commit has been made, or else undone, perhaps before this witness could prepare.
    fn finish(&mut self, engine: &mut Engine, is_made: bool);

    /// No transaction is open after a commit, a rollback or any other operation. Says whether it stays
    /// a witness, and must not panic.
    fn rest(&mut self, _engine: &mut Engine, _is_undone: bool) -> bool {
        true
    }
}

/// A clone of a base has none.
#[derive(Default)]
pub(super) struct Witnesses(pub Vec<Box<dyn Witness>>);

impl Clone for Witnesses {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl Engine {
    /// The witnesses, to add or remove one.
    #[inline]
    pub fn witnesses(&mut self) -> &mut Vec<Box<dyn Witness>> {
        &mut self.witnesses.0
    }

    /// Runs an update, in a transaction of its own if witnesses need one.
    #[inline]
    pub fn as_commit<T>(
        &mut self,
        update: impl FnOnce(&mut Self) -> Result<T, EngineError>,
    ) -> Result<T, EngineError> {
        if self.witnesses.0.is_empty() || !self.base.trail.transactions.is_empty() {
            return update(self);
        }
        self.begin();
        let outcome = catch_unwind(AssertUnwindSafe(|| update(self)));
        match outcome {
            Ok(Ok(_) | Err(EngineError::Objection(_))) => self.commit()?,
            _ => self.roll_back(),
        }
        outcome.unwrap_or_else(|panic| resume_unwind(panic))
    }

    /// Calls [`Witness::rest`], unless a transaction is open.
    #[inline]
    pub fn rest(&mut self, is_undone: bool) {
        if !self.witnesses.0.is_empty() && self.base.trail.transactions.is_empty() {
            let mut all = std::mem::take(&mut self.witnesses.0);
            all.retain_mut(|witness| witness.rest(self, is_undone));
            self.witnesses.0 = all;
        }
    }

    /// Whether an update may only collect rows, which cannot be undone.
    pub(super) fn may_collect(&self) -> bool {
        !self.base.trail.is_open() && !self.witnesses.0.iter().any(|it| it.needs_rules())
    }

    /// Has the witnesses prepare, and then calls `end`, with the deeds if all have agreed.
    pub(super) fn witnessed(
        &mut self,
        deeds: Vec<Deed>,
        end: &mut dyn FnMut(&mut Self, Option<Vec<Deed>>),
    ) -> Result<(), EngineError> {
        let (mut all, mut outcome) = (std::mem::take(&mut self.witnesses.0), Ok(()));
        let prepared = catch_unwind(AssertUnwindSafe(|| {
            outcome = [true, false].into_iter().try_for_each(|needs_rules| {
                let mut some = all.iter_mut().filter(|it| it.needs_rules() == needs_rules);
                some.try_for_each(|witness| witness.prepare(self, &deeds))
            });
        }));
        let is_made = prepared.is_ok() && outcome.is_ok();
        let finished = catch_unwind(AssertUnwindSafe(|| {
            end(self, is_made.then_some(deeds));
            all.iter_mut().for_each(|witness| witness.finish(self, is_made));
        }));
        self.witnesses.0 = all;
        self.rest(!is_made);
        prepared.and(finished).map_or_else(|panic| resume_unwind(panic), |()| outcome)
    }
}
