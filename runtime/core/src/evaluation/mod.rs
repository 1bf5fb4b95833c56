//! The second layer: running rules over a store.
//!
//! [`bulk`] derives everything from the loaded facts, whole slots at a time. [`live`] then keeps the
//! result current as facts come and go, and runs if-needed rules for queries. [`ranking`] decides
//! for both which facts a `#[min]` or a `#[max]` keeps.

pub mod bulk;
pub mod live;
pub mod ranking;
