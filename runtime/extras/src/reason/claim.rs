//! A fact at the level of frames, as a value of its own.

use allog_core::{Frame, RelationId};

/// The one kind of ordered set here. Each further kind adds half a second to a user's first build.
pub type SortedRows = std::collections::BTreeSet<Vec<Frame>>;

/// A fact, whether or not it holds.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Claim {
    pub relation: RelationId,
    pub row: Vec<Frame>,
}

impl Claim {
    #[inline]
    pub fn new(relation: RelationId, row: &[Frame]) -> Self {
        Self { relation, row: row.to_vec() }
    }

    /// The frame whose slot it belongs in. A fact without columns has the root frame.
    #[inline]
    pub fn frame(&self) -> Frame {
        self.row.first().copied().unwrap_or(0)
    }

    /// A row that starts with `prefix`, and that sorts by relation and then by frames.
    #[inline]
    pub fn key(&self, prefix: &[Frame]) -> Vec<Frame> {
        [prefix, &[self.relation.0], &self.row].concat()
    }

    /// From a key without its prefix.
    #[inline]
    pub fn from_key(key: &[Frame]) -> Self {
        Self::new(RelationId(key[0]), &key[1..])
    }
}
