//! `allog check --fix`, which applies the edits that diagnostics offer.
//!
//! It compiles, applies in memory every cure that overlaps no other, and repeats until none is
//! left. Two cures could undo each other, so the rounds are limited.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use allog_compiler::disk;
use allog_compiler::driver::{self, Compilation, FileId, Input, Location, Options};

use crate::failure::Result;
use crate::{output, report};

/// One cure can uncover another fault, or have to wait for a cure that it overlaps.
const MOST_ROUNDS: usize = 64;

#[derive(Clone, PartialEq, Eq)]
struct Edit {
    bytes: Range<usize>,
    text: String,
}

/// Cures what it can in memory, then writes each file that changed.
pub fn program(file: &Path, options: &Options) -> Result {
    let mut cured: BTreeMap<PathBuf, String> = BTreeMap::new();
    for _ in 0..MOST_ROUNDS {
        let mut read = |path: &Path| cured.get(path).cloned().map_or_else(|| disk::read(path), Ok);
        let compilation = driver::compile(Input::File(file.to_owned()), options, &mut read);
        let edits = compatible_edits(&compilation);
        if edits.is_empty() {
            break;
        }
        let sources = compilation.sources();
        for (file, edits) in edits {
            cured.insert(sources.path(file).to_owned(), apply(sources.text(file), edits));
        }
    }
    for (path, text) in cured {
        output::replace(&path, text.as_bytes(), output::Purpose::Text)?;
        report::status("Fixed", &path.to_string_lossy());
    }
    Ok(())
}

/// Takes each cure whole or not at all.
fn compatible_edits(compilation: &Compilation) -> BTreeMap<FileId, Vec<Edit>> {
    let mut chosen: BTreeMap<FileId, Vec<Edit>> = BTreeMap::new();
    for diagnostic in compilation.diagnostics() {
        let cure = diagnostic.fix().iter().filter_map(|(at, text)| match at {
            Location::Text(file, bytes) => {
                Some((*file, Edit { bytes: bytes.clone(), text: text.clone() }))
            }
            Location::Tokens(..) => None,
        });
        let made = |file: &FileId| chosen.get(file).map_or(&[][..], Vec::as_slice);
        let cure: Vec<_> = cure.filter(|(file, edit)| !made(file).contains(edit)).collect();
        let touch =
            |a: &Edit, b: &Edit| a.bytes.start <= b.bytes.end && b.bytes.start <= a.bytes.end;
        // The rules that come with allog are in no file.
        let is_possible = |(file, edit): &(FileId, Edit)| {
            compilation.sources().path(*file).is_file()
                && !made(file).iter().any(|other| touch(edit, other))
        };
        if cure.iter().all(is_possible) {
            for (file, edit) in cure {
                chosen.entry(file).or_default().push(edit);
            }
        }
    }
    chosen
}

/// New lines end as the file's first line does.
fn apply(text: &str, mut edits: Vec<Edit>) -> String {
    let is_crlf = text.split_once('\n').is_some_and(|(first, _)| first.ends_with('\r'));
    edits.sort_by_key(|edit| (edit.bytes.start, edit.bytes.end));
    let (mut result, mut copied) = (String::new(), 0);
    for edit in edits {
        result += &text[copied..edit.bytes.start.max(copied)];
        result += &match is_crlf {
            true => edit.text.replace("\r\n", "\n").replace('\n', "\r\n"),
            false => edit.text,
        };
        copied = copied.max(edit.bytes.end);
    }
    result + &text[copied..]
}
