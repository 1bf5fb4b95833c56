//! Stores: folders in which each commit of a base is made durable.
//!
//! `journal` keeps the files whole on a `disk`, and `layout` finds the parts of one. Those are a
//! `checkpoint` and the `commits` since. This module loads them into a base, and then takes part in
//! each of its commits as a [`Witness`].

mod checkpoint;
mod commits;
mod disk;
mod error;
mod journal;
mod layout;

use std::any::Any;
use std::collections::HashMap;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use allog_core::RelationId;
use allog_core::base::trail::Deed;
use allog_core::engine::{Engine, Witness};
use allog_core::meter::EngineError;

use super::transfer::{load_sections, misfit, named, readings};
use super::{Codecs, SaveError, format};
use crate::error::Error;
use commits::Updates;
use disk::RealFolder;
pub use disk::{Folder, FolderFile};
pub use error::StoreError;
use journal::{Claim, Found, Journal};
use layout::{Contents, Flaw, HEADER};

/// A store whose facts are in a base, but which does not follow that base yet. No file has changed.
pub struct Opening {
    claim: Claim,
    codecs: Codecs,
    /// The journal, if it can go on as it is.
    found: Option<Found>,
    /// The relations whose facts have come from the store.
    pub known: Vec<RelationId>,
    /// The journal, if it ends in a torn write, which is left out.
    pub torn: Option<PathBuf>,
}

impl Opening {
    /// Locks the store at a path, which may be new, and loads its facts.
    pub fn at(engine: &mut Engine, path: &Path, codecs: &Codecs) -> Result<Self, StoreError> {
        let folder = RealFolder::make(path).map_err(StoreError::at(path))?;
        Self::in_folder(engine, path, Box::new(folder), codecs)
    }

    /// The same on any disk. The path is for messages.
    pub fn in_folder(
        engine: &mut Engine,
        path: &Path,
        folder: Box<dyn Folder>,
        codecs: &Codecs,
    ) -> Result<Self, StoreError> {
        if engine.base().trail.is_open() || engine.witnesses().iter().any(|it| is_store(&**it)) {
            return Err(StoreError::Occupied);
        }
        let ((claim, found), codecs) = (Claim::take(path, folder)?, codecs.completed(engine));
        let mut opening = Self { claim, codecs, found: None, known: Vec::new(), torn: None };
        if let Some(found) = found {
            opening.torn = found.contents.is_torn.then(|| opening.claim.journal_path());
            opening.found = opening.load(engine, &found.contents)?.then_some(found);
        }
        Ok(opening)
    }

    /// Gives the base the facts of a journal, and says whether the same program wrote it.
    fn load(&mut self, engine: &mut Engine, contents: &Contents) -> Result<bool, StoreError> {
        let (claim, codecs) = (&self.claim, &self.codecs);
        let refusal = |error| match error {
            SaveError::Damaged => claim.refusal(Flaw::At(HEADER)),
            error => StoreError::Facts { path: claim.path.clone(), error },
        };
        let mut sections = format::decode(contents.checkpoint()).map_err(refusal)?;
        let is_same = checkpoint::is_of_program(engine, &sections, codecs).map_err(refusal)?;

        let mut updates = vec![Updates::default(); sections.len()];
        for (offset, body) in contents.commits() {
            let decoded = commits::decode(body, &mut sections, &mut updates);
            decoded.ok_or_else(|| claim.refusal(Flaw::At(offset)))?;
        }
        let ids: HashMap<_, _> = named(engine.schema()).map(|(id, it)| (it.name, id)).collect();
        for (section, updates) in sections.iter_mut().zip(updates) {
            let fitting = ids.get(section.name).and_then(|&id| {
                let spellings = readings(engine, id, section, codecs);
                let misfit = misfit(engine.schema().relation(id), section, &spellings);
                misfit.is_none().then_some((id, spellings))
            });
            let (id, spellings) = fitting.unzip();
            self.known.extend(id);
            updates.apply(section, &spellings.unwrap_or_default(), engine);
        }
        match load_sections(engine, sections, codecs) {
            // The facts are loaded all the same, as they were when they were asserted.
            Ok(()) | Err(SaveError::Rules(Error::Contradiction(_))) => Ok(is_same),
            Err(error) => Err(refusal(error)),
        }
    }

    /// Makes the facts that the base has now durable, and then each of its commits. Since the store
    /// was opened, only relations that are not [`known`](Self::known) may have changed.
    pub fn follow(self, engine: &mut Engine) -> Result<(), StoreError> {
        let Self { claim, codecs, found, .. } = self;
        let journal = match found {
            Some(found) => Journal::resume(claim, found)?,
            None => match checkpoint::encode(engine, &codecs) {
                Ok(checkpoint) => Journal::begin(claim, &checkpoint)?,
                Err(error) => return Err(StoreError::Facts { path: claim.path.clone(), error }),
            },
        };
        let positions = named(engine.schema()).map(|(id, _)| id).zip(0..).collect();
        engine.witnesses().push(Box::new(Store { journal, codecs, positions }));
        Ok(())
    }
}

/// Closes the store of a base, as dropping the base would.
pub fn close(engine: &mut Engine) {
    engine.witnesses().retain(|witness| !is_store(&**witness));
}

fn is_store(witness: &dyn Witness) -> bool {
    (witness as &dyn Any).is::<Store>()
}

struct Store {
    journal: Journal,
    codecs: Codecs,
    /// Where each relation is in a checkpoint.
    positions: HashMap<RelationId, usize>,
}

impl Witness for Store {
    fn needs_rules(&self) -> bool {
        false
    }

    fn prepare(&mut self, engine: &mut Engine, deeds: &[Deed]) -> Result<(), EngineError> {
        let deeds = Vec::from_iter(deeds.iter().filter(|deed| deed.rows.count > 0));
        if deeds.is_empty() {
            return Ok(());
        }
        let (kind, cause) = match commits::encode(engine, &deeds, &self.positions, &self.codecs) {
            Err(error) => (ErrorKind::InvalidInput, error.to_string()),
            Ok(body) => match self.journal.append(&body) {
                Err(error) => (error.kind(), error.to_string()),
                Ok(()) => return Ok(()),
            },
        };
        let cause = format!("{}: {cause}", self.journal.claim.journal_path().display());
        Err(EngineError::Refusal(Box::new(Error::NotStored { kind, cause })))
    }

    fn finish(&mut self, engine: &mut Engine, is_made: bool) {
        if is_made {
            self.journal.shorten(|| checkpoint::encode(engine, &self.codecs).ok());
        }
    }
}
