//! Many assertions and retractions as one operation, for a command or a saved file.

use allog_core::base::Base;
use allog_core::engine::Engine;
use allog_core::evaluation::live::FactSet;
use allog_core::meter::EngineError;
use allog_core::store::slots::{RowList, RowSet};
use allog_core::{Frame, RelationId};

/// Whether the rules must run between two updates: in the region of each, or to find the first that
/// contradicts an assumption.
#[inline]
fn is_stepwise(base: &Base) -> bool {
    base.program.partitions.is_some() || !base.trail.levels().is_empty()
}

/// Asserts each fact that has `true` and retracts the others, in order and as one operation.
/// Says of each whether that changed it.
#[inline]
pub fn update_all(
    engine: &mut Engine,
    facts: &mut dyn Iterator<Item = (RelationId, &[Frame], bool)>,
) -> Result<Vec<bool>, EngineError> {
    let update = engine.updater();
    engine.operate_to_update(|base| {
        let mut taken = FactSet::default();
        let update = |(id, row, added): (_, _, bool)| {
            // A fact that has been taken away stays stored until the rules run.
            if taken.contains(id, row) {
                base.finish()?;
                taken.clear();
            }
            let is_change = update(base, id, row, added)?;
            if is_stepwise(base) {
                base.finish()?;
            } else if !added && !base.removes_at_once(id) {
                taken.insert(id, row);
            }
            Ok(is_change)
        };
        facts.map(update).collect()
    })
}

/// Retracts the first rows of each entry and asserts the second, as one operation.
#[cfg(feature = "save")]
pub(crate) fn replace(
    engine: &mut Engine,
    changes: Vec<(RelationId, RowList, RowList)>,
) -> Result<(), EngineError> {
    let Some(loaded) = engine.reload() else {
        let gone =
            changes.iter().flat_map(|(id, rows, _)| rows.iter().map(|row| (*id, row, false)));
        let new = changes.iter().flat_map(|(id, _, rows)| rows.iter().map(|row| (*id, row, true)));
        return update_all(engine, &mut gone.chain(new)).map(drop);
    };
    for (id, gone, new) in changes {
        if gone.count > 0 {
            loaded.rows[id] = without(&loaded.rows[id], &gone);
        }
        loaded.add(id, gone, new);
    }
    Ok(())
}

/// The rows that are not among `others`.
#[inline]
pub(crate) fn without(rows: &RowList, others: &RowList) -> RowList {
    if rows.count == 0 || others.count == 0 {
        return rows.clone();
    } else if rows.cells.is_empty() {
        return RowList::default();
    }
    // Only the smaller side is hashed: a program states few facts, and a file may have millions.
    let (mut set, is_few) = (RowSet::new(rows.cells.len() / rows.count), rows.count < others.count);
    if is_few {
        rows.iter().for_each(|row| _ = set.insert(row));
        others.iter().for_each(|row| _ = set.remove(row));
    } else {
        others.iter().for_each(|row| _ = set.insert(row));
    }
    let mut kept = RowList::default();
    rows.iter().filter(|row| set.find(row).is_some() == is_few).for_each(|row| kept.push(row));
    kept
}
