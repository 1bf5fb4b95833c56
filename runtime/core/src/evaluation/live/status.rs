//! The status of each goal.
//!
//! A *goal* is a slot whose if-needed rules have been asked to run: a table, in the words of tabling.
//! It is named by its relation and by the number of its slot in the primary index. A goal is done
//! only while every goal that it asked for is.

use crate::RelationId;

/// How far a goal has got.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Status(u32);

impl Status {
    /// Its rules have put nothing in the slot.
    pub const UNASKED: Self = Self(0);
    /// What they have put there follows, but more may.
    pub const STALE: Self = Self(1);
    /// The same, because a partition has cut it short. Unlike with `STALE`, the goals that read it
    /// may be done.
    pub const CUT: Self = Self(2);
    /// The slot has all that its rules give.
    pub const DONE: Self = Self(3);

    /// It is at this position in its stratum's session.
    pub fn running(position: u32) -> Self {
        Self(position + 4)
    }

    pub fn position(self) -> Option<u32> {
        self.0.checked_sub(4)
    }
}

#[derive(Clone, Default)]
pub(crate) struct Statuses(Vec<Vec<Status>>);

impl Statuses {
    pub fn new(relations: usize) -> Self {
        Self(vec![Vec::new(); relations])
    }

    #[inline]
    pub fn get(&self, relation: RelationId, number: u32) -> Status {
        self.0[relation].get(number as usize).copied().unwrap_or_default()
    }

    #[inline]
    pub fn replace(&mut self, relation: RelationId, number: u32, status: Status) -> Status {
        let statuses = &mut self.0[relation];
        if statuses.len() <= number as usize {
            statuses.resize(number as usize + 1, Status::UNASKED);
        }
        std::mem::replace(&mut statuses[number as usize], status)
    }

    pub fn end(&self, relation: RelationId) -> u32 {
        self.0[relation].len() as u32
    }
}
