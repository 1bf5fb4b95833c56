//! Makes a slot or a whole relation complete, for `socratic` and `scan`.
//!
//! A plain query can miss an answer when a partition cuts it short, or when an if-added rule reads a
//! slot that no one has asked for. This asks for each slot that the wanted one depends on, in its own
//! region, and repeats that until nothing is new.
//!
//! For `a(x, y) -> b(x, y)`, completing `b("k", _)` needs only `a("k", _)`. For `a(x, y) -> b(y, x)`
//! it needs all of `a`, and fails if the frames of `a` cannot be listed.

use super::state::Base;
use crate::evaluation::live::rules::Via;
use crate::evaluation::live::{Status, tabling};
use crate::meter::{Flow, Stop};
use crate::store::frames::UNKNOWN;
use crate::store::slots::RowSet;
use crate::{Frame, RelationId};

/// In place of a frame: every slot of the relation.
const WHOLE: Frame = UNKNOWN;

struct Inquiry {
    /// Relations and frames, in the order in which they were found to matter.
    wanted: RowSet,
    /// The queries that made progress.
    useful: Vec<(RelationId, Frame)>,
}

/// Completes one slot or, without a frame, all of them. For one slot, gives the earlier queries that
/// derived something.
pub fn complete(
    base: &mut Base,
    id: RelationId,
    frame: Option<Frame>,
) -> Flow<Vec<(RelationId, Frame)>> {
    if frame == Some(UNKNOWN) {
        return Ok(Vec::new());
    }
    let mut inquiry = Inquiry { wanted: RowSet::new(2), useful: Vec::new() };
    want(base, &mut inquiry, id, frame.unwrap_or(WHOLE));
    let mut visited = 0;
    loop {
        let progress = base.evaluation.progress;
        // What was found last is depended on by what was found before, so it goes first.
        for at in (0..visited).rev() {
            visit(base, &mut inquiry, at)?;
        }
        let known = visited;
        while (visited as usize) < inquiry.wanted.len() {
            visit(base, &mut inquiry, visited)?;
            visited += 1;
        }
        if base.evaluation.progress == progress && visited == known {
            break;
        }
    }
    let Some(frame) = frame else { return Ok(Vec::new()) };
    while inquiry.useful.pop_if(|last| *last == (id, frame)).is_some() {}
    Ok(inquiry.useful)
}

fn want(base: &Base, inquiry: &mut Inquiry, id: RelationId, frame: Frame) {
    let relation = base.program.schema.relation(id);
    if !relation.complete || relation.goals.is_some() {
        inquiry.wanted.insert(&[id.0, if relation.columns.is_empty() { 0 } else { frame }]);
    }
}

fn visit(base: &mut Base, inquiry: &mut Inquiry, at: u32) -> Flow {
    let (id, frame) = (RelationId(inquiry.wanted.row(at)[0]), inquiry.wanted.row(at)[1]);
    let (wiring, is_complete) = (base.wiring.clone(), base.program.schema.relation(id).complete);
    base.meter.tick(0)?;
    for &via in &wiring.relations[id].leads {
        match via {
            Via::SameFrame(read) => want(base, inquiry, read, frame),
            Via::Frame(read, cell) => want(base, inquiry, read, base.store.frames.resolve(cell)),
            Via::Whole(read) => want(base, inquiry, read, WHOLE),
            _ => {}
        }
    }
    if frame == WHOLE {
        return want_each_frame(base, inquiry, id);
    }
    if !is_complete {
        // Only a goal that runs shows what it reads.
        if base.evaluation.goals.get(id, frame) == Status::DONE {
            base.evaluator().set_status(id, frame, Status::CUT);
        }
        base.evaluation.reads = Some(Vec::new());
    }
    let progress = base.evaluation.progress;
    base.ask(id, frame)?;
    if base.evaluation.progress != progress {
        inquiry.useful.push((id, frame));
    }
    let Some(reads) = base.evaluation.reads.take() else { return Ok(()) };
    let own = wiring.relations[id].own_reads.iter().map(|&watch| (watch, frame));
    for (watch, frame) in own.chain(reads) {
        let watch = &base.live().watches[watch];
        want(base, inquiry, watch.relation, if watch.column == Some(0) { frame } else { WHOLE });
    }
    Ok(())
}

/// Wants each slot of a relation that can hold a fact or has rules waiting.
fn want_each_frame(base: &mut Base, inquiry: &mut Inquiry, id: RelationId) -> Flow {
    let (wiring, mut frames) = (base.wiring.clone(), Vec::new());
    let (wires, unfired) =
        (&wiring.relations[id], base.partitions.as_ref().and_then(|it| it.unfired(id)));
    unfired.iter().for_each(|&at| frames.extend(base.store.tables.index(at).frames()));
    if base.program.schema.relation(id).goals.is_some() {
        frames.extend(base.store.tables.primary(id).frames());
    }
    for &via in &wires.leads {
        match via {
            Via::FramesIn(read, column) => {
                want(base, inquiry, read, WHOLE);
                match column {
                    0 => frames.extend(base.store.tables.primary(read).frames()),
                    _ => base.store.tables.primary(read).for_each(|row| frames.push(row[column])),
                }
            }
            Via::OnlyFrame(cell) => frames.push(base.store.frames.resolve(cell)),
            Via::Unlisted(rule) => {
                base.meter.rule = rule;
                return Err(Stop::Unlisted);
            }
            Via::SeedReads(read) => want(base, inquiry, read, WHOLE),
            _ => {}
        }
    }
    for &task in &wires.seeds {
        while !tabling::attempt(&mut base.evaluator(), task, &[])? {}
        frames.extend_from_slice(&base.evaluation.notes.conclusions);
    }
    frames.into_iter().for_each(|frame| want(base, inquiry, id, frame));
    Ok(())
}
