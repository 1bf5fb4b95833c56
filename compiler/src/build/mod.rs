//! The `build.rs` API: compiles a rule file into `OUT_DIR`, and tells Cargo what it read.
//!
//! A file that it fails to name to Cargo would leave generated code stale after an edit.

#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::{env, fs, process};

use quote::ToTokens;

use crate::diagnostic::{Code, Level};
use crate::disk;
use crate::driver::{self, Dialect, Input, Options, Target, visible};

/// Compiles a `.all` or `.dl` file from `build.rs`, with the default options of [`Builder`].
///
/// ```no_run
/// allog_compiler::build("src/family.all");
/// ```
///
/// The crate then includes the result with `allog::include_rules!("family");`.
pub fn build(path: impl AsRef<Path>) {
    Builder::new(path).build();
}

/// Compiles a rule file from `build.rs`, with options.
///
/// ```no_run
/// use allog_compiler::{Builder, Code};
///
/// Builder::new("rules/points-to.dl").name("analysis").batch(true).deny(Code::Singleton).build();
/// ```
#[derive(Clone, Debug)]
#[must_use = "a builder does nothing until `build` is called"]
pub struct Builder {
    path: PathBuf,
    name: Option<String>,
    runtime: String,
    batch: bool,
    explain: bool,
    deny: Vec<Code>,
    allow: Vec<Code>,
    dialect: Dialect,
}

impl Builder {
    /// For the file at `path`, which is relative to the package's root. It is read as Soufflé's
    /// dialect if its name ends in `.dl`, else as the rule language.
    pub fn new(path: impl AsRef<Path>) -> Self {
        Self {
            path: path.as_ref().to_owned(),
            name: None,
            runtime: "::allog".to_owned(),
            batch: false,
            explain: false,
            deny: Vec::new(),
            allow: Vec::new(),
            dialect: Dialect::default(),
        }
    }

    /// What to give `allog::include_rules!`. By default, the file's name without its extension.
    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into());
        self
    }

    /// Whether every output is derived eagerly, as in a batch run, rather than on demand. This
    /// suits code that loads facts and then scans the results. Off by default.
    pub fn batch(mut self, batch: bool) -> Self {
        self.batch = batch;
        self
    }

    /// Whether relations get `why`, `assume` and `prove`, as with `#![explain]`, which a `.dl`
    /// program cannot state. Off by default.
    pub fn explain(mut self, explain: bool) -> Self {
        self.explain = explain;
        self
    }

    /// Makes a warning or a note stop the build.
    pub fn deny(mut self, code: Code) -> Self {
        self.deny.push(code);
        self
    }

    /// Leaves out a warning or a note, even if it is denied. Errors cannot be allowed.
    pub fn allow(mut self, code: Code) -> Self {
        self.allow.push(code);
        self
    }

    /// The path by which generated code names the `allog` crate, if it is renamed or re-exported.
    /// By default, `::allog`.
    pub fn runtime(mut self, path: impl Into<String>) -> Self {
        self.runtime = path.into();
        self
    }

    /// Adds a folder in which a `.dl` program's `#include` and `.include` look for files, as
    /// Soufflé's `-I` does.
    pub fn include_dir(mut self, folder: impl Into<PathBuf>) -> Self {
        self.dialect.include_folders.push(folder.into());
        self
    }

    /// Defines a macro for a `.dl` program, as `#define name value` would.
    pub fn define(mut self, name: &str, value: &str) -> Self {
        self.dialect.macros.push(format!("{name}={value}"));
        self
    }

    /// Gives the `.functor` of this name in a `.dl` program its Rust function, by a path that is
    /// valid where the rules are included.
    ///
    /// `number`, `unsigned` and `float` are `i64`, `u64` and `f64`, and a record is an
    /// `allog::Record`. A `symbol` arrives as a `&str`, and is returned as a `String` or a `&str`.
    /// The function must give the same result whenever it has the same arguments.
    ///
    /// ```no_run
    /// allog_compiler::Builder::new("src/names.dl").functor("lower", "str::to_lowercase").build();
    /// ```
    pub fn functor(mut self, name: impl Into<String>, path: impl Into<String>) -> Self {
        self.dialect.functors.insert(name.into(), path.into());
        self
    }

    /// Writes `NAME.rs` to `OUT_DIR` unless it is up to date, and tells Cargo of the warnings and
    /// of every file that was read.
    ///
    /// On an error it prints the diagnostics and ends the process, which stops the build.
    pub fn build(self) {
        let outcome = match env::var_os("OUT_DIR") {
            Some(folder) => self.generate(folder.as_ref(), &mut |line| println!("{line}")),
            None => Err("OUT_DIR is not set; call `allog_compiler::build` from build.rs".into()),
        };
        if let Err(Stop { diagnostics, reason }) = outcome {
            eprintln!("{diagnostics}error: {reason}");
            process::exit(1);
        }
    }

    fn generate(self, folder: &Path, tell_cargo: &mut dyn FnMut(String)) -> Result<(), Stop> {
        let output = self.output(folder)?;
        let runtime = syn::parse_str::<syn::Path>(&self.runtime)
            .map_err(|_| format!("the runtime `{}` is not a Rust path", self.runtime))?;
        let is_no_path = |path: &&String| syn::parse_str::<syn::ExprPath>(path).is_err();
        if let Some(path) = self.dialect.functors.values().find(is_no_path) {
            return Err(format!("the functor `{path}` is not a Rust path").into());
        }
        let options = Options {
            target: Target::Library { batch: self.batch },
            runtime: runtime.into_token_stream(),
            deny: self.deny,
            allow: self.allow,
            explain: self.explain,
            dialect: self.dialect,
        };
        let mut read = |path: &Path| {
            // Cargo would run the script every time for a place where an include was not found.
            if path.exists() || path == self.path {
                // A line break in a name would start an instruction of its own.
                tell_cargo(format!("cargo:rerun-if-changed={}", visible(&path.to_string_lossy())));
            }
            disk::read(path)
        };
        let compilation = driver::compile(Input::File(self.path.clone()), &options, &mut read);

        let mut diagnostics = String::new();
        for diagnostic in compilation.diagnostics() {
            let text = compilation.render(diagnostic, false);
            match diagnostic.level() {
                Level::Error => diagnostics += &format!("{text}\n\n"),
                Level::Warning => {
                    text.lines().for_each(|line| tell_cargo(format!("cargo:warning={line}")));
                }
                // Cargo shows other lines only under `-vv`.
                Level::Note => text.lines().for_each(|line| tell_cargo(format!("allog: {line}"))),
            }
        }
        let reason = format!("could not compile `{}`", self.path.display());
        let has_rust = !disk::is_souffles(&self.path) || !options.dialect.functors.is_empty();
        let rust = if has_rust { compilation.rust_with_places() } else { compilation.rust() };
        let rust = rust.ok_or(Stop { diagnostics, reason })?;
        if fs::read(&output).is_ok_and(|present| present == rust.as_bytes()) {
            return Ok(());
        }
        (fs::create_dir_all(output.parent().unwrap_or(&output)))
            .and_then(|()| fs::write(&output, rust))
            .map_err(|cause| format!("cannot write `{}`: {cause}", output.display()).into())
    }

    /// The file to write, which no other call of this build script may have written.
    fn output(&self, folder: &Path) -> Result<PathBuf, String> {
        static TAKEN: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

        let stem = self.path.file_stem().unwrap_or_default().to_string_lossy();
        let name = self.name.as_deref().unwrap_or(&stem);
        // `include_rules!` takes any name to lie below the folder.
        let output = folder.join(format!("./{name}.rs"));
        if !TAKEN.lock().unwrap_or_else(PoisonError::into_inner).insert(output.clone()) {
            return Err(format!(
                "two rule bases are named `{name}`; give `{}` another name with `Builder::name`",
                self.path.display(),
            ));
        }
        Ok(output)
    }
}

/// Why the build cannot go on.
#[derive(Debug)]
struct Stop {
    diagnostics: String,
    reason: String,
}

impl<S: Into<String>> From<S> for Stop {
    fn from(reason: S) -> Self {
        Self { diagnostics: String::new(), reason: reason.into() }
    }
}
