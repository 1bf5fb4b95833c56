//! `prove`: proof by contradiction, to a depth.
//!
//! [`relevance`] picks the relations that can matter, [`grounding`] the facts that rules connect with
//! the goal, and [`candidates`] those of them that are worth assuming. [`prove`] then assumes each in
//! turn, with the steps in [`trial`] and the short cut in [`dive`].

mod candidates;
mod dive;
mod grounding;
mod prove;
mod relevance;
mod trial;

pub use prove::Verdict;
pub(super) use prove::prove;
