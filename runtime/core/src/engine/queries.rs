//! Reading a base. A read is a lookup where it can be, and an operation where rules may have to run.

use super::phases::{Engine, Phase};
use crate::base::questions::{self, complete};
use crate::meter::EngineError;
use crate::store::Listing;
use crate::store::frames::UNKNOWN;
use crate::store::slots::{Index, RowList};
use crate::threads::Threads;
use crate::{Frame, IndexId, RelationId, TaskId};

impl Engine {
    /// What an index that is built holds now.
    #[inline]
    pub fn stored(&self, id: IndexId) -> Listing<'_> {
        let source = (&self.base.store.tables[id], self.schema().indexes[id].columns);
        Listing::of(self.frames(), Some(source))
    }

    /// The same for one slot of a relation or of its view.
    pub fn stored_slot(&self, id: RelationId, view: Option<usize>, frame: Frame) -> Listing<'_> {
        let relation = self.schema().relation(id);
        let is_root = view.is_some_and(|view| relation.views[view].order.is_none());
        Listing {
            only: (!is_root && !relation.columns.is_empty()).then_some(frame),
            ..self.stored(view.map_or(relation.primary, |view| relation.views[view].index))
        }
    }

    /// The same in any base that is [ready](Self::ready).
    pub fn slot(&mut self, id: RelationId, view: Option<usize>, frame: Frame) -> Listing<'_> {
        let relation = self.schema().relation(id);
        self.base.store.tables.ensure(view.map_or(relation.primary, |at| relation.views[at].index));
        self.base.meter.touch();
        self.stored_slot(id, view, frame)
    }

    #[inline]
    pub(super) fn prepare_to_read(&mut self) -> Result<(), EngineError> {
        self.reach(Phase::Evaluated)?;
        if self.base.needs().operation { self.operate(|_| Ok(())) } else { Ok(()) }
    }

    /// A query that has refuted an assumption has no answers.
    #[inline]
    fn has_refuted(&self) -> bool {
        self.base.needs().no_answers
    }

    #[inline]
    fn is_current(&self, relation: RelationId, frame: Frame) -> bool {
        self.phase == Phase::Live && questions::is_current(&self.base, relation, frame)
    }

    /// Whether a query of the relation may have to run rules.
    #[inline]
    fn runs_rules(&self, relation: RelationId) -> bool {
        self.schema().relation(relation).goals.is_some() || self.base.program.partitions.is_some()
    }

    /// The facts in one slot of a relation or of its view, after its if-needed rules have run.
    pub fn query(
        &mut self,
        relation: RelationId,
        view: Option<usize>,
        frame: Frame,
    ) -> Result<Listing<'_>, EngineError> {
        self.prepare_to_read()?;
        if self.runs_rules(relation) {
            let frame = if self.schema().relation(relation).columns.is_empty() { 0 } else { frame };
            match view {
                // Any slot may hold the frame.
                Some(_) => _ = self.operate(|base| complete(base, relation, None))?,
                None if frame == UNKNOWN || self.is_current(relation, frame) => {}
                None => self.operate(|base| base.ask(relation, frame))?,
            }
            if self.has_refuted() {
                return Ok(Listing::of(self.frames(), None));
            }
        }
        Ok(self.slot(relation, view, frame))
    }

    /// Whether a fact follows.
    pub fn holds(&mut self, relation: RelationId, row: &[Frame]) -> Result<bool, EngineError> {
        self.prepare_to_read()?;
        self.base.meter.touch();
        let frame = row.first().copied().unwrap_or(0);
        if self.runs_rules(relation) && frame != UNKNOWN && !self.is_current(relation, frame) {
            return Ok(
                self.operate(|base| questions::holds(base, relation, row))? && !self.has_refuted()
            );
        }
        let primary = self.schema().relation(relation).primary;
        self.base.store.tables.ensure_sorted(primary);
        Ok(self.base.store.tables.contains(relation, row))
    }

    /// All facts of a relation that follow.
    pub fn scan(&mut self, id: RelationId) -> Result<Listing<'_>, EngineError> {
        self.prepare_to_read()?;
        let relation = self.schema().relation(id);
        if relation.goals.is_some() || !relation.complete {
            self.operate(|base| complete(base, id, None))?;
            if self.has_refuted() {
                return Ok(Listing::of(self.frames(), None));
            }
        }
        self.base.meter.cost.frame_slots += self.base.store.tables.count(id) as u64;
        let index = self.base.store.tables.any(id).unwrap_or(relation.primary);
        self.base.store.tables.ensure(index);
        Ok(self.stored(index))
    }

    /// Answers the named query that `task` runs. Its rows have the given `columns`.
    pub fn answer(
        &mut self,
        task: TaskId,
        given: &[Frame],
        columns: &'static [usize],
    ) -> Result<Listing<'_>, EngineError> {
        let RowList { cells, count } = self.operate(|base| questions::named(base, task, given))?;
        if self.has_refuted() {
            return Ok(Listing::of(self.frames(), None));
        }
        self.answers = Index::new(0, columns.len());
        self.answers.fill(Threads::ONE, cells, count, columns);
        Ok(Listing::of(self.frames(), Some((&self.answers, columns))))
    }
}
