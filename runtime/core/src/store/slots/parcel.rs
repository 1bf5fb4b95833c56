//! Finished slots that a thread has yet to hand in.

use super::{Form, Index, Slot};
use crate::Frame;

/// Slots, end to end. Handing in many at once keeps threads from waiting on each other.
#[derive(Default)]
pub(crate) struct Parcel {
    cells: Vec<u32>,
    /// The frame, the number of cells, and the form.
    slots: Vec<(Frame, usize, Form<'static>)>,
}

impl Parcel {
    #[inline]
    pub fn add(&mut self, frame: Frame, slot: Slot<'_>) {
        let form = match slot.form {
            Form::Bits { first, len } => Form::Bits { first, len },
            _ => Form::Loose,
        };
        self.cells.extend_from_slice(slot.cells);
        self.slots.push((frame, slot.cells.len(), form));
    }

    /// Whether it is about to outgrow the processor's cache.
    #[inline]
    pub fn is_heavy(&self) -> bool {
        self.cells.len() > 1 << 14
    }

    pub fn deliver(&mut self, index: &mut Index) {
        let mut rest = &self.cells[..];
        for (frame, size, form) in self.slots.drain(..) {
            let cells = rest.split_off(..size).expect("the cells were added");
            index.put(frame, Slot { cells, form });
        }
        self.cells.clear();
    }
}
