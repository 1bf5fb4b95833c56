//! Keeps derived facts current as others come and go, and runs if-needed rules for queries.
//!
//! The compiler makes a function, a *task*, for each way in which a rule can be set off: by a new
//! fact in one of its steps, by a lost one, or by a query. Tasks only read. What one concludes or
//! needs is noted in its [`Cx`], and applied when it has returned.
//!
//! | Module | Job |
//! |---|---|
//! | [`insertion`] | Stores a fact, and schedules the if-added rules that read it |
//! | [`deletion`] | Removes the facts that no longer follow |
//! | [`support`] | Finds out whether a fact of a recursion still does, with the help of its [`heights`] |
//! | [`race`] | Chooses between two join orders for a task |
//! | [`ceiling`] | Gives up on a change that would cost more than a fresh evaluation |
//! | [`tabling`] | Runs if-needed rules to completion |
//! | [`watches`] | Tells finished goals that something they read has changed |
//! | [`closure`] | Works through the [`agenda`] until nothing is left |
//!
//! Work waits on explicit stacks, so the machine stack grows only with the number of strata.

mod agenda;
pub(crate) mod ceiling;
pub(crate) mod closure;
mod cx;
pub(crate) mod deletion;
mod evaluator;
pub(crate) mod goals;
mod heights;
mod hooks;
pub(crate) mod insertion;
pub(crate) mod log;
mod race;
pub mod rules;
mod seen;
mod session;
mod spans;
mod status;
mod support;
pub(crate) mod tabling;
pub(crate) mod tidy;
mod watches;
mod wiring;

pub(crate) use cx::prefetch;
pub use cx::{Cx, Trace};
pub(crate) use evaluator::{Evaluator, State};
pub(crate) use heights::Heights;
pub(crate) use hooks::Observer;
pub use hooks::Region;
pub use log::Log;
pub use seen::Seen;
pub use spans::{Ledger, Spans};
pub(crate) use status::{Status, Statuses};
pub use support::FactSet;
pub(crate) use wiring::Wiring;
