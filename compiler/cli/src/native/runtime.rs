//! Builds the libraries that every program links.
//!
//! The sources that this command carries are written out as a cargo workspace, built, and thrown
//! away. Cargo may have to fetch other people's crates, so a first build can fail without a
//! network.

use std::env::consts::DLL_EXTENSION;
use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::cache::Draft;
use super::toolchain::{self, Toolchain};
use crate::failure::{Context, Failure, Result};

/// The paths and texts of the workspace that `build.rs` packed.
pub const SOURCES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/runtime.rs"));

/// The crates that generated code names.
pub const CRATES: [&str; 2] = ["allog", "allog_host"];

/// Lists the other files of a built runtime.
const CONTENTS: &str = "contents";

pub fn is_whole(folder: &Path) -> bool {
    fs::read_to_string(folder.join(CONTENTS))
        .is_ok_and(|names| names.lines().all(|name| folder.join(name).is_file()))
}

/// Leaves the libraries in the draft's product, and nothing else of cargo's.
pub fn build(toolchain: &Toolchain, features: &[&str], draft: &Draft) -> Result {
    let cargo = |network: &[&str]| {
        for (path, text) in SOURCES {
            draft.write(path, text)?;
        }
        let mut cargo = toolchain.cargo_build(draft.scratch());
        cargo.args(["--workspace", "--profile=allog", "--message-format=json-render-diagnostics"]);
        cargo.args(features.iter().map(|feature| format!("--features=allog-host/{feature}")));
        toolchain::output(cargo.args(network))
    };
    // Where the dependencies have been fetched before, a registry that is down must not matter.
    let mut built = cargo(&["--offline"])?;
    if !built.status.success() {
        built = cargo(&[])?;
    }
    if !built.status.success() {
        let said = String::from_utf8_lossy(&built.stderr);
        let message = format!("cargo could not build allog's runtime:\n{}", said.trim_end());
        return Err(Failure::Message(message));
    }

    let mut contents = String::new();
    for library in libraries(&String::from_utf8_lossy(&built.stdout)) {
        let name = library.file_name().unwrap_or_default();
        fs::copy(&library, draft.product().join(name))
            .context(|| format!("cannot copy `{}`", library.display()))?;
        contents += &format!("{}\n", name.display());
    }
    fs::write(draft.product().join(CONTENTS), contents).context(|| "cannot write to the cache")
}

/// The libraries among the files that cargo's messages tell of.
fn libraries(messages: &str) -> Vec<PathBuf> {
    let is_library = |path: &PathBuf| {
        path.extension().is_some_and(|it| it == "rlib" || it == "rmeta" || it == DLL_EXTENSION)
    };
    let mut libraries = Vec::new();
    for message in messages.lines().filter_map(|line| serde_json::from_str::<Value>(line).ok()) {
        let names = message["filenames"].as_array().into_iter().flatten();
        let mut paths = Vec::from_iter(names.filter_map(Value::as_str).map(PathBuf::from));
        // For a member of the workspace, cargo lists a copy of the library without the hash in its
        // name. rustc must be able to pair one that it is not told of with its metadata.
        let is_named = message["target"]["name"].as_str().is_some_and(|it| CRATES.contains(&it));
        let metadata = paths.iter().find(|it| it.extension().is_some_and(|it| it == "rmeta"));
        if let Some(metadata) = metadata.filter(|_| !is_named) {
            paths = vec![metadata.with_extension("rlib"), metadata.clone()];
        }
        libraries.extend(paths.into_iter().filter(is_library));
    }
    libraries
}
