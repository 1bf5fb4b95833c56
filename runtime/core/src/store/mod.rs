//! The first layer: where values and facts are kept. It knows nothing of rules.
//!
//! [`frames`] gives each value a number, so that a fact is a row of `u32`s. [`slots`] has the index
//! that holds such rows: it maps the first columns of a fact, its *key*, to the set of the other
//! columns, its *slot*. A relation has one index for each way in which rules enter it, and
//! [`Tables`] holds them all. A [`schema`] describes the relations and indexes of one program.

mod arrivals;
pub(crate) mod difference;
pub mod frames;
mod listing;
pub mod schema;
pub mod slots;
mod tables;

pub use arrivals::Arrivals;
pub use listing::Listing;
pub use tables::Tables;

use crate::RelationId;
use frames::{CustomDomains, Frames};
use slots::RowList;

/// The values and the facts of a base. `S` holds the values of the user's types.
#[derive(Clone)]
pub struct Store<S: ?Sized = dyn CustomDomains> {
    /// The facts.
    pub tables: Tables,
    /// The values.
    pub frames: Frames<S>,
}

impl Store {
    /// The facts of a relation that the program states.
    pub fn stated(&self, id: RelationId) -> RowList {
        let facts = self.tables.schema.relation(id).facts;
        let cells = facts.iter().copied().flatten().map(|&constant| self.frames.resolve(constant));
        RowList { cells: cells.collect(), count: facts.len() }
    }
}
