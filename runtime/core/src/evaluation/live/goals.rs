//! Asks for goals: a whole slot, or just as much as it takes to test one fact.

use super::agenda::Job;
use super::cx::Trace;
use super::evaluator::Evaluator;
use super::status::Status;
use super::tabling;
use crate::meter::{Flow, Stop};
use crate::store::frames::UNKNOWN;
use crate::{Frame, RelationId, TaskId};

/// Has a goal run with the other work that is waiting.
pub(crate) fn schedule(ev: &mut Evaluator<'_>, id: RelationId, frame: Frame) {
    ev.schedule(Job::Ask(id), &[frame]);
}

/// Tests one fact, and stops at the first proof. Nothing else may need the slot's other answers.
pub(crate) fn test(ev: &mut Evaluator<'_>, id: RelationId, row: &[Frame]) -> Flow<bool> {
    let frame = row.first().copied().unwrap_or(0);
    if let Some([unfinished, _]) = ev.wiring.debts {
        ev.log.change_row(ev.tables, unfinished, &[id.0, frame], true);
    }
    if row.contains(&UNKNOWN) || ev.tables.contains(id, row) {
        return Ok(!row.contains(&UNKNOWN));
    }
    let tasks = &ev.wiring.relations[id].holds;
    for &task in tasks {
        while !tabling::attempt(ev, task, row)? {}
        if ev.state.notes.concluded > 0 {
            return Ok(true);
        }
    }
    if !tasks.is_empty() {
        return Ok(false);
    }
    // A second question finishes the goal, so that many questions never cost more than it.
    let is_first = ev.state.goals.get(id, frame) == Status::UNASKED;
    tabling::solve(ev, id, frame, is_first.then_some(row))?;
    Ok(ev.tables.contains(id, row))
}

/// Runs a task that explains a fact, after the goals that it needs.
pub(crate) fn trace(
    ev: &mut Evaluator<'_>,
    task: TaskId,
    row: &[Frame],
    start: &Trace,
) -> Flow<Trace> {
    let needs = ev.state.notes.needs.len();
    loop {
        ev.state.notes.trace = start.clone();
        match tabling::attempt(ev, task, row) {
            Ok(false) => continue,
            Ok(true) | Err(Stop::Enough) => ev.state.notes.needs.truncate(needs),
            Err(stop) => return Err(stop),
        }
        return Ok(std::mem::take(&mut ev.state.notes.trace));
    }
}
