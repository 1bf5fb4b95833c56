//! The texts of a program, and places in them.

use std::ops::Range;
use std::path::{Path, PathBuf};

use proc_macro2::Span;

/// How the compiler gets the text of a file.
pub type ReadFile<'a> = dyn FnMut(&Path) -> std::io::Result<String> + 'a;

/// The byte-order mark. It stays in a file's text, so that offsets are those of the file.
pub(crate) const BOM: char = '\u{feff}';

/// A file among the [`Sources`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct FileId(usize, Within);

/// The use of a group of rules that some text was read for, if any. The text of a group counts as
/// another place in each use, so that a diagnostic can tell which is at fault.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Within(Option<usize>);

/// `group!(…)`
#[derive(Debug)]
pub(crate) struct Use {
    pub group: String,
    pub at: Location,
}

/// Every file that a compilation has read, in the order of reading.
#[derive(Debug, Default)]
pub struct Sources {
    files: Vec<File>,
    uses: Vec<Use>,
}

#[derive(Debug)]
struct File {
    path: PathBuf,
    text: String,
    /// The offset of each line. The first follows any byte-order mark.
    line_starts: Vec<usize>,
}

impl Sources {
    /// Keeps a file so that diagnostics can quote it.
    pub fn add(&mut self, path: PathBuf, text: String) -> FileId {
        let first = text.len() - text.trim_start_matches(BOM).len();
        let later = text.match_indices('\n').map(|(at, _)| at + 1);
        let line_starts = [first].into_iter().chain(later).collect();
        self.files.push(File { path, text, line_starts });
        FileId(self.files.len() - 1, Within::default())
    }

    pub(crate) fn add_use(&mut self, added: Use) -> Within {
        self.uses.push(added);
        Within(Some(self.uses.len() - 1))
    }

    /// The uses of groups that lead to a place, innermost first.
    pub(crate) fn uses(&self, at: &Location) -> impl Iterator<Item = &Use> + use<'_> {
        let around = |at: &Location| at.within().0.map(|position| &self.uses[position]);
        std::iter::successors(around(at), move |inner| around(&inner.at))
    }

    /// The path that the file was read from.
    pub fn path(&self, file: FileId) -> &Path {
        &self.files[file.0].path
    }

    /// The contents of the file.
    pub fn text(&self, file: FileId) -> &str {
        &self.files[file.0].text
    }

    /// The paths of all files.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(|file| file.path.as_path())
    }

    /// `file:line`, with the file's name alone.
    pub(crate) fn origin(&self, at: &Location) -> String {
        let (path, line) = match at {
            Location::Text(file, bytes) => {
                (self.path(*file).to_owned(), self.line(*file, bytes.start).0)
            }
            Location::Tokens(span, _) => (span.file().into(), span.start().line),
        };
        format!("{}:{line}", path.file_name().unwrap_or_default().to_string_lossy())
    }

    /// The line and the column of a byte offset, both counted from 1.
    pub fn line_and_column(&self, file: FileId, offset: usize) -> (usize, usize) {
        let (line, bytes) = self.line(file, offset);
        (line, self.text(file)[bytes.start..offset.max(bytes.start)].chars().count() + 1)
    }

    /// The number of the line that holds an offset, and its bytes with their line break.
    pub(crate) fn line(&self, file: FileId, offset: usize) -> (usize, Range<usize>) {
        let File { text, line_starts, .. } = &self.files[file.0];
        let line = line_starts.partition_point(|&start| start <= offset).max(1);
        (line, line_starts[line - 1]..line_starts.get(line).copied().unwrap_or(text.len()))
    }
}

/// Where something was written.
#[derive(Clone, Debug)]
pub enum Location {
    /// A range of bytes in a file.
    Text(FileId, Range<usize>),
    /// The first and last token in a macro call, where spans have no offsets and cannot be joined.
    Tokens(Span, LastToken),
}

/// Where a place in a macro call ends.
#[derive(Clone, Copy, Debug)]
pub struct LastToken {
    /// That of the token.
    pub span: Span,
    within: Within,
}

/// A point in source order: the macro call comes first, then the files as they were read, and then
/// each use of a group.
pub(crate) type Position = (Within, Option<usize>, usize, usize);

impl Location {
    pub(crate) fn token(span: Span) -> Self {
        Self::Tokens(span, LastToken { span, within: Within::default() })
    }

    fn within(&self) -> Within {
        match self {
            Self::Text(FileId(_, within), _) | Self::Tokens(_, LastToken { within, .. }) => *within,
        }
    }

    /// The same text, as it is read for one use of its group or, by default, for none.
    pub(crate) fn read(&self, within: Within) -> Self {
        match self {
            Self::Text(file, bytes) => Self::Text(FileId(file.0, within), bytes.clone()),
            Self::Tokens(first, last) => Self::Tokens(*first, LastToken { within, ..*last }),
        }
    }

    pub(crate) fn extent(&self) -> Range<Position> {
        match self {
            Self::Text(FileId(file, within), bytes) => {
                (*within, Some(*file), bytes.start, 0)..(*within, Some(*file), bytes.end, 0)
            }
            Self::Tokens(first, last) => {
                let (start, end) = (first.start(), last.span.end());
                (last.within, None, start.line, start.column)
                    ..(last.within, None, end.line, end.column)
            }
        }
    }

    /// From the start of this to the end of `last`.
    pub fn to(&self, last: &Location) -> Location {
        match (self, last) {
            (Self::Text(file, start), Self::Text(other, end)) if file == other => {
                Self::Text(*file, start.start..end.end.max(start.end))
            }
            (Self::Tokens(first, own), Self::Tokens(_, last)) if own.within == last.within => {
                Self::Tokens(*first, *last)
            }
            _ => self.clone(),
        }
    }
}
