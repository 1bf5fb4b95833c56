//! A large slot in a [layer](super::layered). It may be most of its index, so the layer does not copy
//! it, and only notes the rows that differ. Those tell whether a row is there. The slot is put
//! together when someone first reads it whole.

use std::sync::{Arc, OnceLock};

use super::index::{Head, search};
use super::{Form, Index, RowSet, sort_rows};
use crate::Frame;

/// A slot with more cells than this is not copied.
const LARGE: usize = 1 << 10;

#[derive(Clone)]
pub(super) struct Edited {
    /// The rows that only it has, and those that only the slot below has.
    toggled: RowSet,
    pub rows: usize,
    /// An index with just this slot.
    whole: OnceLock<Arc<Index>>,
}

impl Index {
    /// What a head of this layer stands for, if that is an edited slot.
    #[inline(always)]
    pub(super) fn edited(&self, head: Head) -> Option<&Edited> {
        (head.shape == Head::EDITED).then(|| &self.layer.edited[head.at as usize])
    }

    /// Whether a slot has a row, which comes without its key.
    pub(super) fn layered_contains(&self, number: u32, rest: &[Frame]) -> bool {
        let Some((owner, head)) = self.owner(number) else { return false };
        match owner.edited(*head).zip(owner.below.as_ref()) {
            Some((it, below)) => {
                it.toggled.find(rest).is_some() != below.layered_contains(number, rest)
            }
            None => owner.slot_of(head).has(rest),
        }
    }

    /// Adds a row or removes it, and says whether that is a change. It declines if the slot is one that
    /// this layer has, or should copy.
    pub(super) fn edit(&mut self, number: u32, rest: &[Frame], add: bool) -> Option<bool> {
        let (owner, &head) = self.owner(number)?;
        let (is_own, is_edited) = (std::ptr::eq(owner, self), owner.edited(head).is_some());
        if is_own && !is_edited {
            return None;
        } else if self.layered_contains(number, rest) == add {
            return Some(false);
        } else if !is_edited && owner.slot_of(&head).cells.len() <= LARGE {
            return None;
        }
        let step = if add { 1 } else { -1 };
        let rows = Some(self.rows_in(number).wrapping_add_signed(step)).filter(|&rows| rows > 0)?;
        let layer = &mut self.layer;
        let head = layer.heads.get_or_insert(number, || {
            layer.edited.push(Edited {
                toggled: RowSet::new(rest.len()),
                rows,
                whole: OnceLock::new(),
            });
            Head { at: layer.edited.len() as u32 - 1, shape: Head::EDITED }
        });
        let edited = &mut layer.edited[head.at as usize];
        _ = edited.toggled.remove(rest) || edited.toggled.insert(rest).1;
        (edited.rows, edited.whole) = (rows, OnceLock::new());
        layer.edits += 1;
        layer.rows_below = layer.rows_below.wrapping_add_signed(step);
        self.len = self.len.wrapping_add_signed(step);
        self.tell(number, rest, add);
        Some(true)
    }

    /// Makes the changes that a layer above has noted for a slot.
    pub(super) fn replay(&mut self, number: u32, edited: &Edited) {
        let rows = edited.toggled.cells().chunks_exact(self.stride());
        // The slot must not be empty in between, or it would lose its key.
        let lost = Vec::from_iter(rows.filter(|rest| !self.insert_into(number, rest)));
        lost.into_iter().for_each(|rest| _ = self.remove_from(number, rest));
    }

    /// An index whose only slot is an edited one of this layer.
    #[cold]
    pub(super) fn assemble<'a>(&self, number: u32, edited: &'a Edited) -> &'a Self {
        edited.whole.get_or_init(|| {
            let older = self.below.as_ref().and_then(|below| below.resolve(number));
            let ((owner, head), mut whole) =
                (older.expect("it is large"), Self::new(0, self.width));
            let (slot, stride) = (owner.slot_of(head), self.stride());
            whole.make(&[]);
            if matches!(slot.form, Form::Sorted) {
                whole.make_listed(0, &toggle(slot.cells, edited.toggled.cells().to_vec(), stride));
            } else {
                (whole.heads[0], whole.len) = (whole.copy(owner, *head), owner.rows_of(slot));
                whole.replay(0, edited);
            }
            Arc::new(whole)
        })
    }
}

/// The rows that are either in a sorted list or in `toggled`, but not in both, in order.
fn toggle(mut list: &[Frame], mut toggled: Vec<Frame>, stride: usize) -> Vec<Frame> {
    let mut cells = Vec::with_capacity(list.len() + toggled.len());
    sort_rows(&mut toggled, stride);
    for row in toggled.chunks_exact(stride) {
        let place = search(list, row);
        let (before, rest) = list.split_at(place.unwrap_or_else(|gap| gap));
        cells.extend_from_slice(before);
        cells.extend_from_slice(if place.is_ok() { &[] } else { row });
        list = &rest[if place.is_ok() { stride } else { 0 }..];
    }
    cells.extend_from_slice(list);
    cells
}
