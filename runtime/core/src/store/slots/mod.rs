//! The data structures that hold rows of frames.
//!
//! An [`Index`] maps a key to a [`Slot`], the set of what follows that key.

mod arena;
mod build;
mod follower;
mod hashing;
mod index;
pub mod kernels;
mod parcel;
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
pub use positions::Positions;
pub use row_list::RowList;
pub use row_set::RowSet;
pub use slot::{Form, Members, Slot, bit_of, word_of};
pub use sort::sort_rows;
