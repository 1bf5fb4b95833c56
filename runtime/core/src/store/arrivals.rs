//! The order in which bulk evaluation stored the facts of a recursion. A live base uses it to tell
//! which facts cannot rest on which.

use super::schema::Layout;
use crate::Frame;

/// Facts of one relation, each with the *turn* in which it was stored. A fact follows from facts of
/// earlier turns, and those must be on record too.
#[derive(Clone)]
pub struct Arrivals {
    /// That of the index whose rows it has.
    pub layout: &'static Layout,
    /// Each row in that layout, followed by its turn.
    pub cells: Vec<Frame>,
}
