//! The tests are in `tests/`.

use std::path::{Path, PathBuf};

allog::rules! {
    /// A base of another crate, for a test that does not itself name `allog`.
    pub struct Family;
    relation parent(Symbol, Symbol);
}

/// The `.all` and `.dl` files in a folder, which is given from this crate's, in order.
///
/// `insta::glob!` will not do. While one runs, it takes the blame for a wrong snapshot in any other
/// test of the process, and that test passes.
pub fn programs(folder: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(folder)).unwrap();
    let mut paths = Vec::from_iter(entries.map(|entry| entry.unwrap().path()));
    paths.retain(|path| path.extension().is_some_and(|it| it == "all" || it == "dl"));
    assert!(!paths.is_empty(), "{folder} has no programs");
    paths.sort();
    paths
}
