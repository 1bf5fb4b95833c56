//! Why a store does not open.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use crate::save::SaveError;

/// Why a store was not opened. The facts in its folder are as they were.
#[derive(Debug)]
#[non_exhaustive]
pub enum StoreError {
    /// A file or the folder cannot be read or written.
    #[non_exhaustive]
    Io {
        /// Which.
        path: PathBuf,
        /// Why.
        error: io::Error,
    },
    /// Another base has the store open, in this process or another.
    #[non_exhaustive]
    InUse {
        /// The folder.
        path: PathBuf,
    },
    /// One of the store's files is gone.
    #[non_exhaustive]
    Missing {
        /// Where it should be.
        path: PathBuf,
    },
    /// A file has been altered in a way that no crash explains.
    #[non_exhaustive]
    Damaged {
        /// The file.
        path: PathBuf,
        /// Where its first damaged part starts. All bytes before are sound.
        offset: u64,
    },
    /// A file is in a version of the format that only a later allog knows.
    #[non_exhaustive]
    Version {
        /// The file.
        path: PathBuf,
        /// Its version.
        version: u32,
    },
    /// The stored facts no longer fit the program, or those of the base cannot be stored.
    #[non_exhaustive]
    Facts {
        /// The folder.
        path: PathBuf,
        /// What loading or saving them has met with.
        error: SaveError,
    },
    /// The base was to be given a store, but has one already, or an open transaction or assumption.
    Occupied,
}

impl StoreError {
    /// Names the path in an error of the system's.
    pub(super) fn at(path: &Path) -> impl Fn(io::Error) -> Self {
        move |error| Self::Io { path: path.into(), error }
    }
}

impl fmt::Display for StoreError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Io { path, error } => write!(f, "cannot use {}: {error}", path.display()),
            Self::InUse { path } => {
                write!(f, "the store {} is in use by another writer", path.display())
            }
            Self::Missing { path } => write!(f, "the store's file {} is missing", path.display()),
            Self::Damaged { path, offset } => {
                write!(f, "the store's file {} is damaged from byte {offset}", path.display())
            }
            Self::Version { path, version } => write!(
                f,
                "{} is in version {version} of the format, and needs a later allog",
                path.display()
            ),
            Self::Facts { path, error } => {
                write!(f, "cannot open the store {}: {error}", path.display())
            }
            Self::Occupied => {
                f.write_str("the base has a store already, or an open transaction or assumption")
            }
        }
    }
}

impl std::error::Error for StoreError {}
