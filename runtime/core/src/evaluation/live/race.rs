//! Chooses between two join orders for one task, by trying them.
//!
//! To check `path(x, z) :- path(x, y), edge(y, z)`, a task can walk `path(x, _)` or `edge(_, z)`,
//! and only the facts tell which is shorter. So the two take turns, each with an allowance of rows
//! to walk that at least doubles. A loop that would exceed it is not entered, so a turn that fails
//! costs little.

use super::evaluator::Evaluator;
use crate::meter::Flow;
use crate::{Frame, TaskId};

/// So many rows are never worth a second try.
const FEW: u64 = 32;

/// How the two orders of one task have fared.
#[derive(Clone, Copy, Default)]
pub(super) struct Form {
    /// The rows that the first has walked in vain. The second may need indexes of its own, so it
    /// waits until building them would have cost less.
    waste: u64,
    is_open: bool,
    second_won: bool,
}

/// Runs a task that has a second order, in the task after it.
pub(super) fn run(ev: &mut Evaluator<'_>, task: TaskId, given: &[Frame]) -> Flow {
    let mut form = ev.state.forms[task];
    if !form.is_open {
        let outcome = ev.run_within(task, given, u64::MAX);
        let notes = &ev.state.notes;
        form.waste += notes.walked.saturating_sub(FEW + notes.concluded as u64);
        form.is_open = form.waste > ev.tables.count(ev.live.tasks[task].head) as u64;
        ev.state.forms[task] = form;
        return outcome;
    }
    let (mut allowance, needs, cost) = (FEW, ev.state.notes.needs.len(), ev.meter.cost);
    loop {
        ev.run_within(TaskId(task.0 + u32::from(form.second_won)), given, allowance)?;
        if ev.state.notes.walked <= allowance {
            return Ok(());
        }
        allowance = ev.state.notes.walked.max(2 * allowance);
        form.second_won = !form.second_won;
        ev.state.forms[task] = form;
        ev.state.notes.needs.truncate(needs);
        ev.meter.cost.firings = cost.firings;
    }
}
