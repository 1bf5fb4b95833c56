//! The trail: marks in the undo log for the running operation, for each open transaction, and for
//! each *level* of the stack of assumptions. Going back to a mark undoes the entries after it, newest
//! first, as in a Prolog machine.
//!
//! Levels need not nest with the other two: a transaction can pop a level that is older than itself,
//! and then fail. Such a pop cannot just drop the level's entries. It appends the opposite of each,
//! and the stretch that cancels out is cut away once nothing can undo the pop.
//!
//! Nothing is recorded unless something could be undone, so a rule that panics although the compiler
//! took it for infallible would leave its operation half done.

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

use super::attachment::Attachment;
use super::changes::Changes;
use crate::evaluation::live::log::{Entry, Log, Note};
use crate::evaluation::live::{Heights, Statuses};
use crate::store::Tables;
use crate::store::slots::RowList;
use crate::{Frame, RelationId};

/// A place in the log.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Mark {
    entries: usize,
    cells: usize,
}

/// The note that a level was opened at this mark.
struct Opened(Mark);

/// What has happened since a mark.
pub enum Event<'a> {
    /// A fact was stored, with `true`, or removed.
    Fact(RelationId, &'a [Frame], bool),
    /// The attachment made a change.
    Revision(&'a dyn Any),
}

/// Facts that the user has asserted or retracted one after another, under no assumption.
pub struct Deed {
    /// Their relation.
    pub relation: RelationId,
    /// Whether they were asserted.
    pub added: bool,
    /// The facts.
    pub rows: RowList,
}

/// What undoing changes.
pub(super) struct Undo<'a> {
    pub tables: &'a mut Tables,
    pub goals: &'a mut Statuses,
    pub heights: &'a mut Heights,
    pub changes: &'a mut Option<Box<dyn Changes>>,
    pub attachment: Option<&'a mut (dyn Attachment + 'static)>,
}

/// See the [module](self).
#[derive(Clone, Default)]
pub struct Trail {
    /// The changes themselves.
    pub log: Log,
    /// Where the running operation began. One that is still set at the next call has panicked.
    pub(super) operation: Option<Mark>,
    /// Where each open transaction began.
    pub(crate) transactions: Vec<Mark>,
    levels: Vec<Mark>,
    /// Stretches that cancel out, by their ends. Two are apart, or one lies inside the other.
    spent: Vec<Range<Mark>>,
}

impl Trail {
    /// Whether a transaction or a level is open.
    pub fn is_open(&self) -> bool {
        !self.transactions.is_empty() || !self.levels.is_empty()
    }

    /// Where the oldest open transaction began.
    pub fn committed(&self) -> Option<Mark> {
        self.transactions.first().copied()
    }

    /// Where each open level began, oldest first. Rewinding to one pops it.
    pub fn levels(&self) -> &[Mark] {
        &self.levels
    }

    #[inline]
    pub(crate) fn end(&self) -> Mark {
        Mark { entries: self.log.entries.len(), cells: self.log.cells.len() }
    }

    /// A mark to which the running operation can rewind.
    pub fn mark(&mut self) -> Mark {
        self.log.is_recording = true;
        self.end()
    }

    /// Opens a level, within an operation.
    pub fn open_level(&mut self) {
        let mark = self.mark();
        self.levels.push(mark);
        self.note(Arc::new(Opened(mark)));
    }

    pub(super) fn note(&mut self, change: Arc<dyn Any + Send + Sync>) {
        self.log.record(Entry::Note(Box::new(Note { change, undoes: false })), &[]);
    }

    /// Notes an update for [`Self::deeds`], unless popping an assumption will undo it.
    pub(crate) fn note_deed(&mut self, relation: RelationId, row: &[Frame], added: bool) {
        if self.levels.is_empty() {
            self.log.record(Entry::Deed { relation, width: row.len() as u32, added }, row);
        }
    }

    /// The deeds of the open transactions, in order.
    pub(crate) fn deeds(&self) -> Vec<Deed> {
        let Mark { entries, mut cells } = self.committed().unwrap_or(self.end());
        let mut deeds = Vec::<Deed>::new();
        for entry in &self.log.entries[entries..] {
            let row = &self.log.cells[cells..cells + entry.width()];
            cells += row.len();
            let &Entry::Deed { relation, added, .. } = entry else { continue };
            if deeds.last().is_none_or(|last| (last.relation, last.added) != (relation, added)) {
                deeds.push(Deed { relation, added, rows: RowList::default() });
            }
            deeds.last_mut().expect("there is one").rows.push(row);
        }
        deeds
    }

    #[inline]
    pub(crate) fn start_operation(&mut self, may_fail: bool) {
        self.log.is_recording = may_fail || self.is_open();
        self.operation = Some(self.end());
    }

    #[inline]
    pub(crate) fn end_operation(&mut self) {
        (self.operation, self.log.is_recording) = (None, false);
        if self.transactions.is_empty() && !self.log.entries.is_empty() {
            self.shorten();
        }
    }

    /// Drops what only a transaction or an operation could have undone.
    fn shorten(&mut self) {
        if self.levels.is_empty() {
            self.log.entries.clear();
            self.log.cells.clear();
            self.spent.clear();
            self.log.entries.shrink_to(1 << 12);
            self.log.cells.shrink_to(1 << 12);
        }
        while let Some(Range { start, end }) = self.spent.pop() {
            self.forget_spent_after(start);
            self.log.entries.drain(start.entries..end.entries);
            self.log.cells.drain(start.cells..end.cells);
            for level in self.levels.iter_mut().rev().take_while(|level| **level >= end) {
                level.entries -= end.entries - start.entries;
                level.cells -= end.cells - start.cells;
            }
        }
    }

    fn forget_spent_after(&mut self, mark: Mark) {
        while self.spent.pop_if(|stretch| stretch.end > mark).is_some() {}
    }

    /// Takes back a change whose row is at `cells`, and returns the change that this is in turn.
    fn revert(&mut self, entry: Entry, cells: Range<usize>, undo: &mut Undo<'_>) -> Entry {
        let row = &self.log.cells[cells];
        match entry {
            Entry::Fact { relation, width, added } => {
                undo.tables.change(relation, row, !added);
                undo.changes.iter_mut().for_each(|it| it.note(relation, row, !added));
                Entry::Fact { relation, width, added: !added }
            }
            Entry::Deed { .. } => entry,
            Entry::Row { index, width, added } => {
                let table = undo.tables.index_mut(index);
                _ = if added { table.remove(row) } else { table.insert(row) };
                Entry::Row { index, width, added: !added }
            }
            Entry::Status { relation, number, was } => {
                undo.changes.iter_mut().for_each(|it| it.note_goal(relation, number));
                Entry::Status { relation, number, was: undo.goals.replace(relation, number, was) }
            }
            Entry::Height { relation, width, was } => {
                Entry::Height { relation, width, was: undo.heights.replace(relation, row, was) }
            }
            Entry::Ladder(relation, mut ladder) => {
                std::mem::swap(&mut undo.heights.ladders[relation], &mut ladder);
                Entry::Ladder(relation, ladder)
            }
            Entry::Note(mut note) => {
                note.undoes = !note.undoes;
                match note.change.downcast_ref() {
                    // The level's mark may have moved since it was opened.
                    Some(Opened(_)) if note.undoes => {
                        note.change = Arc::new(Opened(self.levels.pop().expect("it is open")));
                    }
                    Some(&Opened(mark)) => self.levels.push(mark),
                    None => undo
                        .attachment
                        .iter_mut()
                        .for_each(|it| it.apply(&*note.change, note.undoes)),
                }
                Entry::Note(note)
            }
        }
    }

    /// Undoes all that follows a mark, in a way that whatever is older and open can still undo.
    pub(super) fn rewind(&mut self, mark: Mark, undo: &mut Undo<'_>) {
        if self.operation.or(self.transactions.last().copied()) <= Some(mark) {
            while let Some(entry) = (self.end() > mark).then(|| self.log.entries.pop()).flatten() {
                let cells = self.log.cells.len() - entry.width()..self.log.cells.len();
                self.revert(entry, cells.clone(), undo);
                self.log.cells.truncate(cells.start);
            }
            return self.forget_spent_after(mark);
        }
        for (at, cells) in self.standing_since(mark) {
            let opposite = self.revert(self.log.entries[at].clone(), cells.clone(), undo);
            self.log.entries.push(opposite);
            self.log.cells.extend_from_within(cells);
        }
        self.spent.push(mark..self.end());
    }

    /// The entries since a mark that no pop has cancelled, newest first, with their rows.
    fn standing_since(&self, mark: Mark) -> Vec<(usize, Range<usize>)> {
        let (mut at, mut spent, mut standing) = (self.end(), &self.spent[..], Vec::new());
        while at > mark {
            match spent {
                [earlier @ .., last] if last.end >= at => {
                    (at, spent) = (at.min(last.start), earlier)
                }
                _ => {
                    let (entries, end) = (at.entries - 1, at.cells);
                    at = Mark { entries, cells: end - self.log.entries[entries].width() };
                    standing.push((entries, at.cells..end));
                }
            }
        }
        standing
    }

    /// What has happened since a mark and has not been undone, in order.
    pub fn history(&self, mark: Mark) -> impl Iterator<Item = Event<'_>> {
        let standing = self.standing_since(mark).into_iter().rev();
        standing.filter_map(|(at, cells)| match &self.log.entries[at] {
            &Entry::Fact { relation, added, .. } => {
                Some(Event::Fact(relation, &self.log.cells[cells], added))
            }
            Entry::Note(note) if !note.change.is::<Opened>() => {
                Some(Event::Revision(&*note.change))
            }
            _ => None,
        })
    }
}
