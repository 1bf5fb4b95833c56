//! The names of a store's files. A program that is built without stores must still leave them alone.

use std::path::Path;

pub const MARKER: &str = "allog-store";
pub const JOURNAL: &str = "allog-journal";
pub const DRAFT: &str = "allog-journal.new";

/// Whether a path, which is no link, is that of a store's file.
pub fn include(path: &Path) -> bool {
    [MARKER, JOURNAL, DRAFT].iter().any(|name| path.ends_with(name))
        && path.with_file_name(MARKER).exists()
}
