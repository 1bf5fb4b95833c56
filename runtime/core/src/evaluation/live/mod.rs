//! Keeps derived facts current as others come and go, and runs if-needed rules for queries.
//!
//! The compiler makes a function, a *task*, for each way in which a rule can be set off: by a new
//! fact in one of its steps, by a lost one, or by a query. Tasks only read. What one concludes or
//! needs is noted in its [`Cx`], and applied when it has returned.
//!
//! | Module | Job |
//! |---|---|
//! | [`insertion`] | Stores a fact, and schedules the if-added rules that read it |
//! | [`deletion`] | Handles a retraction, by delete and rederive |
//! | [`tabling`] | Runs if-needed rules to completion |
//! | [`watches`] | Tells finished goals that something they read has changed |
//! | [`closure`] | Works through the [`agenda`] until nothing is left |
//!
//! Work waits on explicit stacks, so the machine stack grows only with the number of strata.

mod agenda;
pub(crate) mod closure;
mod cx;
pub(crate) mod deletion;
mod evaluator;
pub(crate) mod goals;
mod hooks;
pub(crate) mod insertion;
pub(crate) mod log;
pub mod rules;
mod seen;
mod session;
mod spans;
mod status;
pub(crate) mod tabling;
pub(crate) mod tidy;
mod watches;
mod wiring;

pub(crate) use cx::prefetch;
pub use cx::{Cx, Trace};
pub(crate) use evaluator::{Evaluator, State};
pub(crate) use hooks::Observer;
pub use hooks::Region;
pub use log::Log;
pub use seen::Seen;
pub use spans::{Probe, RangeStep, Spans};
pub(crate) use status::{Status, Statuses};
pub(crate) use wiring::Wiring;
