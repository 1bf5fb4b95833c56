//! The texts of a program, and places in them.

use std::ops::Range;
use std::path::{Path, PathBuf};

use proc_macro2::Span;

/// A file among the [`Sources`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct FileId(usize);

/// Every file that a compilation has read, in the order of reading.
#[derive(Debug, Default)]
pub struct Sources {
    files: Vec<(PathBuf, String)>,
}

impl Sources {
    /// Keeps a file so that diagnostics can quote it.
    pub fn add(&mut self, path: PathBuf, text: String) -> FileId {
        self.files.push((path, text));
        FileId(self.files.len() - 1)
    }

    /// The path that the file was read from.
    pub fn path(&self, file: FileId) -> &Path {
        &self.files[file.0].0
    }

    /// The contents of the file.
    pub fn text(&self, file: FileId) -> &str {
        &self.files[file.0].1
    }

    /// The paths of all files.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(|(path, _)| path.as_path())
    }

    /// The line and the column of a byte offset, both counted from 1.
    pub fn line_and_column(&self, file: FileId, offset: usize) -> (usize, usize) {
        let before = &self.text(file)[..offset];
        let start = before.rfind('\n').map_or(0, |newline| newline + 1);
        (before.matches('\n').count() + 1, before[start..].chars().count() + 1)
    }
}

/// Where something was written.
#[derive(Clone, Debug)]
pub enum Location {
    /// A range of bytes in a file.
    Text(FileId, Range<usize>),
    /// The first and last token in a macro call, where spans have no offsets and cannot be joined.
    Tokens(Span, Span),
}

impl Location {
    /// From the start of this to the end of `last`.
    pub fn to(&self, last: &Location) -> Location {
        match (self, last) {
            (Self::Text(file, start), Self::Text(other, end)) if file == other => {
                Self::Text(*file, start.start..end.end.max(start.end))
            }
            (Self::Tokens(first, _), Self::Tokens(_, last)) => Self::Tokens(*first, *last),
            _ => self.clone(),
        }
    }
}
