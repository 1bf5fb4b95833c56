//! Records the [`Arrivals`] of a recursion.

use allog_core::store::slots::{Parcel, Slot};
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
    let (cells, mut turn) = (&mut record.cells, || turns.next().unwrap_or(u32::MAX));
    let mut note = |rest: &[Frame]| {
        key.iter().chain(rest).for_each(|&frame| cells.push(frame));
        cells.push(turn());
    };
    match (key, width) {
        (&[key], 1) => slot.into_iter().for_each(|frame| cells.extend([key, frame, turn()])),
        (_, 0 | 1) => slot.into_iter().for_each(|frame| note(&[frame][..width])),
        _ => slot.cells.chunks_exact(width).for_each(note),
    }
}

/// The arrivals of one member of a closure, which notes them as it stores its batches.
pub struct Record {
    pub arrivals: Arrivals,
    /// That of the next batch, unless the recursion has no more room.
    turn: Option<u32>,
}

impl Record {
    pub fn start(tables: &Tables, id: IndexId) -> Option<Self> {
        Some(Self { arrivals: start(tables, id)?, turn: Some(0) })
    }

    pub fn note_batch(&mut self, batch: &Parcel) {
        let Some(turn) = self.turn else { return };
        for (key, slot) in (0..batch.len()).map(|at| batch.get(at)) {
            note(&mut self.arrivals, key, slot, std::iter::repeat(turn));
        }
    }
}

/// Begins the next turn of a closure.
pub fn pass(records: Vec<&mut Record>) {
    let has_room = records.iter().map(|it| it.arrivals.cells.len()).sum::<usize>() < ROOM;
    for record in records {
        record.turn = record.turn.filter(|_| has_room).map(|turn| turn.saturating_add(1));
    }
}

/// Hands in finished records.
pub fn keep(tables: &mut Tables, records: Vec<Arrivals>) {
    if let Some(kept) = &mut tables.arrivals {
        kept.extend(records);
    }
}
