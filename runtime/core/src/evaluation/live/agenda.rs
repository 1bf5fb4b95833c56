//! The work that is waiting, in the order in which it must be done: by stratum, and within one by
//! its [`Job`].

use crate::evaluation::Queue;
use crate::store::slots::RowSet;
use crate::{Frame, RelationId, TaskId};

/// A stack with more cells than this takes no second entry for a fact in doubt. It would otherwise
/// grow with the derivations of a dense recursion, and not with its facts.
const LONG_STACK: usize = 1 << 14;

/// What is to be done, and to what. Within a stratum, all that may be false goes before anything is
/// derived again. Otherwise the facts of a cycle could vouch for each other.
#[derive(Clone, Copy)]
pub(super) enum Job {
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
const KINDS: usize = 7;

impl Job {
    /// The rank of its kind, and its task or relation.
    fn encode(self) -> (usize, u32) {
        match self {
            Self::Withdraw(id) => (0, id.0),
            Self::Threaten(id) => (1, id.0),
            Self::Doubt(id) => (2, id.0),
            Self::Restore(id) => (3, id.0),
            Self::Fire(id) => (4, id.0),
            Self::Admit(id) => (5, id.0),
            Self::Ask(id) => (6, id.0),
        }
    }

    fn decode(rank: usize, id: u32) -> Self {
        match rank {
            0 => Self::Withdraw(RelationId(id)),
            1 => Self::Threaten(TaskId(id)),
            2 => Self::Doubt(RelationId(id)),
            3 => Self::Restore(RelationId(id)),
            4 => Self::Fire(TaskId(id)),
            5 => Self::Admit(RelationId(id)),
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
    /// For each stratum, the candidates that its entries of [`Job::Admit`] stand for.
    queues: Vec<Queue>,
    /// For each relation, the facts that wait as [`Job::Doubt`] in a long stack.
    doubted: Vec<Option<RowSet>>,
}

impl Agenda {
    pub fn push(&mut self, stratum: usize, job: Job, row: &[Frame]) {
        let (rank, subject) = job.encode();
        let number = stratum * KINDS + rank;
        if self.stacks.len() <= number {
            self.stacks.resize(number + 1, Vec::new());
            self.filled.resize(number / 64 + 1, 0);
        }
        if let Job::Doubt(id) = job
            && self.stacks[number].len() > LONG_STACK
        {
            self.doubted.resize_with(self.doubted.len().max(id.position() + 1), || None);
            let doubted = self.doubted[id].get_or_insert_with(|| RowSet::new(row.len()));
            if !doubted.insert(row).1 {
                return;
            }
        }
        self.filled[number / 64] |= 1 << (number % 64);
        self.stacks[number].extend_from_slice(row);
        self.stacks[number].extend([row.len() as u32, subject]);
    }

    /// Adds a candidate. Those with the least key come first.
    pub fn offer(&mut self, stratum: usize, key: u64, id: RelationId, row: &[Frame]) {
        self.queues.resize_with(self.queues.len().max(stratum + 1), Queue::default);
        self.queues[stratum].push(key, id.position(), row);
        self.push(stratum, Job::Admit(id), &[]);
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

    /// The most urgent entry, with its row in `row`.
    pub fn pop(&mut self, row: &mut Vec<Frame>) -> Option<Job> {
        let word = self.filled.iter().position(|&bits| bits != 0)?;
        let number = word * 64 + self.filled[word].trailing_zeros() as usize;
        let stack = &mut self.stacks[number];
        let (subject, len) = (stack.pop()?, stack.pop()?);
        row.clear();
        row.extend(stack.drain(stack.len() - len as usize..));
        if stack.is_empty() {
            self.filled[word] &= !(1 << (number % 64));
        }
        let job = Job::decode(number % KINDS, subject);
        if let Job::Doubt(_) = job
            && let Some(Some(doubted)) = self.doubted.get_mut(subject as usize)
            && doubted.remove(row)
            && doubted.is_empty()
        {
            self.doubted[subject as usize] = None;
        }
        if let Job::Admit(_) = job {
            let (subject, best) = self.queues[number / KINDS].pop()?;
            row.extend_from_slice(best);
            return Some(Job::Admit(RelationId::at(subject)));
        }
        Some(job)
    }
}
