//! Reading stored facts from outside the rules.

use std::ops::Range;

use super::slots::{Index, Members, Slot};
use crate::Frame;
use crate::store::frames::Frames;

/// A cursor over the rows of one slot or of a whole relation, in the relation's column order.
pub struct Facts<'a> {
    frames: &'a Frames,
    index: Option<&'a Index>,
    /// Column `i` of the index is column `columns[i]` of the relation.
    columns: &'a [usize],
    numbers: Range<u32>,
    cells: Members<'a>,
    row: Vec<Frame>,
    left: usize,
}

impl<'a> Facts<'a> {
    pub(crate) fn none(frames: &'a Frames) -> Self {
        let cells = Slot::EMPTY.into_iter();
        Self { frames, index: None, columns: &[], numbers: 0..0, cells, row: Vec::new(), left: 0 }
    }

    pub(crate) fn all(frames: &'a Frames, index: &'a Index, columns: &'a [usize]) -> Self {
        let (numbers, left) = (0..index.end(), index.len());
        Self { index: Some(index), columns, numbers, left, ..Self::none(frames) }
    }

    /// Narrows a new cursor to one slot.
    pub(crate) fn only(self, number: u32) -> Self {
        let left = self.index.map_or(0, |index| index.rows_in(number));
        Self { numbers: number..number.saturating_add(1), left, ..self }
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
        let index = self.index?;
        let (key, rest) = self.columns.split_at(index.key_width());
        self.row.resize(self.columns.len(), 0);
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
