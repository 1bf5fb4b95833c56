//! Rows on their way into a base or out of it.

use crate::Frame;

/// Rows of one width, end to end. They are counted apart, since a row may have no cells.
#[derive(Clone, Default)]
pub struct RowList {
    /// The frames.
    pub cells: Vec<Frame>,
    /// The number of rows.
    pub count: usize,
}

impl RowList {
    /// The rows, in order.
    pub fn iter(&self) -> impl Iterator<Item = &[Frame]> {
        let width = self.cells.len() / self.count.max(1);
        (0..self.count).map(move |row| &self.cells[row * width..][..width])
    }

    /// Adds a row.
    pub fn push(&mut self, row: &[Frame]) {
        self.cells.extend_from_slice(row);
        self.count += 1;
    }

    /// Adds the rows of another list.
    pub fn append(&mut self, mut other: Self) {
        if self.cells.is_empty() {
            std::mem::swap(&mut self.cells, &mut other.cells);
        }
        self.cells.append(&mut other.cells);
        self.count += other.count;
    }
}
