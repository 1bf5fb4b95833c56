//! The delta of semi-naive evaluation: conclusions that are new, and whose rules have not yet run.

use std::collections::VecDeque;

use crate::store::Tables;
use crate::store::slots::{Index, Slot};
use crate::{Frame, IndexId};

/// The delta of one relation.
pub(super) struct Member {
    /// The index that stores the relation.
    pub home: IndexId,
    pub slots: Index,
    /// The numbers of the slots that are not empty, oldest first.
    pub queue: VecDeque<u32>,
}

impl Member {
    #[inline]
    fn open(&mut self, key: &[Frame]) -> u32 {
        let number = self.slots.make(key);
        if !self.slots.is_filled(number) {
            self.queue.push_back(number);
        }
        number
    }
}

/// Conclusions that are not yet stored, and none that are.
#[derive(Default)]
pub struct Pending {
    pub(super) members: Vec<Member>,
    /// How many conclusions it has been given, repeats included.
    pub(super) offered: usize,
    missing: Vec<u32>,
}

impl Pending {
    /// Concludes one fact of a member.
    #[inline]
    pub fn insert(&mut self, db: &Tables, member: usize, key: &[Frame], frame: Frame) {
        self.offered += 1;
        let member = &mut self.members[member];
        let home = db.index(member.home);
        if !home.at(home.number(key)).contains(frame) {
            let number = member.open(key);
            member.slots.insert_at(number, &[frame]);
        }
    }

    /// Concludes a fact for each of `frames`.
    pub fn insert_all(&mut self, db: &Tables, member: usize, key: &[Frame], frames: Slot<'_>) {
        self.offered += frames.len();
        let member = &mut self.members[member];
        let home = db.index(member.home);
        let stored = home.at(home.number(key));
        if stored.covers(frames) {
            return;
        }
        if frames.window().is_some()
            && (stored.window().is_some() || stored.len() <= 8 * frames.len())
        {
            let new = frames.without(stored, &mut self.missing);
            if !new.is_empty() {
                let number = member.open(key);
                member.slots.unite(number, new);
            }
            return;
        }
        let mut number = None;
        for frame in frames.into_iter().filter(|&frame| !stored.contains(frame)) {
            let number = *number.get_or_insert_with(|| member.open(key));
            member.slots.insert_at(number, &[frame]);
        }
    }

    /// The number of conclusions that are waiting.
    #[inline]
    pub fn size(&self) -> usize {
        self.members.iter().map(|member| member.slots.len()).sum()
    }
}
