//! Derives one stratum of a live base again in bulk, once a change has passed its
//! [ceiling](crate::evaluation::live::ceiling).
//!
//! That happens in a copy of the tables, so a failure leaves nothing behind. Only the difference
//! reaches the undo log, the change lists, the watches and the later strata.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use super::state::Base;
use crate::evaluation::bulk::{self, Stratum};
use crate::evaluation::live::{ceiling, deletion, insertion};
use crate::meter::Flow;
use crate::store::Tables;
use crate::store::difference::missing;
use crate::store::slots::RowList;
use crate::{IndexId, RelationId};

/// For each relation, the facts that only the old tables have, and those that only the new ones have.
fn differences(
    old: &Tables,
    new: &mut Tables,
    members: &[RelationId],
) -> Vec<(RelationId, [RowList; 2])> {
    let common = |&id: &RelationId| {
        let shared = new.holders(id).iter().find(|index| old.holders(id).contains(index));
        shared.copied().unwrap_or(old.schema.relation(id).primary)
    };
    let indexes: Vec<IndexId> = members.iter().map(common).collect();
    new.ensure_all(&[&indexes]);
    indexes.iter().for_each(|&index| new.ensure_sorted(index));
    let compare = |index: IndexId| {
        let (threads, layout) = (old.threads, &old.schema.indexes[index]);
        let (old, new) = (&old[index], &new[index]);
        let lost = missing(threads, [old, new], layout.columns);
        let has_gains = old.len() - lost.count < new.len();
        let gained = has_gains.then(|| missing(threads, [new, old], layout.columns));
        (layout.relation, [lost, gained.unwrap_or_default()])
    };
    indexes.into_iter().map(compare).collect()
}

/// Whether it is cheaper to replace the indexes of a relation than to change so many of its facts.
fn is_large(tables: &Tables, id: RelationId, facts: usize) -> bool {
    16 * facts as u64 > ceiling::weight(tables, id)
}

impl Base {
    /// The tables as they are with a stratum derived afresh.
    fn derive_again(&mut self, stratum: usize, members: &[RelationId]) -> Flow<Tables> {
        let bulk = self.live().bulk.iter().position(|&it| it == stratum);
        let bulk = Stratum { frees: &[], ..self.program.strata[bulk.expect("it has a limit")] };
        let (old, cost) = (self.store.tables.clone(), self.meter.cost);
        members.iter().for_each(|&id| self.store.tables.forget(id));
        self.store.tables.arrivals = Some(Vec::new());
        let derive = || bulk::derive(&[bulk], &mut self.store, &mut self.meter);
        let outcome = catch_unwind(AssertUnwindSafe(derive));
        let new = std::mem::replace(&mut self.store.tables, old);
        // What bulk evaluation counts depends on its threads.
        self.meter.cost = cost;
        self.meter.cost.frame_slots += members.iter().map(|&id| new.count(id) as u64).sum::<u64>();
        outcome.unwrap_or_else(|panic| resume_unwind(panic)).map(|()| new)
    }

    /// Whether a relation's new size shows that its indexes will be replaced, and nothing needs to
    /// know which facts differ.
    fn changes_unseen(&mut self, id: RelationId, count: usize) -> bool {
        let tables = &self.store.tables;
        is_large(tables, id, tables.count(id).abs_diff(count))
            && !self.trail.log.is_recording
            && self.observers.changes.is_none()
            && !self.may_clash()
            && !self.evaluator().is_heard(id)
    }

    #[cold]
    pub(super) fn renew(&mut self, stratum: usize) -> Flow {
        let schema = &self.program.schema;
        let members = schema.all().filter(|(_, relation)| relation.stratum == stratum);
        let members = Vec::from_iter(members.map(|(id, _)| id));
        let mut new = self.derive_again(stratum, &members)?;
        let (unseen, compared): (Vec<_>, Vec<_>) =
            members.into_iter().partition(|&id| self.changes_unseen(id, new.count(id)));
        let ev = &mut self.evaluator();
        for id in unseen {
            ev.take_arrivals(id, &mut new);
            ev.tables.adopt(id, &mut new);
            ev.build_rivals();
        }
        let changes = differences(ev.tables, &mut new, &compared);
        // Every lost fact is still stored, so a rule that reads two of them finds both.
        for &(id, [ref lost, _]) in &changes {
            for row in lost.iter().take(if ev.is_heard(id) { usize::MAX } else { 0 }) {
                deletion::doubt_dependants(ev, id, row, 0)?;
            }
        }
        for &(id, ref rows @ [ref lost, ref gained]) in &changes {
            ev.take_arrivals(id, &mut new);
            if is_large(ev.tables, id, lost.count + gained.count) {
                ev.tables.adopt(id, &mut new);
                ev.build_rivals();
            } else {
                ev.tables.change_all(id, rows);
            }
            lost.iter().for_each(|row| ev.report(id, row, false));
            gained.iter().for_each(|row| ev.report(id, row, true));
        }
        ev.state.progress += 1;
        for (id, [lost, gained]) in changes {
            if !ev.is_heard(id) {
                continue;
            }
            lost.iter().for_each(|row| deletion::announce(ev, id, row));
            gained.iter().try_for_each(|row| insertion::announce(ev, id, row))?;
        }
        Ok(())
    }
}
