//! What a base keeps: domains, constants, indexes and watches, each made when a rule first needs
//! it.

use std::collections::{BTreeMap, BTreeSet};

use super::domains::{Cell, Domain, DomainId, Literal, Storage};
use super::ranges::Order;
use crate::program::{Constant, PerRelation, RelationId, Step, View};
use crate::table::{Table, id};

id! {
/// An index of [`Store::indexes`].
IndexId
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Layout {
    pub relation: RelationId,
    /// The columns of the relation, those of the key first.
    pub columns: Vec<usize>,
    pub key: usize,
    /// It holds the asserted facts alone.
    pub is_copy: bool,
}

/// A step by which the goals of `reader` read the slots of `relation`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Watch {
    pub reader: RelationId,
    pub relation: RelationId,
    pub column: Option<usize>,
    pub origin: Origin,
    pub monotone: bool,
    pub asks: bool,
}

/// Where the frame that a watched step starts from comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Origin {
    Own,
    Stored,
    Computed,
}

#[derive(Default)]
pub struct Store {
    pub domains: Vec<Domain>,
    /// For each relation, hidden ones included, its name and the domains of its columns.
    pub names: PerRelation<String>,
    pub columns: PerRelation<Vec<DomainId>>,
    pub views: PerRelation<Vec<View>>,
    /// The relations from the members of classes to their leaders.
    pub leaders: Vec<RelationId>,
    /// The relations from records to their fields.
    pub fields: Vec<RelationId>,
    /// The relations that a recursion has derived so far. They may be far larger than the input.
    pub large: BTreeSet<RelationId>,
    /// The hidden relations and their steps.
    pub hidden: BTreeMap<RelationId, Vec<Step>>,
    pub literals: Vec<Literal>,
    pub indexes: Table<IndexId, Layout>,
    pub watches: Vec<Watch>,
    orders: Vec<Order>,
    literal_ids: BTreeMap<(DomainId, Constant), usize>,
    index_ids: BTreeMap<Layout, IndexId>,
    watch_ids: BTreeMap<Watch, usize>,
    evaluated: usize,
}

impl Store {
    pub fn arity(&self, relation: RelationId) -> usize {
        self.columns[relation].len()
    }

    /// Whether an index leaves columns out.
    pub fn is_projection(&self, index: IndexId) -> bool {
        self.indexes[index].columns.len() < self.arity(self.indexes[index].relation)
    }

    /// The number of columns after the key.
    pub fn width(&self, index: IndexId) -> usize {
        self.indexes[index].columns.len() - self.indexes[index].key
    }

    pub(super) fn literal(&mut self, domain: DomainId, value: &Constant) -> usize {
        *self.literal_ids.entry((domain, value.clone())).or_insert_with(|| {
            let Domain { storage, constants, .. } = &mut self.domains[domain];
            let cell = if *storage == Storage::Values || matches!(value, Constant::Computed(_)) {
                self.evaluated += 1;
                Cell::Evaluated(self.evaluated - 1)
            } else {
                constants.push(value.clone());
                Cell::Frame(constants.len() as u32 - 1)
            };
            self.literals.push(Literal { domain, value: value.clone(), cell });
            self.literals.len() - 1
        })
    }

    pub(super) fn cell(&mut self, domain: DomainId, value: &Constant) -> Cell {
        let literal = self.literal(domain, value);
        self.literals[literal].cell
    }

    fn intern(&mut self, layout: Layout) -> IndexId {
        *self.index_ids.entry(layout).or_insert_with_key(|layout| self.indexes.push(layout.clone()))
    }

    /// Takes back all indexes but the first `len`.
    pub(super) fn truncate_indexes(&mut self, len: usize) {
        self.indexes.iter().skip(len).for_each(|layout| _ = self.index_ids.remove(layout));
        self.indexes.truncate(len);
    }

    pub(super) fn index_in_order(
        &mut self,
        id: RelationId,
        columns: Vec<usize>,
        key: usize,
    ) -> IndexId {
        self.intern(Layout { relation: id, columns, key, is_copy: false })
    }

    /// The index with this key. The other columns keep their order.
    pub(super) fn index(&mut self, relation: RelationId, key: &[usize]) -> IndexId {
        let rest = (0..self.arity(relation)).filter(|column| !key.contains(column));
        self.index_in_order(relation, key.iter().copied().chain(rest).collect(), key.len())
    }

    /// The index of a user's relation that is keyed by its frame.
    pub(super) fn primary(&mut self, relation: RelationId) -> IndexId {
        self.index(relation, &[0][..self.arity(relation).min(1)])
    }

    pub(super) fn copy_of(&mut self, index: IndexId) -> IndexId {
        self.intern(Layout { is_copy: true, ..self.indexes[index].clone() })
    }

    pub(super) fn order(&mut self, order: Order) -> usize {
        self.orders.iter().position(|known| *known == order).unwrap_or_else(|| {
            self.orders.push(order);
            self.orders.len() - 1
        })
    }

    pub(super) fn watch(&mut self, watch: Watch) -> usize {
        *self.watch_ids.entry(watch).or_insert_with(|| {
            self.watches.push(watch);
            self.watches.len() - 1
        })
    }
}
