//! Works through the agenda until the base is *closed*: every if-added rule has fired, and nothing is
//! stored that no longer follows.

use std::sync::OnceLock;

use super::agenda::{Agenda, Job};
use super::evaluator::Evaluator;
use super::heights::Ladder;
use super::race::Form;
use super::rules::Role;
use super::status::Statuses;
use super::{deletion, insertion, tabling, watches};
use crate::meter::Flow;
use crate::{Frame, RelationId, TaskId};

/// Takes over from bulk evaluation: builds the indexes that tasks are sure to read, drops the others,
/// and runs the rules that bulk evaluation could not stand in for.
pub(crate) fn start(ev: &mut Evaluator<'_>) -> Flow {
    ev.state.goals = Statuses::new(ev.schema);
    ev.state.forms = vec![Form::default(); ev.live.tasks.len()];
    ev.state.unbuilt = vec![OnceLock::new(); ev.schema.indexes.len()];
    ev.live.indexes.iter().for_each(|&id| ev.tables.ensure_sorted(id));
    for (id, relation) in ev.schema.all() {
        ev.tables.ensure_sorted(relation.primary);
        for index in ev.tables.holders(id).to_vec() {
            if index != relation.primary && !ev.live.indexes.contains(&index) {
                ev.tables.discard(index);
            }
        }
        if relation.goals.is_some() {
            ev.tables.index_mut(relation.primary).pin();
        }
        let ladder = Ladder::new(ev.tables, id);
        ladder.prepare();
        ev.state.heights.ladders.push(ladder);
    }
    for (id, task) in (0..).map(TaskId).zip(ev.live.tasks) {
        let mut file = |row: &[Frame]| {
            ev.state.agenda.push(ev.schema.relation(task.head).stratum, Job::Fire(id), row);
        };
        match task.role {
            Role::Start => file(&[]),
            Role::Key(key) => ev.tables.primary(key).for_each(file),
            _ => {}
        }
    }
    settle(ev)?;
    ev.state.close_accounts();
    // Its stacks have grown to the size of whole relations.
    ev.state.agenda = Agenda::default();
    Ok(())
}

/// Does all the work that is waiting, or stops at a stratum that must be renewed first.
pub(crate) fn settle(ev: &mut Evaluator<'_>) -> Flow<Option<usize>> {
    let mut row = ev.state.row();
    loop {
        watches::spread_staleness(ev);
        if ev.observer.as_ref().is_some_and(|observer| observer.halts()) {
            ev.state.agenda.clear();
        }
        let Some((stratum, job)) = ev.state.agenda.pop(&mut row) else { break };
        ev.meter.tick(0)?;
        if !matches!(job, Job::Doubt(_)) {
            ev.state.search.reset();
        }
        match job {
            Job::Renew => return Ok(Some(stratum)),
            _ if ev.is_waived(stratum, job) => {}
            Job::Withdraw(id) => deletion::withdraw(ev, id, row[0]),
            Job::Threaten(task) => deletion::cast_doubt(ev, task, &row, 0)?,
            Job::Doubt(id) => deletion::doubt(ev, id, &row)?,
            Job::Restore(id) => deletion::restore(ev, id, &row)?,
            Job::Fire(task) => fire(ev, task, &row)?,
            Job::Admit(id) => admit(ev, id, &mut row)?,
            Job::Ask(id) if ev.is_held_back(id, row[0]) || !is_wanted(ev, id, row[0])? => {}
            Job::Ask(id) => tabling::solve(ev, id, row[0], None)?,
        }
    }
    ev.state.spare_rows.push(row);
    ev.set_lifted(false);
    Ok(None)
}

/// Whether a goal should run again. If its rule comes to need it later, that rule will ask for it.
fn is_wanted(ev: &mut Evaluator<'_>, id: RelationId, number: u32) -> Flow<bool> {
    let Some(task) = ev.wiring.relations[id].wanted else { return Ok(true) };
    let mut key = ev.state.row();
    ev.tables.primary(id).push_key(number, &mut key);
    ev.run(task, &key)?;
    ev.state.spare_rows.push(key);
    Ok(ev.state.notes.concluded > 0)
}

/// Runs a task of an if-added rule on a fact, unless that is gone by now.
fn fire(ev: &mut Evaluator<'_>, id: TaskId, row: &[Frame]) -> Flow {
    let task = &ev.live.tasks[id];
    if let Role::Added(read) | Role::Key(read) | Role::Changed(read) = task.role
        && !ev.tables.contains(read, row)
    {
        return Ok(());
    }
    if !tabling::attempt(ev, id, row)? {
        // The goals that it needed may have left work in earlier strata.
        ev.schedule(Job::Fire(id), row);
        return Ok(());
    }
    if ev.state.ceiling.is_waived(ev.wiring.tasks[id].stratum) {
        // It has only run to fill its hidden relations. The renewal has stored what it concludes.
        return Ok(());
    }
    ev.with_conclusions(task.head, |ev, row| insertion::conclude(ev, task.head, row))
}

/// Stores a candidate for a ranked relation, unless it is gone or beaten by now.
fn admit(ev: &mut Evaluator<'_>, id: RelationId, row: &mut [Frame]) -> Flow {
    let rivalry = (ev.live.rivalry)(ev.schema.relation(id)).expect("only these have candidates");
    ev.meter.touch();
    if let Some(beaten) = rivalry.admit(ev.tables, ev.frames, row) {
        beaten.chunks_exact(row.len()).try_for_each(|row| deletion::remove(ev, id, row, 0))?;
        insertion::add(ev, id, row)?;
    }
    Ok(())
}
