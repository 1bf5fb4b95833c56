//! Asserting and retracting, and transactions.

use super::backlog::Backlog;
use super::phases::{Engine, Phase};
use crate::base::loading::{self, Loaded};
use crate::base::trail::Deed;
use crate::base::{Base, Changes};
use crate::meter::{EngineError, Flow};
use crate::store::frames::UNKNOWN;
use crate::store::slots::RowList;
use crate::{Frame, RelationId};

impl Engine {
    /// As [`Self::operate`], for an operation whose purpose is to change the base.
    pub fn operate_to_update<T>(
        &mut self,
        body: impl FnOnce(&mut Base) -> Flow<T>,
    ) -> Result<T, EngineError> {
        let outcome = self.as_commit(|engine| engine.operate(body));
        if matches!(outcome, Ok(_) | Err(EngineError::Objection(_))) {
            self.note_update();
        }
        outcome
    }

    /// Notes that an update has succeeded. Outside a transaction, it is one of its own.
    #[inline]
    fn note_update(&mut self) {
        if self.base.trail.transactions.is_empty() {
            self.base.observers.changes.iter_mut().for_each(|changes| changes.note_update());
            self.loaded.last.clear();
        }
    }

    /// Makes an update that runs no rules and cannot fail, once the witnesses have agreed to it.
    fn collect(
        &mut self,
        deed: Deed,
        apply: &mut dyn FnMut(&mut Self, RowList),
    ) -> Result<(), EngineError> {
        self.witnessed(vec![deed], &mut |engine, deeds| {
            if let Some(deed) = deeds.and_then(|mut deeds| deeds.pop()) {
                engine.begin_load();
                apply(engine, deed.rows);
            }
        })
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
        if self.phase > Phase::Loading || !self.may_collect() {
            return self.assert_all(id, &RowList { cells, count });
        }
        let deed = Deed { relation: id, added: true, rows: RowList { cells, count } };
        self.collect(deed, &mut |engine, rows| engine.loaded.add(id, RowList::default(), rows))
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
        if self.phase > Phase::Loading && self.may_collect() && self.is_dwarfed_by(count) {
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
        let update = self.updater();
        self.operate_to_update(|base| {
            rows.iter().try_for_each(|row| {
                update(base, id, row, true)?;
                // With partitions, each row is an operation in a region of its own.
                if base.partitions.is_some() { base.finish() } else { Ok(()) }
            })
        })
    }

    /// Asserts a fact, and says whether it was not asserted before.
    pub fn assert(&mut self, id: RelationId, row: &[Frame]) -> Result<bool, EngineError> {
        self.change(id, row, true)
    }

    /// Retracts a fact, and says whether it was asserted.
    pub fn retract(&mut self, id: RelationId, row: &[Frame]) -> Result<bool, EngineError> {
        if row.contains(&UNKNOWN) {
            self.note_update();
            return Ok(false);
        }
        if self.phase > Phase::Broken || !self.may_collect() {
            return self.change(id, row, false);
        }
        // This may be the fact that makes evaluation fail, so it must go without one.
        let (rows, mut was_asserted) = (RowList { cells: row.to_vec(), count: 1 }, false);
        self.collect(Deed { relation: id, added: false, rows }, &mut |engine, _| {
            let base = &mut engine.base;
            base.forget_derived();
            let (tables, changes) = (&mut base.store.tables, &mut base.observers.changes);
            engine.loaded.index(tables, changes);
            changes.iter_mut().for_each(|changes| changes.note_unload(tables, id));
            was_asserted = loading::unload(tables, id, row);
        })?;
        Ok(was_asserted)
    }

    /// What asserts or retracts a fact for the user, within an operation.
    #[inline]
    pub fn updater(&self) -> impl Fn(&mut Base, RelationId, &[Frame], bool) -> Flow<bool> + use<> {
        let (supervisor, is_witnessed) = (self.supervisor, !self.witnesses.0.is_empty());
        move |base, id, row, added| {
            let is_change = match supervisor.filter(|_| base.is_supervised(id)) {
                Some(supervisor) => supervisor.update(base, id, row, added)?,
                None => base.update(id, row, added)?,
            };
            if is_witnessed && is_change {
                base.trail.note_deed(id, row, added);
            }
            Ok(is_change)
        }
    }

    /// The rows of each relation, if all facts are still as they were loaded.
    pub fn only_loaded(&self) -> Option<&[RowList]> {
        let is_blank = self.phase == Phase::Loading && self.base.store.tables.is_blank();
        is_blank.then_some(&self.loaded.rows)
    }

    /// Begins an update of those rows, unless it must be an operation.
    pub fn reload(&mut self) -> Option<&mut Loaded> {
        self.only_loaded()?;
        // Collecting rows can be neither limited nor undone, and no witness would hear of these.
        if self.base.meter.is_limited() || self.base.trail.is_open() || !self.witnesses.0.is_empty()
        {
            return None;
        }
        self.begin_load();
        Some(&mut self.loaded)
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
            self.rest(true);
        }
    }

    /// Closes the newest open transaction, and keeps its changes unless a witness refuses them.
    pub fn commit(&mut self) -> Result<(), EngineError> {
        self.catch_up();
        self.base.recover();
        if self.witnesses.0.is_empty() || self.base.trail.transactions.len() != 1 {
            self.keep();
            return Ok(());
        }
        self.witnessed(self.base.trail.deeds(), &mut |engine, deeds| match deeds {
            Some(_) => engine.keep(),
            None => engine.roll_back(),
        })
    }

    fn keep(&mut self) {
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

    /// The place of what keeps the lists of changes.
    pub fn changes_mut(&mut self) -> &mut Option<Box<dyn Changes>> {
        self.base.changes_mut()
    }
}
