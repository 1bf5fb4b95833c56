//! The body of a commit's record, and what such records make of a checkpoint.
//!
//! Commits are replayed on the checkpoint's sections, and not on the base. So only the facts that are
//! left at the end have to fit the program.

use std::borrow::Cow;
use std::collections::HashMap;

use allog_core::RelationId;
use allog_core::base::trail::Deed;
use allog_core::engine::Engine;
use allog_core::store::slots::{RowList, RowSet, hasher};

use crate::save::format::{Body, Section, put_bytes, put_number};
use crate::save::transfer::{spell, spellings};
use crate::save::values::Spelling;
use crate::save::{Codecs, SaveError};

/// A record's body. `position` says where in the checkpoint a relation is.
pub fn encode(
    engine: &Engine,
    deeds: &[&Deed],
    position: &HashMap<RelationId, usize>,
    codecs: &Codecs,
) -> Result<Vec<u8>, SaveError> {
    let mut body = Vec::new();
    put_number(&mut body, deeds.len());
    for &&Deed { relation, added, ref rows } in deeds {
        let spellings = spellings(engine, relation, codecs);
        put_number(&mut body, position[&relation]);
        put_number(&mut body, added.into());
        put_number(&mut body, if spellings.is_empty() { 1 } else { rows.count });
        for (&frame, (at, &spelling)) in rows.cells.iter().zip(spellings.iter().enumerate().cycle())
        {
            put_bytes(&mut body, &spell(engine, relation, at, spelling, frame)?);
        }
    }
    Ok(body)
}

/// The rows that commits have asserted or retracted in one section, in order.
#[derive(Clone, Default)]
pub struct Updates {
    rows: RowList,
    added: Vec<bool>,
}

/// Reads a record's body, unless it is malformed. Its values join those of the sections.
pub fn decode<'a>(body: &'a [u8], sections: &mut [Section<'a>], all: &mut [Updates]) -> Option<()> {
    let mut body = Body(body);
    for _ in 0..body.number()? {
        let (position, added, count) = (body.number()?, body.number()?, body.number()?);
        let (columns, updates) = (&mut sections.get_mut(position)?.columns, &mut all[position]);
        if added > 1 || columns.is_empty() && count > 1 {
            return None;
        }
        for _ in 0..count {
            for column in columns.iter_mut() {
                updates.rows.cells.push(column.values.len().try_into().ok()?);
                column.values.push(body.bytes()?.into());
            }
            updates.rows.count += 1;
            updates.added.push(added == 1);
        }
    }
    body.0.is_empty().then_some(())
}

/// What makes two values of a column the same.
#[derive(PartialEq, Eq, Hash)]
enum Identity<'a> {
    Bytes(&'a [u8]),
    /// A codec need not write equal values alike, least of all in different runs.
    Frame(u32),
}

impl Updates {
    /// Changes a section's asserted rows. `spellings` are those of its relation, if that still fits.
    pub fn apply(
        mut self,
        section: &mut Section<'_>,
        spellings: &[Spelling<'_>],
        engine: &mut Engine,
    ) {
        if self.rows.count == 0 {
            return;
        }
        let width = section.columns.len();
        for (at, column) in section.columns.iter().enumerate() {
            let codec = spellings
                .get(at)
                .filter(|it| matches!(it, Spelling::Values(..) | Spelling::CodedWords(..)));
            let mut seen = HashMap::with_capacity_and_hasher(column.values.len(), hasher());
            let firsts = (0..).zip(&column.values).map(|(place, value)| {
                let frame = codec.and_then(|codec| codec.read(engine.frames_mut(), value));
                *seen.entry(frame.map_or(Identity::Bytes(value), Identity::Frame)).or_insert(place)
            });
            let firsts: Vec<u32> = firsts.collect();
            let cells = section.asserted.cells.iter_mut().chain(&mut self.rows.cells);
            cells.skip(at).step_by(width).for_each(|cell| *cell = firsts[*cell as usize]);
        }
        section.asserted = self.outcome(&section.asserted, width);
        drop_unused_values(section);
    }

    /// The rows after these updates, of which the last for each row decides.
    fn outcome(&self, before: &RowList, width: usize) -> RowList {
        if width == 0 {
            return RowList { cells: Vec::new(), count: self.added.ends_with(&[true]).into() };
        }
        let (mut updated, mut is_asserted) = (RowSet::new(width), vec![false; self.rows.count]);
        for (row, &added) in self.rows.iter().zip(&self.added) {
            is_asserted[updated.insert(row).0 as usize] = added;
        }
        let mut rows = RowList::default();
        before.iter().filter(|row| updated.find(row).is_none()).for_each(|row| rows.push(row));
        (0..).zip(is_asserted).filter(|it| it.1).for_each(|(at, _)| rows.push(updated.row(at)));
        rows
    }
}

/// A value that was retracted need not be one that the program can still read.
fn drop_unused_values(Section { columns, asserted, withdrawn, .. }: &mut Section<'_>) {
    let width = columns.len();
    for (at, column) in columns.iter_mut().enumerate() {
        let mut old: Vec<Cow<'_, [u8]>> = std::mem::take(&mut column.values);
        let mut places = vec![None; old.len()];
        for cell in asserted.cells.iter_mut().chain(&mut withdrawn.cells).skip(at).step_by(width) {
            let place = *cell as usize;
            *cell = *places[place].get_or_insert_with(|| {
                column.values.push(std::mem::take(&mut old[place]));
                column.values.len() as u32 - 1
            });
        }
    }
}
