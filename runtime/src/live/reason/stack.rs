//! The stack of assumptions.

use super::given::Giver;
use super::{Claim, Revision};
use crate::engine::Engine;
use crate::live::trail::Mark;
use crate::schema::RelationId;
use crate::{Error, Fact, Flow, Frame};

/// What a base knows of a fact.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Truth {
    /// It holds.
    Yes,
    /// Its opposite holds.
    No,
    /// Neither follows by the rules alone.
    Unknown,
}

/// An open assumption.
#[derive(Clone)]
pub(in crate::live) struct Level {
    /// Where the trail was before it.
    pub mark: Mark,
    pub(super) assumption: Claim,
    /// The user had asserted the fact already.
    pub(super) was_asserted: bool,
}

/// A fact that is an open assumption.
#[derive(Clone, Copy)]
pub(super) struct Assumed {
    /// The oldest level that assumes it.
    pub level: usize,
    /// The user has asserted it too.
    pub is_asserted: bool,
}

impl Engine {
    /// Opens a level with a fact in it, and says whether the level is still open afterwards.
    pub fn assume(&mut self, relation: RelationId, row: &[Frame]) -> Result<bool, Error> {
        let (claim, refuted) = (Claim::new(relation, row), self.news().refuted.len());
        self.operate_to_update(|engine| engine.push_level(claim.clone()))?;
        let is_on_top = self.live.trail.levels.last().is_some_and(|it| it.assumption == claim);
        Ok(is_on_top && !self.news().refuted[refuted..].contains(&self.shown(&claim)))
    }

    pub(super) fn push_level(&mut self, assumption: Claim) -> Flow {
        // What the level below has led to must stay on record when this one is popped.
        self.update_clashes();
        let mark = self.live.trail.record_from_here();
        let was_asserted = self.is_asserted_by_user(&assumption);
        self.live.revise(Revision::Pushed(Level {
            mark,
            assumption: assumption.clone(),
            was_asserted,
        }));
        self.give(&assumption, Giver::User)?;
        self.finish()
    }

    /// Drops the newest level, and returns its assumption.
    pub fn pop(&mut self) -> Result<Fact, Error> {
        self.recover();
        let level = self.live.trail.levels.last().ok_or(Error::NothingAssumed)?;
        let assumption = self.shown(&level.assumption);
        self.unwind(level.mark);
        self.live.trail.end_operation();
        self.note_update();
        Ok(assumption)
    }

    /// The open assumptions, oldest first.
    pub fn assumptions(&self) -> Vec<Fact> {
        self.live.trail.levels.iter().map(|level| self.shown(&level.assumption)).collect()
    }

    /// Runs an operation again for as long as it refutes assumptions, so that its result is about
    /// the base that remains.
    pub(super) fn operate_afresh<T>(
        &mut self,
        mut body: impl FnMut(&mut Self) -> Flow<T>,
    ) -> Result<T, Error> {
        loop {
            let refuted = self.news().refuted.len();
            let value = self.operate(&mut body)?;
            if self.news().refuted.len() == refuted {
                return Ok(value);
            }
        }
    }

    /// Queries the slot of a fact, and says whether the fact is there.
    pub(super) fn follows(&mut self, claim: &Claim) -> Flow<bool> {
        self.meter.cost.frame_slots += 1;
        self.ask(claim.relation, claim.row.first().copied().unwrap_or(0))?;
        Ok(self.is_stored(claim))
    }

    /// Whether a fact follows, or else its opposite.
    pub fn truth(&mut self, relation: RelationId, row: &[Frame]) -> Result<Truth, Error> {
        let claim = Claim::new(relation, row);
        self.operate_afresh(|engine| {
            Ok(match (engine.follows(&claim)?, engine.follows(&engine.opposite(&claim))?) {
                (true, _) => Truth::Yes,
                (false, true) => Truth::No,
                (false, false) => Truth::Unknown,
            })
        })
    }
}
