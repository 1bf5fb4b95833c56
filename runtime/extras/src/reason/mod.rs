//! Classical negation, the stack of assumptions, proof by contradiction, and explanations.
//!
//! `~r` is a relation like any other. When it meets `r` there is a contradiction, or *clash*. Under an
//! assumption, that refutes the assumption, and its opposite is kept as a *lemma* for as long as the
//! grounds of the refutation hold.
//!
//! | Module | Job |
//! |---|---|
//! | `outline` | The rules as data |
//! | `beliefs` | The state: open assumptions, lemmas and clashes |
//! | `justify` | Finds the `grounds` of a fact, by running rules backward |
//! | `clashes` | Keeps the list of contradictions current |
//! | `given`, `lemmas` | Put facts in and take them away, and withdraw the lemmas that this threatens |
//! | `refute` | Pops assumptions at the end of an operation |
//! | `why`, `why_not` | Explanations that users can read |
//! | `search` | `prove` |
//! | `operations` | What the typed API and the commands call |
//!
//! Every function here is `#[inline]`, for the sake of [build time](crate), not of speed. One that is
//! not would be compiled for every user, and so would all that it calls.

mod beliefs;
mod busy_slots;
mod claim;
mod clashes;
mod given;
mod grounds;
mod justify;
mod layered;
mod lemmas;
mod operations;
mod outline;
mod reasoner;
mod refute;
mod search;
mod why;
mod why_not;

pub use beliefs::News;
pub use operations::*;
pub use outline::{NamedQuery, Part, Reasoning, RuleOutline, Term};
pub use search::Verdict;
pub use why_not::{Attempt, WhyNot};
