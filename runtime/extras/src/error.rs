//! Why an operation can fail.

use std::fmt;

use allog_core::meter::{EngineError, Limit, Stop};

use crate::proof::Proof;

/// A failed operation. It has changed nothing, unless it is a [`Contradiction`](Self::Contradiction).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// An `f64` argument is NaN, which no column holds.
    NotANumber,
    /// A count or a sum does not fit the type of its result.
    #[non_exhaustive]
    Overflow {
        /// The rule, as `file:line: text`.
        rule: String,
    },
    /// A whole relation is needed, but one of its rules holds only for frames that are asked about,
    /// as `even(n) <- half(n / 2)` does.
    #[non_exhaustive]
    Unlisted {
        /// The rule, as `file:line: text`.
        rule: String,
    },
    /// A head with `the` has found more than one frame that fits.
    #[non_exhaustive]
    SeveralFrames {
        /// The rule, as `file:line: text`.
        rule: String,
    },
    /// The operation has led to a new contradiction, and no assumption is to blame for it.
    ///
    /// Its changes stay, unless this error ends a transaction.
    Contradiction(Proof),
    /// A snapshot was asked for inside a transaction, of which it would show a part.
    InTransaction,
    /// There is no assumption to pop.
    NothingAssumed,
    /// A proof search reaches a `!`, an aggregate, `the`, or a relation that keeps only some facts.
    /// There a further fact could undo a contradiction.
    #[non_exhaustive]
    Unsound {
        /// The rule, as `file:line: text`.
        rule: String,
        #[doc(hidden)]
        obstacle: Obstacle,
    },
    /// The operation went beyond its [`Budget`](allog_core::meter::Budget).
    #[non_exhaustive]
    Exceeded {
        /// The part of the budget that ran out.
        limit: Limit,
        /// The rule that did the most work, as `file:line: text`, if any ran.
        busiest_rule: Option<String>,
    },
    /// The base has a store, and the commit could not be made durable there.
    #[cfg(feature = "store")]
    #[non_exhaustive]
    NotStored {
        /// Such as `StorageFull`. It is `InvalidInput` for a value that no codec can write.
        kind: std::io::ErrorKind,
        /// The file, and what went wrong.
        cause: String,
    },
}

/// What in a rule keeps a proof search from using it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// A `!` or an aggregate that the user wrote.
    Step,
    /// `the` in its head.
    Description,
    /// Its relation is an `#[equivalence]`.
    Equivalence,
    /// Its relation has `#[min]`, `#[max]` or a `#[drop]` rule.
    Selection,
}

impl From<EngineError> for Error {
    #[cold]
    fn from(error: EngineError) -> Self {
        let (stop, rule) = match error {
            EngineError::NotANumber => return Self::NotANumber,
            EngineError::Objection(error) | EngineError::Refusal(error) => {
                return *error.downcast().expect("it is one of these");
            }
            EngineError::Stopped(stop, rule) => (stop, rule.map(str::to_owned)),
        };
        match stop {
            Stop::NeedsFrames => unreachable!("a rule that runs alone can make frames"),
            Stop::Enough => unreachable!("it ends the explanation that asked for it"),
            Stop::Overflow => Self::Overflow { rule: rule.unwrap_or_default() },
            Stop::Unlisted => Self::Unlisted { rule: rule.unwrap_or_default() },
            Stop::SeveralFrames => Self::SeveralFrames { rule: rule.unwrap_or_default() },
            Stop::Exceeded(limit) => Self::Exceeded { limit, busiest_rule: rule },
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotANumber => f.write_str("NaN cannot be stored or looked up"),
            Self::Overflow { rule } => write!(f, "an aggregate overflows its type in {rule}"),
            Self::Unlisted { rule } => write!(f, "no step lists the frames of the head in {rule}"),
            Self::SeveralFrames { rule } => write!(f, "`the` finds several frames in {rule}"),
            Self::Contradiction(proof) => proof.fmt(f),
            Self::InTransaction => f.write_str("a snapshot cannot be taken inside a transaction"),
            Self::NothingAssumed => f.write_str("no assumption is open"),
            Self::Unsound { rule, obstacle } => {
                let what = match obstacle {
                    Obstacle::Step => "the `!` or aggregate",
                    Obstacle::Description => "`the`, which looks for what is absent,",
                    Obstacle::Equivalence => "the `#[equivalence]`",
                    Obstacle::Selection => "a relation that keeps only some facts, as",
                };
                write!(f, "a proof by contradiction cannot use {what} in {rule}")
            }
            #[cfg(feature = "store")]
            Self::NotStored { cause, .. } => {
                write!(f, "the change is undone, since it cannot be stored in {cause}")
            }
            Self::Exceeded { limit, busiest_rule } => {
                f.write_str(match limit {
                    Limit::Facts => "the budget of facts is exceeded",
                    Limit::Firings => "the budget of rule firings is exceeded",
                    Limit::Time => "the budget of time is exceeded",
                    _ => "the operation was cancelled",
                })?;
                busiest_rule.iter().try_for_each(|rule| write!(f, "; the busiest rule is {rule}"))
            }
        }
    }
}

impl std::error::Error for Error {}
