//! The undo trail, which serves transactions, assumptions and failed operations alike.
//!
//! Assumptions need not nest with the other two: a transaction can pop a level that is older than
//! itself, and then fail. Such a pop is written at the end of the trail, as the opposite of each
//! change of the level. The stretch that cancels out is cut away once nothing can undo the pop.

use std::ops::Range;

use super::goals::Status;
use super::reason::{Level, Revision};
use crate::Frame;
use crate::engine::{Engine, Phase};
use crate::schema::{IndexId, RelationId};

/// A change. Its row, if it has one, is at the end of [`Trail::cells`] when it is undone.
#[derive(Clone)]
pub(super) enum Entry {
    Fact {
        relation: u32,
        added: bool,
    },
    Row {
        index: u32,
        added: bool,
    },
    Status {
        relation: u32,
        number: u32,
        was: Status,
    },
    /// The user asserted or retracted a fact under an assumption. Other entries have its effects.
    Said {
        relation: u32,
        added: bool,
    },
    Revision(Box<Revision>),
}

/// A place in the trail.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Mark {
    entries: usize,
    cells: usize,
}

#[derive(Clone, Default)]
pub(crate) struct Trail {
    entries: Vec<Entry>,
    cells: Vec<Frame>,
    is_recording: bool,
    /// Where the running operation began.
    operation: Option<Mark>,
    /// Where each open transaction began.
    transactions: Vec<Mark>,
    /// The open assumptions.
    pub(super) levels: Vec<Level>,
    /// Stretches that cancel out, by their ends. Two are apart, or one lies inside the other.
    spent: Vec<Range<Mark>>,
}

impl Trail {
    /// Whether a transaction or an assumption is open.
    pub fn is_open(&self) -> bool {
        !self.transactions.is_empty() || !self.levels.is_empty()
    }

    #[inline]
    pub(super) fn is_interrupted(&self) -> bool {
        self.operation.is_some()
    }

    #[inline]
    pub(super) fn mark(&self) -> Mark {
        Mark { entries: self.entries.len(), cells: self.cells.len() }
    }

    /// A mark from which the running operation records, whether or not it can fail.
    pub(super) fn record_from_here(&mut self) -> Mark {
        self.is_recording = true;
        self.mark()
    }

    #[inline]
    pub(super) fn start_operation(&mut self, may_fail: bool) {
        self.is_recording = may_fail || self.is_open();
        self.operation = Some(self.mark());
    }

    #[inline]
    pub(super) fn end_operation(&mut self) {
        (self.operation, self.is_recording) = (None, false);
        if self.transactions.is_empty() && !self.entries.is_empty() {
            self.shorten();
        }
    }

    /// Drops what only a transaction or an operation could have undone.
    fn shorten(&mut self) {
        if self.levels.is_empty() {
            self.entries.clear();
            self.cells.clear();
            self.spent.clear();
            self.entries.shrink_to(1 << 12);
            self.cells.shrink_to(1 << 12);
        }
        while let Some(Range { start, end }) = self.spent.pop() {
            self.forget_spent_after(start);
            self.entries.drain(start.entries..end.entries);
            self.cells.drain(start.cells..end.cells);
            for level in self.levels.iter_mut().rev().take_while(|level| level.mark >= end) {
                level.mark.entries -= end.entries - start.entries;
                level.mark.cells -= end.cells - start.cells;
            }
        }
    }

    fn forget_spent_after(&mut self, mark: Mark) {
        while self.spent.pop_if(|stretch| stretch.end > mark).is_some() {}
    }

    #[inline]
    pub(super) fn record(&mut self, entry: Entry, row: &[Frame]) {
        if self.is_recording {
            self.entries.push(entry);
            self.cells.extend_from_slice(row);
        }
    }
}

impl Engine {
    /// Adds or removes a fact, and says whether that is a change.
    pub(super) fn change_fact(&mut self, relation: RelationId, row: &[Frame], added: bool) -> bool {
        let is_change = self.tables.change(relation, row, added);
        if is_change {
            self.live.trail.record(Entry::Fact { relation: relation as u32, added }, row);
            if self.schema.relation(relation).eager {
                self.live.changes.note(relation, row, added);
            }
            if self.live.reason.is_on {
                self.look_for_clash(relation, row, added);
            }
        }
        is_change
    }

    /// The same for a row of one index.
    pub(super) fn change_index(&mut self, id: IndexId, row: &[Frame], added: bool) -> bool {
        let index = self.tables.index_mut(id);
        let is_change = if added { index.insert(row) } else { index.remove(row) };
        if is_change {
            self.live.trail.record(Entry::Row { index: id as u32, added }, row);
        }
        is_change
    }

    /// Removes the rows of a slot that has some.
    pub(super) fn empty_slot(&mut self, id: IndexId, number: u32) {
        let (index, trail) = (self.tables.index_mut(id), &mut self.live.trail);
        if trail.is_recording {
            let rows = index.list_slot(number, &mut trail.cells);
            let entry = Entry::Row { index: id as u32, added: false };
            trail.entries.extend(std::iter::repeat_n(entry, rows));
        }
        index.empty(number);
    }

    #[inline]
    pub(super) fn set_status(&mut self, relation: RelationId, number: u32, status: Status) {
        let was = self.live.goals.replace(relation, number, status);
        self.live.trail.record(Entry::Status { relation: relation as u32, number, was }, &[]);
    }

    fn row_length(&self, entry: &Entry) -> usize {
        match *entry {
            Entry::Fact { relation, .. } | Entry::Said { relation, .. } => {
                self.schema.relation(relation as usize).columns.len()
            }
            Entry::Row { index, .. } => {
                let index = self.tables.index(index as usize);
                index.key_width() + index.width()
            }
            Entry::Status { .. } | Entry::Revision(_) => 0,
        }
    }

    /// Takes back a change whose row is in `cells`, and returns the change that this is in turn.
    fn revert(&mut self, entry: Entry, cells: Range<usize>) -> Entry {
        let row = &self.live.trail.cells[cells];
        match entry {
            Entry::Fact { relation, added } => {
                self.tables.change(relation as usize, row, !added);
                if self.schema.relation(relation as usize).eager {
                    self.live.changes.note(relation as usize, row, !added);
                }
                Entry::Fact { relation, added: !added }
            }
            Entry::Row { index, added } => {
                let table = self.tables.index_mut(index as usize);
                _ = if added { table.remove(row) } else { table.insert(row) };
                Entry::Row { index, added: !added }
            }
            Entry::Status { relation, number, was } => {
                let was = self.live.goals.replace(relation as usize, number, was);
                Entry::Status { relation, number, was }
            }
            Entry::Said { relation, added } => Entry::Said { relation, added: !added },
            Entry::Revision(revision) => Entry::Revision(Box::new(self.live.revert(*revision))),
        }
    }

    /// Undoes all that follows a mark, and forgets it.
    pub(super) fn undo(&mut self, mark: Mark) {
        self.live.outdate();
        while self.live.trail.entries.len() > mark.entries {
            let entry = self.live.trail.entries.pop().expect("there are more than none");
            let end = self.live.trail.cells.len();
            let start = end - self.row_length(&entry);
            self.revert(entry, start..end);
            self.live.trail.cells.truncate(start);
        }
        self.live.trail.forget_spent_after(mark);
    }

    /// Undoes all that follows a mark, in a way that whatever is open can still undo.
    pub(super) fn unwind(&mut self, mark: Mark) {
        let trail = &self.live.trail;
        if trail.operation.or(trail.transactions.last().copied()) <= Some(mark) {
            return self.undo(mark);
        }
        self.live.outdate();
        for (at, cells) in self.standing_since(mark) {
            let opposite = self.revert(self.live.trail.entries[at].clone(), cells.clone());
            self.live.trail.entries.push(opposite);
            self.live.trail.cells.extend_from_within(cells);
        }
        let end = self.live.trail.mark();
        self.live.trail.spent.push(mark..end);
    }

    /// The entries since a mark that no pop has cancelled, newest first, with their rows.
    fn standing_since(&self, mark: Mark) -> Vec<(usize, Range<usize>)> {
        let trail = &self.live.trail;
        let (mut at, mut spent, mut standing) = (trail.mark(), &trail.spent[..], Vec::new());
        while at > mark {
            match spent {
                [earlier @ .., last] if last.end >= at => {
                    (at, spent) = (at.min(last.start), earlier);
                }
                _ => {
                    let (entries, end) = (at.entries - 1, at.cells);
                    at = Mark { entries, cells: end - self.row_length(&trail.entries[entries]) };
                    standing.push((entries, at.cells..end));
                }
            }
        }
        standing
    }

    /// The same in the order in which they happened.
    pub(super) fn history(&self, mark: Mark) -> impl Iterator<Item = (&Entry, &[Frame])> {
        let trail = &self.live.trail;
        let standing = self.standing_since(mark).into_iter().rev();
        standing.map(|(at, cells)| (&trail.entries[at], &trail.cells[cells]))
    }

    pub(super) fn undo_operation(&mut self) {
        self.undo(self.live.trail.operation.unwrap_or(self.live.trail.mark()));
        self.live.trail.end_operation();
    }

    /// Opens a transaction.
    pub fn begin(&mut self) {
        self.recover();
        self.live.trail.transactions.push(self.live.trail.mark());
    }

    /// Undoes the newest open transaction.
    pub fn roll_back(&mut self) {
        self.recover();
        if let Some(mark) = self.live.trail.transactions.pop() {
            self.undo(mark);
            self.live.trail.end_operation();
        }
    }

    /// Closes the newest open transaction, and keeps its changes.
    pub fn commit(&mut self) {
        self.recover();
        if self.live.trail.transactions.pop().is_some() && self.live.trail.transactions.is_empty() {
            self.note_update();
            self.live.trail.end_operation();
        }
    }

    /// Notes that an update has succeeded. Outside a transaction, it is one of its own.
    #[inline]
    pub(crate) fn note_update(&mut self) {
        if self.live.trail.transactions.is_empty() {
            self.live.changes.note_update();
            if self.phase < Phase::Evaluated {
                self.begin_load();
            }
        }
    }

    /// Ends the account of the last operation or transaction, unless one is still open.
    #[inline]
    pub(crate) fn close_changes(&mut self) {
        self.recover();
        if self.live.trail.transactions.is_empty() {
            self.live.changes.close();
        }
    }

    /// Lists what the rows of the last load have changed, by taking them away for a moment.
    pub(crate) fn trace_loaded_rows(&mut self) {
        let loaded = std::mem::take(&mut self.live.changes.loaded);
        let (open, committed) =
            (std::mem::take(&mut self.live.changes), self.live.trail.transactions.first().copied());
        self.begin();
        committed.into_iter().for_each(|mark| self.unwind(mark));
        self.live.changes.discard();
        self.live.trail.start_operation(true);
        let outcome = loaded.iter().try_for_each(|(id, cells, rows)| {
            let arity = self.schema.relation(*id).columns.len();
            (0..*rows).try_for_each(|row| {
                self.take_for_user(*id, &cells[row * arity..][..arity]).map(drop)
            })
        });
        if outcome.and_then(|()| self.finish()).is_ok() {
            self.live.changes.close_reversed();
        }
        self.roll_back();
        self.live.changes.resume(open);
    }
}
