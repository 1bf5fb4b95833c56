//! Choosing the file of an input.
//!
//! The file that Soufflé would read always wins. Only if that is missing may a `.tsv` or `.csv`
//! file stand in for it, and two such files are an error.

use std::path::{Path, PathBuf};

use allog::__private::{Io, Relation};

use crate::console::Failure;
use crate::place;

/// How a file came to be read, which decides how much is guessed about it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Naming {
    /// Soufflé would read it, and nothing says that it is a spreadsheet's.
    Exact,
    /// An option names it, and it ends in `.csv` or `.tsv`.
    Table,
    /// It is read in place of a missing `.facts` file.
    StandIn,
}

/// Whether the name ends in `.EXTENSION` or `.EXTENSION.gz`, in any letter case.
pub fn has_extension(path: &Path, extension: &str) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    name.trim_end_matches(".gz").rsplit_once('.').is_some_and(|(_, last)| last == extension)
}

pub fn file(folder: &Path, relation: &Relation, io: &Io) -> Result<(PathBuf, Naming), Failure> {
    let usual = place::path(folder, relation, io, "facts");
    // A broken link or a forbidden folder gets its own error when it is opened.
    let is_there = |path: &PathBuf| {
        path.symlink_metadata().err().is_none_or(|it| it.kind() != std::io::ErrorKind::NotFound)
    };
    let naming = |path: &Path, of_table| {
        let is_table = has_extension(path, "csv") || has_extension(path, "tsv");
        if is_table { of_table } else { Naming::Exact }
    };
    if is_there(&usual) {
        let naming = naming(&usual, Naming::Table);
        return Ok((usual, naming));
    }
    let extensions: &[&str] = match io.compress {
        _ if io.filename.is_some() || io.io.is_some() => &[],
        Some(true) => &["tsv", "csv", "facts.gz", "tsv.gz", "csv.gz"],
        _ => &["tsv", "csv"],
    };
    let others = extensions.iter().map(|extension| place::path(folder, relation, io, extension));
    match &others.filter(is_there).collect::<Vec<_>>()[..] {
        [only] => Ok((only.clone(), naming(only, Naming::StandIn))),
        [] => {
            let nor = if extensions.is_empty() { "" } else { ", nor a `.tsv` or `.csv` one" };
            let help = "`-F DIR` names the folder of the input files";
            let cause = format!("there is no such file{nor}\n  = help: {help}");
            Err(Failure::file("read", &usual, cause))
        }
        several => {
            let names: Vec<_> = several.iter().map(|path| path.display().to_string()).collect();
            Err(Failure::Fault(format!(
                "`{}` could be read from {}\n  = help: remove one, or choose with the option `filename`",
                relation.name,
                names.join(" or "),
            )))
        }
    }
}
