//! The second layer: running rules over a store.
//!
//! [`bulk`] derives everything from the loaded facts, whole slots at a time. [`live`] then keeps the
//! result current as facts come and go, and runs if-needed rules for queries.

pub mod bulk;
mod candidates;
pub mod live;

pub use candidates::{Queue, Rivalry};
