//! How goals that read a part of a slot, by a range, hear of changes. What they leave in place of a
//! watch is a *span*, which only a part beside the core can read.

use std::any::Any;

use super::evaluator::{Evaluator, State};
use super::log::Log;
use super::rules::Watch;
use crate::store::Tables;
use crate::store::frames::{Frames, Marks};
use crate::{Frame, RelationId};

/// What [`Spans`] work on. They stand in indexes, so they are undone like any other row.
#[allow(missing_docs, reason = "their types describe them")]
pub struct Ledger<'a> {
    pub watches: &'static [Watch],
    pub tables: &'a mut Tables,
    pub frames: &'a mut Frames,
    pub log: &'a mut Log,
}

/// What goals have read by ranges. The first task that reads one makes it.
pub trait Spans: Any + Send + Sync {
    /// A copy, for a clone of the base.
    fn duplicate(&self) -> Box<dyn Spans>;

    /// A task is about to run.
    fn reset(&mut self);

    /// Records the spans of the last task for a goal, and adds each watch and frame to `reads`.
    fn keep(&mut self, on: Ledger<'_>, goal: u32, reads: Option<&mut Vec<(usize, Frame)>>);

    /// The goals whose spans hold a fact that has changed, and whether each keeps its answers.
    fn signal(
        &self,
        on: Ledger<'_>,
        id: RelationId,
        fact: &[Frame],
        is_loss: bool,
    ) -> Vec<(RelationId, u32, bool)>;

    /// Drops the spans of a goal that loses its answers. Its next run may read other parts.
    fn forget(&self, on: Ledger<'_>, id: RelationId, goal: u32);

    /// Drops the spans of the goals that are no longer asked, and marks the keys of the others.
    fn tidy(&self, on: Ledger<'_>, marks: &mut Marks, is_asked: &dyn Fn(RelationId, u32) -> bool);
}

impl Clone for Box<dyn Spans> {
    fn clone(&self) -> Self {
        self.duplicate()
    }
}

impl Evaluator<'_> {
    /// The ledger, and the state that holds the spans.
    #[inline]
    pub(super) fn ledger(&mut self) -> (Ledger<'_>, &mut State) {
        let Self { live, tables, frames, log, state, .. } = self;
        (Ledger { watches: live.watches, tables, frames, log }, state)
    }
}
