//! Compiles Datalog and Access-Limited Logic to Rust.
//!
//! Call [`build()`] or a [`Builder`] from `build.rs`, and include the result with
//! `allog::include_rules!`.

mod access;
#[cfg(feature = "files")]
mod build;
mod check;
mod completeness;
mod diagnostic;
mod directive;
#[doc(hidden)]
pub mod disk;
#[doc(hidden)]
pub mod driver;
mod emit;
#[cfg(feature = "files")]
mod format;
mod graph;
mod lower;
mod options;
mod order;
mod plan;
mod print;
#[cfg_attr(not(feature = "files"), expect(dead_code, reason = "only `souffle` builds some parts"))]
mod program;
mod rewrite;
mod rust;
mod shipped;
#[cfg(feature = "files")]
mod souffle;
mod source;
mod spelling;
mod syntax;
mod table;

#[cfg(feature = "files")]
pub use build::{Builder, build};
pub use diagnostic::Code;
