//! The core of the runtime stays small enough to read.

use std::fs;
use std::path::Path;

/// Comments and blank lines count. Tests, which end each file, do not.
const MOST_LINES: usize = 10_600;

fn lines_in(path: &Path) -> usize {
    if path.is_dir() {
        return fs::read_dir(path).unwrap().map(|entry| lines_in(&entry.unwrap().path())).sum();
    }
    fs::read_to_string(path).unwrap().lines().take_while(|line| *line != "#[test]").count()
}

#[test]
fn the_core_is_small() {
    let lines = lines_in(&crate::workspace().join("runtime/core/src"));
    assert!(lines <= MOST_LINES, "the core has {lines} lines");
}
