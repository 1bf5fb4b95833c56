//! Derives relations of any shape. Each slot collects its new frames in one pending set, and the
//! rules run once for the whole set.

use std::collections::VecDeque;

use super::Work;
use crate::engine::Engine;
use crate::frames::Access;
use crate::schema::IndexId;
use crate::slots::{Gathered, Index, Slot, Tables};
use crate::{Flow, Frame};

/// How to derive the members of one recursion.
pub struct Closure {
    /// For each member, the index that leaves one column.
    pub homes: &'static [IndexId],
    /// Other indexes of the members, which the rules read.
    pub kept: &'static [IndexId],
    /// The rules, once for each member that they read.
    pub rules: &'static [DeltaRule],
}

/// A rule that starts from the new frames of one slot.
pub struct DeltaRule {
    /// Its position in [`crate::schema::Schema::rules`].
    pub rule: usize,
    /// Whose slot it is given. A rule that reads no member runs once, at the start.
    pub member: Option<usize>,
    /// Its code, which takes the key of the slot and its new frames.
    pub run: fn(&Tables, &mut Work<'_>, &[Frame], Slot<'_>) -> Flow,
}

struct Member {
    home: IndexId,
    slots: Index,
    queue: VecDeque<u32>,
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
    members: Vec<Member>,
    /// How many conclusions it has been given, repeats included.
    offered: usize,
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

impl DeltaRule {
    #[inline]
    fn apply(&self, db: &Tables, work: &mut Work<'_>, key: &[Frame], new: Slot<'_>) -> Flow {
        let before = if work.meter.profile.is_some() { work.pending.size() } else { 0 };
        work.meter.enter(self.rule);
        let outcome = (self.run)(db, work, key, new);
        work.meter.credit(|| work.pending.size() - before);
        outcome.and(work.meter.fired(std::mem::take(&mut work.pending.offered)))
    }
}

impl Engine {
    pub(super) fn derive_closure(&mut self, method: &Closure) -> Flow {
        let (schema, tables) = (self.schema, &mut self.tables);
        let mut work = Work::new(Access::Alone(&mut self.frames), &mut self.meter);
        let mut asserted = 0;
        for &home in method.homes {
            let slots = tables.asserted_as(home);
            asserted += slots.len();
            work.pending.members.push(Member { home, queue: slots.frames().collect(), slots });
        }
        method.homes.iter().chain(method.kept).for_each(|&id| tables.set(id, tables.blank(id)));
        let reading = |member| method.rules.iter().filter(move |rule| rule.member == member);
        for rule in reading(None) {
            rule.apply(tables, &mut work, &[], Slot::EMPTY)?;
        }
        if method.rules.iter().all(|rule| rule.member.is_none()) {
            work.meter.stored(work.pending.size() - asserted)?;
            work.pending
                .members
                .into_iter()
                .for_each(|member| tables.set(member.home, member.slots));
            return Ok(());
        }

        let readers: Vec<Vec<_>> =
            (0..method.homes.len()).map(|member| reading(Some(member)).collect()).collect();
        let mirrors: Vec<Vec<(IndexId, Vec<usize>)>> = (method.homes.iter())
            .map(|&home| {
                let home = &schema.indexes[home];
                let place = |column| home.columns.iter().position(|own| own == column).unwrap_or(0);
                let kept = method.kept.iter().map(|&id| (id, &schema.indexes[id]));
                kept.filter(|(_, layout)| layout.relation == home.relation)
                    .map(|(id, layout)| (id, layout.columns.iter().map(place).collect()))
                    .collect()
            })
            .collect();
        let (mut new, mut key, mut row) = (Gathered::default(), Vec::new(), Vec::new());
        while work.pending.members.iter().any(|member| !member.queue.is_empty()) {
            for at in 0..method.homes.len() {
                for _ in 0..work.pending.members[at].queue.len() {
                    let member = &mut work.pending.members[at];
                    let number = member.queue.pop_front().expect("it was counted");
                    key.clear();
                    member.slots.push_key(number, &mut key);
                    new.clear();
                    new.insert_all(member.slots.at(number));
                    member.slots.empty(number);
                    let home = tables.index_mut(member.home);
                    let number = home.make(&key);
                    let new = new.slot();
                    home.unite(number, new);
                    for (id, places) in &mirrors[at] {
                        tables.index_mut(*id).insert_rearranged(&key, new, places, &mut row);
                    }
                    let given = asserted.min(new.len());
                    asserted -= given;
                    work.meter.stored(new.len() - given)?;
                    work.meter.tick(0)?;
                    for rule in &readers[at] {
                        rule.apply(tables, &mut work, &key, new)?;
                    }
                }
            }
        }
        Ok(())
    }
}
