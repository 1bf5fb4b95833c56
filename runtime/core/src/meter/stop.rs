//! Why a rule stops early, and why an operation fails.

use std::any::Any;

/// What a running rule returns.
pub type Flow<T = ()> = Result<T, Stop>;

/// Why a rule stopped early. It fits in a register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// The rule runs beside others and needs a frame for a new value. It is run again alone.
    NeedsFrames,
    /// The rule runs to explain a fact, and one solution will do.
    Enough,
    /// A count or a sum does not fit its type.
    Overflow,
    /// A whole relation is needed, and no step of the rule lists the frames of its head.
    Unlisted,
    /// `the` has found more than one frame.
    SeveralFrames,
    /// The budget is spent.
    Exceeded(Limit),
}

/// A part of a [`Budget`](super::Budget).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// The number of new facts.
    Facts,
    /// The number of rule firings.
    Firings,
    /// The time.
    Time,
    /// Another thread called [`Cancel::cancel`](super::Cancel::cancel).
    Cancelled,
}

/// Why an operation has failed. Users see it as an `allog::Error`.
#[derive(Debug)]
pub enum EngineError {
    /// An `f64` argument is NaN.
    NotANumber,
    /// A rule has stopped, and the operation is undone. Under a budget, the rule is the busiest.
    Stopped(Stop, Option<&'static str>),
    /// The operation is done, but an attachment objects to its result.
    Objection(Box<dyn Any + Send + Sync>),
    /// A witness has refused the commit, which is undone.
    Refusal(Box<dyn Any + Send + Sync>),
}
