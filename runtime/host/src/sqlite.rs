//! What reading and writing SQLite databases have in common.
//!
//! Values are always bound as parameters. SQL has none for names, so those pass through [`quoted`].

use std::path::Path;

use rusqlite::{Connection, OpenFlags, OptionalExtension};

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// The table in which Soufflé numbers the symbols of all relations.
pub const SYMBOLS: &str = "__SymbolTable";

/// A name that SQL takes for nothing else.
pub fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

pub fn connect(path: &Path, flags: OpenFlags) -> Result<Connection> {
    // With a folder before it, no name is a URI or `:memory:`.
    let connection = Connection::open_with_flags(Path::new(".").join(path), flags)?;
    // The views and triggers of a file are data, and may call only harmless functions.
    connection.execute_batch("PRAGMA trusted_schema = OFF")?;
    Ok(connection)
}

/// `table` or `view`, if either has this name.
pub fn kind_of(connection: &Connection, name: &str) -> Result<Option<String>> {
    let query = "SELECT type FROM sqlite_master \
                 WHERE name = ?1 COLLATE NOCASE AND type IN ('table', 'view')";
    Ok(connection.query_row(query, [name], |row| row.get(0)).optional()?)
}
