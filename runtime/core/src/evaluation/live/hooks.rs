//! The two ways in which the layer above takes part in evaluation. A program that needs neither
//! makes no call through them.

use super::log::Log;
use crate::store::Tables;
use crate::{Frame, RelationId};

/// Limits where rules run. Partitions implement it.
pub trait Region {
    /// Whether an unfinished goal may not run. Its stored facts are then read as they are.
    fn holds_back(&mut self, tables: &Tables, relation: RelationId, frame: Frame) -> bool;

    /// A goal has finished, perhaps without the answers of one that was held back.
    fn goal_finished(&mut self, relation: RelationId, number: u32);

    /// A fact has been stored. Says whether its if-added rules fire now, or wait.
    fn fact_added(
        &mut self,
        tables: &mut Tables,
        log: &mut Log,
        id: RelationId,
        row: &[Frame],
    ) -> bool;

    /// A fact has been removed.
    fn fact_removed(&mut self, tables: &mut Tables, log: &mut Log, id: RelationId, row: &[Frame]);

    /// Lifts all limits, or sets them again. A fact that was removed too hastily must come back
    /// wherever it is.
    fn set_lifted(&mut self, is_lifted: bool);
}

/// Hears of each fact that is stored or removed.
pub(crate) trait Observer {
    fn fact_changed(&mut self, tables: &Tables, id: RelationId, row: &[Frame], added: bool);

    /// A goal has gone stale, or has been withdrawn.
    fn goal_disturbed(&mut self, id: RelationId, number: u32);

    /// Whether the work that is waiting should be dropped, because all of it is about to be undone.
    fn halts(&self) -> bool;
}
