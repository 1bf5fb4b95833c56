//! Lets the updates of a long transaction share one run of the rules, and so one ceiling.
//!
//! Once a series of updates has cost enough, each further one only stores its fact and schedules its
//! jobs. The base *catches up* before anything else is done with it. No one can tell, unless a rule
//! can fail, or a contradiction or a lemma is at stake, and then no work is put off.

use super::phases::Engine;
use crate::evaluation::live::FactSet;
use crate::meter::EngineError;
use crate::{Frame, RelationId};

#[derive(Clone, Default)]
pub(super) struct Backlog {
    /// What the series has cost so far.
    work: u64,
    /// The facts that have been taken away, and stay stored until the rules run.
    taken: FactSet,
}

impl Engine {
    /// Asserts or retracts one fact.
    #[inline]
    pub(super) fn change(
        &mut self,
        id: RelationId,
        row: &[Frame],
        added: bool,
    ) -> Result<bool, EngineError> {
        let (work, update) = (self.backlog.work, self.updater());
        if work > self.base.evaluation.ceiling.floor()
            && !self.backlog.taken.contains(id, row)
            && !self.base.is_supervised(id)
        {
            self.base.trail.start_operation(false);
            let is_change = update(&mut self.base, id, row, added).expect("there is no budget");
            self.base.trail.end_operation();
            if !added && !self.base.removes_at_once(id) {
                self.backlog.taken.insert(id, row);
            }
            return Ok(is_change);
        }
        let is_change = self.operate_to_update(|base| update(base, id, row, added))?;
        let base = &self.base;
        if !base.trail.transactions.is_empty()
            && !base.live().fallible
            && !base.meter.is_limited()
            && base.partitions.is_none()
            && !base.may_clash()
        {
            self.backlog.work = work + base.meter.cost.frame_slots + base.meter.cost.firings;
        }
        Ok(is_change)
    }

    /// Ends the series, and does the work that it has put off.
    #[inline]
    pub(super) fn catch_up(&mut self) {
        if self.backlog.work > 0 {
            self.backlog = Backlog::default();
            if !self.base.evaluation.is_settled() {
                self.operate(|_| Ok(())).expect("no rule can fail");
            }
        }
    }
}
