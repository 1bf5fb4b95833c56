//! The sorted copies of an index's slots, which follow its changes.
//!
//! Only a rule knows how to measure a row. So a copy just lists the changes to its slot, and catches
//! up at the next lookup. Threads share it: the first to need it sorts it, and the others wait. So do
//! clones of the index, until the slot changes in one of them.

use std::sync::{Arc, Mutex, OnceLock};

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

/// The bits of a slot's number that choose a child of a [`Node`].
const DIGIT: u32 = 5;

type Link = OnceLock<Arc<Node>>;

/// A trie by the number of a slot. Clones share a node only while the slots under it are the same
/// in all of them, so a change makes its whole path its own, down to a link that is still empty.
#[derive(Clone)]
#[allow(clippy::large_enum_variant, reason = "most nodes are leaves")]
enum Node {
    Branch(Box<[Link; 1 << DIGIT]>),
    Leaf(Copy),
}

impl Node {
    #[inline]
    fn branch() -> Arc<Self> {
        Arc::new(Self::Branch(Box::default()))
    }
}

/// The child for a number in a branch that has `height - 1` levels of branches below it.
#[inline]
fn digit(number: u32, height: u32) -> usize {
    (number >> (DIGIT * (height - 1))) as usize % (1 << DIGIT)
}

/// The copies in one order, and a link to those in the next.
#[derive(Clone)]
pub struct Copies {
    order: usize,
    root: Link,
    /// The levels of branches.
    height: u32,
    next: OnceLock<Box<Copies>>,
}

impl Copies {
    #[inline]
    fn new(order: usize, end: u32) -> Self {
        let height = (u32::BITS - end.saturating_sub(1).leading_zeros()).div_ceil(DIGIT);
        Self { order, root: Link::new(), height, next: OnceLock::new() }
    }

    #[inline]
    fn link(&self, number: u32) -> &Link {
        (1..=self.height).rfold(&self.root, |link, height| {
            match &**link.get_or_init(Node::branch) {
                Node::Branch(links) => &links[digit(number, height)],
                Node::Leaf(_) => unreachable!("leaves are at the bottom"),
            }
        })
    }

    /// The tree of a slot, unless it is read for the first time: one scan is cheaper than sorting.
    /// One `id` must always come with the same `order` and the same number of `measures`.
    #[inline]
    pub fn tree<'a>(
        (index, number, slot): (&'a Index, u32, Slot<'_>),
        width: usize,
        (id, measures, order): (usize, usize, &dyn Order),
    ) -> Option<&'a Tree> {
        let mut copies = index.follower(|end| Self::new(id, end));
        while copies.order != id {
            copies = copies.next.get_or_init(|| Box::new(Self::new(id, index.end())));
        }
        let link = copies.link(number);
        let Some(Node::Leaf(copy)) = link.get().map(|node| &**node) else {
            link.get_or_init(|| Arc::new(Node::Leaf(Copy::default())));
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
        while u64::from(number) >> (DIGIT * self.height) > 0 {
            let mut links = Box::<[Link; 1 << DIGIT]>::default();
            links[0] = std::mem::take(&mut self.root);
            (self.root, self.height) = (Arc::new(Node::Branch(links)).into(), self.height + 1);
        }
        let (mut link, mut height) = (&mut self.root, self.height);
        while let Some(node) = link.get_mut() {
            match Arc::make_mut(node) {
                Node::Branch(links) => {
                    (link, height) = (&mut links[digit(number, height)], height - 1)
                }
                Node::Leaf(copy) => {
                    copy.note(rest, added);
                    break;
                }
            }
        }
        self.next.get_mut().into_iter().for_each(|next| next.changed(number, rest, added));
    }
}
