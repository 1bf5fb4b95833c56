//! Rows that were loaded before the first evaluation. They are only collected, and then indexed all at
//! once, which is far faster than asserting each.

use super::changes::Changes;
use crate::store::frames::Frames;
use crate::store::schema::Schema;
use crate::store::slots::{RowList, build_all};
use crate::store::{Store, Tables};
use crate::{Frame, IndexId, RelationId};

/// Chooses better numbers for loaded frames, before any index holds them.
pub trait Renumbering: Sync {
    /// Some built-in domains, by position, each with the new number of each frame. The program's
    /// literals keep theirs. `loaded` has the rows of each relation.
    fn numbers(
        &self,
        schema: &Schema,
        frames: &Frames,
        loaded: &[RowList],
    ) -> Vec<(usize, Vec<Frame>)>;
}

#[derive(Clone, Default)]
pub(crate) struct Loaded {
    /// For each relation, the rows that are in no index yet.
    pub rows: Vec<RowList>,
    /// Each relation that the last transaction loaded, how many of its rows are older than that, and
    /// the rows that it took away.
    pub last: Vec<(RelationId, usize, RowList)>,
}

impl Loaded {
    /// With the facts that the program states.
    pub fn new(schema: &Schema, store: &Store) -> Self {
        let stated = |(id, _)| store.stated(id);
        Self { rows: schema.visible().map(stated).collect(), last: Vec::new() }
    }

    pub fn change(&mut self, id: RelationId, gone: RowList, new: RowList) {
        if gone.count > 0 {
            self.rows[id] = self.rows[id].without(&gone);
        }
        self.last.push((id, self.rows[id].count, gone));
        self.rows[id].append(new);
    }

    /// Renumbers frames, unless an index holds some already.
    pub fn renumber(&mut self, renumbering: Option<&dyn Renumbering>, store: &mut Store) {
        let schema = store.tables.schema;
        let Some(renumbering) = renumbering.filter(|_| store.tables.is_blank()) else { return };
        for (id, numbers) in renumbering.numbers(schema, &store.frames, &self.rows) {
            store.frames.renumber(id, &schema.domains[id], &numbers);
            let gone = self.last.iter_mut().map(|(id, _, rows)| (schema.relation(*id), rows));
            for (relation, rows) in schema.relations.iter().zip(&mut self.rows).chain(gone) {
                for at in
                    (0..relation.columns.len()).filter(|&at| relation.columns[at].domain == id)
                {
                    let cells = rows.cells.iter_mut().skip(at).step_by(relation.columns.len());
                    cells.for_each(|cell| *cell = numbers[*cell as usize]);
                }
            }
        }
    }

    /// Moves all rows to the indexes of asserted facts. Tells `changes` what preceded the last load.
    pub fn index(&mut self, tables: &mut Tables, changes: &mut Changes) {
        let schema = tables.schema;
        for (id, count, mut before) in self.last.drain(..).filter(|_| changes.schema.is_some()) {
            let cells = self.rows[id].cells[..count * schema.relation(id).columns.len()].to_vec();
            before.append(RowList { cells, count });
            before.append(tables.given(id));
            changes.before.push((id, before.into()));
        }
        for (id, relation) in schema.visible() {
            for copy in relation.mirror.into_iter().chain(relation.asserted_view) {
                let rows = self.rows[id].clone();
                self.rows[copy].append(rows);
            }
            if let Some(inlet) = relation.inlet {
                let rows = std::mem::take(&mut self.rows[id]);
                self.rows[inlet].append(rows);
            }
        }
        let gather = |(id, _)| gather(tables, id, std::mem::take(&mut self.rows[id]));
        let sources = schema.visible().filter_map(gather).collect();
        let build = |(target, rows): (IndexId, RowList), threads| {
            let mut index = tables.blank(target);
            index.fill(threads, rows.cells, rows.count, schema.indexes[target].columns);
            (target, index)
        };
        build_all(tables.threads, sources, &build)
            .into_iter()
            .for_each(|(id, it)| tables.set(id, it));
    }
}

/// The index of a relation's asserted facts, with all its rows once these are added, and their
/// number. It is discarded, to be built again, unless there is no need.
fn gather(
    tables: &mut Tables,
    id: RelationId,
    mut rows: RowList,
) -> Option<((IndexId, RowList), usize)> {
    let relation = tables.schema.relation(id);
    if rows.count == 0 && (relation.asserted.is_some() || tables.any(id).is_some()) {
        return None;
    }
    if relation.inlet.is_none() {
        rows.append(tables.given(id));
    }
    tables.forget(id);
    let target = relation.asserted.or(relation.loads_into).unwrap_or(relation.primary);
    let count = rows.count;
    Some(((target, rows), count))
}

/// Retracts a fact from tables in which nothing is derived, and says whether it was asserted.
pub(crate) fn unload(tables: &mut Tables, id: RelationId, row: &[Frame]) -> bool {
    let relation = tables.schema.relation(id);
    relation
        .mirror
        .into_iter()
        .chain(relation.asserted_view)
        .for_each(|copy| _ = unload(tables, copy, row));
    match (relation.inlet, relation.asserted) {
        (Some(inlet), _) => unload(tables, inlet, row),
        (None, Some(asserted)) => tables.index_mut(asserted).remove(row),
        (None, None) => tables.change(id, row, false),
    }
}
