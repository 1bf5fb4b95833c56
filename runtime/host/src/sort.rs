//! One copy of the sorting code for all the places where speed is not the first concern.
//! Each further copy lengthens every user's first build.

use std::cmp::Ordering;

/// The positions below `count`, in the order of the items that they stand for.
#[inline(never)]
pub fn positions(count: usize, order: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    let mut positions: Vec<usize> = (0..count).collect();
    positions.sort_unstable_by(|&left, &right| order(left, right));
    positions
}
