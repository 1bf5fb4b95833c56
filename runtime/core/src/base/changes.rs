//! What `added()` and `removed()` list: the net change of the last transaction, in each eager relation.
//!
//! Every fact that is stored or removed is noted here, also when a change is undone, so opposite
//! changes cancel out. An operation outside a transaction is a transaction of its own.

use std::sync::Arc;

use crate::store::schema::Schema;
use crate::store::slots::{Index, RowList};
use crate::{Frame, RelationId};

/// For some relations, the facts that were removed and those that were added.
type NetChange = Vec<(RelationId, [Index; 2])>;

#[derive(Clone)]
pub(crate) struct Changes {
    /// Unless the program has no eager relation.
    pub schema: Option<&'static Schema>,
    /// Of the transaction or the operation that is running, or that has just ended.
    pub open: NetChange,
    /// Whether that is an update, which counts as the last transaction even if it changes no eager
    /// relation. A query counts only if it does.
    pub is_update: bool,
    pub last: NetChange,
    /// If the last transaction ran no rules, what was asserted before it in the relations that it
    /// changed. Its effect is worked out only if someone asks for it.
    pub before: Vec<(RelationId, Arc<RowList>)>,
}

impl Changes {
    pub fn new(schema: &'static Schema) -> Self {
        let schema = schema.relations.iter().any(|relation| relation.eager).then_some(schema);
        Self { schema, open: Vec::new(), is_update: false, last: Vec::new(), before: Vec::new() }
    }

    #[inline]
    pub fn is_kept(&self) -> bool {
        self.schema.is_some()
    }

    #[inline]
    pub fn note(&mut self, id: RelationId, row: &[Frame], added: bool) {
        if self.schema.is_some_and(|schema| schema.relation(id).eager) {
            let at = self.open.iter().position(|(other, _)| *other == id).unwrap_or_else(|| {
                // Without a key, since a table of frames would cost what the base holds.
                self.open.push((id, [(); 2].map(|()| Index::new(0, row.len()))));
                self.open.len() - 1
            });
            let sides = &mut self.open[at].1;
            if !sides[usize::from(!added)].remove(row) {
                sides[usize::from(added)].insert(row);
            }
        }
    }

    /// Makes what has ended the last transaction, if it counts as one.
    #[inline]
    pub fn close(&mut self) {
        let has_any = || self.open.iter().flat_map(|(_, sides)| sides).any(Index::any);
        if self.is_kept() && (self.is_update || has_any()) {
            (self.last, self.is_update) = (std::mem::take(&mut self.open), false);
            self.before.clear();
        }
    }

    /// The facts that the last transaction added to a relation, or removed.
    pub fn listed(&self, id: RelationId, added: bool) -> Option<&Index> {
        let (_, sides) = self.last.iter().find(|(other, _)| *other == id)?;
        Some(&sides[usize::from(added)])
    }
}
