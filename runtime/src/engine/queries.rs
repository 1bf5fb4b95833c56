//! Reading a base.

use super::{Engine, Phase};
use crate::frames::UNKNOWN;
use crate::live::Preliminary;
use crate::schema::{IndexId, RelationId};
use crate::slots::{Facts, Index};
use crate::{Error, Frame};

impl Engine {
    fn facts(&mut self, id: IndexId) -> Facts<'_> {
        self.tables.ensure(id);
        Facts::all(&self.frames, self.tables.index(id), self.schema.indexes[id].columns)
    }

    fn slot(&mut self, relation: RelationId, view: Option<usize>, frame: Frame) -> Facts<'_> {
        let relation = self.schema.relation(relation);
        let id = view.map_or(relation.primary, |view| relation.views[view].index);
        self.meter.cost.frame_slots += 1;
        let is_root = view.is_some_and(|view| relation.views[view].order.is_none());
        let facts = self.facts(id);
        if is_root || relation.columns.is_empty() { facts } else { facts.only(frame) }
    }

    #[inline]
    fn prepare_to_read(&mut self) -> Result<(), Error> {
        self.reach(Phase::Evaluated)?;
        if self.live.reason.has_unreported() { self.operate(|_| Ok(())) } else { Ok(()) }
    }

    /// A query that has refuted an assumption has no answers.
    #[inline]
    fn has_refuted(&self) -> bool {
        !self.live.reason.news.refuted.is_empty()
    }

    /// Whether a query of the relation may have to run rules.
    #[inline]
    fn runs_rules(&self, relation: RelationId) -> bool {
        self.schema.relation(relation).goals.is_some()
            || self.schema.live.is_some_and(|live| !live.partitions.is_empty())
    }

    /// The facts in one slot of a relation or of its view, after its if-needed rules have run.
    pub fn query(
        &mut self,
        relation: RelationId,
        view: Option<usize>,
        frame: Frame,
    ) -> Result<Facts<'_>, Error> {
        self.prepare_to_read()?;
        if self.runs_rules(relation) {
            let frame = if self.schema.relation(relation).columns.is_empty() { 0 } else { frame };
            match view {
                // Any slot may hold the frame.
                Some(_) => _ = self.operate(|engine| engine.complete(relation, None))?,
                None if frame == UNKNOWN || self.is_current(relation, frame) => {}
                None => self.operate(|engine| engine.ask(relation, frame))?,
            }
            if self.has_refuted() {
                return Ok(Facts::none(&self.frames));
            }
        }
        Ok(self.slot(relation, view, frame))
    }

    /// The stored facts in one slot of a base that is [ready](Self::ready).
    pub fn retrieve(
        &mut self,
        relation: RelationId,
        view: Option<usize>,
        frame: Frame,
    ) -> Facts<'_> {
        if self.phase == Phase::Warm && self.schema.relation(relation).goals.is_some() {
            // If this fails, fewer facts are stored, and those are still true.
            let is_one_slot = view.is_none() && !self.schema.relation(relation).columns.is_empty();
            _ = self.operate(|engine| engine.pay_debts(relation, is_one_slot.then_some(frame)));
        }
        self.slot(relation, view, frame)
    }

    /// Whether a fact follows.
    pub fn holds(&mut self, relation: RelationId, row: &[Frame]) -> Result<bool, Error> {
        self.prepare_to_read()?;
        self.meter.cost.frame_slots += 1;
        let frame = row.first().copied().unwrap_or(0);
        if self.runs_rules(relation) && frame != UNKNOWN && !self.is_current(relation, frame) {
            return Ok(self.operate(|engine| engine.decide(relation, row))? && !self.has_refuted());
        }
        self.tables.ensure_sorted(self.schema.relation(relation).primary);
        Ok(self.tables.contains(relation, row))
    }

    /// All facts of a relation that follow.
    pub fn scan(&mut self, id: RelationId) -> Result<Facts<'_>, Error> {
        self.prepare_to_read()?;
        let relation = self.schema.relation(id);
        if relation.goals.is_some() || !relation.complete {
            self.operate(|engine| engine.complete(id, None))?;
            if self.has_refuted() {
                return Ok(Facts::none(&self.frames));
            }
        }
        self.meter.cost.frame_slots += self.tables.count(id) as u64;
        Ok(self.facts(self.tables.any(id).unwrap_or(relation.primary)))
    }

    /// The number of facts of a relation that follow.
    pub fn size(&mut self, id: RelationId) -> Result<u64, Error> {
        let Some(leaders) = self.schema.relation(id).counted_from else {
            return Ok(self.scan(id)?.remaining() as u64);
        };
        let (mut members, mut sizes) = (self.scan(leaders)?, Vec::<u64>::new());
        while let Some(&[_, leader]) = members.next_row() {
            sizes.resize(sizes.len().max(leader as usize + 1), 0);
            sizes[leader as usize] += 1;
        }
        Ok(sizes.iter().map(|size| size * size).sum())
    }

    /// Runs the queries after which a slot is complete, and lists those that found something.
    pub fn socratic(&mut self, id: RelationId, frame: Frame) -> Result<Vec<Preliminary>, Error> {
        let frame = if self.schema.relation(id).columns.is_empty() { 0 } else { frame };
        self.operate(|engine| engine.complete(id, Some(frame)))
    }

    /// Answers the named query that `task` runs. Its rows have the given `columns`.
    pub fn answer(
        &mut self,
        task: usize,
        given: &[Frame],
        columns: &'static [usize],
    ) -> Result<Facts<'_>, Error> {
        let (cells, rows) = self.operate(|engine| engine.run_query(task, given))?;
        if self.has_refuted() {
            return Ok(Facts::none(&self.frames));
        }
        self.answers = Index::new(0, columns.len());
        self.answers.fill(1, cells, rows, columns);
        Ok(Facts::all(&self.frames, &self.answers, columns))
    }
}
