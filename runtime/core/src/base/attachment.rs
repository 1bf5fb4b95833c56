//! How a part beside the core, such as proof search, keeps state of its own in a base.
//!
//! The base owns that state as an [`Attachment`], so that it is cloned and rolled back together with
//! the facts. The code that acts on it is a [`Supervisor`](crate::engine::Supervisor).

use std::any::Any;

use crate::store::Tables;
use crate::store::frames::Marks;
use crate::{Frame, RelationId};

/// State that follows the changes of a base.
pub trait Attachment: Any + Send + Sync {
    /// A copy, for a clone of the base.
    fn duplicate(&self) -> Box<dyn Attachment>;

    /// A fact has been stored or removed. Undoing that does not call this again.
    fn fact_changed(&mut self, tables: &Tables, id: RelationId, row: &[Frame], added: bool);

    /// Makes a change that was given to [`Base::revise`](super::Base::revise), or takes it back.
    fn apply(&mut self, change: &dyn Any, undoes: bool);

    /// Drops what concerns only the last operation, because that has failed or the next begins.
    fn reset(&mut self);

    /// What it needs from the base just now.
    fn needs(&self) -> Needs;

    /// Marks the frames that it mentions, so that they are not freed.
    fn mark_frames(&self, marks: &mut Marks);
}

/// See [`Attachment::needs`].
#[derive(Clone, Copy, Default)]
pub struct Needs {
    /// It must see every answer of a goal, so no test may stop at its first proof.
    pub all_answers: bool,
    /// It is about to undo the running work, so the rest of that should be dropped.
    pub halt: bool,
    /// It holds lemmas or assumptions, so the supervisor must see each update.
    pub updates: bool,
    /// It has something to report, so even a mere lookup must be a full operation.
    pub operation: bool,
    /// It has undone what the running query found, which must therefore give no answers.
    pub no_answers: bool,
}

impl Clone for Box<dyn Attachment> {
    fn clone(&self) -> Self {
        self.duplicate()
    }
}
