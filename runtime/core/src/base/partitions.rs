//! How partitions take part in the operations of a base. Each operation runs in a *region*, outside
//! which no rule runs.

use crate::evaluation::live::{Log, Region};
use crate::store::slots::RowList;
use crate::store::{Store, Tables};
use crate::{Frame, IndexId, RelationId};

/// The partitions that a program declares.
pub trait Partitioning: Sync {
    /// Their state in a base that becomes live. `fires` says whether a relation sets off a rule.
    fn start(&self, store: &mut Store, fires: &dyn Fn(RelationId) -> bool) -> Box<dyn Regions>;
}

/// The state of the partitions of one base.
pub trait Regions: Region + Send + Sync {
    /// A copy, for a clone of the base.
    fn duplicate(&self) -> Box<dyn Regions>;

    /// Makes the partitions of a frame-slot the region. Gives the facts whose rules were waiting there.
    fn enter(
        &mut self,
        tables: &mut Tables,
        log: &mut Log,
        id: RelationId,
        frame: Frame,
    ) -> Vec<(RelationId, RowList)>;

    /// Lets rules run everywhere. Gives the goals that may lack the answers of one that was held back.
    fn leave(&mut self) -> Vec<(RelationId, u32)>;

    /// The same when the work is about to be undone.
    fn abandon(&mut self);

    /// The index of a relation's facts whose rules are waiting.
    fn unfired(&self, id: RelationId) -> Option<IndexId>;

    /// Forgets whatever names a frame that is about to be freed.
    fn tidy(&self, tables: &mut Tables);
}

impl Clone for Box<dyn Regions> {
    fn clone(&self) -> Self {
        self.duplicate()
    }
}
