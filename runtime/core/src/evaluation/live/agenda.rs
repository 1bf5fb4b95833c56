//! The work that is waiting, in the order in which it must be done: by stratum, and within one by
//! its [`Job`].

use super::support::FactSet;
use crate::evaluation::Queue;
use crate::{Frame, RelationId, TaskId};

/// A stack with more cells than this takes no second entry for a fact in doubt. It would otherwise
/// grow with the derivations of the facts, and not with their number.
const LONG_STACK: usize = 1 << 14;

/// What is to be done, and to what. Within a stratum, all that may be false goes before anything is
/// derived again. Otherwise the facts of a cycle could vouch for each other.
#[derive(Clone, Copy)]
pub(super) enum Job {
    /// A stratum that is to be derived again in bulk.
    Renew,
    /// A goal whose answers may no longer follow.
    Withdraw(RelationId),
    /// A task that finds what a new fact under `!` puts in doubt.
    Threaten(TaskId),
    /// A fact that may no longer follow.
    Doubt(RelationId),
    /// A fact that was removed, and may have other support.
    Restore(RelationId),
    /// A task of an if-added rule.
    Fire(TaskId),
    /// A candidate for a ranked relation.
    Admit(RelationId),
    /// A goal that is kept current.
    Ask(RelationId),
}

/// The number of kinds of job.
const KINDS: usize = 8;

impl Job {
    /// The number of its kind, and its task or relation.
    fn encode(self) -> (usize, u32) {
        match self {
            Self::Renew => (0, 0),
            Self::Withdraw(id) => (1, id.0),
            Self::Threaten(id) => (2, id.0),
            Self::Doubt(id) => (3, id.0),
            Self::Restore(id) => (4, id.0),
            Self::Fire(id) => (5, id.0),
            Self::Admit(id) => (6, id.0),
            Self::Ask(id) => (7, id.0),
        }
    }

    fn decode(kind: usize, id: u32) -> Self {
        match kind {
            0 => Self::Renew,
            1 => Self::Withdraw(RelationId(id)),
            2 => Self::Threaten(TaskId(id)),
            3 => Self::Doubt(RelationId(id)),
            4 => Self::Restore(RelationId(id)),
            5 => Self::Fire(TaskId(id)),
            6 => Self::Admit(RelationId(id)),
            _ => Self::Ask(RelationId(id)),
        }
    }
}

/// A stack for each kind in each stratum. An entry is a row, its length, and a task or relation.
#[derive(Clone, Default)]
pub(super) struct Agenda {
    stacks: Vec<Vec<u32>>,
    /// A bit for each stack that is not empty.
    filled: Vec<u64>,
    /// For a stack whose entries have keys, the rows that they stand for.
    queues: Vec<Queue>,
    /// The facts that wait as [`Job::Doubt`] in a queue or a long stack.
    doubted: FactSet,
}

impl Agenda {
    pub fn push(&mut self, stratum: usize, job: Job, row: &[Frame]) {
        let (number, subject) = self.open(stratum, job);
        if let Job::Doubt(id) = job
            && self.stacks[number].len() > LONG_STACK
            && !self.doubted.insert(id, row)
        {
            return;
        }
        self.stacks[number].extend_from_slice(row);
        self.stacks[number].extend([row.len() as u32, subject]);
    }

    /// Adds a job of a kind that has keys in this stratum. Those with the least key come first.
    pub fn offer(&mut self, stratum: usize, job: Job, key: u64, row: &[Frame]) {
        if matches!(job, Job::Doubt(id) if !self.doubted.insert(id, row)) {
            return;
        }
        let (number, subject) = self.open(stratum, job);
        self.queues.resize_with(self.queues.len().max(number + 1), Queue::default);
        self.queues[number].push(key, subject as usize, row);
        self.stacks[number].extend([0, subject]);
    }

    /// The stack that is about to take a job, and the job's task or relation.
    #[inline]
    fn open(&mut self, stratum: usize, job: Job) -> (usize, u32) {
        let (kind, subject) = job.encode();
        let number = stratum * KINDS + kind;
        if self.stacks.len() <= number {
            self.stacks.resize(number + 1, Vec::new());
            self.filled.resize(number / 64 + 1, 0);
        }
        self.filled[number / 64] |= 1 << (number % 64);
        (number, subject)
    }

    /// The number of facts in doubt in a recursion.
    pub fn doubts(&self, stratum: usize) -> usize {
        let (kind, _) = Job::Doubt(RelationId(0)).encode();
        self.queues.get(stratum * KINDS + kind).map_or(0, Queue::waiting)
    }

    pub fn clear(&mut self) {
        if !self.is_empty() {
            self.stacks.iter_mut().for_each(Vec::clear);
            self.filled.fill(0);
            self.queues.clear();
            self.doubted.clear();
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.filled.iter().all(|&bits| bits == 0)
    }

    /// The most urgent entry, with its stratum, and with its row in `row`.
    pub fn pop(&mut self, row: &mut Vec<Frame>) -> Option<(usize, Job)> {
        let word = self.filled.iter().position(|&bits| bits != 0)?;
        let number = word * 64 + self.filled[word].trailing_zeros() as usize;
        let stack = &mut self.stacks[number];
        let (mut subject, len) = (stack.pop()?, stack.pop()?);
        row.clear();
        row.extend(stack.drain(stack.len() - len as usize..));
        if stack.is_empty() {
            self.filled[word] &= !(1 << (number % 64));
        }
        if let Some((least, cells)) = self.queues.get_mut(number).and_then(Queue::pop) {
            row.extend_from_slice(cells);
            subject = least as u32;
        }
        let job = Job::decode(number % KINDS, subject);
        if let Job::Doubt(id) = job {
            self.doubted.remove(id, row);
        }
        Some((number / KINDS, job))
    }
}
