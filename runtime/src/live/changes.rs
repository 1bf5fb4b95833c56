//! What `added()` and `removed()` list: the net change of the last transaction, in each eager relation.
//!
//! Every fact that is stored or removed is noted here, also when a change is undone, so opposite
//! changes cancel out. An operation outside a transaction is a transaction of its own.

use crate::Frame;
use crate::schema::RelationId;
use crate::slots::Index;

/// For some relations, the facts that were removed and those that were added.
#[derive(Clone, Default)]
struct NetChange(Vec<(RelationId, [Index; 2])>);

#[derive(Clone, Default)]
pub(crate) struct Changes {
    /// Of the transaction or the operation that is running, or that has just ended.
    open: NetChange,
    /// Whether that is an update, which counts as the last transaction even if it changes no
    /// eager relation. A query counts only if it does.
    is_update: bool,
    last: NetChange,
    /// If the last transaction only loaded rows, which are evaluated together with all earlier
    /// ones: those rows, and their number. Their effect is worked out if someone asks.
    pub loaded: Vec<(RelationId, Vec<Frame>, usize)>,
}

impl Changes {
    pub fn note(&mut self, id: RelationId, row: &[Frame], added: bool) {
        let relations = &mut self.open.0;
        let at = relations.iter().position(|(other, _)| *other == id).unwrap_or_else(|| {
            // Without a key, since a table of frames would cost what the base holds.
            relations.push((id, [(); 2].map(|()| Index::new(0, row.len()))));
            relations.len() - 1
        });
        let sides = &mut relations[at].1;
        if !sides[usize::from(!added)].remove(row) {
            sides[usize::from(added)].insert(row);
        }
    }

    /// Notes that an update or a transaction has succeeded.
    #[inline]
    pub fn note_update(&mut self) {
        self.is_update = true;
    }

    /// Makes what has ended the last transaction, if it counts as one.
    #[inline]
    pub fn close(&mut self) {
        let has_any = self.open.0.iter().flat_map(|(_, sides)| sides).any(Index::any);
        if std::mem::take(&mut self.is_update) || has_any {
            self.last = std::mem::take(&mut self.open);
            self.loaded.clear();
        }
    }

    /// Makes the opposite of what has been noted the last transaction.
    pub fn close_reversed(&mut self) {
        self.last = std::mem::take(&mut self.open);
        self.last.0.iter_mut().for_each(|(_, sides)| sides.reverse());
    }

    /// Drops what has been noted.
    pub fn discard(&mut self) {
        self.open.0.clear();
    }

    /// Goes on with what `earlier` had noted.
    pub fn resume(&mut self, earlier: Self) {
        self.open = earlier.open;
    }

    /// The facts that the last transaction added to a relation, or removed.
    pub fn listed(&self, id: RelationId, added: bool) -> Option<&Index> {
        let (_, sides) = self.last.0.iter().find(|(other, _)| *other == id)?;
        Some(&sides[usize::from(added)])
    }
}
