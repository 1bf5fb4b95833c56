//! What a read gives.

use super::frames::Frames;
use super::slots::Index;

/// Some stored facts of one relation.
#[derive(Clone, Copy)]
pub struct Listing<'a> {
    /// The domains that they draw on.
    pub frames: &'a Frames,
    /// Unless there are none, their index. Its column `i` is column `columns[i]` of the relation.
    pub source: Option<(&'a Index, &'a [usize])>,
    /// The number of their slot, unless they are all that the index has.
    pub only: Option<u32>,
}

impl<'a> Listing<'a> {
    /// All that an index has, if there is one.
    #[inline]
    pub fn of(frames: &'a Frames, source: Option<(&'a Index, &'a [usize])>) -> Self {
        Self { frames, source, only: None }
    }
}
