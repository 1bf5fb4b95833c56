//! All indexes of a base. Each is built from another when it is first needed. Clones of a base
//! share them, and change them in [layers](super::slots::layers).

use std::sync::Arc;

use super::Arrivals;
use super::schema::{Layout, Relation, Schema};
use super::slots::layers::{Layered, settle, writable};
use super::slots::{Index, RowList, build_all};
use crate::threads::Threads;
use crate::{Frame, IndexId, RelationId};

/// The indexes that [`Schema::indexes`] describes, and after them the runtime's own.
#[derive(Clone)]
pub struct Tables {
    /// What they hold.
    pub schema: &'static Schema,
    indexes: Vec<Arc<Index>>,
    built: Vec<bool>,
    /// For each relation, the indexes that hold its facts now.
    holders: Arc<[Vec<IndexId>]>,
    /// The rows and the bytes that each index had when it was last discarded.
    discarded: Arc<[(usize, usize)]>,
    reordered: Vec<Frame>,
    /// What bulk evaluation has recorded, if it is to.
    pub arrivals: Option<Vec<Arrivals>>,
    /// The threads that may work on them in bulk.
    pub threads: Threads,
}

fn empty(layout: &Layout) -> Index {
    Index::new(layout.key, layout.columns.len() - layout.key)
}

impl std::ops::Index<IndexId> for Tables {
    type Output = Index;

    #[inline]
    fn index(&self, id: IndexId) -> &Index {
        &self.indexes[id]
    }
}

impl Tables {
    pub(crate) fn new(schema: &'static Schema) -> Self {
        Self {
            schema,
            indexes: schema.indexes.iter().map(|layout| Arc::new(empty(layout))).collect(),
            built: vec![false; schema.indexes.len()],
            holders: vec![Vec::new(); schema.relation_count()].into(),
            discarded: vec![(0, 0); schema.indexes.len()].into(),
            reordered: Vec::new(),
            arrivals: None,
            threads: Threads::ONE,
        }
    }

    /// An index, for a change that the others of its relation do not see.
    #[inline]
    #[allow(clippy::should_implement_trait, reason = "it may copy, which `[]` would hide")]
    pub fn index_mut(&mut self, id: IndexId) -> &mut Index {
        writable(&mut self.indexes[id])
    }

    #[inline]
    pub(crate) fn settle(&mut self) {
        self.indexes.iter_mut().for_each(settle);
    }

    /// Swaps an index for a stand-in, so that it can be changed apart from the others.
    pub fn exchange(&mut self, id: IndexId, other: &mut Arc<Index>) {
        std::mem::swap(&mut self.indexes[id], other);
    }

    /// Adds an empty index for the runtime's own bookkeeping, with these widths of key and slot.
    pub fn add_own(&mut self, key: usize, width: usize) -> IndexId {
        self.indexes.push(Arc::new(Index::new(key, width)));
        IndexId::at(self.indexes.len() - 1)
    }

    pub(crate) fn discard_own(&mut self) {
        self.indexes.truncate(self.schema.indexes.len());
    }

    pub(crate) fn take_arrivals(&mut self, id: RelationId) -> Option<Arrivals> {
        let records = self.arrivals.as_mut()?;
        Some(records.swap_remove(records.iter().position(|it| it.layout.relation == id)?))
    }

    /// Replaces the indexes of a relation by those of other tables, as far as both have them.
    pub(crate) fn adopt(&mut self, relation: RelationId, other: &mut Self) {
        other.ensure_sorted(self.schema.relation(relation).primary);
        for id in self.holders[relation].clone() {
            if other.built[id] {
                other.ensure_sorted(id);
                std::mem::swap(&mut self.indexes[id], &mut other.indexes[id]);
            } else {
                self.discard(id);
            }
        }
        other.forget(relation);
    }

    /// An index, unless it has yet to be built.
    #[inline]
    pub(crate) fn get(&self, id: IndexId) -> Option<&Index> {
        self.built[id].then(|| &self[id])
    }

    pub(crate) fn holders(&self, relation: RelationId) -> &[IndexId] {
        &self.holders[relation]
    }

    /// An index that holds the relation's facts, if any does.
    pub(crate) fn any(&self, relation: RelationId) -> Option<IndexId> {
        self.holders[relation].first().copied()
    }

    /// The index of a relation that has its columns in their own order.
    #[inline]
    pub fn primary(&self, relation: RelationId) -> &Index {
        &self[self.schema.relation(relation).primary]
    }

    /// Whether no index has been built or holds a fact.
    pub(crate) fn is_blank(&self) -> bool {
        !self.built.contains(&true) && self.indexes.iter().all(|index| index.is_empty())
    }

    /// Discards the indexes that hold a relation's facts.
    pub(crate) fn forget(&mut self, relation: RelationId) {
        self.holders[relation].clone().into_iter().for_each(|id| self.discard(id));
    }

    /// Discards the indexes that leave columns out, which an interrupted evaluation leaves behind.
    pub(crate) fn forget_projections(&mut self) {
        for (id, layout) in self.schema.indexes.iter().enumerate() {
            if layout.columns.len() < self.schema.relation(layout.relation).columns.len() {
                self.discard(IndexId::at(id));
            }
        }
    }

    /// Drops the followers of the program's indexes, which may hold frames that no fact does.
    pub(crate) fn drop_followers(&mut self) {
        let indexes = self.indexes.iter_mut().take(self.schema.indexes.len());
        let followed = indexes.filter(|index| index.follower.get().is_some());
        followed.for_each(|index| _ = writable(index).follower.take());
    }

    /// The number of facts in a relation.
    pub fn count(&self, relation: RelationId) -> usize {
        self.any(relation).map_or(0, |id| self[id].len())
    }

    /// The asserted facts of a relation with rules, in the layout of `id`.
    pub fn asserted_as(&self, id: IndexId) -> Index {
        let asserted = self.schema.relation(self.schema.indexes[id].relation).asserted;
        asserted.map_or_else(|| self.blank(id), |source| self.rearrange(source, id))
    }

    /// An empty index of the same layout.
    pub fn blank(&self, id: IndexId) -> Index {
        empty(&self.schema.indexes[id])
    }

    /// Installs a finished index.
    pub fn set(&mut self, id: IndexId, index: Index) {
        self.indexes[id] = Arc::new(index);
        let relation = self.schema.indexes[id].relation;
        let Relation { asserted, columns, .. } = self.schema.relation(relation);
        let holds_all =
            *asserted != Some(id) && self.schema.indexes[id].columns.len() == columns.len();
        if !std::mem::replace(&mut self.built[id], true) && holds_all {
            Arc::make_mut(&mut self.holders)[relation].push(id);
        }
    }

    /// Installs an empty index, which [`Self::change`] keeps current from now on.
    pub fn clear(&mut self, id: IndexId) {
        self.set(id, self.blank(id));
    }

    /// The rows and the bytes of one of the program's indexes, now or before it was discarded.
    pub fn extent(&self, id: IndexId) -> (usize, usize) {
        if self.built[id] { (self[id].len(), self[id].bytes()) } else { self.discarded[id] }
    }

    pub(crate) fn discard(&mut self, id: IndexId) {
        Arc::make_mut(&mut self.discarded)[id] = self.extent(id);
        self.indexes[id] = Arc::new(self.blank(id));
        self.built[id] = false;
        let holders = Arc::make_mut(&mut self.holders);
        holders[self.schema.indexes[id].relation].retain(|&holder| holder != id);
    }

    /// Whether a fact was put in a live base, as opposed to only derived.
    pub fn is_given(&self, id: RelationId, row: &[Frame]) -> bool {
        let receiver = self.schema.relation(self.schema.relation(id).inlet.unwrap_or(id));
        self[receiver.asserted.unwrap_or(receiver.primary)].contains(row)
    }

    /// The facts that were put in a relation, in its own column order.
    pub fn given(&self, id: RelationId) -> RowList {
        let receiver = self.schema.relation(id).inlet.unwrap_or(id);
        let index = self.schema.relation(receiver).asserted.or(self.any(receiver));
        let Some(index) = index else { return RowList::default() };
        let columns = self.schema.indexes[index].columns;
        let place = |column| columns.iter().position(|&held| held == column);
        let places = Vec::from_iter((0..columns.len()).flat_map(place));
        RowList { cells: self[index].list(self.threads, &places), count: self[index].len() }
    }

    /// The rows of `source` in the layout of `id`.
    pub(crate) fn rearrange(&self, source: IndexId, id: IndexId) -> Index {
        self.rearrange_on(self.threads, source, id)
    }

    fn rearrange_on(&self, threads: Threads, source: IndexId, id: IndexId) -> Index {
        let (from, to) = (&self.schema.indexes[source], &self.schema.indexes[id]);
        let mut index = empty(to);
        if from.key == to.key && from.columns == to.columns {
            index = self[source].clone();
            index.flatten();
        } else if (from.key, from.columns.len(), to.key, to.columns.len()) == (1, 2, 1, 2) {
            index.fill_inverse(&self[source]);
        } else {
            let place = |column| from.columns.iter().position(|held| held == column);
            let places: Vec<usize> = to.columns.iter().flat_map(place).collect();
            let (cells, rows) = (self[source].list(threads, &places), self[source].len());
            index.fill(threads, cells, rows, &Vec::from_iter(0..places.len()));
        }
        index
    }

    /// Builds an index, if need be, from another of its relation or else from the asserted facts.
    pub(crate) fn ensure(&mut self, id: IndexId) {
        if !self.built[id] {
            let relation = self.schema.indexes[id].relation;
            let source = self.any(relation);
            self.set(id, source.map_or_else(|| self.asserted_as(id), |at| self.rearrange(at, id)));
        }
    }

    /// The same for several, side by side.
    pub(crate) fn ensure_all(&mut self, ids: &[&[IndexId]]) {
        let mut sources = Vec::new();
        for &id in ids.iter().copied().flatten() {
            match self.any(self.schema.indexes[id].relation) {
                Some(at) if !self.built[id] && !sources.contains(&((at, id), self[at].len())) => {
                    sources.push(((at, id), self[at].len()));
                }
                Some(_) => {}
                None => self.ensure(id),
            }
        }
        let build = |(at, id), threads| (id, self.rearrange_on(threads, at, id));
        build_all(self.threads, sources, &build).into_iter().for_each(|(id, it)| self.set(id, it));
    }

    /// Makes an index fit for tests of membership and for changes.
    pub fn ensure_sorted(&mut self, id: IndexId) {
        self.ensure(id);
        if self[id].is_loose() {
            self.index_mut(id).sort();
        }
    }

    /// Whether a fact is stored. The relation's first index must be built.
    #[inline]
    pub fn contains(&self, relation: RelationId, row: &[Frame]) -> bool {
        self.primary(relation).contains(row)
    }

    /// Removes the rows of one index that fail a test.
    pub fn retain(&mut self, id: IndexId, keeps: &dyn Fn(&Self, &[Frame]) -> bool) {
        let mut dropped = RowList::default();
        self[id].for_each(|row| {
            if !keeps(self, row) {
                dropped.push(row);
            }
        });
        dropped.iter().for_each(|row| _ = self.index_mut(id).remove(row));
    }

    /// Removes the first rows from each index of a relation and adds the second, an index to a thread.
    pub(crate) fn change_all(&mut self, relation: RelationId, [lost, gained]: &[RowList; 2]) {
        let (holders, layouts) = (&self.holders[relation], self.schema.indexes);
        let indexes =
            (0..).map(IndexId).zip(&mut self.indexes).filter(|it| holders.contains(&it.0));
        let count = self.threads.count.min(1 + (lost.count + gained.count) / 1024);
        Threads { count, ..self.threads }.each(indexes.collect(), |(id, index)| {
            let mut reordered = Vec::new();
            for (at, row) in lost.iter().chain(gained.iter()).enumerate() {
                reordered.clear();
                reordered.extend(layouts[id].columns.iter().map(|&column| row[column]));
                let index = writable(index);
                _ = if at < lost.count {
                    index.remove(&reordered)
                } else {
                    index.insert(&reordered)
                };
            }
        });
    }

    /// Adds a fact to each index of its relation, or removes it, and says whether that changed it.
    pub fn change(&mut self, relation: RelationId, row: &[Frame], add: bool) -> bool {
        for &id in &self.holders[relation] {
            self.reordered.clear();
            self.reordered.extend(self.schema.indexes[id].columns.iter().map(|&at| row[at]));
            let (index, row) = (writable(&mut self.indexes[id]), &self.reordered);
            if !(if add { index.insert(row) } else { index.remove(row) }) {
                return false;
            }
        }
        true
    }
}
