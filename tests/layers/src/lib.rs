//! No two folders of a crate import each other, and each stage of the compiler imports only from
//! those before it.
#![cfg(test)]

mod imports;
mod modules;
mod size;

use std::fs;
use std::path::{Path, PathBuf};

use imports::Imports;

/// The compiler's top-level modules. Each may import from those before it.
const STAGES: &[&[&str]] = &[
    // What every stage may use.
    &["table", "graph", "spelling", "source", "disk", "shipped", "diagnostic", "options"],
    &["program", "order", "directive"],
    // The front ends.
    &["syntax", "check", "souffle"],
    &["access", "lower", "completeness", "rewrite", "plan"],
    // The stages that make Rust or text.
    &["rust", "print", "emit", "format"],
    &["driver", "build"],
];

fn workspace() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

#[test]
fn no_two_folders_import_each_other() {
    let manifest: toml::Table =
        fs::read_to_string(workspace().join("Cargo.toml")).unwrap().parse().unwrap();
    let members = manifest["workspace"]["members"].as_array().unwrap();
    let (mut report, mut checked) = (Vec::new(), 0);
    for member in members.iter().map(|it| it.as_str().unwrap()) {
        let folder = workspace().join(member);
        assert!(folder.is_dir(), "`{member}` is no folder");
        let roots = ["src/lib.rs", "src/main.rs"].map(|root| folder.join(root));
        for root in roots.iter().filter(|root| root.exists()) {
            let imports = Imports::of_crate(root);
            checked += imports.edges.len();
            report.extend(imports.cycles().iter().map(|import| format!("{member}: {import}")));
        }
    }
    assert!(checked > 0);
    assert!(report.is_empty(), "these imports lie on cycles:\n{}", report.join("\n"));
}

#[test]
fn each_stage_of_the_compiler_imports_only_earlier_ones() {
    let (imports, stages) =
        (Imports::of_crate(&workspace().join("compiler/src/lib.rs")), STAGES.concat());
    assert_eq!(imports.top_level(), stages.iter().copied().collect(), "each module needs a place");
    let place = |module: &str| stages.iter().position(|stage| *stage == module);
    let is_backward = |from: &str, to: &str| {
        place(to) > place(from) || from == "souffle" && matches!(to, "syntax" | "check")
    };
    let edges = imports
        .edges
        .iter()
        .filter(|((from, to), _)| from.len() == 1 && is_backward(&from[0], &to[0]));
    let report: Vec<&str> = edges.map(|(_, example)| example.as_str()).collect();
    assert!(report.is_empty(), "these import from a later stage:\n{}", report.join("\n"));
}

fn cycles_in(files: &[(&str, &str)]) -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    Imports::of_crate(&folder.path().join("lib.rs")).cycles().into_iter().map(Into::into).collect()
}

#[test]
fn a_cycle_is_found_however_its_paths_are_written() {
    let root = ("lib.rs", "mod a; mod b; pub use a::A as Renamed; pub use a::*;");
    let a = ("a.rs", "pub struct A(crate::b::B);");
    for text in [
        "use crate::{a::A, other};",
        "use super::a;",
        "use crate::Renamed;",
        "fn f(_: crate::A) {}",
        "fn f() { use crate::{a::{A}}; }",
        "fn f() { assert!(super::a::A::is_fine()); }",
        "mod inner { type T = super::super::a::A; }",
    ] {
        assert_eq!(cycles_in(&[root, a, ("b.rs", text)]).len(), 2, "{text}");
    }
    for text in [
        "use other::a::A;",
        "#[cfg(test)] mod tests { use crate::a; }",
        "/// [`crate::a`]\nstruct B;",
    ] {
        assert_eq!(cycles_in(&[root, a, ("b.rs", text)]), [""; 0], "{text}");
    }
}

#[test]
fn inside_a_folder_only_a_cycle_through_another_folder_counts() {
    let with = |b| {
        cycles_in(&[
            ("lib.rs", "mod top;"),
            ("top/mod.rs", "mod a; mod b; use a::A;"),
            ("top/a.rs", "use super::b::B;"),
            ("top/b.rs", b),
        ])
    };
    assert_eq!(with("use super::A;"), [""; 0]);
    let found = with("mod inner { use crate::top::A; }");
    assert_eq!(found, ["top::a uses top::b::B", "top::b::inner uses top::A"]);
}
