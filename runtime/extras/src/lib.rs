//! The parts of allog's runtime that stand beside the core, because only some programs need them.
//! Use them through the `allog` crate: what that does not re-export may change in any release.
//!
//! | Part | Gives | Attaches through |
//! |---|---|---|
//! | [`reason`] | Contradictions, assumptions, `prove`, `why` | The core's `Supervisor` and `Attachment` |
//! | [`partitions`] | Regions outside which rules wait | The core's `Partitioning` |
//! | [`complete`] | The queries that `socratic` and `scan` run first | The core's `Completion` |
//! | [`cluster`] | Neighbouring numbers for connected frames | The core's `Renumbering` |
//! | [`ranking`], [`comparing`], [`joining`] | Which facts a `#[min]`, a `#[max]` or a `#[lattice]` keeps | The core's `Rivalry` |
//! | [`lattice`] | The trait for joins, and the usual lattices | Plain calls |
//! | [`bulk`] | Evaluation of a stratum by whole slots, on several threads | The core's `Method` |
//! | [`rounds`] | The same for relations that keep only some facts | The core's `Method` |
//! | [`ranges`] | The ordered index of a join on `<` | The core's `Follower` and `Spans` |
//! | [`changes`] | What `added()` and `removed()` list, and the feeds of subscribers | The core's `Changes` and `Witness` |
//! | [`threads`] | The threads that share work in bulk | The core's `Threads` |
//! | [`domains`] | Rust values as frames, and storage for the user's types | The core's `AnyValues` |
//! | [`record`], [`souffle`], [`aggregate`], [`reducing`], [`naming`] | What generated rules call | Plain calls |
//! | [`files`] | How relations are read and written | The `annex` of a relation |
//! | [`updates`], [`debts`] | Many updates as one, and `retrieve` | The engine's operations |
//! | [`readers`] | What the readers of a snapshot share | Plain calls |
//! | `save` | Saved bases, and stores | The engine's operations, and the core's `Witness` |
//! | [`cursor`], [`fact`], [`proof`], [`error`], [`about`], [`socratic`] | Results as values that users can read | The engine's operations |
//!
//! Every user's first build compiles this crate. So the functions of the parts that few programs need are
//! all `#[inline]`, which leaves them to be compiled by the crate that uses them: [`reason`], [`ranges`],
//! [`rounds`], [`ranking`], [`joining`], [`partitions`], [`complete`], [`changes`] and [`debts`].

pub mod about;
pub mod aggregate;
pub mod bulk;
pub mod changes;
pub mod cluster;
pub mod comparing;
pub mod complete;
mod components;
pub mod cursor;
pub mod debts;
pub mod domains;
pub mod error;
pub mod fact;
pub mod files;
pub mod joining;
pub mod lattice;
pub mod lending;
pub mod naming;
pub mod partitions;
pub mod proof;
pub mod ranges;
pub mod ranking;
pub mod readers;
pub mod reason;
pub mod record;
pub mod reducing;
pub mod rounds;
#[cfg(feature = "save")]
pub mod save;
pub mod socratic;
pub mod souffle;
pub mod threads;
pub mod updates;
