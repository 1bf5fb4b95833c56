//! Stops a rule from going on twice with the same values.
//!
//! In `a(x, y), b(y, z), c(z, w)`, many `y` can lead to one `z`. Once `y` no longer matters, the rest
//! of the rule need run only once for each `z`.

use crate::Frame;
use crate::store::slots::RowSet;

/// So many rows pass unrecorded. Most rules see fewer, and then pay for no hashing.
const UNRECORDED: u32 = 64;

/// The rows, all of one width, that have reached some point of a rule.
#[derive(Clone, Default)]
pub struct Seen {
    passed: u32,
    rows: Option<RowSet>,
}

impl Seen {
    /// One that has seen nothing. Generated code cannot count on `Default` being in scope.
    #[inline]
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether the rule must go on with the row. That is sure to be so the first time.
    #[inline]
    pub fn admits(&mut self, row: &[Frame]) -> bool {
        if self.passed < UNRECORDED {
            self.passed += 1;
            return true;
        }
        self.record(row)
    }

    #[inline(never)]
    fn record(&mut self, row: &[Frame]) -> bool {
        self.rows.get_or_insert_with(|| RowSet::new(row.len())).insert(row).1
    }
}
