//! Watches on a part of a slot, for goals that read it by a range.
//!
//! A *span* is a row of the goal's number, cells that describe the part, and the slot's key. The
//! cells mean nothing to the core: a [`Probe`] asks generated code which spans hold a fact. Spans
//! stand in indexes, so they are undone like any other row.

use super::evaluator::Evaluator;
use super::status::Status;
use super::watches::{self, Change};
use crate::store::frames::{Access, Marks};
use crate::store::slots::Index;
use crate::{Frame, IndexId, RelationId};

/// A step that reads by a range.
#[derive(Clone, Copy)]
pub struct RangeStep {
    /// Its position in [`super::rules::Live::watches`].
    pub watch: usize,
    /// What it reads.
    pub index: IndexId,
    /// The number of its measures. Steps that agree in this and in `watch` share their spans.
    pub order: usize,
    /// Answers a probe.
    pub search: fn(&mut Probe<'_>),
}

/// The question which spans hold a fact.
pub struct Probe<'a> {
    /// The domains.
    pub frames: Access<'a>,
    /// The fact.
    pub fact: &'a [Frame],
    /// The spans, by goal.
    pub spans: &'a Index,
    /// Takes those that hold it, end to end.
    pub found: &'a mut Vec<Frame>,
}

/// What goals have read by ranges.
#[derive(Clone, Default)]
pub struct Spans {
    /// Those of the running task, with the goal's number left open.
    pub noted: Vec<(RangeStep, Vec<Frame>)>,
    /// Each step that has run, with its current and its stale spans, as in `Readers`.
    steps: Vec<(RangeStep, [IndexId; 2])>,
}

/// Records the spans of the last task for a goal.
pub(super) fn keep(ev: &mut Evaluator<'_>, goal: u32) {
    while let Some((step, mut span)) = ev.state.spans.noted.pop() {
        let steps = &mut ev.state.spans.steps;
        let known =
            steps.iter().position(|it| (it.0.watch, it.0.order) == (step.watch, step.order));
        let at = known.unwrap_or_else(|| {
            steps.push((step, [(); 2].map(|()| ev.tables.add_own(1, span.len() - 1))));
            steps.len() - 1
        });
        span[0] = goal;
        ev.log.change_row(ev.tables, steps[at].1[0], &span, true);
        let frame = span.get(span.len() - ev.schema.indexes[step.index].key).copied().unwrap_or(0);
        ev.state.reads.iter_mut().for_each(|reads| reads.push((step.watch, frame)));
    }
}

/// Tells the goals whose spans hold a fact, each once.
#[inline]
pub(super) fn signal(ev: &mut Evaluator<'_>, id: RelationId, fact: &[Frame], change: Change) {
    for at in 0..ev.state.spans.steps.len() {
        let (step, indexes) = ev.state.spans.steps[at];
        let watch = &ev.live.watches[step.watch];
        let keeps_answers = watch.monotone && change != Change::Loss;
        for &index in &indexes[..if keeps_answers { 1 } else { 2 }] {
            if watch.relation != id || ev.tables[index].is_empty() {
                continue;
            }
            let (frames, spans, mut found) =
                (Access::Alone(ev.frames), &ev.tables[index], ev.state.row());
            (step.search)(&mut Probe { frames, fact, spans, found: &mut found });
            for span in found.chunks_exact(1 + spans.width()) {
                if keeps_answers {
                    ev.log.change_row(ev.tables, index, span, false);
                    ev.log.change_row(ev.tables, indexes[1], span, true);
                }
                watches::tell(ev, watch.reader, span[0], keeps_answers);
            }
            ev.state.spare_rows.push(found);
        }
    }
}

/// Drops the spans of a goal that loses its answers. Its next run may read other parts.
pub(super) fn forget(ev: &mut Evaluator<'_>, id: RelationId, goal: u32) {
    for (step, indexes) in &ev.state.spans.steps {
        for &index in indexes {
            if ev.live.watches[step.watch].reader == id && ev.tables[index].is_filled(goal) {
                ev.log.empty_slot(ev.tables, index, goal);
            }
        }
    }
}

/// Drops the spans of forgotten goals, and marks the keys of the others.
pub(super) fn tidy(ev: &mut Evaluator<'_>, marks: &mut Marks) {
    for (step, indexes) in &ev.state.spans.steps {
        let (layout, reader) = (&ev.schema.indexes[step.index], ev.live.watches[step.watch].reader);
        let columns = ev.schema.relation(layout.relation).columns;
        for &index in indexes {
            ev.tables.retain(index, &|_, it| ev.state.goals.get(reader, it[0]) != Status::UNASKED);
            ev.tables[index].for_each(|span| {
                for (&at, &frame) in layout.columns.iter().zip(&span[span.len() - layout.key..]) {
                    marks.mark(&columns[at..=at], &[frame]);
                }
            });
        }
    }
}
