//! How the lists of `added()` and `removed()` and the feeds of subscribers follow a base.

use std::any::Any;

use super::loading::Loaded;
use crate::store::Tables;
use crate::store::frames::Marks;
use crate::{Frame, RelationId};

/// Hears of each change, and of where transactions end. An operation outside one is one of its own.
pub trait Changes: Any + Send + Sync {
    /// A copy, for a clone of the base.
    fn duplicate(&self) -> Box<dyn Changes>;

    /// A fact has been stored or removed, perhaps to undo the opposite.
    fn note(&mut self, id: RelationId, row: &[Frame], added: bool);

    /// A goal may no longer be done.
    fn note_goal(&mut self, id: RelationId, number: u32);

    /// What is running, or has just ended, is an update and not a query.
    fn note_update(&mut self);

    /// These rows are about to be indexed, without a call of [`Self::note`].
    fn note_load(&mut self, tables: &Tables, loaded: &Loaded);

    /// The same for a retraction from a relation.
    fn note_unload(&mut self, tables: &Tables, id: RelationId);

    /// No transaction is running.
    fn close(&mut self);

    /// Marks the frames that it mentions, so that they are not freed.
    fn mark_frames(&self, marks: &mut Marks);
}

impl Clone for Box<dyn Changes> {
    fn clone(&self) -> Self {
        self.duplicate()
    }
}
