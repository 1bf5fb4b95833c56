//! Asserting and retracting.

use super::{Engine, Phase};
use crate::frames::UNKNOWN;
use crate::schema::RelationId;
use crate::{Error, Frame};

impl Engine {
    /// Asserts `rows` rows, which lie end to end in `cells`. A cold base only collects them.
    pub fn load(
        &mut self,
        relation: RelationId,
        mut cells: Vec<Frame>,
        rows: usize,
    ) -> Result<(), Error> {
        if self.phase > Phase::Cold || self.live.trail.is_open() {
            return self.assert_all(relation, &cells, rows);
        }
        self.begin_load();
        let staged = &mut self.staged[relation];
        staged.last_load = Some(staged.rows);
        if staged.cells.is_empty() {
            staged.cells = cells;
        } else {
            staged.cells.append(&mut cells);
        }
        staged.rows += rows;
        Ok(())
    }

    /// Like [`Self::load`], but it is held to the budget, and may choose the faster way.
    pub fn extend(
        &mut self,
        relation: RelationId,
        cells: Vec<Frame>,
        rows: usize,
    ) -> Result<(), Error> {
        if self.meter.is_limited() {
            return self.assert_all(relation, &cells, rows);
        }
        if self.phase > Phase::Cold && !self.live.trail.is_open() && self.is_dwarfed_by(rows) {
            self.cool();
        }
        self.load(relation, cells, rows)
    }

    /// Whether the base is so small beside the new rows that evaluating it again is the cheaper
    /// way, and no one could tell.
    fn is_dwarfed_by(&self, rows: usize) -> bool {
        let relations = self.schema.relations;
        rows > 4096
            && !self.live.reason.is_on
            && relations.iter().all(|relation| relation.complete)
            && (0..relations.len()).map(|id| self.tables.count(id)).sum::<usize>() < rows
    }

    fn assert_all(&mut self, id: RelationId, cells: &[Frame], rows: usize) -> Result<(), Error> {
        let arity = self.schema.relation(id).columns.len();
        self.operate_to_update(|engine| {
            (0..rows).try_for_each(|row| {
                engine.update(id, &cells[row * arity..][..arity], true)?;
                // With partitions, each row is an operation in a region of its own.
                if engine.live.wiring().has_partitions() { engine.finish() } else { Ok(()) }
            })
        })
    }

    /// Asserts a fact, and says whether it was not asserted before.
    pub fn assert(&mut self, relation: RelationId, row: &[Frame]) -> Result<bool, Error> {
        self.operate_to_update(|engine| engine.update(relation, row, true))
    }

    /// Asserts or retracts facts as one operation, and says which of them that changed.
    pub fn update_all(
        &mut self,
        facts: &[(RelationId, Vec<Frame>)],
        added: bool,
    ) -> Result<Vec<bool>, Error> {
        self.operate_to_update(|engine| {
            let update = |(id, row): &(RelationId, Vec<Frame>)| {
                let is_change = engine.update(*id, row, added)?;
                engine.finish().map(|()| is_change)
            };
            facts.iter().map(update).collect()
        })
    }

    /// Retracts a fact, and says whether it was asserted.
    pub fn retract(&mut self, id: RelationId, row: &[Frame]) -> Result<bool, Error> {
        if row.contains(&UNKNOWN) {
            self.note_update();
            return Ok(false);
        }
        if self.phase == Phase::Broken && !self.live.trail.is_open() {
            // This may be the fact that makes evaluation fail, so it must go without one.
            self.begin_load();
            self.cool();
            self.phase = Phase::Broken;
            self.pass_on(id);
            self.unstage(id);
            let relation = self.schema.relation(id);
            let copies = relation.mirror.into_iter().chain(relation.asserted_view);
            copies.for_each(|copy| _ = self.unload(copy, row));
            return Ok(self.unload(relation.inlet.unwrap_or(id), row));
        }
        self.operate_to_update(|engine| engine.update(id, row, false))
    }

    /// Retracts a fact from a base in which nothing is derived.
    fn unload(&mut self, id: RelationId, row: &[Frame]) -> bool {
        self.unstage(id);
        match self.schema.relation(id).asserted {
            Some(asserted) => self.tables.index_mut(asserted).remove(row),
            None => self.tables.change(id, row, false),
        }
    }
}
