//! Runs if-needed rules, by tabling (SLG resolution).
//!
//! A query for `aunt("John", _)` makes that slot a *goal*. Its rules may need other goals:
//!
//! - One of an earlier stratum is finished first, and the task that needed it then runs again.
//! - One of the same recursion joins the [`Session`]. The rest of the rule is left with it as a
//!   *consumer*, and is handed each of its answers once.
//!
//! A session ends when no goal gains an answer, so recursion of any shape ends, unless its rules
//! compute new values without end.

use super::evaluator::Evaluator;
use super::insertion;
use super::rules::Role;
use super::session::{Consumer, Goal, NONE, Session};
use super::status::Status;
use super::watches;
use crate::meter::Flow;
use crate::{Frame, RelationId, TaskId};

/// Runs a task, and says whether it had all that it asked for. If not, those goals are finished
/// now, and the run counts for nothing.
pub(crate) fn attempt(ev: &mut Evaluator<'_>, task: TaskId, given: &[Frame]) -> Flow<bool> {
    let (floor, cost) = (ev.state.notes.needs.len(), ev.meter.cost);
    ev.run(task, given)?;
    if ev.state.notes.needs.len() == floor {
        return Ok(true);
    }
    ev.meter.cost = cost;
    while let Some((relation, number)) = ev.next_need(floor) {
        solve(ev, relation, number, None)?;
    }
    Ok(false)
}

/// Finishes a goal, unless the fact `until` turns up first.
pub(crate) fn solve(
    ev: &mut Evaluator<'_>,
    id: RelationId,
    number: u32,
    until: Option<&[Frame]>,
) -> Flow {
    if ev.state.goals.get(id, number) == Status::DONE {
        return Ok(());
    }
    let mut given = ev.state.row();
    let (mut session, mut status) = (session_for(ev, id, number), Status::DONE);
    session.wanted.clear();
    session.wanted.extend(until.into_iter().flatten());
    session.is_found = false;
    loop {
        if let Some(consumer) = session.ready.pop() {
            feed(ev, &mut session, consumer as usize, &mut given)?;
        } else if let Some(&Goal { relation, number, .. }) = session.goals.get(session.started) {
            given.clear();
            ev.tables[ev.schema.relation(relation).primary].push_key(number, &mut given);
            let owner = session.started as u32;
            for &task in &ev.wiring.relations[relation].goal {
                advance_rule(ev, &mut session, owner, task, &given)?;
            }
            session.started += 1;
        } else {
            break;
        }
        let has_work = !session.ready.is_empty() || session.started < session.goals.len();
        if has_work && session.is_found {
            status = Status::STALE;
            break;
        }
    }
    for goal in &session.goals {
        ev.state.goals.replace(goal.relation, goal.number, status);
        if let Some(region) = &mut ev.region {
            region.goal_finished(goal.relation, goal.number);
        }
    }
    let spare = match status {
        Status::DONE => Some(session),
        _ => ev.state.stopped.replace(session),
    };
    ev.state.spare_sessions.extend(spare);
    ev.state.spare_rows.push(given);
    Ok(())
}

/// The session that stopped early at this goal, so that its work is not repeated, or a new one.
fn session_for(ev: &mut Evaluator<'_>, id: RelationId, number: u32) -> Session {
    // Any other session of its stratum may run some of its goals.
    let stratum = |id| ev.schema.relation(id).stratum;
    let stopped = ev.state.stopped.take_if(|it| stratum(it.goals[0].relation) == stratum(id));
    let mut session = match stopped {
        Some(it) if (it.goals[0].relation, it.goals[0].number) == (id, number) => {
            for (position, goal) in (0..).zip(&it.goals) {
                ev.set_status(goal.relation, goal.number, Status::running(position));
            }
            return it;
        }
        other => other.or_else(|| ev.state.spare_sessions.pop()).unwrap_or_default(),
    };
    session.clear();
    open(ev, &mut session, id, number);
    session
}

/// Adds a goal to the session. The facts in its slot are its first answers.
fn open(ev: &mut Evaluator<'_>, session: &mut Session, id: RelationId, number: u32) -> u32 {
    let (position, first) = (session.goals.len() as u32, session.cells.len() as u32);
    ev.set_status(id, number, Status::running(position));
    session.cells.push(NONE);
    session.goals.push(Goal { relation: id, number, answers: (first, first), consumers: NONE });
    let relation = ev.schema.relation(id);
    let primary = &ev.tables[relation.primary];
    if primary.is_filled(number) && relation.goals.is_some_and(|goals| goals.recursive) {
        primary.for_each_in(number, |rest| session.answer(position, rest));
    }
    position
}

/// Runs a consumer on the answers that it has not had, or until the wanted fact turns up.
fn feed(ev: &mut Evaluator<'_>, session: &mut Session, at: usize, given: &mut Vec<Frame>) -> Flow {
    let Consumer { task, owner, kept, mut had, .. } = session.consumers[at];
    let kept = kept as usize;
    let source = &ev.tables[ev.schema.relation(awaited(ev, task)).primary];
    let (width, len, frame) = (source.width(), session.cells[kept], session.cells[kept + 1]);
    given.clear();
    given.extend_from_slice(&session.cells[kept + 2..][..len as usize]);
    if had == NONE {
        let mut cells = ev.state.row();
        cells.extend(source.at(frame));
        for rest in cells.chunks_exact(width.max(1)) {
            given.truncate(len as usize);
            given.extend_from_slice(rest);
            advance_rule(ev, session, owner, task, given)?;
        }
        ev.state.spare_rows.push(cells);
        return Ok(());
    }
    given.resize(len as usize + width, 0);
    while session.cells[had as usize] != NONE && !session.is_found {
        had = session.cells[had as usize];
        // These are a frame or two, for which a call of `memcpy` would cost more.
        let answer = &session.cells[had as usize + 1..];
        given[len as usize..].iter_mut().zip(answer).for_each(|(to, from)| *to = *from);
        advance_rule(ev, session, owner, task, given)?;
    }
    let is_ready = session.cells[had as usize] != NONE;
    (session.consumers[at].had, session.consumers[at].is_ready) = (had, is_ready);
    session.ready.extend(is_ready.then_some(at as u32));
    Ok(())
}

fn awaited(ev: &Evaluator<'_>, task: TaskId) -> RelationId {
    match ev.live.tasks[task].role {
        Role::Resume(relation) => relation,
        _ => unreachable!("only the rest of a rule waits"),
    }
}

/// Runs one task for a goal, and applies what it noted.
fn advance_rule(
    ev: &mut Evaluator<'_>,
    session: &mut Session,
    owner: u32,
    task: TaskId,
    given: &[Frame],
) -> Flow {
    while !attempt(ev, task, given)? {}
    let Goal { relation: id, number, .. } = session.goals[owner as usize];
    watches::keep(ev, number);
    let is_recursive = ev.schema.relation(id).goals.is_some_and(|goals| goals.recursive);
    let key_width = ev.tables.primary(id).key_width();
    ev.with_conclusions(id, |ev, row| {
        if insertion::add_answer(ev, id, row)? && is_recursive {
            session.answer(owner, &row[key_width..]);
        }
        session.is_found |= owner == 0 && !row.is_empty() && row.iter().eq(&session.wanted);
        Ok(())
    })?;
    if ev.state.notes.waits.is_empty() {
        return Ok(());
    }
    let waits = std::mem::take(&mut ev.state.notes.waits);
    let mut rest = &waits[..];
    while let [task, frame, may_repeat, len, tail @ ..] = rest {
        let kept;
        (kept, rest) = tail.split_at(*len as usize);
        if *may_repeat != 0 {
            let mut row = ev.state.row();
            row.extend([owner, *frame].iter().chain(kept));
            let is_new = session.seen_by(TaskId(*task)).admits(&row);
            ev.state.spare_rows.push(row);
            if !is_new {
                continue;
            }
        }
        consume(ev, session, owner, TaskId(*task), *frame, kept);
    }
    ev.state.notes.waits = waits;
    Ok(())
}

fn consume(
    ev: &mut Evaluator<'_>,
    session: &mut Session,
    owner: u32,
    task: TaskId,
    mut frame: Frame,
    kept: &[u32],
) {
    let id = awaited(ev, task);
    ev.prefetch(id, frame);
    if ev.tables.primary(id).key_width() > 1 {
        // Such a recursion passes the second column of its goals on unchanged.
        let Goal { relation, number, .. } = session.goals[owner as usize];
        let key = [frame, ev.tables.primary(relation).long_key(number)[1]];
        frame = ev.tables.index_mut(ev.schema.relation(id).primary).make(&key);
    }
    let status = ev.state.goals.get(id, frame);
    let goal = match status.position() {
        Some(position) => position,
        None if status == Status::DONE || ev.is_held_back(id, frame) => NONE,
        None => open(ev, session, id, frame),
    };
    let (at, start) = (session.consumers.len() as u32, session.cells.len() as u32);
    let mut consumer = Consumer { task, owner, kept: start, had: NONE, next: NONE, is_ready: true };
    if let Some(goal) = session.goals.get_mut(goal as usize) {
        consumer.had = goal.answers.0;
        consumer.next = std::mem::replace(&mut goal.consumers, at);
        consumer.is_ready = goal.answers.0 != goal.answers.1;
    }
    session.cells.extend([kept.len() as u32, frame]);
    session.cells.extend_from_slice(kept);
    session.ready.extend(consumer.is_ready.then_some(at));
    session.consumers.push(consumer);
}
