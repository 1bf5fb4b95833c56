//! Packs the runtime's sources into the command, so that it works once the checkout is gone.
//!
//! They become a workspace of their own, without the macro and without what only tests need.
//!
//! Cargo packages nothing from outside a crate's folder, so `packed/` links to each file that is
//! read here. It would also skip a folder that holds a `Cargo.toml`, so those links end in `.in`.

use std::error::Error;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs};

use toml::{Table, Value};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> Result<()> {
    // Where git cannot make links, the files are still in the checkout.
    let has_links = Path::new("packed/runtime/src").is_dir();
    let root = PathBuf::from(if has_links { "packed" } else { "../.." });
    let read = |path: &str| {
        let is_cargos = path.ends_with("Cargo.toml") || path.ends_with("Cargo.lock");
        let path =
            root.join(if has_links && is_cargos { format!("{path}.in") } else { path.into() });
        println!("cargo::rerun-if-changed={}", path.display());
        fs::read_to_string(&path).map_err(|cause| format!("{}: {cause}", path.display()))
    };

    let original: Table = read("Cargo.toml")?.parse()?;
    let members = original["workspace"]["members"].as_array().into_iter().flatten();
    let members: Vec<&str> = members
        .filter_map(Value::as_str)
        .filter(|it| Path::new(it).starts_with("runtime"))
        .collect();

    let mut files = vec![
        ("Cargo.toml".to_owned(), workspace(&original, &members).to_string()),
        ("Cargo.lock".to_owned(), read("Cargo.lock")?),
    ];
    for member in members {
        let manifest = format!("{member}/Cargo.toml");
        let text = package(read(&manifest)?.parse()?).to_string();
        files.push((manifest, text));
        println!("cargo::rerun-if-changed={}/{member}/src", root.display());
        for path in files_under(&root, &format!("{member}/src"))? {
            let text = read(&path)?;
            files.push((path, text));
        }
    }
    files.sort();

    let mut list = String::from("&[\n");
    for (path, text) in files {
        writeln!(list, "({path:?}, {text:?}),")?;
    }
    list.push(']');
    let out = PathBuf::from(env::var("OUT_DIR")?);
    fs::write(out.join("diagnostics.md"), read("docs/diagnostics.md")?)?;
    Ok(fs::write(out.join("runtime.rs"), list)?)
}

fn workspace(original: &Table, members: &[&str]) -> Table {
    // A profile of its own, spelt out, which the user's settings for `release` cannot alter.
    let mut manifest = toml::toml! {
        [profile.allog]
        inherits = "release"
        opt-level = 3
        codegen-units = 1
        debug = false
        debug-assertions = false
        overflow-checks = false
        incremental = false
        lto = false
        panic = "unwind"

        // Optimising SQLite fully takes minutes.
        [profile.allog.package.libsqlite3-sys]
        opt-level = 1
    };
    let mut workspace = original["workspace"].as_table().cloned().unwrap_or_default();
    workspace.retain(|key, _| ["resolver", "package", "dependencies"].contains(&key));
    workspace.insert("members".into(), members.to_vec().into());
    manifest.insert("workspace".into(), workspace.into());
    manifest
}

fn package(mut manifest: Table) -> Table {
    for unneeded in ["dev-dependencies", "lints", "test", "bench", "example"] {
        manifest.remove(unneeded);
    }
    if let Some(Value::Table(dependencies)) = manifest.get_mut("dependencies") {
        dependencies.remove("allog-macros");
    }
    if let Some(Value::Table(features)) = manifest.get_mut("features") {
        features.remove("default");
        features.remove("macros");
    }
    make_regex_optional(&mut manifest);
    manifest
}

/// The host turns on `allog/regex` for every manifest that names it. That doubles the time of a
/// first run, so here it is a feature of the host, for the programs that use `match`.
fn make_regex_optional(manifest: &mut Table) -> Option<()> {
    let wanted = manifest.get_mut("dependencies")?.get_mut("allog")?.get_mut("features")?;
    let wanted = wanted.as_array_mut()?;
    wanted.remove(wanted.iter().position(|feature| feature.as_str() == Some("regex"))?);
    let features = manifest.get_mut("features")?.as_table_mut()?;
    features.insert("regex".into(), vec!["allog/regex"].into());
    Some(())
}

/// The files below a folder, as paths from `root`. Editors' hidden files are left out.
fn files_under(root: &Path, folder: &str) -> Result<Vec<String>> {
    let mut found = Vec::new();
    for entry in fs::read_dir(root.join(folder))? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if name.starts_with('.') {
            continue;
        }
        let path = format!("{folder}/{name}");
        if entry.path().is_dir() {
            found.extend(files_under(root, &path)?);
        } else {
            found.push(path);
        }
    }
    Ok(found)
}
