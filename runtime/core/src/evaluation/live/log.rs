//! The undo log: each change to facts, goals and bookkeeping, in order.
//!
//! Evaluation only appends to it, and only while it is told to. What the stretches of the log mean,
//! and when they are undone, is up to the layer above.

use std::any::Any;
use std::sync::Arc;

use super::heights::{Height, Ladder};
use super::status::Status;
use crate::store::Tables;
use crate::{Frame, IndexId, RelationId};

/// A change. Its row, if it has one, is `width` frames of [`Log::cells`].
#[derive(Clone)]
pub(crate) enum Entry {
    Fact {
        relation: RelationId,
        width: u32,
        added: bool,
    },
    /// The user has asserted or retracted a fact. Other entries hold what that changed.
    Deed {
        relation: RelationId,
        width: u32,
        added: bool,
    },
    /// A row of a single index.
    Row {
        index: IndexId,
        width: u32,
        added: bool,
    },
    Status {
        relation: RelationId,
        number: u32,
        was: Status,
    },
    /// A fact has been given a height, or has lost it.
    Height {
        relation: RelationId,
        width: u16,
        was: Height,
    },
    /// All facts of a relation have new heights, in place of these.
    Ladder(RelationId, Box<Ladder>),
    Note(Box<Note>),
}

/// A change that a layer above has made to its own state.
#[derive(Clone)]
pub(crate) struct Note {
    pub change: Arc<dyn Any + Send + Sync>,
    /// This entry takes the change back.
    pub undoes: bool,
}

impl Entry {
    pub fn width(&self) -> usize {
        match *self {
            Self::Fact { width, .. } | Self::Row { width, .. } => width as usize,
            Self::Deed { width, .. } => width as usize,
            Self::Height { width, .. } => width.into(),
            Self::Status { .. } | Self::Ladder(..) | Self::Note(_) => 0,
        }
    }
}

/// The undo log. A part beside the core changes its own indexes through it.
#[derive(Clone, Default)]
pub struct Log {
    pub(crate) entries: Vec<Entry>,
    pub(crate) cells: Vec<Frame>,
    pub(crate) is_recording: bool,
}

impl Log {
    #[inline]
    pub(crate) fn record(&mut self, entry: Entry, row: &[Frame]) {
        if self.is_recording {
            self.entries.push(entry);
            self.cells.extend_from_slice(row);
        }
    }

    /// Adds a row to one index or removes it, and says whether that is a change.
    pub fn change_row(
        &mut self,
        tables: &mut Tables,
        index: IndexId,
        row: &[Frame],
        added: bool,
    ) -> bool {
        let table = tables.index_mut(index);
        let is_change = if added { table.insert(row) } else { table.remove(row) };
        if is_change {
            self.record(Entry::Row { index, width: row.len() as u32, added }, row);
        }
        is_change
    }

    /// Removes the rows of a slot that has some.
    pub fn empty_slot(&mut self, tables: &mut Tables, index: IndexId, number: u32) {
        let table = tables.index_mut(index);
        if self.is_recording {
            let (rows, width) =
                (table.list_slot(number, &mut self.cells), table.key_width() + table.width());
            let entry = Entry::Row { index, width: width as u32, added: false };
            self.entries.extend(std::iter::repeat_n(entry, rows));
        }
        table.empty(number);
    }
}
