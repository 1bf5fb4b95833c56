//! Reading stored facts from outside the rules.

use std::ops::Range;

use allog_core::Frame;
use allog_core::store::Listing;
use allog_core::store::frames::Frames;
use allog_core::store::slots::{Index, Members, Slot};

/// A cursor over the rows of one slot or of a whole relation, in the relation's column order.
pub struct Facts<'a> {
    frames: &'a Frames,
    source: Option<(&'a Index, &'a [usize])>,
    numbers: Range<u32>,
    cells: Members<'a>,
    row: Vec<Frame>,
    left: usize,
}

impl<'a> Facts<'a> {
    /// One that stands before the first of these facts.
    #[inline]
    pub fn new(Listing { frames, source, only }: Listing<'a>) -> Self {
        let (numbers, left) = match (source, only) {
            (None, _) => (0..0, 0),
            (Some((index, _)), None) => (0..index.end(), index.len()),
            (Some((index, _)), Some(slot)) => (slot..slot.saturating_add(1), index.rows_in(slot)),
        };
        Self { frames, source, numbers, cells: Slot::EMPTY.into_iter(), row: Vec::new(), left }
    }

    /// The domains that the rows draw on.
    pub fn frames(&self) -> &'a Frames {
        self.frames
    }

    /// The number of rows still to come.
    pub fn remaining(&self) -> usize {
        self.left
    }

    /// The next row.
    pub fn next_row(&mut self) -> Option<&[Frame]> {
        self.left = self.left.checked_sub(1)?;
        let (index, columns) = self.source?;
        let (key, rest) = columns.split_at(index.key_width());
        self.row.resize(columns.len(), 0);
        let first = loop {
            if let Some(first) = self.cells.next() {
                break first;
            }
            let number = self.numbers.find(|&number| index.is_filled(number))?;
            self.cells = index.at(number).into_iter();
            let alone = [number];
            let frames = if key.len() > 1 { index.long_key(number) } else { &alone };
            key.iter().zip(frames).for_each(|(&column, &frame)| self.row[column] = frame);
        };
        for (&column, frame) in rest.iter().zip([first].into_iter().chain(&mut self.cells)) {
            self.row[column] = frame;
        }
        Some(&self.row)
    }
}
