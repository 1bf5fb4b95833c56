//! A live rule engine: Datalog and Access-Limited Logic, compiled to Rust.
//!
//! [`rules!`] turns relations and rules into a type with one method for each relation. [`Base`]
//! has the operations on the base as a whole. Threads read one through a [`Snapshot`], and [`Shared`]
//! hands those out.
//!
//! | Feature | Gives |
//! |---|---|
//! | `macros` (default) | `rules!`. Without it, compile rule files from `build.rs` with `allog-compiler` |
//! | `regex` | `match` in a `.dl` program |
//! | `save` | `Base::save` and `Base::load` |
//! | `serde` | `save`, and codecs for the types that are `Serialize` and `Deserialize` |
//! | `store` | `save`, and `Base::open`, which makes each commit durable in a folder |
//! | `threads` | A new base evaluates loaded facts on every core |
//!
//! What this documentation hides is for generated code, and may change in any release.

// This crate is compiled after the macro, so a user's first build waits for all that is in it. The
// work is in `allog-core` and `allog-extras`, which are compiled beside the macro.

mod base;
mod methods;
mod rows;
mod snapshot;
mod source;

pub use allog_core::meter::{Budget, Cancel, Cost, Limit};
pub use allog_extras::changes::{Change, Feed, FeedError};
pub use allog_extras::error::Error;
pub use allog_extras::fact::{Fact, Value};
pub use allog_extras::lattice::{self, Lattice};
pub use allog_extras::proof::{Proof, Rule, Step};
pub use allog_extras::reason::{Attempt, Truth, Verdict, WhyNot};
pub use allog_extras::record::{Field, ParseRecordError, Record};
pub use allog_extras::reducing::Aggregate;
#[cfg(feature = "store")]
pub use allog_extras::save::store::StoreError;
#[cfg(feature = "save")]
pub use allog_extras::save::{Codecs, SaveError};
pub use allog_extras::socratic::Preliminary;
#[doc(hidden)]
pub use allog_extras::souffle;
pub use base::Base;
pub use rows::Rows;
pub use snapshot::{Reader, Shared, Snapshot};

/// Declares a rule base.
///
/// ```
/// allog::rules! {
///     pub struct Family;
///     relation parent(Symbol, Symbol);
///     relation sister(Symbol, Symbol);
///     relation aunt(Symbol, Symbol);
///     aunt(x, y) <- parent(x, p), sister(p, y);
/// }
///
/// let mut kb = Family::new();
/// kb.parent().assert("John", "Mary")?;
/// kb.sister().extend([("Mary", "Sue"), ("Mary", "Ann")])?;
/// assert!(kb.aunt().holds("John", "Sue")?);
/// assert_eq!(kb.aunt().of("John")?.count(), 2);
/// kb.parent().retract("John", "Mary")?;
/// assert_eq!(kb.aunt().of("John")?.count(), 0);
/// # Ok::<(), allog::Error>(())
/// ```
#[cfg(feature = "macros")]
#[macro_export]
macro_rules! rules {
    ($($tokens:tt)*) => {
        $crate::__private::rules! { $crate; $($tokens)* }
    };
}

/// Names some relations, rules or groups, which any [`rules!`] can then `include` by their path.
///
/// A source is scoped and imported as other items are. It is checked only where it is included, and
/// the Rust names in it mean what they do there.
///
/// ```
/// mod graphs {
///     allog::source! {
///         pub(crate) paths {
///             relation edge(Node, Node);
///             relation path(Node, Node);
///             path(x, y) :- edge(x, y);
///             path(x, z) :- path(x, y), edge(y, z);
///         }
///     }
/// }
///
/// type Node = char;
///
/// allog::rules! {
///     struct Letters;
///     include graphs::paths;
///     edge('a', 'b'), edge('b', 'c');
/// }
///
/// # fn main() -> Result<(), allog::Error> {
/// assert!(Letters::new().path().holds('a', 'c')?);
/// # Ok(())
/// # }
/// ```
#[cfg(feature = "macros")]
#[macro_export]
macro_rules! source {
    ($($tokens:tt)*) => {
        $crate::__private::source! { $($tokens)* }
    };
}

/// Includes a rule base that `allog_compiler::build` compiled, by its file's name without the
/// extension.
#[macro_export]
macro_rules! include_rules {
    ($name:literal) => {
        ::core::include!(::core::concat!(::core::env!("OUT_DIR"), "/", $name, ".rs"));
    };
}

/// What generated code and the host need. It may change in any release.
#[doc(hidden)]
pub mod __private {
    #[cfg(feature = "macros")]
    pub use allog_macros::{rules, source};

    pub use core::marker::PhantomData;
    pub use core::option::Option::{None, Some};
    pub use core::result::Result::Ok;

    pub use allog_core::base::Program;
    pub use allog_core::base::questions::progress;
    pub use allog_core::base::trail::Deed;
    pub use allog_core::engine::{Engine, Supervisor, Witness};
    pub use allog_core::evaluation::bulk::Stratum;
    pub use allog_core::evaluation::live::rules::*;
    pub use allog_core::evaluation::live::{Cx, Seen};
    pub use allog_core::meter::{EngineError, Flow, Profile, Stop};
    pub use allog_core::store::Tables;
    pub use allog_core::store::frames::*;
    pub use allog_core::store::schema::*;
    pub use allog_core::store::slots::kernels::{reserve, return_large_blocks};
    pub use allog_core::store::slots::{Slot, sort_rows};
    pub use allog_core::{Frame, IndexId, RelationId, TaskId};
    pub use allog_extras::about::about;
    pub use allog_extras::aggregate::*;
    pub use allog_extras::bulk::*;
    pub use allog_extras::changes::{changes, subscribe};
    pub use allog_extras::cluster::Clusters;
    pub use allog_extras::comparing::Comparer;
    pub use allog_extras::complete::{Lead, Leads, Via};
    pub use allog_extras::cursor::Facts;
    pub use allog_extras::debts::retrieve;
    pub use allog_extras::domains::*;
    pub use allog_extras::fact::write_symbol;
    pub use allog_extras::files::*;
    pub use allog_extras::joining::{Joined, Joining, check_join, ground_join};
    pub use allog_extras::lending::{Kept, Lend};
    pub use allog_extras::partitions::{Partition, Partitions};
    pub use allog_extras::ranges::{Bound, Point, RangeStep, Ranged, if_of_type, noted, stop_span};
    pub use allog_extras::ranking::{Filter, Order, Ranking};
    pub use allog_extras::reason::{self, NamedQuery, Part, Reasoning, RuleOutline, Term};
    pub use allog_extras::reducing::{Lent, Solutions, Unborrowed};
    pub use allog_extras::rounds::{Offers, Rounds};
    #[cfg(feature = "save")]
    pub use allog_extras::save::{self, Draft};
    pub use allog_extras::socratic::socratic;
    pub use allog_extras::souffle::{self, Branch, Definition, FieldType, RecordTypes};
    pub use allog_extras::threads;
    pub use allog_extras::updates::update_all;
    pub use allog_extras::{__key as key, __stored as stored};
    pub use allog_extras::{__new_frame as new_frame, __several_frames as several_frames};

    pub use crate::base::{describe, new_engine};
    pub use crate::methods::{Assertable, parameter};
    pub use crate::source::{Source, Visit};
    pub use crate::{__methods as methods, __view as view};
    pub use crate::{Base, Budget, Cost, Error, Field, Lattice, Preliminary, Record, Rows};
}
