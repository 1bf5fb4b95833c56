//! The data structures that hold rows of frames.
//!
//! An [`Index`] maps a key to a [`Slot`], the set of what follows that key. [`Gathered`] and
//! [`GatheredRows`] are scratch sets, in which a rule collects one slot before it is stored.

mod arena;
mod build;
mod follower;
mod gathered;
mod gathered_rows;
mod hashing;
mod index;
pub mod kernels;
mod parcel;
mod positions;
mod row_list;
mod row_set;
mod slot;
mod sort;
mod update;

pub(crate) use build::build_all;
pub use follower::Follower;
pub use gathered::Gathered;
pub use gathered_rows::GatheredRows;
#[cfg(test)]
pub(crate) use hashing::assert_spread;
pub use hashing::hasher;
pub(crate) use hashing::seeds;
pub use index::Index;
pub(crate) use parcel::Parcel;
pub use positions::Positions;
pub use row_list::RowList;
pub use row_set::RowSet;
pub use slot::Slot;
pub(crate) use slot::{Form, Members};
pub use sort::sort_rows;
