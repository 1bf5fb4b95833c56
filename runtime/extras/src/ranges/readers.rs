//! Watches on a part of a slot, for goals that read it by a range.
//!
//! A *span* is a row of the goal's number, cells that describe the part, and the slot's key. Only
//! generated code can measure a fact, so a [`Probe`] asks that which spans hold one.

use std::any::Any;

use allog_core::evaluation::live::{Ledger, Spans};
use allog_core::store::frames::{Access, Frames, Marks};
use allog_core::store::slots::Index;
use allog_core::{Frame, IndexId, RelationId};

/// A step that reads by a range.
#[derive(Clone, Copy)]
pub struct RangeStep {
    /// Its position in [`Ledger::watches`].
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

impl Probe<'_> {
    /// All domains, for a measure that reads a parameter.
    #[inline]
    pub fn domains(&mut self) -> &Frames {
        self.frames.alone().expect("live rules run alone")
    }
}

/// The spans of the running task, with the goal's number left open.
pub type Noted = Vec<(RangeStep, Vec<Frame>)>;

#[derive(Clone, Default)]
struct Readers {
    noted: Noted,
    /// Each step that has run, with the spans that must hear of any change, and those that a new fact
    /// has made stale already.
    steps: Vec<(RangeStep, [IndexId; 2])>,
}

/// What the running task has noted among the `spans` of its context.
#[inline]
pub fn noted(spans: &mut Option<Box<dyn Spans>>) -> &mut Noted {
    let spans: &mut dyn Any = &mut **spans.get_or_insert_with(|| Box::new(Readers::default()));
    &mut spans.downcast_mut::<Readers>().expect("there is one sort of spans").noted
}

impl Spans for Readers {
    #[inline]
    fn duplicate(&self) -> Box<dyn Spans> {
        Box::new(self.clone())
    }

    #[inline]
    fn reset(&mut self) {
        self.noted.clear();
    }

    #[inline]
    fn keep(&mut self, on: Ledger<'_>, goal: u32, mut reads: Option<&mut Vec<(usize, Frame)>>) {
        while let Some((step, mut span)) = self.noted.pop() {
            let steps = &mut self.steps;
            let known =
                steps.iter().position(|it| (it.0.watch, it.0.order) == (step.watch, step.order));
            let at = known.unwrap_or_else(|| {
                steps.push((step, [(); 2].map(|()| on.tables.add_own(1, span.len() - 1))));
                steps.len() - 1
            });
            span[0] = goal;
            on.log.change_row(on.tables, steps[at].1[0], &span, true);
            let key = &span[span.len() - on.tables.schema.indexes[step.index].key..];
            let frame = key.first().copied().unwrap_or(0);
            reads.iter_mut().for_each(|reads| reads.push((step.watch, frame)));
        }
    }

    #[inline]
    fn signal(
        &self,
        on: Ledger<'_>,
        id: RelationId,
        fact: &[Frame],
        is_loss: bool,
    ) -> Vec<(RelationId, u32, bool)> {
        let (mut told, mut found) = (Vec::new(), Vec::new());
        for (step, indexes) in &self.steps {
            let watch = &on.watches[step.watch];
            let keeps_answers = watch.monotone && !is_loss;
            for &index in &indexes[..if keeps_answers { 1 } else { 2 }] {
                if watch.relation != id || on.tables[index].is_empty() {
                    continue;
                }
                let (frames, spans) = (Access::Alone(on.frames), &on.tables[index]);
                (step.search)(&mut Probe { frames, fact, spans, found: &mut found });
                for span in found.chunks_exact(1 + spans.width()) {
                    if keeps_answers {
                        on.log.change_row(on.tables, index, span, false);
                        on.log.change_row(on.tables, indexes[1], span, true);
                    }
                    told.push((watch.reader, span[0], keeps_answers));
                }
                found.clear();
            }
        }
        told
    }

    #[inline]
    fn forget(&self, on: Ledger<'_>, id: RelationId, goal: u32) {
        for (step, indexes) in &self.steps {
            for &index in indexes {
                if on.watches[step.watch].reader == id && on.tables[index].is_filled(goal) {
                    on.log.empty_slot(on.tables, index, goal);
                }
            }
        }
    }

    #[inline]
    fn tidy(&self, on: Ledger<'_>, marks: &mut Marks, is_asked: &dyn Fn(RelationId, u32) -> bool) {
        let schema = on.tables.schema;
        for (step, indexes) in &self.steps {
            let (layout, reader) = (&schema.indexes[step.index], on.watches[step.watch].reader);
            let columns = schema.relation(layout.relation).columns;
            for &index in indexes {
                on.tables.retain(index, &|_, span| is_asked(reader, span[0]));
                on.tables[index].for_each(|span| {
                    for (&at, &frame) in layout.columns.iter().zip(&span[span.len() - layout.key..])
                    {
                        marks.mark(&columns[at..=at], &[frame]);
                    }
                });
            }
        }
    }
}
