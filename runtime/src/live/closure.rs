//! Keeps the base closed under its if-added rules. What may rest on a lost fact is removed, and
//! then restored if it still follows.

use super::agenda::Kind;
use super::rules::Role;
use super::watches::Change;
use super::wiring::TaskId;
use crate::engine::Engine;
use crate::schema::{Relation, RelationId};
use crate::{Flow, Frame};

/// What a new fact comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Source {
    /// The goal of its slot. Whoever asks for that goal gets the fact as an answer.
    Goal,
    Other,
}

impl Engine {
    /// As [`Self::put`], for a fact that an `#[asserted]` view shows.
    pub(crate) fn put_for_user(&mut self, id: RelationId, row: &[Frame]) -> Flow<bool> {
        let is_new = self.put(id, row)?;
        if let Some(view) = self.schema.relation(id).asserted_view {
            self.add(view, row, Source::Other)?;
        }
        Ok(is_new)
    }

    /// As [`Self::take`], for a fact that an `#[asserted]` view may show.
    pub(crate) fn take_for_user(&mut self, id: RelationId, row: &[Frame]) -> Flow<bool> {
        if let Some(view) = self.schema.relation(id).asserted_view {
            self.live.agenda.push(self.schema.relation(view).stratum, Kind::Doubt, view, row);
        }
        self.take(id, row)
    }

    /// Asserts a fact, and says whether it was not asserted before.
    pub(crate) fn put(&mut self, id: RelationId, row: &[Frame]) -> Flow<bool> {
        self.enter_region(id, row.first().copied().unwrap_or(0));
        self.meter.cost.frame_slots += 1;
        self.meter.tick(0)?;
        self.live.outdate();
        let Relation { asserted, mirror, inlet, .. } = *self.schema.relation(id);
        if let Some(mirror) = mirror {
            self.add(mirror, row, Source::Other)?;
        }
        if let Some(inlet) = inlet {
            return self.put(inlet, row);
        }
        let is_new = asserted.map(|index| self.change_index(index, row, true));
        let is_added = self.add(id, row, Source::Other)?;
        Ok(is_new.unwrap_or(is_added))
    }

    /// Retracts a fact, and says whether it was asserted.
    pub(crate) fn take(&mut self, id: RelationId, row: &[Frame]) -> Flow<bool> {
        let relation = self.schema.relation(id);
        self.live.outdate();
        if let Some(mirror) = relation.mirror {
            self.live.agenda.push(self.schema.relation(mirror).stratum, Kind::Doubt, mirror, row);
        }
        if let Some(inlet) = relation.inlet {
            return self.take(inlet, row);
        }
        self.meter.cost.frame_slots += 1;
        let was_asserted = match relation.asserted {
            Some(index) => self.change_index(index, row, false),
            None => self.tables.contains(id, row),
        };
        if was_asserted {
            self.enter_region(id, row.first().copied().unwrap_or(0));
            self.live.agenda.push(relation.stratum, Kind::Doubt, id, row);
        }
        Ok(was_asserted)
    }

    /// Stores a fact and schedules what follows from it. Says whether it is new.
    pub(super) fn add(&mut self, id: RelationId, row: &[Frame], source: Source) -> Flow<bool> {
        if !self.change_fact(id, row, true) {
            return Ok(false);
        }
        self.meter.credit(|| 1);
        self.meter.stored(1)?;
        self.live.progress += 1;
        let wires = &self.live.wiring().relations[id];
        self.signal_fact(id, row, Change::Gain, source);
        self.schedule(&wires.appeared, Kind::Threaten, row);
        if !self.puts_off(id, row) {
            self.schedule(&wires.added, Kind::Fire, row);
        }
        wires.places.iter().for_each(|&placed| self.file_unfired(placed, row[0]));
        Ok(true)
    }

    pub(super) fn schedule(&mut self, tasks: &[TaskId], kind: Kind, row: &[Frame]) {
        for &task in tasks {
            let head = self.live.wiring().live.tasks[task].head;
            self.live.agenda.push(self.schema.relation(head).stratum, kind, task, row);
        }
    }

    /// Works through the agenda.
    #[inline]
    pub(super) fn settle(&mut self) -> Flow {
        if self.live.agenda.is_empty() && self.live.stale.is_empty() {
            return Ok(());
        }
        let mut row = self.live.row();
        loop {
            self.spread_staleness();
            if self.live.reason.has_halted() {
                self.live.agenda.clear();
            }
            let Some((kind, subject)) = self.live.agenda.pop(&mut row) else { break };
            self.meter.tick(0)?;
            match kind {
                Kind::Withdraw => self.withdraw(subject, row[0]),
                Kind::Threaten => self.cast_doubt(subject, &row)?,
                Kind::Doubt => self.doubt(subject, &row)?,
                Kind::Restore => self.restore(subject, &row)?,
                Kind::Fire => self.fire(subject, &row)?,
                Kind::Admit => self.admit(subject, &row)?,
                Kind::Ask => self.ask_again(subject, row[0])?,
            }
        }
        self.live.spare_rows.push(row);
        self.live.region.is_lifted = false;
        Ok(())
    }

    fn fire(&mut self, id: TaskId, row: &[Frame]) -> Flow {
        let task = &self.live.wiring().live.tasks[id];
        if let Role::Added(read) | Role::Key(read) = task.role
            && !self.tables.contains(read, row)
        {
            return Ok(());
        }
        if !self.attempt(id, row)? {
            // The goals that it needed may have left work in earlier strata.
            self.schedule(&[id], Kind::Fire, row);
            return Ok(());
        }
        let ranking = self.ranking(task.head);
        self.with_conclusions(task.head, |engine, row| {
            match ranking {
                Some(ranking) => engine.offer(task.head, ranking, row),
                None => _ = engine.add(task.head, row, Source::Other)?,
            }
            Ok(())
        })
    }

    fn cast_doubt(&mut self, task: TaskId, row: &[Frame]) -> Flow {
        self.run(task, row)?;
        let head = self.live.wiring().live.tasks[task].head;
        self.with_conclusions(head, |engine, row| {
            if engine.tables.contains(head, row) {
                let stratum = engine.schema.relation(head).stratum;
                engine.live.agenda.push(stratum, Kind::Doubt, head, row);
            }
            Ok(())
        })
    }

    fn is_concluded(&mut self, tasks: &[TaskId], row: &[Frame]) -> Flow<bool> {
        for &task in tasks {
            self.run(task, row)?;
            if self.live.notes.concluded > 0 {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub(super) fn is_asserted(&self, id: RelationId, row: &[Frame]) -> bool {
        self.schema.relation(id).asserted.is_some_and(|at| self.tables.index(at).contains(row))
    }

    fn doubt(&mut self, id: RelationId, row: &[Frame]) -> Flow {
        let (relation, wires) = (self.schema.relation(id), &self.live.wiring().relations[id]);
        if !self.tables.contains(id, row)
            || self.is_asserted(id, row)
            || self.is_concluded(&wires.grounds, row)?
        {
            return Ok(());
        }
        if !wires.checks.is_empty() || relation.filter.is_some() {
            self.live.agenda.push(relation.stratum, Kind::Restore, id, row);
        }
        self.remove(id, row)
    }

    /// Removes a stored fact, and casts doubt on what may rest on it.
    pub(super) fn remove(&mut self, id: RelationId, row: &[Frame]) -> Flow {
        let (relation, wires) = (self.schema.relation(id), &self.live.wiring().relations[id]);
        // What is removed too hastily must come back, whichever partition it is in.
        self.live.region.is_lifted = true;
        // While the fact is still stored, so that a rule that reads it twice finds it.
        for &task in &wires.removed {
            self.cast_doubt(task, row)?;
        }
        self.change_fact(id, row, false);
        self.meter.cost.frame_slots += 1;
        self.signal_fact(id, row, Change::Loss, Source::Other);
        self.schedule(&wires.vanished, Kind::Fire, row);
        if let Some(unfired) = wires.unfired {
            self.change_index(unfired, row, false);
        }
        wires.places.iter().for_each(|&placed| self.file_unfired(placed, row[0]));
        if relation.goals.is_some() {
            // The goal counted on the fact being there.
            let primary = self.tables.index(relation.primary);
            self.suspect(id, primary.number(&row[..primary.key_width()]));
        }
        Ok(())
    }

    fn restore(&mut self, id: RelationId, row: &[Frame]) -> Flow {
        if let Some(ranking) = self.ranking(id) {
            self.offer_again(id, ranking, row);
            return Ok(());
        }
        let checks = &self.live.wiring().relations[id].checks;
        if !self.tables.contains(id, row) && self.is_concluded(checks, row)? {
            self.add(id, row, Source::Other)?;
        }
        Ok(())
    }
}
