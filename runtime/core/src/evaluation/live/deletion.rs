//! Handles a retraction, by delete and rederive (DRed).
//!
//! 1. The retracted fact is in *doubt*.
//! 2. A fact in doubt stays if it is asserted, or if a rule without recursion still gives it.
//!    Otherwise it is removed, and all that rules conclude from it is in doubt in turn.
//! 3. Once a stratum has nothing more in doubt, each removed fact that a recursive rule still gives
//!    is *restored*, and its rules fire as for a new fact.
//!
//! The agenda keeps this order. A new fact under a `!` starts at step 2. Step 2 removes too much: in a large cycle it can remove
//! nearly everything, only for step 3 to derive it again, which costs more than a fresh evaluation.

use super::agenda::Job;
use super::evaluator::Evaluator;
use super::insertion;
use super::status::Status;
use super::watches::{self, Change};
use crate::meter::Flow;
use crate::store::schema::Upkeep;
use crate::{Frame, RelationId, TaskId};

/// Takes away a fact that was put in from outside, and says whether it was given.
pub(crate) fn take(ev: &mut Evaluator<'_>, id: RelationId, row: &[Frame]) -> bool {
    let relation = ev.schema.relation(id);
    ev.state.outdate();
    // Helper relations may hold a copy of the fact, or hold it in the relation's place.
    if let Some(mirror) = relation.mirror {
        put_in_doubt(ev, mirror, row);
    }
    if let Some(inlet) = relation.inlet {
        return take(ev, inlet, row);
    }
    ev.meter.touch();
    let was_given = match relation.asserted {
        Some(index) => ev.log.change_row(ev.tables, index, row, false),
        None => ev.tables.contains(id, row),
    };
    if was_given {
        put_in_doubt(ev, id, row);
    }
    was_given
}

/// Schedules step 2 for a fact. If its relation has no rules, it is sure to go.
pub(crate) fn put_in_doubt(ev: &mut Evaluator<'_>, id: RelationId, row: &[Frame]) {
    ev.schedule(Job::Doubt(id), row);
}

/// Puts in doubt what a task concludes from a fact.
pub(super) fn cast_doubt(ev: &mut Evaluator<'_>, task: TaskId, row: &[Frame]) -> Flow {
    ev.run(task, row)?;
    let head = ev.live.tasks[task].head;
    ev.with_conclusions(head, |ev, row| {
        if ev.tables.contains(head, row) {
            put_in_doubt(ev, head, row);
        }
        Ok(())
    })
}

fn is_concluded(ev: &mut Evaluator<'_>, tasks: &[TaskId], row: &[Frame]) -> Flow<bool> {
    for &task in tasks {
        ev.run(task, row)?;
        if ev.state.notes.concluded > 0 {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Step 2.
pub(super) fn doubt(ev: &mut Evaluator<'_>, id: RelationId, row: &[Frame]) -> Flow {
    let wires = &ev.wiring.relations[id];
    if !ev.tables.contains(id, row)
        || ev.is_asserted(id, row)
        || is_concluded(ev, &wires.plain_checks, row)?
    {
        return Ok(());
    }
    if !wires.recursive_checks.is_empty() || ev.schema.relation(id).filter.is_some() {
        ev.schedule(Job::Restore(id), row);
    }
    remove(ev, id, row)
}

/// Removes a stored fact, and puts in doubt what may rest on it.
pub(super) fn remove(ev: &mut Evaluator<'_>, id: RelationId, row: &[Frame]) -> Flow {
    let wires = &ev.wiring.relations[id];
    // What is removed too hastily must come back, whichever partition it is in.
    ev.set_lifted(true);
    // While the fact is still stored, so that a rule that reads it twice finds it.
    for &task in &wires.removed {
        cast_doubt(ev, task, row)?;
    }
    ev.change_fact(id, row, false);
    ev.meter.touch();
    watches::signal_fact(ev, id, row, Change::Loss);
    wires.vanished.iter().for_each(|&task| ev.schedule(Job::Fire(task), row));
    if let Some(region) = &mut ev.region {
        region.fact_removed(ev.tables, ev.log, id, row);
    }
    if ev.schema.relation(id).goals.is_some() {
        // The slot's own goal counted on the fact being there.
        let primary = ev.tables.primary(id);
        watches::suspect(ev, id, primary.number(&row[..primary.key_width()]));
    }
    Ok(())
}

/// Step 3. In a ranked relation, the best of the lost fact's rivals become candidates again.
pub(super) fn restore(ev: &mut Evaluator<'_>, id: RelationId, row: &[Frame]) -> Flow {
    if let Some(rivalry) = (ev.live.rivalry)(ev.schema.relation(id)) {
        ev.meter.touch();
        let best = rivalry.best(ev.tables, &ev.frames.builtin, row);
        return best.chunks_exact(row.len()).try_for_each(|row| insertion::conclude(ev, id, row));
    }
    if !ev.tables.contains(id, row)
        && is_concluded(ev, &ev.wiring.relations[id].recursive_checks, row)?
    {
        insertion::add(ev, id, row)?;
    }
    Ok(())
}

/// Takes back all that a goal has derived. A lazy goal then waits to be asked again. Any other has
/// its facts put in doubt like those of if-added rules, and runs again.
pub(super) fn withdraw(ev: &mut Evaluator<'_>, id: RelationId, number: u32) {
    if ev.state.goals.get(id, number) == Status::UNASKED {
        return;
    }
    ev.set_status(id, number, Status::UNASKED);
    ev.meter.touch();
    watches::signal_goal(ev, id, number, Change::Loss);
    let relation = ev.schema.relation(id);
    let is_lazy = relation.goals.is_some_and(|goals| goals.upkeep == Upkeep::Lazy);
    let mut cells = ev.state.row();
    for at in 0..ev.tables[relation.primary].list_slot(number, &mut cells) {
        let row = &cells[at * relation.columns.len()..][..relation.columns.len()];
        if !is_lazy {
            put_in_doubt(ev, id, row);
        } else if !ev.is_asserted(id, row) {
            ev.change_fact(id, row, false);
        }
    }
    ev.state.spare_rows.push(cells);
    if !is_lazy || ev.is_guarded(id, number) {
        ev.set_lifted(true);
        ev.schedule(Job::Ask(id), &[number]);
    } else if let Some([_, withdrawn]) = ev.wiring.debts {
        // The command `retrieve` will have to run the goal again first.
        ev.log.change_row(ev.tables, withdrawn, &[id.0, number], true);
    }
}
