//! A checkpoint is a saved base whose list of retracted facts has all that the program states.
//!
//! Loading it then gives its asserted facts and any that a later program adds, as for any saved base.
//! But no commit has to change that list, and it shows whether the program is still the same.

use allog_core::RelationId;
use allog_core::engine::Engine;
use allog_core::store::slots::{RowList, RowSet};

use crate::reason;
use crate::save::format::{self, Section};
use crate::save::transfer::{Change, named, sections, stated, unspellable};
use crate::save::{Codecs, SaveError};
use crate::updates::without;

/// The checkpoint of a base in any phase. It runs no rules, and frees no frames.
pub fn encode(engine: &mut Engine, codecs: &Codecs) -> Result<Vec<u8>, SaveError> {
    let changes = changes(engine, codecs, asserted);
    Ok(format::encode(&sections(engine, changes, codecs)?))
}

fn changes(
    engine: &mut Engine,
    codecs: &Codecs,
    asserted: fn(&mut Engine, RelationId) -> RowList,
) -> Vec<(RelationId, Change)> {
    let relations = named(engine.schema());
    let change = |(id, _)| {
        let left_out = unspellable(engine, id, codecs);
        let asserted = without(&asserted(engine, id), &left_out);
        (id, Change { asserted, withdrawn: without(&stated(engine, id), &left_out) })
    };
    relations.map(change).collect()
}

/// Each asserted row once, whether it is in an index or has only been collected.
fn asserted(engine: &mut Engine, id: RelationId) -> RowList {
    let mut rows = reason::asserted(engine, id);
    let (collected, width) =
        (&engine.loaded().rows[id], engine.schema().relation(id).columns.len());
    if collected.count == 0 || width == 0 {
        rows.count += collected.count;
        return rows;
    }
    let (mut seen, mut distinct) = (RowSet::new(width), RowList::default());
    let all = rows.iter().chain(collected.iter());
    all.filter(|row| seen.insert(row).1).for_each(|row| distinct.push(row));
    distinct
}

/// Whether a checkpoint has the program's relations, columns and facts, in the same order.
pub fn is_of_program(
    engine: &mut Engine,
    stored: &[Section<'_>],
    codecs: &Codecs,
) -> Result<bool, SaveError> {
    let changes = changes(engine, codecs, |_, _| RowList::default());
    let own = sections(engine, changes, codecs)?;
    Ok(own.len() == stored.len()
        && own.iter().zip(stored).all(|(own, it)| outline(own) == outline(it)))
}

/// All of a section but its asserted facts.
fn outline<'a>(section: &'a Section<'_>) -> (&'a str, usize, bool, Vec<&'a [u8]>) {
    let Section { name, columns, withdrawn, .. } = section;
    let headings = columns.iter().flat_map(|column| [column.name, column.ty].map(str::as_bytes));
    let cells = withdrawn.cells.iter().zip(columns.iter().cycle());
    let values = cells.map(|(&cell, column)| &*column.values[cell as usize]);
    (name, columns.len(), withdrawn.count > 0, headings.chain(values).collect())
}
