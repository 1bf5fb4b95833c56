//! Rows on their way into a base or out of it.

use super::RowSet;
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

    /// The rows that are not among `others`.
    pub fn without(&self, others: &Self) -> Self {
        if self.count == 0 || others.count == 0 {
            return self.clone();
        } else if self.cells.is_empty() {
            return Self::default();
        }
        // Only the smaller side is hashed: a program states few facts, and a file may have millions.
        let (mut set, is_few) =
            (RowSet::new(self.cells.len() / self.count), self.count < others.count);
        if is_few {
            self.iter().for_each(|row| _ = set.insert(row));
            others.iter().for_each(|row| _ = set.remove(row));
        } else {
            others.iter().for_each(|row| _ = set.insert(row));
        }
        let mut kept = Self::default();
        self.iter().filter(|row| set.find(row).is_some() == is_few).for_each(|row| kept.push(row));
        kept
    }
}
