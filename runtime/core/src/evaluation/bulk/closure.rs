//! Semi-naive evaluation of any recursion. The relations of the recursion are its *members*.
//!
//! Each slot collects its new frames in one pending set, and the rules run once for the whole set.
//! Slots take turns in the order in which they gained something, on one thread.

use super::pending::Member;
use super::{Method, Work};
use crate::Frame;
use crate::IndexId;
use crate::meter::Flow;
use crate::meter::Meter;
use crate::store::frames::Access;
use crate::store::slots::{Gathered, Slot};
use crate::store::{Store, Tables};

/// How to derive the members of one recursion.
pub struct Closure<T: 'static = ()> {
    /// For each member, the index that leaves one column.
    pub homes: &'static [IndexId],
    /// Other indexes of the members, which the rules read.
    pub kept: &'static [IndexId],
    /// The rules, once for each member that they read.
    pub rules: &'static [DeltaRule<T>],
}

/// A rule that starts from the new frames of one slot.
pub struct DeltaRule<T = ()> {
    /// Its position in [`crate::store::schema::Schema::rules`].
    pub rule: usize,
    /// Whose slot it is given. A rule that reads no member runs once, at the start.
    pub member: Option<usize>,
    /// Its code, which takes the key of the slot and its new frames.
    pub run: DeltaCode<T>,
}

type DeltaCode<T> = fn(&Tables, &mut Work<'_, T>, &[Frame], Slot<'_>) -> Flow;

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

impl Method for Closure {
    fn derive(&self, store: &mut Store, meter: &mut Meter) -> Flow {
        let (schema, tables) = (store.tables.schema, &mut store.tables);
        let mut work = Work::new(Access::Alone(&mut store.frames), meter);
        let mut asserted = 0;
        for &home in self.homes {
            let slots = tables.asserted_as(home);
            asserted += slots.len();
            work.pending.members.push(Member { home, queue: slots.frames().collect(), slots });
        }
        self.homes.iter().chain(self.kept).for_each(|&id| tables.clear(id));
        let reading = |member| self.rules.iter().filter(move |rule| rule.member == member);
        for rule in reading(None) {
            rule.apply(tables, &mut work, &[], Slot::EMPTY)?;
        }
        if self.rules.iter().all(|rule| rule.member.is_none()) {
            work.meter.stored(work.pending.size() - asserted)?;
            work.pending
                .members
                .into_iter()
                .for_each(|member| tables.set(member.home, member.slots));
            return Ok(());
        }

        let readers: Vec<Vec<_>> =
            (0..self.homes.len()).map(|member| reading(Some(member)).collect()).collect();
        let mirrors: Vec<Vec<(IndexId, Vec<usize>)>> = (self.homes.iter())
            .map(|&home| {
                let home = &schema.indexes[home];
                let place = |column| home.columns.iter().position(|own| own == column).unwrap_or(0);
                let kept = self.kept.iter().map(|&id| (id, &schema.indexes[id]));
                kept.filter(|(_, layout)| layout.relation == home.relation)
                    .map(|(id, layout)| (id, layout.columns.iter().map(place).collect()))
                    .collect()
            })
            .collect();
        let (mut new, mut key, mut row) = (Gathered::default(), Vec::new(), Vec::new());
        while work.pending.members.iter().any(|member| !member.queue.is_empty()) {
            for at in 0..self.homes.len() {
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
