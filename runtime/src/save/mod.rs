//! Saved bases.
//!
//! `format` turns a file's bytes into sections and back, `values` does so for the values in them,
//! `transfer` moves facts between sections and a base, and `draft` replaces a file in one step.

mod draft;
mod format;
mod transfer;
mod values;

use std::fmt;
use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

pub use draft::Draft;
pub use values::Codecs;

use crate::Error;

/// Why a base was not saved or loaded. The base and the file are then as they were, unless the
/// variant says otherwise.
#[derive(Debug)]
#[non_exhaustive]
pub enum SaveError {
    /// The file cannot be read or written.
    Io(io::Error),
    /// The file is of another kind.
    NotSavedBase,
    /// The file is cut short, or has been altered.
    Damaged,
    /// The file is in this version of the format, which only a later allog knows.
    Version(u32),
    /// The facts of a relation cannot be saved, or those in the file no longer fit it.
    #[non_exhaustive]
    Relation {
        /// Its name.
        name: String,
        /// What is wrong.
        cause: String,
    },
    /// Nothing is loaded while an assumption is open, since popping it would undo the load.
    Assuming,
    /// Running the rules has failed. After an [`Error::Contradiction`] the facts are loaded.
    Rules(Error),
    /// The new file is in place and whole, but its folder could not be synced. A crash of the
    /// machine may still bring back the old one.
    Unsynced(io::Error),
}

impl fmt::Display for SaveError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Io(error) => error.fmt(f),
            Self::NotSavedBase => f.write_str("the file is not a saved base"),
            Self::Damaged => f.write_str("the file is damaged or cut short"),
            Self::Version(version) => {
                write!(f, "the file is in version {version} of the format, and needs a later allog")
            }
            Self::Relation { name, cause } => write!(f, "`{}` {cause}", name.escape_debug()),
            Self::Assuming => f.write_str("an assumption is open"),
            Self::Rules(error) => error.fmt(f),
            Self::Unsynced(error) => {
                write!(f, "the new file is in place, but a crash may bring back the old: {error}")
            }
        }
    }
}

impl std::error::Error for SaveError {}

impl From<io::Error> for SaveError {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

impl From<Error> for SaveError {
    fn from(error: Error) -> Self {
        Self::Rules(error)
    }
}

/// Replaces a file, so that after a crash it is whole: the old one or the new.
pub fn write(path: &Path, bytes: &[u8]) -> Result<(), SaveError> {
    let (draft, mut file) = Draft::create(path)?;
    file.write_all(bytes)?;
    draft.publish_synced(file, File::sync_all)
}

/// The bytes of a file that starts like a saved base.
pub fn read(path: &Path) -> Result<Vec<u8>, SaveError> {
    format::read(File::open(path)?)
}

/// Makes a file of any body, for a fuzzer, whose changes would never get past the checksum.
pub fn seal(body: &[u8]) -> Vec<u8> {
    format::seal(|bytes| bytes.extend(body))
}
