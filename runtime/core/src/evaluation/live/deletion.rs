//! Removes the facts that no longer follow.
//!
//! 1. A retracted fact is in *doubt*, and so is one that a new fact under a `!` threatens.
//! 2. A fact in doubt stays if it is asserted, if a rule without recursion gives it, or if it has
//!    [`support`] from lower facts of its recursion. The lowest is examined first.
//! 3. Otherwise it is removed, and what rules conclude from it is in doubt in turn, unless that is
//!    too low to rest on it.
//! 4. The search for support may give up. So once a stratum has nothing more in doubt, each removed
//!    fact that a rule still gives is *restored*, and its rules fire as for a new fact.
//!
//! The agenda keeps this order.

use super::agenda::Job;
use super::ceiling;
use super::evaluator::Evaluator;
use super::heights::Height;
use super::insertion;
use super::status::Status;
use super::support::{self, Verdict};
use super::watches::{self, Change};
use crate::meter::Flow;
use crate::store::schema::Upkeep;
use crate::{Frame, RelationId, TaskId};

/// Takes away a fact that was put in from outside, and says whether it was given.
pub(crate) fn take(ev: &mut Evaluator<'_>, id: RelationId, row: &[Frame]) -> bool {
    let relation = ev.schema.relation(id);
    ev.state.outdate();
    ev.state.ceiling.updates += 1;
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

/// The same for a relation without rules or helpers, whose facts go straight to step 3.
pub(crate) fn take_now(ev: &mut Evaluator<'_>, id: RelationId, row: &[Frame]) -> Flow<bool> {
    ev.state.outdate();
    ev.state.ceiling.updates += 1;
    ev.meter.touch();
    ev.meter.tick(0)?;
    if ev.tables.contains(id, row) { remove(ev, id, row, 0).map(|()| true) } else { Ok(false) }
}

/// Schedules step 2 for a fact. If its relation has no rules, it is sure to go.
pub(crate) fn put_in_doubt(ev: &mut Evaluator<'_>, id: RelationId, row: &[Frame]) {
    doubt_above(ev, id, row, 0);
}

/// The same, unless the fact is lower than `floor`.
fn doubt_above(ev: &mut Evaluator<'_>, id: RelationId, row: &[Frame], floor: Height) {
    if !ev.wiring.relations[id].has_heights {
        return ev.schedule(Job::Doubt(id), row);
    }
    let (stratum, height) = (ev.schema.relation(id).stratum, ev.state.heights.of(id, row));
    if height >= floor {
        ev.state.agenda.offer(stratum, Job::Doubt(id), height, row);
    }
    ceiling::charge(ev, stratum, 12);
}

/// Puts in doubt what a task concludes from a fact, as far as it is no lower than `floor`.
pub(super) fn cast_doubt(
    ev: &mut Evaluator<'_>,
    task: TaskId,
    row: &[Frame],
    floor: Height,
) -> Flow {
    ev.run(task, row)?;
    let head = ev.live.tasks[task].head;
    ev.with_conclusions(head, |ev, row| {
        if ev.tables.contains(head, row) {
            doubt_above(ev, head, row, floor);
        }
        Ok(())
    })
}

/// Step 2.
pub(super) fn doubt(ev: &mut Evaluator<'_>, id: RelationId, row: &[Frame]) -> Flow {
    if !ev.tables.contains(id, row) || support::is_grounded(ev, id, row)? {
        return Ok(());
    }
    let (mut height, mut verdict) = (0, Verdict::Unfounded);
    if ev.wiring.relations[id].has_heights {
        height = ev.state.heights.of(id, row);
        verdict = support::examine(ev, id, row, height)?;
    }
    if verdict == Verdict::Proved {
        return Ok(());
    }
    // An unfounded fact needs a new premise to come back, and that fires the rule.
    if verdict == Verdict::Open || ev.schema.relation(id).filter.is_some() {
        ev.schedule(Job::Restore(id), row);
    }
    remove(ev, id, row, height)
}

/// Puts in doubt what may rest on a fact, which has at least this height. It must still be stored, so
/// that a rule that reads it twice finds it.
pub(crate) fn doubt_dependants(
    ev: &mut Evaluator<'_>,
    id: RelationId,
    row: &[Frame],
    height: Height,
) -> Flow {
    let own = ev.schema.relation(id).stratum;
    for &task in &ev.wiring.relations[id].removed {
        let stratum = ev.wiring.tasks[task].stratum;
        if !ev.state.ceiling.is_waived(stratum) {
            cast_doubt(ev, task, row, if stratum == own { height } else { 0 })?;
        }
    }
    Ok(())
}

/// Step 3.
pub(super) fn remove(
    ev: &mut Evaluator<'_>,
    id: RelationId,
    row: &[Frame],
    height: Height,
) -> Flow {
    // What is removed too hastily must come back, whichever partition it is in.
    ev.set_lifted(true);
    doubt_dependants(ev, id, row, height)?;
    ev.change_fact(id, row, false);
    announce(ev, id, row);
    Ok(())
}

/// Schedules what follows from the absence of a fact that has been removed.
pub(crate) fn announce(ev: &mut Evaluator<'_>, id: RelationId, row: &[Frame]) {
    let wires = &ev.wiring.relations[id];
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
}

/// Step 4. In a ranked relation, the best of the lost fact's rivals become candidates again.
pub(super) fn restore(ev: &mut Evaluator<'_>, id: RelationId, row: &[Frame]) -> Flow {
    if let Some(rivalry) = (ev.live.rivalry)(ev.schema.relation(id)) {
        ev.meter.touch();
        let best = rivalry.best(ev.tables, ev.frames, row);
        return best.chunks_exact(row.len()).try_for_each(|row| insertion::conclude(ev, id, row));
    }
    if !ev.tables.contains(id, row) && support::is_derived(ev, id, row)? {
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
    } else if let Some([_, withdrawn]) = ev.wiring.debts.filter(|_| relation.asserted.is_some()) {
        // The command `retrieve` will have to run the goal again first.
        ev.log.change_row(ev.tables, withdrawn, &[id.0, number], true);
    }
}
