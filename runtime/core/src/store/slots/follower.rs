//! How a part beside the core keeps something that it has made from an index, such as a sorted copy.
//!
//! The index owns it, so it is cloned, replaced and dropped with the rows that it was made from.

use std::any::Any;

use super::{Index, Slot};
use crate::Frame;

/// Hears of each change to an index.
pub trait Follower: Any + Send + Sync {
    /// A copy, for a clone of the index.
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

    /// Tells the follower, if there is one, that a slot loses all its rows.
    #[inline]
    pub(super) fn tell_emptied(&mut self, number: u32) {
        if let Some(mut follower) = self.follower.take() {
            self.for_each_in(number, |rest| follower.changed(number, rest, false));
            self.follower = follower.into();
        }
    }
}
