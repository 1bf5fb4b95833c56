//! The sorted copies of an index's slots, which follow its changes.
//!
//! Only a rule knows how to measure a row. So a copy just lists the changes to its slot, and catches
//! up at the next lookup. Threads share it: the first to need it sorts it, and the others wait.

use std::sync::{Mutex, OnceLock};

use allog_core::Frame;
use allog_core::store::slots::{Follower, Index, Slot};

use super::tree::{Order, Tree};

/// A tree, and what has happened to its slot since.
#[derive(Clone)]
struct Behind {
    tree: Tree,
    /// Each is a row, and then whether it was added.
    changes: Vec<u32>,
}

/// The copy of a slot that has been read. It is current, or behind, or not yet made.
#[derive(Default)]
struct Copy {
    current: OnceLock<Tree>,
    behind: Mutex<Option<Behind>>,
}

const UNPOISONED: &str = "nothing runs under this lock";

impl Clone for Copy {
    #[inline]
    fn clone(&self) -> Self {
        let behind = self.behind.lock().expect(UNPOISONED).clone();
        Self { current: self.current.clone(), behind: behind.into() }
    }
}

impl Copy {
    #[inline]
    fn note(&mut self, row: &[Frame], added: bool) {
        let behind = self.behind.get_mut().expect(UNPOISONED);
        if let Some(tree) = self.current.take() {
            *behind = Some(Behind { tree, changes: Vec::new() });
        }
        let Some(Behind { tree, changes }) = behind else { return };
        changes.extend(row.iter().chain([&added.into()]));
        // Sorting afresh is cheaper by now. This also parts the tree from a slot that is emptied,
        // whose number another key may take.
        if changes.len() / (row.len() + 1) > tree.len() / 4 {
            *behind = None;
        }
    }

    #[inline]
    fn catch_up(&self, slot: Slot<'_>, width: usize, measures: usize, order: &dyn Order) -> Tree {
        let Some(Behind { mut tree, changes }) = self.behind.lock().expect(UNPOISONED).take()
        else {
            let mut cells = Vec::with_capacity(slot.len());
            cells.extend(slot);
            return Tree::new(&cells, width, measures, order);
        };
        for change in changes.chunks_exact(width + 1) {
            tree.change(&change[..width], change[width] != 0, order);
        }
        tree
    }
}

/// The copies in one order, and a link to those in the next.
#[derive(Clone)]
pub struct Copies {
    order: usize,
    /// By the number of the slot.
    slots: Vec<OnceLock<Box<Copy>>>,
    next: OnceLock<Box<Copies>>,
}

impl Copies {
    #[inline]
    fn new(order: usize, slots: usize) -> Self {
        Self { order, slots: vec![OnceLock::new(); slots], next: OnceLock::new() }
    }

    /// The tree of a slot, unless it is read for the first time: one scan is cheaper than sorting.
    /// One `id` must always come with the same `order` and the same number of `measures`.
    #[inline]
    pub fn tree<'a>(
        (index, number, slot): (&'a Index, u32, Slot<'_>),
        width: usize,
        (id, measures, order): (usize, usize, &dyn Order),
    ) -> Option<&'a Tree> {
        let mut copies = index.follower(|end| Self::new(id, end as usize));
        while copies.order != id {
            copies = copies.next.get_or_init(|| Box::new(Self::new(id, copies.slots.len())));
        }
        let place = &copies.slots[number as usize];
        let Some(copy) = place.get() else {
            place.get_or_init(Box::default);
            return None;
        };
        let tree = copy.current.get_or_init(|| copy.catch_up(slot, width, measures, order));
        assert_eq!(tree.len() * width, slot.len(), "an index tells of each change");
        Some(tree)
    }
}

impl Follower for Copies {
    #[inline]
    fn duplicate(&self) -> Box<dyn Follower> {
        Box::new(self.clone())
    }

    #[inline]
    fn changed(&mut self, number: u32, rest: &[Frame], added: bool) {
        if self.slots.len() <= number as usize {
            self.slots.resize(number as usize + 1, OnceLock::new());
        }
        self.slots[number as usize].get_mut().into_iter().for_each(|it| it.note(rest, added));
        self.next.get_mut().into_iter().for_each(|next| next.changed(number, rest, added));
    }
}
