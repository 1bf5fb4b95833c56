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
    /// Changes the frames of some built-in domains, and the rows to match. Literals keep theirs.
    fn renumber(&self, schema: &Schema, frames: &mut Frames, loaded: &mut Loaded);
}

/// See the [module](self).
#[derive(Clone, Default)]
pub struct Loaded {
    /// For each relation, the rows that are in no index yet.
    pub rows: Vec<RowList>,
    /// Each relation that the last transaction loaded, how many of its rows are older than that, and
    /// the rows that it took away.
    pub last: Vec<(RelationId, usize, RowList)>,
}

impl Loaded {
    /// With the facts that the program states.
    pub(crate) fn new(schema: &Schema, store: &Store) -> Self {
        let stated = |(id, _)| store.stated(id);
        Self { rows: schema.visible().map(stated).collect(), last: Vec::new() }
    }

    /// Appends rows to a relation, from which the same transaction has taken those that are `gone`.
    pub fn add(&mut self, id: RelationId, gone: RowList, new: RowList) {
        self.last.push((id, self.rows[id].count, gone));
        self.rows[id].append(new);
    }

    /// Moves all rows to the indexes of asserted facts. Tells `changes` first.
    pub(crate) fn index(&mut self, tables: &mut Tables, changes: &mut Option<Box<dyn Changes>>) {
        let schema = tables.schema;
        changes.iter_mut().for_each(|changes| changes.note_load(tables, self));
        self.last.clear();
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
