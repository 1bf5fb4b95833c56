//! Tells finished goals that something they read has changed.
//!
//! A *watch* is a step of an if-needed rule. While a goal runs, each slot that the step reads is
//! recorded. Later, a new fact in that slot makes the goal *stale*: its answers stay, but there may be
//! more. A lost fact, or any change under a `!` or an aggregate, *withdraws* its answers. Either
//! spreads to the goals that asked for it.

use super::agenda::Job;
use super::evaluator::{Evaluator, State};
use super::status::Status;
use crate::store::schema::Upkeep;
use crate::{Frame, RelationId};

/// What has happened, or may have happened, to a slot.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Change {
    Gain,
    /// A new answer of the slot's own goal. Whoever asks for that goal is handed it anyway.
    Answer,
    Loss,
}

/// Records what the last task read for a goal.
pub(super) fn keep(ev: &mut Evaluator<'_>, goal: u32) {
    if let (on, State { spans: Some(spans), reads, .. }) = ev.ledger() {
        spans.keep(on, goal, reads.as_mut());
    }
    while let Some((watch, frame)) = ev.state.notes.watches.pop() {
        let readers = ev.wiring.readers[watch].expect("a watch of the own frame is not passed");
        if !ev.state.is_unwatched {
            ev.log.change_row(ev.tables, readers.current, &[frame, goal], true);
        }
        ev.state.reads.iter_mut().for_each(|reads| reads.push((watch, frame)));
    }
}

/// Tells the goals that have read the slot of a fact.
#[inline]
pub(super) fn signal_fact(ev: &mut Evaluator<'_>, id: RelationId, row: &[Frame], change: Change) {
    if ev.state.is_unwatched {
        return;
    }
    if let (on, State { spans: Some(spans), .. }) = ev.ledger() {
        for (reader, goal, keeps_answers) in spans.signal(on, id, row, change == Change::Loss) {
            tell(ev, reader, goal, keeps_answers);
        }
    }
    for &number in &ev.wiring.relations[id].watches {
        let watch = &ev.live.watches[number];
        if !(watch.asks && change == Change::Answer) {
            signal(ev, number, watch.column.map_or(0, |column| row[column]), change);
        }
    }
}

/// Tells the observer, and the goals that asked for this one or for another with the same frame.
pub(super) fn signal_goal(ev: &mut Evaluator<'_>, id: RelationId, goal: u32, change: Change) {
    let primary = ev.tables.primary(id);
    let frame = if primary.key_width() > 1 { primary.long_key(goal)[0] } else { goal };
    ev.observer.iter_mut().for_each(|observer| observer.goal_disturbed(id, frame));
    for &number in &ev.wiring.relations[id].watches {
        if ev.live.watches[number].asks {
            signal(ev, number, frame, change);
        }
    }
}

/// A reader is told once, and then forgotten until it reads again. So a run of changes to one slot
/// does not pay for its readers each time.
pub(super) fn signal(ev: &mut Evaluator<'_>, number: usize, frame: Frame, change: Change) {
    let watch = &ev.live.watches[number];
    let keeps_answers = watch.monotone && change != Change::Loss;
    let tell = |ev: &mut Evaluator<'_>, goal: u32| tell(ev, watch.reader, goal, keeps_answers);
    let Some(readers) = ev.wiring.readers[number] else { return tell(ev, frame) };
    for &index in &[readers.current, readers.stale][..if keeps_answers { 1 } else { 2 }] {
        if !ev.tables[index].is_filled(frame) {
            continue;
        }
        let mut goals = ev.state.row();
        goals.extend(ev.tables[index].at(frame));
        ev.log.empty_slot(ev.tables, index, frame);
        for &goal in &goals {
            if keeps_answers {
                ev.log.change_row(ev.tables, readers.stale, &[frame, goal], true);
            }
            tell(ev, goal);
        }
        ev.state.spare_rows.push(goals);
    }
}

#[inline]
fn tell(ev: &mut Evaluator<'_>, id: RelationId, goal: u32, keeps_answers: bool) {
    match keeps_answers {
        true if ev.state.goals.get(id, goal) == Status::UNASKED => {}
        true => ev.state.stale.push((id, goal)),
        false => suspect(ev, id, goal),
    }
}

/// Schedules the withdrawal of a goal.
pub(super) fn suspect(ev: &mut Evaluator<'_>, id: RelationId, number: u32) {
    if let (on, State { spans: Some(spans), .. }) = ev.ledger() {
        spans.forget(on, id, number);
    }
    if ev.state.goals.get(id, number) != Status::UNASKED {
        ev.schedule(Job::Withdraw(id), &[number]);
    }
}

/// Marks the goals that may lack a fact, and those that asked for them.
#[inline]
pub(super) fn spread_staleness(ev: &mut Evaluator<'_>) {
    while let Some((id, number)) = ev.state.stale.pop() {
        if matches!(ev.state.goals.get(id, number), Status::DONE | Status::CUT) {
            ev.set_status(id, number, Status::STALE);
            ev.meter.touch();
            signal_goal(ev, id, number, Change::Gain);
            let stands =
                ev.schema.relation(id).goals.is_some_and(|it| it.upkeep == Upkeep::Standing);
            if stands || ev.is_guarded(id, number) {
                ev.schedule(Job::Ask(id), &[number]);
            }
        }
    }
}
