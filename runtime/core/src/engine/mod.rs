//! The fourth layer: the life of a base, and the operations that the typed API and the commands call.
//!
//! [`phases`] says when loaded facts are evaluated, and what makes an operation all or nothing.
//! [`queries`] reads a base, [`updates`] changes it, and [`readers`] fits a clone of it to be a snapshot.
//! All of them speak of frames, not of values.

mod backlog;
mod commits;
mod phases;
mod queries;
mod readers;
mod updates;

pub use commits::Witness;
pub use phases::{Engine, Supervisor};
