//! The status of each goal.
//!
//! A *goal* is a slot whose if-needed rules have been asked to run: a table, in the words of tabling.
//! It is named by its relation and by the number of its slot in the primary index. A goal is done
//! only while every goal that it asked for is.

use std::sync::Arc;

use crate::RelationId;
use crate::store::schema::Schema;
use crate::store::slots::Patches;
use crate::store::slots::layers::{Layered, settle, writable};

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

/// The statuses of one relation's goals: an array if it is flat, and patches if it is a layer.
#[derive(Clone, Default)]
struct Goals {
    all: Vec<Status>,
    patches: Patches<Status>,
    below: Option<Arc<Self>>,
    end: u32,
}

impl Goals {
    #[inline]
    fn get(&self, number: u32) -> Status {
        match &self.below {
            None => self.all.get(number as usize).copied().unwrap_or_default(),
            Some(below) => self.get_above(below, number),
        }
    }

    #[inline(never)]
    fn get_above(&self, below: &Self, number: u32) -> Status {
        self.patches.get(number).copied().unwrap_or_else(|| below.get(number))
    }

    /// The place of a status. If a layer has none yet, `old` gives its contents.
    #[inline]
    fn place(&mut self, number: u32, old: impl FnOnce(&Self) -> Status) -> &mut Status {
        self.end = self.end.max(number + 1);
        if let Some(below) = &self.below {
            return self.patches.get_or_insert(number, || old(below));
        }
        self.all.resize(self.end as usize, Status::UNASKED);
        &mut self.all[number as usize]
    }
}

impl Layered for Goals {
    fn cover(&self) -> Self {
        Self { end: self.end, ..Self::default() }
    }

    fn below(&self) -> Option<&Arc<Self>> {
        self.below.as_ref()
    }

    fn below_mut(&mut self) -> &mut Option<Arc<Self>> {
        &mut self.below
    }

    fn weight(&self) -> usize {
        size_of_val(&self.all[..]) + self.patches.bytes()
    }

    fn least_flat_weight(&self) -> usize {
        self.end as usize * size_of::<Status>()
    }

    fn absorb(&mut self, upper: &Self) {
        self.end = upper.end;
        upper.patches.iter().for_each(|(number, status)| *self.place(number, |_| status) = status);
    }
}

#[derive(Clone, Default)]
pub(crate) struct Statuses(Vec<Option<Arc<Goals>>>);

impl Statuses {
    pub fn new(schema: &Schema) -> Self {
        Self(schema.all().map(|(_, relation)| relation.goals.map(|_| Arc::default())).collect())
    }

    #[inline]
    pub fn get(&self, relation: RelationId, number: u32) -> Status {
        self.0[relation].as_ref().map_or(Status::UNASKED, |goals| goals.get(number))
    }

    pub fn replace(&mut self, relation: RelationId, number: u32, status: Status) -> Status {
        let goals = writable(self.0[relation].get_or_insert_default());
        std::mem::replace(goals.place(number, |below| below.get(number)), status)
    }

    pub fn end(&self, relation: RelationId) -> u32 {
        self.0[relation].as_ref().map_or(0, |goals| goals.end)
    }

    #[inline]
    pub fn settle(&mut self) {
        self.0.iter_mut().flatten().for_each(settle);
    }
}
