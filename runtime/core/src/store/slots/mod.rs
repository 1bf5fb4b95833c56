//! The data structures that hold rows of frames.
//!
//! An [`Index`] maps a key to a [`Slot`], the set of what follows that key.

mod arena;
mod build;
mod edited;
mod follower;
mod hashing;
mod index;
pub mod kernels;
mod layered;
pub mod layers;
mod parcel;
mod patches;
mod positions;
mod row_list;
mod row_set;
mod slot;
mod sort;
mod unite;
mod update;

pub(crate) use build::build_all;
pub use build::packs_as_bits;
pub use follower::Follower;
#[cfg(test)]
pub(crate) use hashing::assert_spread;
pub use hashing::hasher;
pub(crate) use hashing::seeds;
pub use index::Index;
pub use parcel::Parcel;
pub(crate) use patches::{Numbering, Patches};
pub use positions::{Positions, place};
pub use row_list::RowList;
pub use row_set::RowSet;
pub use slot::{Form, Members, Slot, bit_of, word_of};
pub use sort::sort_rows;
