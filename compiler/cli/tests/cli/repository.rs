//! What lets the repository be checked out on Windows, and its crates be packaged.

use std::fs;
use std::path::{Path, PathBuf};

const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../..");

/// Everything below a folder, but for what git and cargo keep there.
fn paths(folder: &Path) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        match entry.file_name().to_str() {
            Some(".git" | "target") => {}
            _ if entry.file_type().unwrap().is_dir() => found.extend(paths(&entry.path())),
            _ => found.push(entry.path()),
        }
    }
    found
}

/// On Windows, git makes a link a text file that holds its target.
#[test]
fn there_are_no_symbolic_links() {
    let links: Vec<_> = paths(ROOT.as_ref()).into_iter().filter(|it| it.is_symlink()).collect();
    assert_eq!(links, [] as [PathBuf; 0]);
}

/// Cargo packages nothing from outside a crate's folder, so some files have copies.
#[test]
fn copies_equal_their_originals() {
    let root = Path::new(ROOT).canonicalize().unwrap();
    let mut copies = vec![(root.join("docs/diagnostics.md"), root.join("compiler/cli"))];
    for manifest in paths(&root).into_iter().filter(|path| path.ends_with("Cargo.toml")) {
        let text = fs::read_to_string(&manifest).unwrap();
        if text.contains("license.workspace") && !text.contains("publish = false") {
            let folder = manifest.parent().unwrap();
            copies
                .extend(["LICENSE-APACHE", "LICENSE-MIT"].map(|it| (root.join(it), folder.into())));
        }
    }
    for (original, folder) in copies {
        let copy = fs::read(folder.join(original.file_name().unwrap())).ok();
        let cure = format!("cp {} {}", original.display(), folder.display());
        assert!(copy == Some(fs::read(&original).unwrap()), "a copy is out of date; run: {cure}");
    }
}
