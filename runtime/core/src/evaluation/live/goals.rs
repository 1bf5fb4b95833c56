//! Asks for goals: a whole slot, or just as much as it takes to test one fact.

use super::agenda::Job;
use super::cx::Trace;
use super::evaluator::Evaluator;
use super::status::Status;
use super::tabling;
use crate::meter::{Flow, Stop};
use crate::store::frames::UNKNOWN;
use crate::{Frame, IndexId, RelationId, TaskId};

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

/// The goals whose facts `retrieve` would miss in one slot of a relation, or in any, because work
/// was put off. Each comes with the index that lists it.
pub(crate) fn debts(
    ev: &Evaluator<'_>,
    id: RelationId,
    frame: Option<Frame>,
) -> Vec<(IndexId, RelationId, Frame)> {
    let Some([unfinished, withdrawn]) = ev.wiring.debts else { return Vec::new() };
    // A test that stopped early would have filled slots of all that it asks for.
    let (mut askers, mut next) = (vec![id], 0);
    while let Some(&asked) = askers.get(next) {
        for &watch in &ev.wiring.relations[asked].watches {
            let reader = ev.live.watches[watch].reader;
            askers.extend((!askers.contains(&reader)).then_some(reader));
        }
        next += 1;
    }
    let mut owed = Vec::new();
    for asker in askers {
        owed.extend(
            ev.tables[unfinished].at(asker.0).into_iter().map(|it| (unfinished, asker, it)),
        );
    }
    let frames = ev.tables[withdrawn].at(id.0);
    match frame {
        Some(frame) => owed.extend(frames.contains(frame).then_some((withdrawn, id, frame))),
        None => owed.extend(frames.into_iter().map(|frame| (withdrawn, id, frame))),
    }
    owed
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
