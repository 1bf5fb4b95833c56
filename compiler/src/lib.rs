//! Compiles Datalog and Access-Limited Logic to Rust.

mod access;
mod check;
mod completeness;
mod diagnostic;
#[doc(hidden)]
pub mod disk;
#[doc(hidden)]
pub mod driver;
mod emit;
#[cfg(feature = "files")]
mod format;
mod graph;
mod lower;
mod plan;
mod print;
mod program;
#[cfg(feature = "files")]
mod souffle;
mod source;
mod spelling;
