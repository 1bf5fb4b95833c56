//! The search by which one index serves for another with a longer key.

use allog_core::Frame;
use allog_core::store::slots::{Form, Slot};

/// The rows of a slot that start with `prefix`.
#[inline]
pub fn rows_from<const P: usize, const N: usize>(
    slot: Slot<'_>,
    prefix: [Frame; P],
) -> impl Iterator<Item = &[Frame; N]> {
    // A slot that has grown long is hashed, and so has no order.
    let (rows, is_sorted) = (slot.rows::<N>(), matches!(slot.form, Form::Sorted));
    let start = if is_sorted { rows.partition_point(|row| row[..P] < prefix[..]) } else { 0 };
    let near = rows[start..].iter().take_while(move |row| !is_sorted || row[..P] == prefix);
    near.filter(move |row| row[..P] == prefix)
}
