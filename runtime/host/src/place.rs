//! Where an input or an output is, and what its relation and columns are called there.
//!
//! Reading and writing share these rules, so that an output is found again under the same options.

use std::path::{Path, PathBuf};

use allog::__private::{Io, Medium, Relation};

/// What files, tables and printed headings call the relation.
pub fn name(relation: &Relation, io: &Io) -> &'static str {
    io.name.unwrap_or(relation.name)
}

/// The file that an option names, or else the relation's own. `extension` is that of a text file.
pub fn path(folder: &Path, relation: &Relation, io: &Io, extension: &str) -> PathBuf {
    let extension = match (io.filename, io.io) {
        (Some(name), Some(Medium::Sqlite)) if name.starts_with("file:") => return of_uri(name),
        (Some(name), _) => return folder.join(name),
        (None, Some(Medium::Sqlite)) => "sqlite",
        (None, Some(Medium::Jsonfile)) => "json",
        (None, _) => extension,
    };
    folder.join(format!("{}.{extension}", name(relation, io)))
}

/// The path in one of SQLite's `file:` names. Its parameters are not passed on.
fn of_uri(uri: &str) -> PathBuf {
    let path = uri["file:".len()..].split(['?', '#']).next().unwrap_or_default();
    let path = path.strip_prefix("//localhost").or(path.strip_prefix("//")).unwrap_or(path);
    let mut pieces = path.split('%');
    let mut bytes = pieces.next().unwrap_or_default().as_bytes().to_vec();
    for piece in pieces {
        match piece.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => bytes.extend([byte].into_iter().chain(piece[2..].bytes())),
            None => bytes.extend([b'%'].into_iter().chain(piece.bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned().into()
}

/// What headers, JSON objects and tables call each column: its name, or else its position.
pub fn column_names(relation: &Relation) -> Vec<String> {
    let names = relation.columns.iter().map(|column| column.name).enumerate();
    names.map(|(at, name)| if name.is_empty() { at.to_string() } else { name.into() }).collect()
}

#[test]
fn a_uri_is_only_a_path() {
    let paths = ["file:./a%20b.db?mode=memory", "file:///x/100%", "file://localhost/y"].map(of_uri);
    assert_eq!(paths, ["./a b.db", "/x/100%", "/y"].map(PathBuf::from));
}
