//! The part of allog's runtime that every rule base needs. Use it through the `allog` crate: what
//! is here serves generated code, and may change in any release.
//!
//! It has four layers. Each uses only those above it in this table.
//!
//! | Layer | Knows | Does not know |
//! |---|---|---|
//! | [`store`] | Values, their numbers (*frames*), and the indexes that hold facts | Rules |
//! | [`evaluation`] | How to run rules: in bulk, after a change, or for a query | Who is asking, or why |
//! | [`base`] | Undoing changes, regions, and the stack of assumptions | Proofs, files, Soufflé |
//! | [`engine`] | When to load, evaluate or update, and where an operation begins and ends | The user's types |
//!
//! [`meter`] counts the work of all four. What only some programs need, such as proof search, joins
//! in through traits, such as those of [`base::attachment`].

pub mod base;
pub mod engine;
pub mod evaluation;
mod ids;
pub mod meter;
pub mod store;
pub mod threads;

pub use ids::{Frame, IndexId, RelationId, TaskId};
