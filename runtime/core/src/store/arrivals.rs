//! The order in which bulk evaluation stored the facts of a recursion. A live base uses it to tell
//! which facts cannot rest on which.

use super::schema::Layout;
use super::slots::Slot;
use crate::Frame;

/// Facts of one relation, each with the *turn* in which it was stored. A fact follows from facts of
/// earlier turns, and those must be on record too.
#[derive(Clone)]
pub struct Arrivals {
    pub(crate) layout: &'static Layout,
    /// Each row in that layout, followed by its turn.
    pub(crate) cells: Vec<Frame>,
}

impl Arrivals {
    /// The cells that the record of one recursion may take. A dense one, whose bitmaps take a bit for
    /// each fact, is quicker to derive again than to record.
    pub const ROOM: usize = 1 << 24;

    /// The cells that it takes.
    pub fn size(&self) -> usize {
        self.cells.len()
    }

    /// Notes the rows of a slot, each in the next of `turns`.
    pub fn note(&mut self, key: &[Frame], slot: Slot<'_>, mut turns: impl Iterator<Item = u32>) {
        let width = self.layout.columns.len() - key.len();
        let mut note = |rest: &[Frame]| {
            key.iter().chain(rest).for_each(|&frame| self.cells.push(frame));
            self.cells.push(turns.next().unwrap_or(u32::MAX));
        };
        match width {
            0 | 1 => slot.into_iter().for_each(|frame| note(&[frame][..width])),
            _ => slot.cells.chunks_exact(width).for_each(note),
        }
    }
}
