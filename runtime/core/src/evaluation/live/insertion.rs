//! Stores a fact, and schedules what follows from it.
//!
//! Each if-added rule has a task for each of its steps. A new fact is given to the tasks of the steps
//! that it matches, which join the other steps with what is stored: semi-naive evaluation, one fact
//! at a time.

use super::agenda::Job;
use super::evaluator::Evaluator;
use super::watches::{self, Change};
use crate::meter::Flow;
use crate::store::schema::Relation;
use crate::{Frame, RelationId};

/// Puts a fact in from outside, and says whether it was not given before.
pub(crate) fn put(ev: &mut Evaluator<'_>, id: RelationId, row: &[Frame]) -> Flow<bool> {
    ev.meter.touch();
    ev.meter.tick(0)?;
    ev.state.outdate();
    ev.state.ceiling.updates += 1;
    let Relation { asserted, mirror, inlet, .. } = *ev.schema.relation(id);
    if let Some(mirror) = mirror {
        add(ev, mirror, row)?;
    }
    if let Some(inlet) = inlet {
        return put(ev, inlet, row);
    }
    let is_new = asserted.map(|index| ev.log.change_row(ev.tables, index, row, true));
    let is_added = add(ev, id, row)?;
    Ok(is_new.unwrap_or(is_added))
}

/// Stores a fact, and says whether it is new.
pub(crate) fn add(ev: &mut Evaluator<'_>, id: RelationId, row: &[Frame]) -> Flow<bool> {
    store(ev, id, row, Change::Gain)
}

/// The same for a fact that the goal of its slot has derived.
pub(super) fn add_answer(ev: &mut Evaluator<'_>, id: RelationId, row: &[Frame]) -> Flow<bool> {
    store(ev, id, row, Change::Answer)
}

fn store(ev: &mut Evaluator<'_>, id: RelationId, row: &[Frame], change: Change) -> Flow<bool> {
    if !ev.change_fact(id, row, true) {
        return Ok(false);
    }
    ev.meter.credit(|| 1);
    spread(ev, id, row, change).map(|()| true)
}

/// Schedules what follows from a fact that bulk evaluation has added.
pub(crate) fn announce(ev: &mut Evaluator<'_>, id: RelationId, row: &[Frame]) -> Flow {
    spread(ev, id, row, Change::Gain)
}

#[inline]
fn spread(ev: &mut Evaluator<'_>, id: RelationId, row: &[Frame], change: Change) -> Flow {
    ev.meter.stored(1)?;
    ev.state.progress += 1;
    watches::signal_fact(ev, id, row, change);
    for &task in &ev.wiring.relations[id].appeared {
        ev.schedule(Job::Threaten(task), row);
    }
    if ev.region.as_mut().is_none_or(|region| region.fact_added(ev.tables, ev.log, id, row)) {
        schedule_rules(ev, id, row);
    }
    Ok(())
}

/// Schedules the if-added rules that read a stored fact.
#[inline]
pub(crate) fn schedule_rules(ev: &mut Evaluator<'_>, id: RelationId, row: &[Frame]) {
    for &task in &ev.wiring.relations[id].added {
        ev.schedule(Job::Fire(task), row);
    }
}

/// Stores what an if-added rule has concluded. In a ranked relation it is only a candidate, and waits
/// until its stratum has nothing else to do.
pub(super) fn conclude(ev: &mut Evaluator<'_>, id: RelationId, row: &[Frame]) -> Flow {
    let relation = ev.schema.relation(id);
    let Some(rivalry) = (ev.live.rivalry)(relation) else { return add(ev, id, row).map(drop) };
    if let Some(key) = rivalry.key(ev.tables, ev.frames, row)
        && !ev.tables.contains(id, row)
    {
        ev.state.agenda.offer(relation.stratum, Job::Admit(id), key, row);
    }
    Ok(())
}
