//! Snapshots, as a user of the macro meets them.

mod memory;
mod reading;
mod sharing;

type Outcome = Result<(), allog::Error>;

/// Answers come in no set order.
fn sorted<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items = Vec::from_iter(items);
    items.sort();
    items
}
