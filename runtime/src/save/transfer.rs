//! Moving asserted facts between a base and the sections of a file.

use std::collections::HashMap;

use super::format::{self, Rows, SavedColumn, Section};
use super::values::Spelling;
use super::{Codecs, SaveError};
use crate::engine::{Engine, Phase, Staged};
use crate::schema::{Relation, RelationId, RelationKind, Schema};
use crate::slots::RowSet;
use crate::souffle::Shapes;

type Result<T> = std::result::Result<T, SaveError>;

/// Rows of a relation, and whether they are to be asserted.
type Update = (RelationId, Rows, bool);

/// The rows to assert and to withdraw, as frames.
#[derive(Default)]
struct Change {
    asserted: Rows,
    withdrawn: Rows,
}

impl Change {
    fn applied_to(mut self, start: &Rows) -> Rows {
        without(start, &self.withdrawn).iter().for_each(|row| self.asserted.push(row));
        self.asserted
    }
}

/// The relations that users can assert into. The others hold only what the program states.
fn named(schema: &Schema) -> impl Iterator<Item = (RelationId, &'static Relation)> + use<> {
    let is_named = |kind| matches!(kind, RelationKind::Declared | RelationKind::Opposite);
    schema.relations.iter().enumerate().filter(move |(_, relation)| is_named(relation.kind))
}

fn fault(name: &str, cause: impl Into<String>) -> SaveError {
    SaveError::Relation { name: name.into(), cause: cause.into() }
}

fn no_codec(relation: &Relation, column: usize) -> SaveError {
    let cause =
        format!("has a Rust type in column {}, which needs an entry in `Codecs`", column + 1);
    fault(relation.name, cause)
}

/// The rows that are not among `others`.
fn without(rows: &Rows, others: &Rows) -> Rows {
    let mut kept = Rows::default();
    let Some(first) = rows.iter().next() else { return kept };
    if first.is_empty() {
        return Rows { count: usize::from(others.count == 0), ..kept };
    }
    // Only the smaller side is hashed: a program states few facts, and a file may have millions.
    let (mut set, is_few) = (RowSet::new(first.len()), rows.count < others.count);
    if is_few {
        rows.iter().for_each(|row| _ = set.insert(row));
        others.iter().for_each(|row| _ = set.remove(row));
    } else {
        others.iter().for_each(|row| _ = set.insert(row));
    }
    rows.iter().filter(|row| set.find(row).is_some() == is_few).for_each(|row| kept.push(row));
    kept
}

impl Engine {
    /// The file of the asserted facts.
    pub fn save(&mut self, codecs: &Codecs) -> Result<Vec<u8>> {
        self.settle_frames()?;
        let mut changes = Vec::new();
        for (id, _) in named(self.schema) {
            let (stated, mut asserted) = (self.stated(id), self.asserted_rows(id)?);
            let withdrawn = without(&stated, &asserted);
            // What only the program can spell, it will state again.
            if self.spellings(id, codecs).iter().any(|column| matches!(column, Spelling::Unknown)) {
                asserted = without(&asserted, &stated);
            }
            changes.push((id, Change { asserted, withdrawn }));
        }
        self.encode(changes, codecs)
    }

    /// The file of what was asserted and retracted since this base made the file `earlier`.
    pub fn save_changes(&mut self, earlier: &[u8], codecs: &Codecs) -> Result<Vec<u8>> {
        self.settle_frames()?;
        let mut changes = Vec::new();
        for (id, change) in self.decode(earlier, codecs)? {
            let (then, now) = (change.applied_to(&self.stated(id)), self.asserted_rows(id)?);
            changes.push((
                id,
                Change { asserted: without(&now, &then), withdrawn: without(&then, &now) },
            ));
        }
        self.encode(changes, codecs)
    }

    /// Makes the relations of a file hold what a new base would, changed as the file says.
    pub fn load_file(&mut self, file: &[u8], codecs: &Codecs) -> Result<()> {
        self.change(file, codecs, |engine, id| Ok(engine.stated(id)))
    }

    /// Changes what the relations hold now, as a file says.
    pub fn load_changes(&mut self, file: &[u8], codecs: &Codecs) -> Result<()> {
        self.change(file, codecs, Self::asserted_rows)
    }

    fn change(
        &mut self,
        file: &[u8],
        codecs: &Codecs,
        start: fn(&mut Self, RelationId) -> Result<Rows>,
    ) -> Result<()> {
        if !self.assumptions().is_empty() {
            return Err(SaveError::Assuming);
        }
        // Collecting facts can be neither limited nor undone.
        if self.start().meter.is_limited() || self.live.trail.is_open() {
            self.ready()?;
        }
        self.settle_frames()?;
        let mut wanted = Vec::new();
        for (id, change) in self.decode(file, codecs)? {
            wanted.push((id, change.applied_to(&start(self, id)?)));
        }
        let (mut gone, mut new) = (Vec::new(), Vec::new());
        for (id, wanted) in wanted {
            let now = self.asserted_rows(id)?;
            gone.push((id, without(&now, &wanted), false));
            new.push((id, without(&wanted, &now), true));
        }
        if self.only_collects() && self.stage(&gone, &new) {
            return Ok(());
        }
        Ok(self.operate_to_update(|engine| {
            for (id, rows, added) in gone.iter().chain(&new) {
                for row in rows.iter() {
                    engine.update(*id, row, *added)?;
                    engine.finish()?;
                }
            }
            Ok(())
        })?)
    }

    /// Changes the rows that are only collected so far, unless `removed()` could not tell of it.
    fn stage(&mut self, gone: &[Update], new: &[Update]) -> bool {
        let has_eager = self.schema.relations.iter().any(|relation| relation.eager);
        if has_eager && gone.iter().any(|(_, rows, _)| rows.count > 0) {
            return false;
        }
        self.begin_load();
        for ((id, gone, _), (_, new, _)) in gone.iter().zip(new) {
            let Staged { cells, rows: count, .. } = std::mem::take(&mut self.staged[*id]);
            let Rows { mut cells, count } = without(&Rows { cells, count }, gone);
            cells.extend_from_slice(&new.cells);
            self.staged[*id] = Staged { cells, rows: count + new.count, last_load: Some(count) };
        }
        true
    }

    /// Begins an operation. From here to its end, no frame is freed or renumbered.
    fn settle_frames(&mut self) -> Result<()> {
        if !self.start().only_collects() {
            self.ready()?;
        }
        Ok(())
    }

    /// Whether all facts are still as they were loaded, in no index.
    fn only_collects(&self) -> bool {
        self.phase == Phase::Cold && self.tables.is_blank()
    }

    fn stated(&self, id: RelationId) -> Rows {
        let facts = self.schema.relations[id].facts;
        let cells = facts.iter().copied().flatten().map(|&it| self.frames.resolve(it));
        Rows { cells: cells.collect(), count: facts.len() }
    }

    fn asserted_rows(&mut self, id: RelationId) -> Result<Rows> {
        let (cells, count) = match self.only_collects() {
            true => (self.staged[id].cells.clone(), self.staged[id].rows),
            false => self.asserted(id)?,
        };
        Ok(Rows { cells, count })
    }

    fn encode(&self, changes: Vec<(RelationId, Change)>, codecs: &Codecs) -> Result<Vec<u8>> {
        let mut sections = Vec::new();
        for (id, Change { mut asserted, mut withdrawn }) in changes {
            let (relation, mut columns) = (&self.schema.relations[id], Vec::new());
            let spellings = self.spellings(id, codecs);
            for (at, (column, spelling)) in relation.columns.iter().zip(spellings).enumerate() {
                // By frame: the number of values up to and including its own, or zero.
                let mut places = vec![0; self.frames.end(&self.schema.domains[column.domain])];
                let (mut values, cells) =
                    (Vec::new(), asserted.cells.iter_mut().chain(&mut withdrawn.cells));
                for cell in cells.skip(at).step_by(relation.columns.len()) {
                    if places[*cell as usize] == 0 {
                        values.push(
                            spelling
                                .write(&self.frames, *cell)
                                .ok_or_else(|| no_codec(relation, at))?,
                        );
                        places[*cell as usize] = values.len() as u32;
                    }
                    *cell = places[*cell as usize] - 1;
                }
                columns.push(SavedColumn { name: column.name, ty: spelling.name(), values });
            }
            sections.push(Section { name: relation.name, columns, asserted, withdrawn });
        }
        Ok(format::encode(&sections))
    }

    /// Checks the whole file against the program. Nothing changes but that values get frames.
    fn decode(&mut self, file: &[u8], codecs: &Codecs) -> Result<Vec<(RelationId, Change)>> {
        let mut unseen: HashMap<_, _> =
            named(self.schema).map(|(id, it)| (it.name, Some(id))).collect();
        let mut changes = Vec::new();
        for section in format::decode(file)? {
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
            let change =
                match misfit(&self.schema.relations[id], &section, &self.spellings(id, codecs)) {
                    None => self.intern(id, section, codecs)?,
                    Some(cause) if has_facts => return Err(fault(name, cause)),
                    // The program cannot state what no longer fits, so there is nothing to withdraw.
                    Some(_) => Change::default(),
                };
            changes.push((id, change));
        }
        Ok(changes)
    }

    fn spellings<'a>(&self, id: RelationId, codecs: &'a Codecs) -> Vec<Spelling<'a>> {
        codecs.columns(self.schema, &self.schema.relations[id], &self.frames)
    }

    fn intern(&mut self, id: RelationId, section: Section<'_>, codecs: &Codecs) -> Result<Change> {
        let (relation, spellings) = (&self.schema.relations[id], self.spellings(id, codecs));
        let Section { columns, mut asserted, mut withdrawn, .. } = section;
        let shapes = Shapes::parse(relation.records);
        for (at, (column, spelling)) in columns.iter().zip(spellings).enumerate() {
            let mut frames = Vec::new();
            for value in &column.values {
                let frame = spelling.read(&mut self.frames, value).filter(|&frame| {
                    shapes.iter().all(|shapes| spelling.has_shape(&self.frames, frame, shapes, at))
                });
                frames.push(frame.ok_or_else(|| match spelling {
                    Spelling::Unknown => no_codec(relation, at),
                    _ => {
                        let shown = &value[..value.len().min(60)];
                        let (shown, column) = (String::from_utf8_lossy(shown), at + 1);
                        let cause =
                            format!("has a value in the file that column {column} cannot hold");
                        fault(relation.name, format!("{cause}: {shown:?}"))
                    }
                })?);
            }
            let cells = asserted.cells.iter_mut().chain(&mut withdrawn.cells);
            cells.skip(at).step_by(columns.len()).for_each(|cell| *cell = frames[*cell as usize]);
        }
        Ok(Change { asserted, withdrawn })
    }
}

/// How a relation's columns have changed since it was saved. A new name alone is no change.
fn misfit(
    relation: &Relation,
    section: &Section<'_>,
    spellings: &[Spelling<'_>],
) -> Option<String> {
    let (then, now) = (section.columns.len(), spellings.len());
    if then != now {
        return Some(format!("has changed its number of columns from {then} to {now}"));
    }
    (1..).zip(&section.columns).zip(spellings).find_map(|((number, saved), spelling)| {
        let (name, then, now) =
            (saved.name.escape_debug(), saved.ty.escape_debug(), spelling.name());
        let moved =
            relation.columns.iter().position(|it| it.name == saved.name && !it.name.is_empty());
        let needs_codec = matches!(spelling, Spelling::Unknown) && saved.ty.starts_with(now);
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
