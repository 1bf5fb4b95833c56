//! The methods of bulk evaluation, which derive a stratum whole slots at a time: [`ByFrame`] where the
//! compiler can use it, and otherwise [`Closure`]. [`crate::rounds`] has a third.
//!
//! A rule collects a slot in a scratch set, [`Gathered`] or [`GatheredRows`], before it is stored.

mod by_frame;
mod closure;
mod gathered;
mod gathered_rows;
mod member;
mod memos;
mod pending;
mod prefix;
pub(crate) mod turns;
mod work;

pub use by_frame::{ByFrame, FrameRule};
pub use closure::{Closure, DeltaRule};
pub use gathered::Gathered;
pub use gathered_rows::GatheredRows;
pub use memos::Memos;
pub use prefix::rows_from;
pub use work::Work;
