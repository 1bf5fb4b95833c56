//! Frees the frames that no fact mentions any more, with the goals and watches that name them.

use super::goals::Status;
use super::rules::Origin;
use super::watches::Change;
use crate::engine::Engine;
use crate::schema::{Column, Domain, IndexId, RelationId};
use crate::{Budget, Flow, Frame};

/// For each domain, the frames that are in use.
struct Marks(Vec<Vec<bool>>);

impl Marks {
    fn mark(&mut self, columns: &[Column], row: &[Frame]) {
        for (column, &frame) in columns.iter().zip(row) {
            self.0[column.domain][frame as usize] = true;
        }
    }

    fn has(&self, columns: &[Column], row: &[Frame]) -> bool {
        let is_marked = |(column, &frame): (&Column, &Frame)| {
            self.0[column.domain].get(frame as usize) == Some(&true)
        };
        columns.iter().zip(row).all(is_marked)
    }
}

impl Engine {
    /// A collection reads the whole base, so the next waits until new frames have paid for it.
    pub(super) fn postpone_tidying(&mut self) {
        let facts: usize = (0..self.schema.relation_count()).map(|id| self.tables.count(id)).sum();
        self.live.tidy_at = self.frames.len() + (self.frames.len() + facts) / 2 + 4096;
    }

    #[cold]
    pub(super) fn tidy(&mut self) {
        self.live.outdate();
        let budget = std::mem::replace(&mut self.meter.budget, Budget::new());
        self.meter.start();
        let mut marks = self.marks();
        let mut is_settled = true;
        if self.live.wiring().live.watches.iter().any(|watch| watch.origin == Origin::Computed) {
            self.postpone_tidying();
            is_settled = self.operate(|engine| engine.drop_computed_reads(&marks)).is_ok();
            marks = self.marks();
        }
        self.meter.budget = budget;
        if is_settled {
            self.drop_goals(&mut marks);
            self.drop_entries(&marks);
            for (domain, marked) in self.schema.domains.iter().zip(&marks.0) {
                self.frames.sweep(domain, marked);
            }
        }
        self.postpone_tidying();
    }

    fn marks(&self) -> Marks {
        let schema = self.schema;
        let literals = |domain: &Domain| {
            let mut marked = vec![false; self.frames.end(domain)];
            match domain {
                Domain::Symbols { constants, .. } => marked[..constants.len()].fill(true),
                Domain::Words { constants, .. } => marked[..constants.len()].fill(true),
                Domain::Values { .. } => {}
            }
            marked
        };
        let mut marks = Marks(schema.domains.iter().map(literals).collect());
        for &(domain, frame) in &self.frames.rooted {
            marks.0[domain][frame as usize] = true;
        }
        self.frames_of_lemmas(|domain, frame| {
            marks.0[domain].get_mut(frame as usize).into_iter().for_each(|mark| *mark = true);
        });
        for (id, relation) in schema.relations.iter().enumerate() {
            let changes = [false, true].map(|added| self.live.changes.listed(id, added));
            for index in changes.into_iter().flatten().chain([self.tables.primary(id)]) {
                index.for_each(|row| marks.mark(relation.columns, row));
            }
        }
        marks
    }

    /// For each watch of computed values: its number, its column, and the frames that it has.
    fn computed_reads(&self) -> Vec<(usize, &'static [Column], Vec<Frame>)> {
        let (wiring, mut reads) = (self.live.wiring(), Vec::new());
        for (number, watch) in wiring.live.watches.iter().enumerate() {
            if let (Origin::Computed, Some(column), Some(readers)) =
                (watch.origin, watch.column, wiring.readers[number])
            {
                let column = &self.schema.relation(watch.relation).columns[column..=column];
                let frames = [readers, readers + 1].map(|index| self.tables.index(index).frames());
                reads.push((number, column, frames.into_iter().flatten().collect()));
            }
        }
        reads
    }

    /// A goal that looked up a computed value in vain must hear if it turns up. It cannot once the
    /// value has lost its frame, so the goal is withdrawn now.
    fn drop_computed_reads(&mut self, marks: &Marks) -> Flow {
        for (watch, column, frames) in self.computed_reads() {
            for frame in frames.into_iter().filter(|&frame| !marks.has(column, &[frame])) {
                self.signal(watch, frame, Change::Loss);
            }
        }
        Ok(())
    }

    /// Forgets the goals whose keys are unused. What the others hold or watch stays in use.
    fn drop_goals(&mut self, marks: &mut Marks) {
        let schema = self.schema;
        // A hidden goal's key may be the result of an earlier one, and be a user's goal's frame.
        for id in schema.relations.len()..schema.relation_count() {
            self.drop_goals_of(id, marks);
            self.tables.primary(id).for_each(|row| marks.mark(schema.relation(id).columns, row));
        }
        // Goals that ran again just now have watched their computed values again.
        for (_, column, frames) in self.computed_reads() {
            frames.into_iter().for_each(|frame| marks.mark(column, &[frame]));
        }
        (0..schema.relations.len()).for_each(|id| self.drop_goals_of(id, marks));
    }

    fn drop_goals_of(&mut self, id: RelationId, marks: &Marks) {
        let relation = self.schema.relation(id);
        let (arity, mut cells) = (relation.columns.len(), Vec::new());
        for number in 0..self.live.goals.end(id) {
            if self.live.goals.get(id, number) == Status::UNASKED {
                continue;
            }
            cells.clear();
            self.tables.primary(id).push_key(number, &mut cells);
            if !marks.has(relation.columns, &cells) {
                self.live.goals.replace(id, number, Status::UNASKED);
                cells.clear();
                self.tables.primary(id).list_slot(number, &mut cells);
                cells.chunks_exact(arity).for_each(|row| _ = self.tables.change(id, row, false));
            }
        }
        if relation.goals.is_some() {
            let goals = &self.live.goals;
            let primary = self.tables.index_mut(relation.primary);
            primary.forget_keys(|number| goals.get(id, number) == Status::UNASKED);
        }
    }

    /// Removes from the engine's own indexes what names an unused frame or a forgotten goal.
    fn drop_entries(&mut self, marks: &Marks) {
        let (schema, wiring) = (self.schema, self.live.wiring());
        for (watch, readers) in wiring.live.watches.iter().zip(&wiring.readers) {
            let columns = schema.relation(watch.relation).columns;
            let column = watch.column.map_or(&[][..], |column| &columns[column..=column]);
            for index in readers.iter().flat_map(|&readers| [readers, readers + 1]) {
                self.retain(index, |engine, row| {
                    marks.has(column, row)
                        && engine.live.goals.get(watch.reader, row[1]) != Status::UNASKED
                });
            }
        }
        for ledger in [wiring.debts, wiring.withdrawn] {
            self.retain(ledger, |_, row| {
                marks.has(schema.relation(row[0] as usize).columns, &row[1..])
            });
        }
        self.retain(wiring.waiting, |engine, row| {
            let unfired = wiring.relations[row[2] as usize].unfired;
            unfired.is_some_and(|index| engine.tables.index(index).is_filled(row[3]))
                && engine.places(row[2] as usize, row[3]).contains(&[row[0], row[1]])
        });
    }

    fn retain(&mut self, id: IndexId, keeps: impl Fn(&Self, &[Frame]) -> bool) {
        let (index, mut dropped) = (self.tables.index(id), Vec::new());
        index.for_each(|row| dropped.extend_from_slice(if keeps(self, row) { &[] } else { row }));
        for row in dropped.chunks_exact(index.key_width() + index.width()) {
            self.tables.index_mut(id).remove(row);
        }
    }
}
