//! `--store`: the facts come from a folder, and each command's changes are made durable there.

use std::path::Path;

use allog::__private::save::store::Opening;
use allog::__private::{Engine, Files};
use allog::Codecs;

use crate::console::{Console, Failure};

/// Loads a store's facts, and says what it leaves out.
pub fn open(
    engine: &mut Engine,
    path: &Path,
    console: &mut Console<'_>,
) -> Result<Opening, Failure> {
    let opening = Opening::at(engine, path, &Codecs::new())?;
    if let Some(journal) = &opening.torn {
        console.tell(&format!(
            "note: {} ends in an unfinished write, which is dropped",
            journal.display()
        ));
    }
    let known = opening.known.iter().map(|&id| engine.schema().relation(id));
    let inputs = known.filter(|relation| !Files::of(relation).inputs.is_empty());
    let names = Vec::from_iter(inputs.map(|relation| format!("`{}`", relation.name)));
    if !names.is_empty() {
        let names = names.join(", ");
        console.tell(&format!(
            "note: the store has the facts of {names}, so no input is read for them"
        ));
    }
    Ok(opening)
}
