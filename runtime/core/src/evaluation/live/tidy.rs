//! The evaluator's share in freeing unused frames: it forgets the goals and watches that name them.

use super::evaluator::{Evaluator, State};
use super::rules::Origin;
use super::status::Status;
use super::watches::{self, Change};
use crate::store::frames::Marks;
use crate::store::schema::Column;
use crate::{Frame, RelationId};

/// For each watch whose frame an expression computes: its number, its column, and the frames read.
fn computed_reads(ev: &Evaluator<'_>) -> Vec<(usize, &'static [Column], Vec<Frame>)> {
    let mut reads = Vec::new();
    for (number, watch) in ev.live.watches.iter().enumerate() {
        if let (Origin::Computed, Some(column), Some(readers)) =
            (watch.origin, watch.column, ev.wiring.readers[number])
        {
            let column = &ev.schema.relation(watch.relation).columns[column..=column];
            let frames = [readers.current, readers.stale].map(|index| ev.tables[index].frames());
            reads.push((number, column, frames.into_iter().flatten().collect()));
        }
    }
    reads
}

/// A goal that looked up a computed value in vain must hear if it turns up. It cannot once the value
/// has lost its frame, so the goal is withdrawn now.
pub(crate) fn withdraw_computed_reads(ev: &mut Evaluator<'_>, marks: &Marks) {
    for (watch, column, frames) in computed_reads(ev) {
        for frame in frames.into_iter().filter(|&frame| !marks.has(column, &[frame])) {
            watches::signal(ev, watch, frame, Change::Loss);
        }
    }
}

/// Forgets the goals whose keys are unused, and marks what the others hold or watch.
pub(crate) fn forget_unused(ev: &mut Evaluator<'_>, marks: &mut Marks) {
    let schema = ev.schema;
    // The key of a computation may be the result of an earlier one, and be another goal's frame.
    for (id, relation) in schema.all().filter(|&(id, _)| schema.is_computation(id)) {
        forget_goals(ev, id, marks);
        ev.tables.primary(id).for_each(|row| marks.mark(relation.columns, row));
    }
    // Goals that ran again just now have watched their computed values again.
    for (_, column, frames) in computed_reads(ev) {
        frames.into_iter().for_each(|frame| marks.mark(column, &[frame]));
    }
    let others = schema.all().filter(|&(id, _)| !schema.is_computation(id));
    others.for_each(|(id, _)| forget_goals(ev, id, marks));
    if let (on, State { spans: Some(spans), goals, .. }) = ev.ledger() {
        spans.tidy(on, marks, &|id, goal| goals.get(id, goal) != Status::UNASKED);
    }

    for (watch, readers) in ev.live.watches.iter().zip(&ev.wiring.readers) {
        let columns = schema.relation(watch.relation).columns;
        let column = watch.column.map_or(&[][..], |column| &columns[column..=column]);
        for index in readers.iter().flat_map(|readers| [readers.current, readers.stale]) {
            ev.tables.retain(index, &|_, row| {
                marks.has(column, row)
                    && ev.state.goals.get(watch.reader, row[1]) != Status::UNASKED
            });
        }
    }
    for &index in ev.wiring.debts.iter().flatten() {
        ev.tables.retain(index, &|_, row| {
            marks.has(schema.relation(RelationId(row[0])).columns, &row[1..])
        });
    }
}

fn forget_goals(ev: &mut Evaluator<'_>, id: RelationId, marks: &Marks) {
    let (relation, goals, mut cells) = (ev.schema.relation(id), &mut ev.state.goals, Vec::new());
    for number in 0..goals.end(id) {
        if goals.get(id, number) == Status::UNASKED {
            continue;
        }
        cells.clear();
        ev.tables.primary(id).push_key(number, &mut cells);
        if !marks.has(relation.columns, &cells) {
            goals.replace(id, number, Status::UNASKED);
            cells.clear();
            ev.tables.primary(id).list_slot(number, &mut cells);
            let rows = cells.chunks_exact(relation.columns.len());
            rows.for_each(|row| _ = ev.tables.change(id, row, false));
        }
    }
    if relation.goals.is_some() {
        let primary = ev.tables.index_mut(relation.primary);
        primary.forget_keys(|number| goals.get(id, number) == Status::UNASKED);
    }
}
