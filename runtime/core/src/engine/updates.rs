//! Asserting and retracting, transactions, and the list of what the last one changed.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::backlog::Backlog;
use super::phases::{Engine, Phase, Supervisor};
use crate::base::{Base, loading};
use crate::evaluation::live::FactSet;
use crate::meter::{Budget, EngineError, Flow};
use crate::store::Facts;
use crate::store::frames::UNKNOWN;
use crate::store::slots::{Index, RowList};
use crate::{Frame, RelationId};

/// The user asserts or retracts a fact.
#[inline]
fn update(
    supervisor: Option<&'static dyn Supervisor>,
    base: &mut Base,
    id: RelationId,
    row: &[Frame],
    added: bool,
) -> Flow<bool> {
    match supervisor {
        Some(supervisor) => supervisor.update(base, id, row, added),
        None => base.update(id, row, added),
    }
}

/// Whether the rules must run between two updates: in the region of each, or to find the first that
/// contradicts an assumption.
fn is_stepwise(base: &Base) -> bool {
    base.partitions.is_some() || !base.trail.levels().is_empty()
}

impl Engine {
    /// As [`Self::operate`], for an operation whose purpose is to change the base.
    pub fn operate_to_update<T>(
        &mut self,
        body: impl FnOnce(&mut Base) -> Flow<T>,
    ) -> Result<T, EngineError> {
        let outcome = self.operate(body);
        if matches!(outcome, Ok(_) | Err(EngineError::Objection(_))) {
            self.note_update();
        }
        outcome
    }

    /// Notes that an update has succeeded. Outside a transaction, it is one of its own.
    #[inline]
    fn note_update(&mut self) {
        if self.base.trail.transactions.is_empty() {
            self.base.observers.changes.is_update = true;
            self.loaded.last.clear();
        }
    }

    /// Begins an update that runs no rules.
    fn begin_load(&mut self) {
        self.note_update();
        self.close_changes();
    }

    /// Asserts `count` rows, which lie end to end in `cells`. A loading base only collects them.
    pub fn load(
        &mut self,
        id: RelationId,
        cells: Vec<Frame>,
        count: usize,
    ) -> Result<(), EngineError> {
        if self.phase > Phase::Loading || self.base.trail.is_open() {
            return self.assert_all(id, &RowList { cells, count });
        }
        self.begin_load();
        self.loaded.change(id, RowList::default(), RowList { cells, count });
        Ok(())
    }

    /// Like [`Self::load`], but it is held to the budget, and may choose the faster way.
    pub fn extend(
        &mut self,
        id: RelationId,
        cells: Vec<Frame>,
        count: usize,
    ) -> Result<(), EngineError> {
        if self.base.meter.is_limited() {
            return self.assert_all(id, &RowList { cells, count });
        }
        if self.phase > Phase::Loading && !self.base.trail.is_open() && self.is_dwarfed_by(count) {
            self.return_to_loading();
        }
        self.load(id, cells, count)
    }

    /// Whether evaluating everything again is cheaper than asserting so many rows, and has the same
    /// result.
    fn is_dwarfed_by(&self, rows: usize) -> bool {
        let mut relations = self.schema().visible();
        rows > 4096
            && self.base.observers.attachment.is_none()
            && relations.clone().map(|(id, _)| self.base.store.tables.count(id)).sum::<usize>()
                < rows
            && relations.all(|(_, relation)| relation.complete)
    }

    fn assert_all(&mut self, id: RelationId, rows: &RowList) -> Result<(), EngineError> {
        let supervisor = self.supervisor;
        self.operate_to_update(|base| {
            rows.iter().try_for_each(|row| {
                update(supervisor, base, id, row, true)?;
                // With partitions, each row is an operation in a region of its own.
                if base.partitions.is_some() { base.finish() } else { Ok(()) }
            })
        })
    }

    /// Asserts a fact, and says whether it was not asserted before.
    pub fn assert(&mut self, id: RelationId, row: &[Frame]) -> Result<bool, EngineError> {
        self.change(id, row, true)
    }

    #[inline]
    pub(super) fn update_now(
        &mut self,
        id: RelationId,
        row: &[Frame],
        added: bool,
    ) -> Result<bool, EngineError> {
        let supervisor = self.supervisor;
        self.operate_to_update(|base| update(supervisor, base, id, row, added))
    }

    /// Retracts a fact, and says whether it was asserted.
    pub fn retract(&mut self, id: RelationId, row: &[Frame]) -> Result<bool, EngineError> {
        if row.contains(&UNKNOWN) {
            self.note_update();
            return Ok(false);
        }
        if self.phase > Phase::Broken || self.base.trail.is_open() {
            return self.change(id, row, false);
        }
        // This may be the fact that makes evaluation fail, so it must go without one.
        self.begin_load();
        self.base.forget_derived();
        let (tables, changes) = (&mut self.base.store.tables, &mut self.base.observers.changes);
        self.loaded.index(tables, changes);
        changes.before.extend(changes.is_kept().then(|| (id, tables.given(id).into())));
        Ok(loading::unload(tables, id, row))
    }

    /// Asserts each fact that has `true` and retracts the others, in order and as one operation.
    /// Says of each whether that changed it.
    pub fn update_all(
        &mut self,
        facts: &mut dyn Iterator<Item = (RelationId, &[Frame], bool)>,
    ) -> Result<Vec<bool>, EngineError> {
        let supervisor = self.supervisor;
        self.operate_to_update(|base| {
            let mut taken = FactSet::default();
            let update = |(id, row, added): (_, _, bool)| {
                // A fact that has been taken away stays stored until the rules run.
                if taken.contains(id, row) {
                    base.finish()?;
                    taken.clear();
                }
                let is_change = update(supervisor, base, id, row, added)?;
                if is_stepwise(base) {
                    base.finish()?;
                } else if !added {
                    taken.insert(id, row);
                }
                Ok(is_change)
            };
            facts.map(update).collect()
        })
    }

    /// The rows of each relation, if all facts are still as they were loaded.
    pub fn only_loaded(&self) -> Option<&[RowList]> {
        let is_blank = self.phase == Phase::Loading && self.base.store.tables.is_blank();
        is_blank.then_some(&self.loaded.rows)
    }

    /// Retracts the first rows of each entry and asserts the second, as one operation.
    pub fn replace(
        &mut self,
        changes: Vec<(RelationId, RowList, RowList)>,
    ) -> Result<(), EngineError> {
        // Collecting rows can be neither limited nor undone.
        if self.only_loaded().is_none() || self.base.meter.is_limited() || self.base.trail.is_open()
        {
            let gone =
                changes.iter().flat_map(|(id, rows, _)| rows.iter().map(|row| (*id, row, false)));
            let new =
                changes.iter().flat_map(|(id, _, rows)| rows.iter().map(|row| (*id, row, true)));
            return self.update_all(&mut gone.chain(new)).map(drop);
        }
        self.begin_load();
        changes.into_iter().for_each(|(id, gone, new)| self.loaded.change(id, gone, new));
        Ok(())
    }

    /// Opens a transaction.
    pub fn begin(&mut self) {
        self.catch_up();
        self.base.recover();
        self.base.trail.transactions.push(self.base.trail.end());
    }

    /// Undoes the newest open transaction.
    pub fn roll_back(&mut self) {
        self.backlog = Backlog::default();
        self.base.recover();
        if let Some(mark) = self.base.trail.transactions.pop() {
            self.base.rewind(mark);
            self.base.trail.end_operation();
        }
    }

    /// Closes the newest open transaction, and keeps its changes.
    pub fn commit(&mut self) {
        self.catch_up();
        self.base.recover();
        if self.base.trail.transactions.pop().is_some() {
            self.note_update();
            self.base.trail.end_operation();
        }
    }

    /// Pops the levels from this one up, with all that was done in them.
    pub fn pop_levels(&mut self, lowest: usize) {
        self.base.recover();
        if let Some(&mark) = self.base.trail.levels().get(lowest) {
            self.base.rewind(mark);
            self.base.trail.end_operation();
            self.note_update();
        }
    }

    /// The facts of an eager relation that the last transaction added, or removed.
    pub fn changes(&mut self, id: RelationId, added: bool) -> Facts<'_> {
        self.close_changes();
        if !self.loaded.last.is_empty() || !self.base.observers.changes.before.is_empty() {
            let (cost, budget) = (self.cost(), self.base.meter.budget.clone());
            if self.ready().is_ok() && self.reach(Phase::Live).is_ok() {
                self.list_last_load();
            }
            self.set_budget(budget);
            self.base.meter.cost = cost;
        }
        let columns = self.schema().indexes[self.schema().relation(id).primary].columns;
        match self.base.observers.changes.listed(id, added) {
            Some(index) => Facts::all(self.frames(), index, columns),
            None => Facts::none(self.frames()),
        }
    }

    /// Loaded rows are evaluated all together, so nothing shows what the last of them changed. This
    /// takes them back for a moment to see. The user never had that base, so its rules may fail or
    /// never end, and then every fact counts as added.
    #[cold]
    fn list_last_load(&mut self) {
        let (schema, committed) = (self.schema(), self.base.trail.transactions.first().copied());
        let stored: usize = schema.all().map(|(id, _)| self.base.store.tables.count(id)).sum();
        self.set_budget(Budget::new().facts(4 * stored as u64 + 100_000));
        self.begin();
        let base = &mut self.base;
        committed.into_iter().for_each(|mark| base.rewind(mark));
        base.trail.start_operation(true);
        let before = std::mem::take(&mut base.observers.changes.before);
        let undone = catch_unwind(AssertUnwindSafe(|| {
            for (id, before) in &before {
                let now = base.store.tables.given(*id);
                for (rows, added) in [(now.without(before), false), (before.without(&now), true)] {
                    rows.iter().try_for_each(|row| base.update(*id, row, added).map(drop))?;
                }
            }
            base.finish()
        }));
        let mut last = base.observers.changes.open.clone();
        last.iter_mut().for_each(|(_, sides)| sides.reverse());
        base.recover();
        if !matches!(undone, Ok(Ok(()))) {
            let eager = schema.visible().filter(|(_, relation)| relation.eager);
            let all = |id| (id, [Index::new(0, 0), base.store.tables.primary(id).clone()]);
            last = eager.map(|(id, _)| all(id)).collect();
        }
        base.observers.changes.last = last;
        self.roll_back();
    }
}
