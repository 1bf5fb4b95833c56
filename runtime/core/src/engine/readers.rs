//! A base as its readers have it.
//!
//! A snapshot is a clone that never changes. A read that finds its answer stored needs no more. Any
//! other runs in a further clone, which is the reader's own. All here is `#[inline]`, so that only a
//! crate that takes snapshots compiles it.

use super::phases::{Engine, Phase};
use crate::base::tidy;
use crate::evaluation::live::Status;
use crate::meter::EngineError;
use crate::store::Store;
use crate::store::slots::Index;
use crate::{Frame, RelationId};

impl Engine {
    /// Does once what each reader of a clone would otherwise have to.
    #[inline]
    pub fn prepare_for_readers(&mut self) -> Result<(), EngineError> {
        self.ready()?.reach(Phase::Live)?;
        self.prepare_to_read()?;
        for view in self.schema().relations.iter().flat_map(|relation| relation.views) {
            self.base.store.tables.ensure(view.index);
        }
        let Store { tables, frames } = &mut self.base.store;
        tables.settle();
        frames.settle(tables.schema);
        self.base.evaluation.goals.settle();
        if self.answers.any() {
            self.answers = Index::new(0, 0);
        }
        Ok(())
    }

    /// Turns a clone into one that is only read. It frees no frames, so those of its origin stay good.
    #[inline]
    pub fn become_reader(&mut self) {
        let base = &mut self.base;
        (self.is_reader, self.tidy_at) = (true, tidy::threshold(base));
        let mut goals = base.program.schema.relations.iter().filter_map(|it| it.goals);
        // If nothing that a goal reads can change, there is nothing to watch for.
        if goals.all(|it| it.unseen) && base.partitions.is_none() && !base.trail.is_open() {
            base.evaluation.stop_watching();
            base.store.tables.discard_own();
        }
    }

    /// Whether a reader has made so many frames that a fresh clone should take its place.
    #[inline]
    pub fn is_worn_out(&self) -> bool {
        self.tidy_at == usize::MAX
    }

    /// Whether no query can change what a relation stores, or else one slot of it, in a live base.
    #[inline]
    pub fn is_final(&self, id: RelationId, frame: Option<Frame>) -> bool {
        let (base, relation) = (&self.base, self.schema().relation(id));
        let is_done = |frame| base.evaluation.goals.get(id, frame) == Status::DONE;
        relation.complete
            && base.trail.levels().is_empty()
            && (relation.goals.is_none() || frame.is_some_and(is_done))
    }
}
