//! The working memory of tabling: the running goals of one recursion, their answers, and the rules
//! that wait for those. All lists are linked through plain vectors, which the next session reuses.

use super::seen::Seen;
use crate::{Frame, RelationId, TaskId};

/// The end of a linked list, or no goal.
pub(super) const NONE: u32 = u32::MAX;

#[derive(Clone)]
pub(super) struct Goal {
    pub relation: RelationId,
    pub number: u32,
    /// The list of its answers in [`Session::cells`]: its empty first entry, and its last.
    pub answers: (u32, u32),
    /// The first of its consumers.
    pub consumers: u32,
}

/// The rest of a rule, waiting for the answers of a goal.
#[derive(Clone, Copy)]
pub(super) struct Consumer {
    pub task: TaskId,
    /// The goal that the rule runs for.
    pub owner: u32,
    /// Where its variables are in [`Session::cells`], after their count and the awaited frame.
    pub kept: u32,
    /// The last answer that it has had. `NONE` if it waits for stored facts and not for a goal.
    pub had: u32,
    pub next: u32,
    pub is_ready: bool,
}

#[derive(Clone, Default)]
pub(super) struct Session {
    pub goals: Vec<Goal>,
    pub consumers: Vec<Consumer>,
    /// Answers, each a link and the columns after the frame, and the variables of consumers.
    pub cells: Vec<u32>,
    /// Consumers that have answers to catch up on.
    pub ready: Vec<u32>,
    /// How many of the goals have started their rules.
    pub started: usize,
    /// For each task that may be given the same consumer twice, those that it has.
    pub seen: Vec<(TaskId, Seen)>,
    /// The fact of the first goal at which to stop, if there is one, and whether it has turned up.
    pub wanted: Vec<Frame>,
    pub is_found: bool,
}

impl Session {
    pub fn clear(&mut self) {
        self.goals.clear();
        self.consumers.clear();
        self.cells.clear();
        self.ready.clear();
        self.seen.clear();
        self.started = 0;
    }

    pub fn seen_by(&mut self, task: TaskId) -> &mut Seen {
        let at = self.seen.binary_search_by_key(&task, |entry| entry.0).unwrap_or_else(|at| {
            self.seen.insert(at, (task, Seen::default()));
            at
        });
        &mut self.seen[at].1
    }

    /// Adds an answer to a goal, and wakes its consumers.
    pub fn answer(&mut self, goal: u32, rest: &[Frame]) {
        let (goal, at) = (&mut self.goals[goal as usize], self.cells.len() as u32);
        self.cells[std::mem::replace(&mut goal.answers.1, at) as usize] = at;
        self.cells.push(NONE);
        rest.iter().for_each(|&frame| self.cells.push(frame));
        let mut next = goal.consumers;
        while let Some(consumer) = self.consumers.get_mut(next as usize) {
            if !std::mem::replace(&mut consumer.is_ready, true) {
                self.ready.push(next);
            }
            next = consumer.next;
        }
    }
}
