//! Moves asserted facts between a base and the sections of a file. A file is checked whole against
//! the program before any fact changes, so a refused one changes nothing.

use std::borrow::Cow;
use std::collections::HashMap;

use allog_core::engine::Engine;
use allog_core::store::schema::{Relation, RelationKind, Schema};
use allog_core::store::slots::RowList;
use allog_core::{Frame, RelationId};

use super::error::SaveError;
use super::format::{self, SavedColumn, Section};
use super::values::{Codecs, Spelling, Unwritten};
use crate::error::Error;
use crate::files::Files;
use crate::reason;
use crate::updates::{replace, without};

type Result<T> = std::result::Result<T, SaveError>;

/// The rows to assert and to withdraw, as frames.
#[derive(Default)]
pub struct Change {
    pub asserted: RowList,
    pub withdrawn: RowList,
}

impl Change {
    fn applied_to(mut self, start: &RowList) -> RowList {
        without(start, &self.withdrawn).iter().for_each(|row| self.asserted.push(row));
        self.asserted
    }
}

/// The relations that users can assert into. The others hold only what the program states.
pub fn named(schema: &Schema) -> impl Iterator<Item = (RelationId, &'static Relation)> + use<> {
    let is_named = |kind| matches!(kind, RelationKind::Declared | RelationKind::Opposite);
    schema.visible().filter(move |(_, relation)| is_named(relation.kind))
}

fn fault(name: &str, cause: impl Into<String>) -> SaveError {
    SaveError::Relation { name: name.into(), cause: cause.into() }
}

fn no_codec(relation: &Relation, column: usize, ty: &str) -> SaveError {
    let cure = "an entry in `Codecs`, or serde's traits and the feature `serde`; for an argument \
                of a generic base, `Codecs::with_serde` makes the entry";
    let column = column + 1;
    let cause = format!("has the type `{ty}` in column {column}, which needs {cure}");
    fault(relation.name, cause)
}

/// The facts that the program states and no codec can write. It will state them again.
pub fn unspellable(engine: &mut Engine, id: RelationId, codecs: &Codecs) -> RowList {
    let (spellings, mut rows) = (spellings(engine, id, codecs), RowList::default());
    for row in stated(engine, id).iter() {
        if spellings.iter().zip(row).any(|(it, &frame)| it.write(engine.frames(), frame).is_err()) {
            rows.push(row);
        }
    }
    rows
}

/// The bytes of a value in a column.
pub fn spell<'a>(
    engine: &'a Engine,
    id: RelationId,
    column: usize,
    spelling: Spelling<'_>,
    frame: Frame,
) -> Result<Cow<'a, [u8]>> {
    let relation = engine.schema().relation(id);
    spelling.write(engine.frames(), frame).map_err(|unwritten| match unwritten {
        Unwritten::NoCodec(ty) => no_codec(relation, column, ty),
        Unwritten::Refused(cause) => {
            let (ty, column) = (spelling.name(), column + 1);
            fault(
                relation.name,
                format!("has a `{ty}` in column {column} that cannot be saved: {cause}"),
            )
        }
    })
}

/// The file of the asserted facts.
pub fn encode_base(engine: &mut Engine, codecs: &Codecs) -> Result<Vec<u8>> {
    settle_frames(engine)?;
    let (mut changes, codecs) = (Vec::new(), &codecs.completed(engine));
    for (id, _) in named(engine.schema()) {
        let (stated, mut asserted) = (stated(engine, id), asserted_rows(engine, id));
        let withdrawn = without(&stated, &asserted);
        let unspellable = unspellable(engine, id, codecs);
        if unspellable.count > 0 {
            asserted = without(&asserted, &unspellable);
        }
        changes.push((id, Change { asserted, withdrawn }));
    }
    encode(engine, changes, codecs)
}

/// The file of what was asserted and retracted since this base made the file `earlier`.
pub fn encode_changes(engine: &mut Engine, earlier: &[u8], codecs: &Codecs) -> Result<Vec<u8>> {
    settle_frames(engine)?;
    let (mut changes, codecs) = (Vec::new(), &codecs.completed(engine));
    for (id, change) in decode(engine, format::decode(earlier)?, codecs)? {
        let (then, now) = (change.applied_to(&stated(engine, id)), asserted_rows(engine, id));
        changes
            .push((id, Change { asserted: without(&now, &then), withdrawn: without(&then, &now) }));
    }
    encode(engine, changes, codecs)
}

/// Makes the relations of a file hold what a new base would, changed as the file says.
pub fn load_file(engine: &mut Engine, file: &[u8], codecs: &Codecs) -> Result<()> {
    load_sections(engine, format::decode(file)?, codecs)
}

/// The same for a file that has been taken apart.
pub fn load_sections(engine: &mut Engine, file: Vec<Section<'_>>, codecs: &Codecs) -> Result<()> {
    change(engine, file, codecs, stated)
}

/// Changes what the relations hold now, as a file says.
pub fn load_changes(engine: &mut Engine, file: &[u8], codecs: &Codecs) -> Result<()> {
    change(engine, format::decode(file)?, codecs, asserted_rows)
}

fn change(
    engine: &mut Engine,
    file: Vec<Section<'_>>,
    codecs: &Codecs,
    start: fn(&mut Engine, RelationId) -> RowList,
) -> Result<()> {
    if !reason::assumptions(engine).is_empty() {
        return Err(SaveError::Assuming);
    }
    settle_frames(engine)?;
    let (mut changes, codecs) = (Vec::new(), &codecs.completed(engine));
    for (id, change) in decode(engine, file, codecs)? {
        let (wanted, now) = (change.applied_to(&start(engine, id)), asserted_rows(engine, id));
        changes.push((id, without(&now, &wanted), without(&wanted, &now)));
    }
    Ok(replace(engine, changes).map_err(Error::from)?)
}

/// Begins an operation. From here to its end, no frame is freed or renumbered.
fn settle_frames(engine: &mut Engine) -> Result<()> {
    if engine.start().only_loaded().is_none() {
        engine.ready().map_err(Error::from)?;
    }
    Ok(())
}

pub fn stated(engine: &mut Engine, id: RelationId) -> RowList {
    engine.base().store.stated(id)
}

fn asserted_rows(engine: &mut Engine, id: RelationId) -> RowList {
    let loaded = engine.only_loaded().map(|rows| rows[id].clone());
    loaded.unwrap_or_else(|| reason::asserted(engine, id))
}

fn encode(engine: &Engine, changes: Vec<(RelationId, Change)>, codecs: &Codecs) -> Result<Vec<u8>> {
    Ok(format::encode(&sections(engine, changes, codecs)?))
}

pub fn sections<'a>(
    engine: &'a Engine,
    changes: Vec<(RelationId, Change)>,
    codecs: &'a Codecs,
) -> Result<Vec<Section<'a>>> {
    let mut sections = Vec::new();
    for (id, Change { mut asserted, mut withdrawn }) in changes {
        let (relation, mut columns) = (&engine.schema().relations[id], Vec::new());
        let spellings = spellings(engine, id, codecs);
        for (at, (column, spelling)) in relation.columns.iter().zip(spellings).enumerate() {
            // By frame: the number of values up to and including its own, or zero.
            let mut places = vec![0; engine.frames().end(&engine.schema().domains[column.domain])];
            let (mut values, cells) =
                (Vec::new(), asserted.cells.iter_mut().chain(&mut withdrawn.cells));
            for cell in cells.skip(at).step_by(relation.columns.len()) {
                if places[*cell as usize] == 0 {
                    values.push(spell(engine, id, at, spelling, *cell)?);
                    places[*cell as usize] = values.len() as u32;
                }
                *cell = places[*cell as usize] - 1;
            }
            columns.push(SavedColumn { name: column.name, ty: spelling.name(), values });
        }
        sections.push(Section { name: relation.name, columns, asserted, withdrawn });
    }
    Ok(sections)
}

/// Checks the whole file against the program. Nothing changes but that values get frames.
fn decode(
    engine: &mut Engine,
    file: Vec<Section<'_>>,
    codecs: &Codecs,
) -> Result<Vec<(RelationId, Change)>> {
    let mut unseen: HashMap<_, _> =
        named(engine.schema()).map(|(id, it)| (it.name, Some(id))).collect();
    let mut changes = Vec::new();
    for section in file {
        let (name, has_facts) = (section.name, section.asserted.count > 0);
        let Some(id) = unseen.get_mut(name) else {
            if has_facts {
                return Err(fault(
                    name,
                    "has facts in the file, but is no relation of the program",
                ));
            }
            continue;
        };
        let id = id.take().ok_or(SaveError::Damaged)?;
        let change = match misfit(
            &engine.schema().relations[id],
            &section,
            &readings(engine, id, &section, codecs),
        ) {
            None => intern(engine, id, section, codecs)?,
            Some(cause) if has_facts => return Err(fault(name, cause)),
            // The program cannot state what no longer fits, so there is nothing to withdraw.
            Some(_) => Change::default(),
        };
        changes.push((id, change));
    }
    Ok(changes)
}

pub fn spellings<'a>(engine: &Engine, id: RelationId, codecs: &'a Codecs) -> Vec<Spelling<'a>> {
    codecs.columns(engine.schema(), &engine.schema().relations[id], engine.frames())
}

/// The same for reading a section, which may have been written with other codecs.
pub fn readings<'a>(
    engine: &Engine,
    id: RelationId,
    section: &Section<'_>,
    codecs: &'a Codecs,
) -> Vec<Spelling<'a>> {
    let mut all = spellings(engine, id, codecs);
    for (own, saved) in all.iter_mut().zip(&section.columns) {
        *own = codecs.reading(*own, saved.ty);
    }
    all
}

fn intern(
    engine: &mut Engine,
    id: RelationId,
    section: Section<'_>,
    codecs: &Codecs,
) -> Result<Change> {
    let (relation, spellings) =
        (&engine.schema().relations[id], readings(engine, id, &section, codecs));
    let Section { columns, mut asserted, mut withdrawn, .. } = section;
    let types = Files::of(relation).records;
    for (at, (column, spelling)) in columns.iter().zip(spellings).enumerate() {
        let mut frames = Vec::new();
        for value in &column.values {
            let frame = spelling.read(engine.frames_mut(), value).filter(|&frame| {
                types.is_none_or(|types| spelling.has_type(engine.frames(), frame, types, at))
            });
            frames.push(frame.ok_or_else(|| match spelling {
                Spelling::Unknown(ty) => no_codec(relation, at, ty),
                _ => {
                    let shown = &value[..value.len().min(60)];
                    let (shown, column) = (String::from_utf8_lossy(shown), at + 1);
                    let cause = format!("has a value in the file that column {column} cannot hold");
                    fault(relation.name, format!("{cause}: {shown:?}"))
                }
            })?);
        }
        let cells = asserted.cells.iter_mut().chain(&mut withdrawn.cells);
        cells.skip(at).step_by(columns.len()).for_each(|cell| *cell = frames[*cell as usize]);
    }
    Ok(Change { asserted, withdrawn })
}

/// How a relation has changed since it was saved. A new name alone is no change.
pub fn misfit(
    relation: &Relation,
    section: &Section<'_>,
    spellings: &[Spelling<'_>],
) -> Option<String> {
    if relation.derived {
        return Some("has facts in the file, but is now `#[derived]`".into());
    }
    let (then, now) = (section.columns.len(), spellings.len());
    if then != now {
        return Some(format!("has changed its number of columns from {then} to {now}"));
    }
    (1..).zip(&section.columns).zip(spellings).find_map(|((number, saved), spelling)| {
        let (name, then, now) =
            (saved.name.escape_debug(), saved.ty.escape_debug(), spelling.name());
        let moved =
            relation.columns.iter().position(|it| it.name == saved.name && !it.name.is_empty());
        let needs_codec = matches!(spelling, Spelling::Unknown(_)) && saved.ty.starts_with(now);
        match moved.map(|at| at + 1).filter(|&to| to != number) {
            Some(to) => {
                Some(format!("has moved its column `{name}` from position {number} to {to}"))
            }
            None if saved.ty == now || needs_codec => None,
            None => {
                let named =
                    if saved.name.is_empty() { String::new() } else { format!(" (`{name}`)") };
                Some(format!(
                    "has changed the type of column {number}{named} from `{then}` to `{now}`"
                ))
            }
        }
    })
}
