//! Makes up for goals that were put off, before someone looks at what is stored.
//!
//! `holds` stops at its first proof, and a goal that loses its answers waits until it is next asked.
//! Only commands can tell the difference, so only a base that takes them keeps track of these *debts*.

use allog_core::base::{Base, questions};
use allog_core::engine::Engine;
use allog_core::meter::Flow;
use allog_core::store::Listing;
use allog_core::{Frame, IndexId, RelationId};

/// The stored facts in one slot of a base that is [ready](Engine::ready).
#[inline]
pub fn retrieve(
    engine: &mut Engine,
    id: RelationId,
    view: Option<usize>,
    frame: Frame,
) -> Listing<'_> {
    let relation = engine.schema().relation(id);
    if relation.goals.is_some() && questions::debts(engine.base()).is_some() {
        let is_one_slot = view.is_none() && !relation.columns.is_empty();
        // If this fails, fewer facts are stored, and those are still true.
        _ = engine.operate(|base| pay(base, id, is_one_slot.then_some(frame)));
    }
    engine.slot(id, view, frame)
}

/// Finishes the goals whose facts would by now be stored in one slot of a relation, or in any.
#[inline]
pub(crate) fn pay(base: &mut Base, id: RelationId, frame: Option<Frame>) -> Flow {
    for (index, id, frame) in owed(base, id, frame) {
        base.trail.log.change_row(&mut base.store.tables, index, &[id.0, frame], false);
        base.ask(id, frame)?;
    }
    Ok(())
}

/// Those goals, each with the index that lists it.
#[inline]
fn owed(base: &Base, id: RelationId, frame: Option<Frame>) -> Vec<(IndexId, RelationId, Frame)> {
    let (Some([unfinished, withdrawn]), Some(live)) = (questions::debts(base), base.program.live)
    else {
        return Vec::new();
    };
    let tables = &base.store.tables;
    // A test that stopped early would have filled slots of all that it asks for.
    let (mut askers, mut next) = (vec![id], 0);
    while let Some(&asked) = askers.get(next) {
        for watch in live.watches.iter().filter(|watch| watch.relation == asked) {
            askers.extend((!askers.contains(&watch.reader)).then_some(watch.reader));
        }
        next += 1;
    }
    let mut owed = Vec::new();
    for asker in askers {
        owed.extend(tables[unfinished].at(asker.0).into_iter().map(|it| (unfinished, asker, it)));
    }
    let frames = tables[withdrawn].at(id.0);
    match frame {
        Some(frame) => owed.extend(frames.contains(frame).then_some((withdrawn, id, frame))),
        None => owed.extend(frames.into_iter().map(|frame| (withdrawn, id, frame))),
    }
    owed
}
