//! An array that grows through a shared reference. Its items never move, so they can be borrowed
//! for as long as the array is.

use std::sync::OnceLock;

/// Each block is twice as long as the one before it.
struct Block<T> {
    places: Box<[OnceLock<T>]>,
    rest: Shelf<T>,
}

pub(super) struct Shelf<T>(OnceLock<Box<Block<T>>>);

impl<T> Default for Shelf<T> {
    fn default() -> Self {
        Self(OnceLock::new())
    }
}

impl<T> Shelf<T> {
    /// The item at a position, which `new` makes if there is none yet.
    pub fn get_or_init(&self, mut at: usize, new: impl FnOnce() -> T) -> &T {
        let (mut shelf, mut len) = (self, 4);
        loop {
            let block = shelf.0.get_or_init(|| {
                let places = (0..len).map(|_| OnceLock::new()).collect();
                Box::new(Block { places, rest: Self::default() })
            });
            if let Some(place) = block.places.get(at) {
                return place.get_or_init(new);
            }
            (shelf, at, len) = (&block.rest, at - len, 2 * len);
        }
    }
}

#[test]
fn an_item_is_made_once_and_stays() {
    let shelf = Shelf::default();
    let items = Vec::from_iter((0..100).rev().map(|at| shelf.get_or_init(at, || at)));
    for (at, item) in items.into_iter().rev().enumerate() {
        assert!(*item == at && std::ptr::eq(item, shelf.get_or_init(at, || unreachable!())));
    }
}
