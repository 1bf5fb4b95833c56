//! Derives one stratum of a live base again in bulk, once a change has passed its
//! [ceiling](crate::evaluation::live::ceiling).
//!
//! That happens in a copy of the tables, so a failure leaves nothing behind. Only the difference
//! reaches the undo log, the change lists, the watches and the later strata.

use std::cmp::Reverse;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use super::state::Base;
use crate::evaluation::bulk::{self, Stratum};
use crate::evaluation::live::{ceiling, deletion, insertion};
use crate::meter::Flow;
use crate::store::Tables;
use crate::store::slots::{Index, RowList};
use crate::threads::Threads;
use crate::{IndexId, RelationId};

/// The rows that are worth a thread to compare.
const SHARE: usize = 1 << 15;

/// The rows of one index that another lacks, with column `i` moved to `columns[i]`.
fn missing(ours: &Index, theirs: &Index, columns: &[usize]) -> RowList {
    let (mut rows, mut key, mut room) = (RowList::default(), Vec::new(), Vec::new());
    for number in ours.frames() {
        key.clear();
        ours.push_key(number, &mut key);
        let (slot, other) = (ours.at(number), theirs.at(theirs.number(&key)));
        if slot.window() == other.window() && slot.cells == other.cells {
            continue;
        }
        let mut cells = slot.without(other, ours.stride(), &mut room).into_iter();
        while let Some(first) = cells.next() {
            let start = rows.cells.len();
            rows.cells.resize(start + columns.len(), 0);
            let row = key.iter().copied().chain([first]).chain(&mut cells);
            columns.iter().zip(row).for_each(|(&column, frame)| rows.cells[start + column] = frame);
            rows.count += 1;
        }
    }
    rows
}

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
    let mut indexes: Vec<IndexId> = members.iter().map(common).collect();
    new.ensure_all(&[&indexes]);
    indexes.iter().for_each(|&index| new.ensure_sorted(index));
    indexes.sort_by_key(|&index| Reverse(new[index].len()));
    let (new, rows) = (&*new, indexes.iter().map(|&index| new[index].len()).sum::<usize>());
    let threads = Threads { count: old.threads.count.min(1 + rows / SHARE), ..old.threads };
    threads.each(indexes, |index| {
        let (layout, old, new) = (&old.schema.indexes[index], &old[index], &new[index]);
        let lost = missing(old, new, layout.columns);
        let has_gains = old.len() - lost.count < new.len();
        let gained = if has_gains { missing(new, old, layout.columns) } else { RowList::default() };
        (layout.relation, [lost, gained])
    })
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

    #[cold]
    pub(super) fn renew(&mut self, stratum: usize) -> Flow {
        let schema = &self.program.schema;
        let members = schema.all().filter(|(_, relation)| relation.stratum == stratum);
        let members = Vec::from_iter(members.map(|(id, _)| id));
        let mut new = self.derive_again(stratum, &members)?;
        let ev = &mut self.evaluator();
        let changes = differences(ev.tables, &mut new, &members);
        // Every lost fact is still stored, so a rule that reads two of them finds both.
        for (id, [lost, _]) in &changes {
            lost.iter().try_for_each(|row| deletion::doubt_dependants(ev, *id, row, 0))?;
        }
        for &(id, [ref lost, ref gained]) in &changes {
            ev.take_arrivals(id, &mut new);
            if 16 * (lost.count + gained.count) as u64 > ceiling::weight(ev.tables, id) {
                ev.tables.adopt(id, &mut new);
                ev.build_rivals();
            } else {
                lost.iter().for_each(|row| _ = ev.tables.change(id, row, false));
                gained.iter().for_each(|row| _ = ev.tables.change(id, row, true));
            }
            lost.iter().for_each(|row| ev.report(id, row, false));
            gained.iter().for_each(|row| ev.report(id, row, true));
        }
        for (id, [lost, gained]) in changes {
            lost.iter().for_each(|row| deletion::announce(ev, id, row));
            gained.iter().try_for_each(|row| insertion::announce(ev, id, row))?;
        }
        Ok(())
    }
}
