//! Questions that take more than one [`Base::ask`], or less.

use std::any::Any;

use super::state::Base;
use crate::evaluation::live::{self, Status, goals, tabling};
use crate::meter::Flow;
use crate::store::slots::{RowList, RowSet};
use crate::{Frame, IndexId, RelationId, TaskId};

/// Queries, each of one frame-slot.
pub type Queries = Vec<(RelationId, Frame)>;

/// Knows which queries must come before another, for that to miss no answer.
pub trait Completion: Any + Sync {
    /// See [`complete`].
    fn complete(&self, base: &mut Base, id: RelationId, frame: Option<Frame>) -> Flow<Queries>;
}

/// Completes one slot or, without a frame, all of them. For one slot, gives the earlier queries that
/// derived something.
pub fn complete(base: &mut Base, id: RelationId, frame: Option<Frame>) -> Flow<Queries> {
    base.program.completion.expect("a batch program is only scanned").complete(base, id, frame)
}

/// A number that grows whenever a fact is stored, or rules that were waiting are scheduled.
pub fn progress(base: &Base) -> u64 {
    base.evaluation.progress
}

/// Runs the goal of a slot, even if it is done. Lists what goals read meanwhile: one slot of a
/// relation, or any.
pub fn reads(
    base: &mut Base,
    id: RelationId,
    frame: Frame,
) -> Flow<Vec<(RelationId, Option<Frame>)>> {
    if base.evaluation.goals.get(id, frame) == Status::DONE {
        base.evaluator().set_status(id, frame, Status::CUT);
    }
    base.evaluation.reads = Some(Vec::new());
    base.ask(id, frame)?;
    let own = base.wiring.relations[id].own_reads.iter().map(|&watch| (watch, frame));
    let watches = base.live().watches;
    let reads = own.chain(base.evaluation.reads.take().unwrap_or_default());
    Ok(reads
        .map(|(at, it)| (watches[at].relation, (watches[at].column == Some(0)).then_some(it)))
        .collect())
}

/// Appends each frame that an if-needed rule of the relation can compute for its head.
pub fn seed(base: &mut Base, id: RelationId, frames: &mut Vec<Frame>) -> Flow {
    for &task in &base.wiring.clone().relations[id].seeds {
        while !tabling::attempt(&mut base.evaluator(), task, &[])? {}
        frames.extend_from_slice(&base.evaluation.notes.conclusions);
    }
    Ok(())
}

/// The frames of a relation's slots that hold facts whose rules are waiting in a partition.
pub fn unfired(base: &Base, id: RelationId) -> Vec<Frame> {
    let index = base.partitions.as_ref().and_then(|partitions| partitions.unfired(id));
    index.into_iter().flat_map(|index| base.store.tables[index].frames()).collect()
}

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

/// In a live base that takes commands, the goals that `holds` left unfinished and those that were
/// withdrawn. Each is an index from a relation to frames.
pub fn debts(base: &Base) -> Option<[IndexId; 2]> {
    base.wiring.debts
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
