//! Keeps the subscribed slots complete, so that what is stored in them is what follows.
//!
//! This is the search of [`crate::complete`], made to last. It remembers which slots it *keeps*, and
//! visits one again only when that is *due*:
//!
//! | What has happened | What is due |
//! |---|---|
//! | A kept goal has gone stale or been withdrawn | That goal |
//! | A fact has changed in a column that lists the frames of a relation that is kept whole | The slot of that frame |
//! | A fact has changed that a rule for such a relation computes its frames from | The whole relation |
//! | A fact has changed in a kept slot that a plain query can leave incomplete | That slot, whose rules may be waiting, and the goals that a partition kept from asking for it |

use std::collections::{BTreeMap, BTreeSet};

use allog_core::base::Program;
use allog_core::evaluation::live::rules::Role;
use allog_core::{Frame, RelationId};

use crate::complete::{Via, WHOLE, leads_of, needs_asking};

/// A relation, and a frame or [`WHOLE`].
pub(super) type Slot = (RelationId, Frame);

/// How much may be kept, beyond twice what the last restart found, before the next.
const SLACK: usize = 1024;

pub(super) struct Upkeep {
    program: &'static Program,
    /// The slots that are subscribed to, each with the number of its topics.
    held: BTreeMap<Slot, usize>,
    /// The slots that those depend on, or once did.
    needed: BTreeSet<Slot>,
    /// For each relation, whether it is kept whole.
    is_whole: Vec<bool>,
    /// For each relation, those that are kept whole and get their frames from it: from one of its
    /// columns, or else by computing.
    lists: Vec<Vec<(RelationId, Option<usize>)>>,
    /// With partitions, a slot and a goal that has read it. One that was cut short hears of no answer.
    readers: BTreeSet<(Slot, Slot)>,
    due: BTreeSet<Slot>,
    /// How many slots have been released since the last restart, and may have left others needed.
    released: usize,
    /// The size at which to restart. It is zero to force that, and `None` until a restart has ended.
    limit: Option<usize>,
    /// With partitions, the version of the base if it was last visited under an assumption.
    assumed_at: Option<u64>,
}

impl Upkeep {
    #[inline]
    pub fn new(program: &'static Program) -> Self {
        let (held, needed, readers, due, assumed_at) = Default::default();
        let relations = program.schema.relation_count();
        let (is_whole, lists) = (vec![false; relations], vec![Vec::new(); relations]);
        let (released, limit) = (0, None);
        Self { program, held, needed, is_whole, lists, readers, due, released, limit, assumed_at }
    }

    #[inline]
    pub fn hold(&mut self, slot: Slot) {
        if needs_asking(self.program, slot.0) {
            *self.held.entry(slot).or_default() += 1;
        }
    }

    #[inline]
    pub fn release(&mut self, slot: Slot) {
        let Some(topics) = self.held.get_mut(&slot) else { return };
        *topics -= 1;
        if *topics > 0 {
            return;
        }
        self.held.remove(&slot);
        self.released += usize::from(!self.program.schema.relation(slot.0).complete);
        // A restart visits all that is held, so releases share its cost.
        if slot.1 == WHOLE || 2 * self.released > self.held.len() {
            self.start_over();
        }
    }

    /// Has the next [`Self::prepare`] forget all that it has found.
    #[inline]
    pub fn start_over(&mut self) {
        self.limit = Some(0);
    }

    /// Makes a slot due that has just been subscribed to.
    #[inline]
    pub fn begin(&mut self, slot: Slot) {
        if self.held.contains_key(&slot) && !self.is_whole[slot.0] {
            self.keep(slot);
        }
    }

    /// Makes a slot due, if it is kept.
    #[inline]
    pub fn revisit(&mut self, slot: Slot) {
        if self.is_whole[slot.0] || self.held.contains_key(&slot) || self.needed.contains(&slot) {
            self.due.insert(slot);
        }
    }

    /// A fact has been stored or removed.
    #[inline]
    pub fn note(&mut self, id: RelationId, row: &[Frame]) {
        for &(whole, column) in &self.lists[id] {
            self.due.insert((whole, column.map_or(WHOLE, |column| row[column])));
        }
        if !self.program.schema.relation(id).complete {
            let frame = row.first().copied().unwrap_or(0);
            self.revisit((id, frame));
            for read in [(id, frame), (id, WHOLE)] {
                let later = self.readers.range((read, (RelationId(0), 0))..);
                self.due.extend(later.take_while(|pair| pair.0 == read).map(|pair| pair.1));
            }
        }
    }

    /// All that has happened since the last visit has been undone.
    #[inline]
    pub fn forget_due(&mut self) {
        self.due.clear();
    }

    /// Restarts if need be, and says whether anything is due.
    #[inline]
    pub fn prepare(&mut self, version: u64, is_assuming: bool) -> bool {
        let size = self.needed.len() + self.readers.len();
        // No one hears when a pop has the rules of a fact wait in their partition again.
        let may_have_popped = self.assumed_at.is_some_and(|then| then != version);
        if may_have_popped || self.limit.is_some_and(|limit| size >= limit) {
            let held = std::mem::take(&mut self.held);
            *self = Self::new(self.program);
            held.keys().for_each(|&slot| self.keep(slot));
            self.held = held;
        } else if self.due.is_empty() {
            self.limit.get_or_insert(2 * size + SLACK);
        }
        let is_due = !self.due.is_empty();
        if is_due && self.program.partitions.is_some() && is_assuming {
            self.assumed_at = Some(version);
        }
        is_due
    }

    /// The slots to visit now. Visits can make them due again.
    #[inline]
    pub fn take_due(&mut self) -> BTreeSet<Slot> {
        std::mem::take(&mut self.due)
    }

    /// A visit to a slot has found that it depends on these.
    #[inline]
    pub fn found(&mut self, visited: Slot, wanted: impl Iterator<Item = Slot>) {
        let is_goal = visited.1 != WHOLE && self.program.schema.relation(visited.0).goals.is_some();
        for slot in wanted {
            if is_goal && self.program.partitions.is_some() {
                self.readers.insert((slot, visited));
            }
            if visited == (slot.0, WHOLE) && slot != visited {
                self.due.insert(slot);
            } else if !self.is_whole[slot.0] && self.needed.insert(slot) {
                self.keep(slot);
            }
        }
    }

    #[inline]
    fn keep(&mut self, (id, frame): Slot) {
        self.due.insert((id, frame));
        if frame != WHOLE {
            return;
        }
        self.is_whole[id] = true;
        for via in leads_of(self.program, id) {
            if let Via::FramesIn(read, column) = via {
                self.lists[read].push((id, Some(column)));
            }
        }
        let live = self.program.live.expect("a base with feeds is live");
        let computes = live.tasks.iter().any(|task| task.role == Role::Seed && task.head == id);
        let mut readers = Vec::from_iter(computes.then_some(id));
        while let Some(reader) = readers.pop() {
            for watch in live.watches.iter().filter(|watch| watch.reader == reader) {
                if !self.lists[watch.relation].contains(&(id, None)) {
                    self.lists[watch.relation].push((id, None));
                    readers.push(watch.relation);
                }
            }
        }
    }

    /// Every slot that it may visit by its frame.
    #[inline]
    pub fn slots(&self) -> impl Iterator<Item = Slot> {
        let readers = self.readers.iter().flat_map(|&(read, reader)| [read, reader]);
        self.needed.iter().chain(&self.due).copied().chain(readers)
    }
}
