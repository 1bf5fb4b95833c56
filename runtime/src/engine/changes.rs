//! Lists the change of the last transaction, also if that only loaded rows.
//!
//! Loaded rows are evaluated all together, so nothing shows what the last of them added. Finding
//! out costs as much as retracting them, and so it waits until `added()` or `removed()` is called.

use super::{Engine, Phase};
use crate::schema::RelationId;
use crate::slots::{Facts, RowSet};
use crate::{Budget, Frame};

impl Engine {
    /// The facts of an eager relation that the last transaction added, or removed.
    pub fn changes(&mut self, relation: RelationId, added: bool) -> Facts<'_> {
        self.close_changes();
        if self.staged.iter().any(|it| it.last_load.is_some())
            || !self.live.changes.loaded.is_empty()
        {
            self.list_change_of_load();
        }
        let columns = self.schema.indexes[self.schema.relation(relation).primary].columns;
        match self.live.changes.listed(relation, added) {
            Some(index) => Facts::all(&self.frames, index, columns),
            None => Facts::none(&self.frames),
        }
    }

    /// Starts a transaction that only collects rows.
    pub(crate) fn begin_load(&mut self) {
        self.live.changes = Default::default();
        self.staged.iter_mut().for_each(|staged| staged.last_load = None);
    }

    /// Before loaded rows are indexed: keeps those that only the last transaction asserted.
    pub(super) fn keep_last_load(&mut self) {
        let has_eager = self.schema.relations.iter().any(|relation| relation.eager);
        for (id, staged) in self.staged.iter_mut().enumerate() {
            let Some(start) = staged.last_load.take().filter(|_| has_eager) else { continue };
            let relation = self.schema.relation(id);
            let (arity, receiver) = (relation.columns.len(), relation.inlet.unwrap_or(id));
            let (mut earlier, mut count) = (Vec::<Frame>::new(), start);
            if let Some(index) =
                self.schema.relation(receiver).asserted.or(self.tables.any(receiver))
            {
                self.tables.list(index, &mut earlier);
                count += self.tables.index(index).len();
            }
            let (before, loaded) = staged.cells.split_at(start * arity);
            let (mut cells, mut rows) = (loaded.to_vec(), staged.rows - start);
            if count > 0 && arity == 0 {
                rows = 0;
            } else if count > 0 {
                let mut new = RowSet::new(arity);
                loaded.chunks_exact(arity).for_each(|row| _ = new.insert(row));
                let earlier = before.chunks_exact(arity).chain(earlier.chunks_exact(arity));
                earlier.for_each(|row| _ = new.remove(row));
                (cells, rows) = (new.cells().to_vec(), new.len());
            }
            self.live.changes.loaded.push((id, cells, rows));
        }
    }

    /// Retracts the rows of the last load, to see what goes with them, and puts all back. If the
    /// rules fail, with the rows or without, nothing is listed.
    #[cold]
    fn list_change_of_load(&mut self) {
        let (budget, cost) =
            (std::mem::replace(&mut self.meter.budget, Budget::new()), self.meter.cost);
        self.meter.start();
        if self.ready().is_ok() && self.reach(Phase::Warm).is_ok() {
            self.trace_loaded_rows();
        }
        self.set_budget(budget);
        self.meter.cost = cost;
    }
}
