//! Prints a program as source text that reads back to the same answers, and a plan for a person.
//!
//! The Rust inside either is what [`crate::rust`] spells, laid out by prettyplease where that is
//! built. A variable whose type no column gives must be printed with it, or the text would read
//! back as another rule.

mod condition;
#[cfg(feature = "files")]
mod items;
mod path;
mod plan;
mod text;

pub use condition::Conditions;
#[cfg(feature = "files")]
pub use items::source;
pub use plan::plan;
pub use text::Text;
