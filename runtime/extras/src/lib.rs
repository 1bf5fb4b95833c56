//! The parts of allog's runtime that stand beside the core, because only some programs need them.
//! Use them through the `allog` crate: what that does not re-export may change in any release.
//!
//! | Part | Gives | Attaches through |
//! |---|---|---|
//! | [`reason`] | Contradictions, assumptions, `prove`, `why` | The core's `Supervisor` and `Attachment` |
//! | [`record`], [`souffle`], [`aggregate`], [`naming`] | What generated rules call | Plain calls |
//! | [`files`] | How relations are read and written | The `annex` of a relation |
//! | `save` | Saved bases | The engine's operations |
//! | [`fact`], [`proof`], [`error`], [`about`], [`socratic`] | Results as values that users can read | The engine's operations |

pub mod about;
pub mod aggregate;
pub mod error;
pub mod fact;
pub mod files;
pub mod naming;
pub mod proof;
pub mod reason;
pub mod record;
#[cfg(feature = "save")]
pub mod save;
pub mod socratic;
pub mod souffle;
