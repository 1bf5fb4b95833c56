//! Turns generated Rust into an executable.
//!
//! Cargo builds the runtime once. Each program is then one call of rustc against those libraries,
//! which spares it cargo's start-up and lets any number of programs compile side by side. The price
//! is that whatever cargo would pass to rustc, such as the linker, has to be passed by `toolchain`.

pub mod cache;
mod program;
mod runtime;
mod toolchain;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use self::cache::{Cache, Claim, Entry};
use self::program::Rejection;
use self::toolchain::Toolchain;
use crate::failure::{Context, Result};
use crate::report;

pub enum Outcome {
    Built(Executable),
    Rejected(Rejection),
}

/// A file in the cache, which no other process removes for as long as this lives.
pub struct Executable(Entry);

impl Executable {
    pub fn path(&self) -> PathBuf {
        self.0.path().join(program::file_name())
    }
}

/// Finds the executable of a `main.rs` in the cache, or builds it there, with these
/// `features` of the host.
pub fn build(rust: &str, features: &[&str], source: &Path) -> Result<Outcome> {
    let cache = Cache::open()?;
    let toolchain = Toolchain::find(cache.root())?;
    let runtime_key = cache::key(&(runtime::SOURCES, features, toolchain.identity()));
    let key = cache::key(&(runtime_key, program::FLAGS, rust));
    let mut claim = cache.claim("program", key, |it| it.join(program::file_name()).is_file())?;
    // It is held through the sweep, which thus spares it.
    let mut used_runtime = None;
    loop {
        let draft = match claim {
            Claim::Missing(draft) => draft,
            Claim::Whole(entry) => {
                if used_runtime.is_some() {
                    cache.sweep();
                }
                return Ok(Outcome::Built(Executable(entry)));
            }
        };
        let runtime =
            used_runtime.insert(built_runtime(&cache, runtime_key, &toolchain, features)?);
        report::progress("Compiling", &source.to_string_lossy());
        if let Some(rejection) = program::build(&toolchain, runtime.path(), rust, &draft)? {
            return Ok(Outcome::Rejected(rejection));
        }
        claim = draft.publish()?;
    }
}

fn built_runtime(
    cache: &Cache,
    key: u128,
    toolchain: &Toolchain,
    features: &[&str],
) -> Result<Entry> {
    let mut claim = cache.claim("runtime", key, runtime::is_whole)?;
    loop {
        let draft = match claim {
            Claim::Missing(draft) => draft,
            Claim::Whole(entry) => return Ok(entry),
        };
        let with = if features.is_empty() { "" } else { " with " };
        let what = format!("the runtime{with}{}, once for this toolchain", features.join(", "));
        report::progress("Compiling", &what);
        runtime::build(toolchain, features, &draft)?;
        claim = draft.publish()?;
    }
}

/// Becomes the executable, so that signals and the exit status need no go-between. The
/// cache's lock ends inside `exec`, once the file is open.
#[cfg(unix)]
pub fn execute(executable: &Executable, arguments: &[OsString]) -> Result {
    use std::os::unix::process::CommandExt;

    let executable = executable.path();
    let error = Command::new(&executable).arg0("allog").args(arguments).exec();
    Err(error).context(|| format!("cannot run `{}`", executable.display()))
}

#[cfg(not(unix))]
pub fn execute(executable: &Executable, arguments: &[OsString]) -> Result {
    let executable = executable.path();
    let status = Command::new(&executable).args(arguments).status();
    match status.context(|| format!("cannot run `{}`", executable.display()))?.code() {
        Some(0) => Ok(()),
        code => {
            let status = code.and_then(|code| code.try_into().ok()).unwrap_or(1);
            Err(crate::failure::Failure::Reported(status))
        }
    }
}
