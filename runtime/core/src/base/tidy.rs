//! Frees the frames that no fact mentions any more, by mark and sweep.
//!
//! Whoever keeps a frame between operations must mark it here, or it will come to mean another value.

use super::state::Base;
use crate::evaluation::live::tidy;
use crate::store::frames::Marks;

/// The number of frames at which to collect next. A collection reads the whole base, so it waits
/// until new frames have paid for that.
pub(crate) fn threshold(base: &Base) -> usize {
    let facts: usize = base.program.schema.all().map(|(id, _)| base.store.tables.count(id)).sum();
    let frames = base.store.frames.len();
    frames + (frames + facts) / 2 + 4096
}

fn mark(base: &Base) -> Marks {
    let schema = &base.program.schema;
    let mut marks = Marks::new(schema, &base.store.frames);
    base.observers.attachment.iter().for_each(|attachment| attachment.mark_frames(&mut marks));
    base.observers.changes.iter().for_each(|changes| changes.mark_frames(&mut marks));
    for (id, relation) in schema.all().filter(|&(id, _)| !schema.is_computation(id)) {
        base.store.tables.primary(id).for_each(|row| marks.mark(relation.columns, row));
    }
    marks
}

/// Schedules the withdrawal of the goals that could not do without an unused frame. It must be
/// finished before [`sweep`].
pub(crate) fn prepare(base: &mut Base) {
    let marks = mark(base);
    tidy::withdraw_computed_reads(&mut base.evaluator(), &marks);
}

/// Frees the unused frames. The trail must be empty.
pub(crate) fn sweep(base: &mut Base) {
    base.evaluation.outdate();
    let mut marks = mark(base);
    tidy::forget_unused(&mut base.evaluator(), &mut marks);
    base.partitions.iter().for_each(|partitions| partitions.tidy(&mut base.store.tables));
    base.store.tables.drop_followers();
    base.store.frames.sweep(&base.program.schema, &marks);
}
