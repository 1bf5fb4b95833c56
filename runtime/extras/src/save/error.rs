//! Why saving or loading fails.

use std::{fmt, io};

use crate::error::Error;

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
