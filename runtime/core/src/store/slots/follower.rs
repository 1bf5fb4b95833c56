//! How a part beside the core keeps something that it has made from an index, such as a sorted copy.
//!
//! The index owns it, so it is cloned, replaced and dropped with the rows that it was made from.

use std::any::Any;

use super::{Index, Slot};
use crate::Frame;

/// Hears of each change to an index.
pub trait Follower: Any + Send + Sync {
    /// A copy, for a clone of the index or a layer on it. It should share what is large.
    fn duplicate(&self) -> Box<dyn Follower>;

    /// The slot with this number gains or loses a row, which comes without its key.
    fn changed(&mut self, number: u32, rest: &[Frame], added: bool);
}

impl Clone for Box<dyn Follower> {
    fn clone(&self) -> Self {
        self.duplicate()
    }
}

impl Index {
    /// Its follower. `new` makes one if there is none, and is told where the numbers of slots end.
    #[inline]
    pub fn follower<T: Follower>(&self, new: impl FnOnce(u32) -> T) -> &T {
        let follower: &dyn Any = &**self.follower.get_or_init(|| Box::new(new(self.end())));
        follower.downcast_ref().expect("an index has one sort of follower")
    }

    /// This index, and the number and the contents of a key's slot.
    #[inline(always)]
    pub fn locate<const K: usize>(&self, key: [Frame; K]) -> (&Self, u32, Slot<'_>) {
        let number = self.number(&key);
        (self, number, self.at(number))
    }

    #[inline]
    pub(super) fn tell(&mut self, number: u32, rest: &[Frame], added: bool) {
        self.follower.get_mut().into_iter().for_each(|it| it.changed(number, rest, added));
    }

    /// Adds a slot row by row, since the follower must hear of each that is new.
    pub(super) fn unite_and_tell(&mut self, number: u32, rows: Slot<'_>) {
        let cells = Vec::from_iter(rows);
        cells.chunks_exact(self.stride()).for_each(|row| _ = self.insert_at(number, row));
    }

    /// Tells the follower, if there is one, that a slot loses all its rows.
    #[inline]
    pub(super) fn tell_emptied(&mut self, number: u32) {
        if let Some(mut follower) = self.follower.take() {
            self.for_each_in(number, |rest| follower.changed(number, rest, false));
            self.follower = follower.into();
        }
    }
}

#[test]
fn a_follower_hears_of_each_change_once() {
    #[derive(Clone, Default)]
    struct Mirror(std::collections::BTreeSet<Vec<Frame>>);

    impl Follower for Mirror {
        fn duplicate(&self) -> Box<dyn Follower> {
            Box::new(self.clone())
        }

        fn changed(&mut self, number: u32, rest: &[Frame], added: bool) {
            let row = [&[number], rest].concat();
            assert!(if added { self.0.insert(row) } else { self.0.remove(&row) });
        }
    }

    let mut random = fastrand::Rng::with_seed(3);
    for (width, spread) in [(1, 60), (1, 100_000), (2, 20)] {
        let mut index = Index::new(1, width);
        index.follower(|_| Mirror::default());
        for _ in 0..400 {
            let (key, size) = (random.u32(..3), random.usize(1..30));
            let rest = Vec::from_iter((0..size * width).map(|_| random.u32(..spread)));
            let (mut other, number) = (Index::new(0, width), index.make(&[key]));
            rest.chunks(width).for_each(|row| _ = other.insert(row));
            let rows = rest.chunks(width).map(|row| [&[key], row].concat());
            match random.u8(..10) {
                0 if index.is_filled(number) => index.empty(number),
                0..3 => rows.for_each(|row| _ = index.insert(&row)),
                3..6 => rows.for_each(|row| _ = index.remove(&row)),
                _ => index.unite(number, other.at(0)),
            }
            let Mirror(rows) = index.follower(|_| unreachable!("it has one"));
            assert!(rows.len() == index.len() && rows.iter().all(|row| index.contains(row)));
        }
    }
}
