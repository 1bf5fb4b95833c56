//! Packs the runtime's sources into the command, so that it works once the checkout is gone.
//!
//! They become a workspace of their own, with a folder for each crate, without the macro and
//! without what only tests need. The crates are `allog`, `allog-host`, and every crate of this
//! project that those depend on, so a new one needs no change here.
//!
//! Cargo packages nothing from outside a crate's folder. So the host is a build dependency, which
//! makes cargo fetch it, and it says where it is. In a checkout the workspace's manifest leads to
//! the other crates. Packages from a registry lie side by side, but cargo fetches only those that
//! it builds: the host must turn on every optional crate of this project but the macro.

use std::collections::BTreeMap;
use std::error::Error;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs};

use toml::{Table, Value};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// The texts of the packed workspace, by their paths in it.
type Files = BTreeMap<String, String>;

fn main() -> Result<()> {
    let origin = Origin::find()?;
    let (mut files, mut members) =
        (Files::new(), vec!["allog".to_owned(), "allog-host".to_owned()]);
    let mut next = 0;
    while let Some(name) = members.get(next).cloned() {
        let folder = origin.folder(&name)?;
        let mut manifest = package(read(&folder.join("Cargo.toml"))?.parse()?);
        for needed in link_members(&mut manifest) {
            members.extend((!members.contains(&needed)).then_some(needed));
        }
        files.insert(format!("{name}/Cargo.toml"), manifest.to_string());
        add_folder(&folder.join("src"), &format!("{name}/src"), &mut files)?;
        next += 1;
    }
    files.insert("Cargo.toml".into(), workspace(origin.workspace.clone(), members).to_string());
    files.insert("Cargo.lock".into(), origin.lock()?);

    let mut list = String::from("&[\n");
    for (path, text) in files {
        writeln!(list, "({path:?}, {text:?}),")?;
    }
    list.push(']');
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("runtime.rs"), list)?)
}

/// Where the crates are.
struct Origin {
    /// The checkout, or the folder that holds the packages.
    root: PathBuf,
    /// The table `workspace` of the checkout. It is empty for packages, which inherit nothing.
    workspace: Table,
}

impl Origin {
    fn find() -> Result<Self> {
        let host = Path::new(allog_host::SOURCE_FOLDER);
        let manifest: Table = read(&host.join("Cargo.toml"))?.parse()?;
        if manifest["package"]["version"].is_str() {
            return Ok(Self { root: host.join(".."), workspace: Table::new() });
        }
        for root in host.ancestors().filter(|folder| folder.join("Cargo.toml").is_file()) {
            let mut manifest: Table = read(&root.join("Cargo.toml"))?.parse()?;
            if let Some(Value::Table(workspace)) = manifest.remove("workspace") {
                return Ok(Self { root: root.into(), workspace });
            }
        }
        Err(format!("{} is in no workspace", host.display()).into())
    }

    fn folder(&self, name: &str) -> Result<PathBuf> {
        let listed = || self.workspace.get("dependencies")?.get(name)?.get("path")?.as_str();
        // `cargo vendor` leaves the version out.
        let versioned = format!("{name}-{}", env!("CARGO_PKG_VERSION"));
        let mut folders =
            listed().into_iter().chain([&*versioned, name]).map(|it| self.root.join(it));
        let missing = || {
            let root = self.root.display();
            format!("`{name}` is neither in `workspace.dependencies` nor a package in {root}")
                .into()
        };
        folders.find(|folder| folder.join("Cargo.toml").is_file()).ok_or_else(missing)
    }

    /// The versions of other people's crates: those of this crate's package, or of the checkout.
    fn lock(&self) -> Result<String> {
        let own = Path::new("Cargo.lock");
        if own.is_file() { read(own) } else { read(&self.root.join(own)) }
    }
}

fn read(path: &Path) -> Result<String> {
    println!("cargo::rerun-if-changed={}", path.display());
    Ok(fs::read_to_string(path).map_err(|cause| format!("{}: {cause}", path.display()))?)
}

/// Adds the files below a folder. Editors' hidden files are left out.
fn add_folder(folder: &Path, packed: &str, files: &mut Files) -> Result<()> {
    println!("cargo::rerun-if-changed={}", folder.display());
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        let (path, packed) = (entry.path(), format!("{packed}/{name}"));
        if name.starts_with('.') {
            continue;
        } else if path.is_dir() {
            add_folder(&path, &packed, files)?;
        } else {
            files.insert(packed, read(&path)?);
        }
    }
    Ok(())
}

fn workspace(mut workspace: Table, members: Vec<String>) -> Table {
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
    workspace.retain(|key, _| ["package", "dependencies"].contains(&key));
    if let Some(Value::Table(dependencies)) = workspace.get_mut("dependencies") {
        for (name, dependency) in dependencies {
            if let Some(path) = dependency.get_mut("path") {
                *path = name.as_str().into();
            }
        }
    }
    workspace.insert("resolver".into(), "3".into());
    workspace.insert("members".into(), members.into());
    manifest.insert("workspace".into(), workspace.into());
    manifest
}

/// Makes a manifest's dependencies on this project's crates lead to their packed folders, and
/// gives their names.
fn link_members(manifest: &mut Table) -> Vec<String> {
    let Some(Value::Table(dependencies)) = manifest.get_mut("dependencies") else { return vec![] };
    let mut names = Vec::new();
    for (name, dependency) in dependencies.iter_mut().filter(|(it, _)| it.starts_with("allog")) {
        if let Some(own) = dependency.as_table_mut().filter(|it| !it.contains_key("workspace")) {
            own.insert("path".into(), format!("../{name}").into());
        }
        names.push(name.clone());
    }
    names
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
