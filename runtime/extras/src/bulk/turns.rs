//! Records the [`Arrivals`] of a recursion.

use allog_core::store::slots::Slot;
use allog_core::store::{Arrivals, Tables};
use allog_core::{Frame, IndexId};

/// The cells that the record of one recursion may take. A dense one, whose bitmaps take a bit for
/// each fact, is quicker to derive again than to record.
pub const ROOM: usize = 1 << 24;

/// An empty record for the rows of an index, if their order of arrival is wanted.
pub fn start(tables: &Tables, id: IndexId) -> Option<Arrivals> {
    let layout = &tables.schema.indexes[id];
    tables.arrivals.is_some().then(|| Arrivals { layout, cells: Vec::new() })
}

/// Notes the rows of a slot, each in the next of `turns`.
pub fn note(
    record: &mut Arrivals,
    key: &[Frame],
    slot: Slot<'_>,
    mut turns: impl Iterator<Item = u32>,
) {
    let width = record.layout.columns.len() - key.len();
    let mut note = |rest: &[Frame]| {
        key.iter().chain(rest).for_each(|&frame| record.cells.push(frame));
        record.cells.push(turns.next().unwrap_or(u32::MAX));
    };
    match width {
        0 | 1 => slot.into_iter().for_each(|frame| note(&[frame][..width])),
        _ => slot.cells.chunks_exact(width).for_each(note),
    }
}

/// Hands in finished records.
pub fn keep(tables: &mut Tables, records: Vec<Arrivals>) {
    if let Some(kept) = &mut tables.arrivals {
        kept.extend(records);
    }
}
