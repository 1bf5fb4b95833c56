//! Questions that take more than one [`Base::ask`], or less.

use super::state::Base;
use crate::evaluation::live::{self, Status, goals};
use crate::meter::Flow;
use crate::store::slots::{RowList, RowSet};
use crate::{Frame, RelationId, TaskId};

/// Whether a query of a slot has nothing to do, in a live base.
#[inline]
pub(crate) fn is_current(base: &Base, id: RelationId, frame: Frame) -> bool {
    live::prefetch(&base.store.tables, &base.wiring.first_reads[id], frame);
    base.partitions.is_none() && base.evaluation.goals.get(id, frame) == Status::DONE
}

/// Tests one fact. Stops at the first proof, unless a rule, a partition or the attachment needs the
/// slot's other answers.
pub(crate) fn holds(base: &mut Base, id: RelationId, row: &[Frame]) -> Flow<bool> {
    if base.program.schema.relation(id).goals.is_some_and(|it| it.unseen)
        && !base.needs().all_answers
    {
        return goals::test(&mut base.evaluator(), id, row);
    }
    base.ask(id, row.first().copied().unwrap_or(0))?;
    Ok(base.store.tables.contains(id, row))
}

/// Finishes the goals that were put off, and whose facts would by now be stored in one slot of a
/// relation, or in any. Only commands can tell the difference, so only they keep track.
pub fn pay_debts(base: &mut Base, id: RelationId, frame: Option<Frame>) -> Flow {
    for (index, id, frame) in goals::debts(&base.evaluator(), id, frame) {
        base.trail.log.change_row(&mut base.store.tables, index, &[id.0, frame], false);
        base.ask(id, frame)?;
    }
    Ok(())
}

/// The rows that a named query concludes. Each frame-slot that it reads is asked in its own region.
pub(crate) fn named(base: &mut Base, task: TaskId, given: &[Frame]) -> Flow<RowList> {
    let mut asked = base.partitions.is_some().then(|| RowSet::new(2));
    loop {
        let (cost, mut ev) = (base.meter.cost, base.evaluator());
        ev.state.notes.asked = asked;
        ev.run(task, given)?;
        asked = ev.state.notes.asked.take();
        if ev.state.notes.needs.is_empty() {
            return Ok(RowList {
                cells: ev.state.notes.conclusions.clone(),
                count: ev.state.notes.concluded,
            });
        }
        ev.meter.cost = cost;
        let needs: Vec<_> = std::iter::from_fn(|| ev.next_need(0)).collect();
        for (id, frame) in needs.into_iter().rev() {
            if asked.as_mut().is_none_or(|asked| asked.insert(&[id.0, frame]).1) {
                base.ask(id, frame)?;
            }
        }
    }
}
