//! The third layer: a store and its evaluator, with what makes changes safe to try.
//!
//! [`Base`] asserts, retracts and asks, each within the right [`Regions`], and records it all on
//! the [`trail`] so that it can be undone. It does not say where an operation begins and ends: its
//! callers in [`crate::engine`] do, and must [`Base::finish`] what they start.

pub mod attachment;
mod changes;
pub mod loading;
mod partitions;
pub mod questions;
mod renewal;
mod state;
pub(crate) mod tidy;
pub mod trail;

pub use changes::Changes;
pub use partitions::{Partitioning, Regions};
pub use state::{Base, Program};
