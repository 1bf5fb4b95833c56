//! The user's cargo and rustc.

use std::env;
use std::hash::Hash;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use crate::failure::{Context, Failure, Result};

const INSTALL: &str = "allog compiles rules with the Rust toolchain. Install one from \
                       https://rustup.rs, or run `rustup default stable` if you have rustup, \
                       and see that `cargo` and `rustc` are on PATH";

/// Separates the flags in `CARGO_ENCODED_RUSTFLAGS`.
const SEPARATOR: &str = "\x1f";

pub struct Toolchain {
    rustc: PathBuf,
    /// All that `rustc -vV` prints.
    version: String,
    flags: Vec<String>,
}

impl Toolchain {
    /// The toolchain that applies in `folder`. Every later call is made below it, so that a
    /// `rust-toolchain.toml` where the user happens to stand has no say.
    pub fn find(folder: &Path) -> Result<Self> {
        let rustc = tool("RUSTC", "rustc");
        let answer = output(Command::new(&rustc).arg("-vV").current_dir(folder))?;
        if !answer.status.success() {
            let said = String::from_utf8_lossy(&answer.stderr);
            let message = format!("`{}` does not work\n{said}help: {INSTALL}", rustc.display());
            return Err(Failure::Message(message));
        }
        let flags = match (env::var("CARGO_ENCODED_RUSTFLAGS"), env::var("RUSTFLAGS")) {
            (Ok(flags), _) => flags.split_terminator(SEPARATOR).map(str::to_owned).collect(),
            (_, Ok(flags)) => flags.split_whitespace().map(str::to_owned).collect(),
            _ => Vec::new(),
        };
        Ok(Self { rustc, version: String::from_utf8_lossy(&answer.stdout).into_owned(), flags })
    }

    /// Equal for two toolchains only if they make the same code.
    pub fn identity(&self) -> impl Hash {
        (&self.version, &self.flags)
    }

    /// The user's flags come after `defaults`, and so override them.
    pub fn rustc(&self, folder: &Path, defaults: &[&str]) -> Command {
        let mut rustc = Command::new(&self.rustc);
        rustc.current_dir(folder).args(defaults).args(&self.flags);
        rustc
    }

    /// `cargo build` for this machine and into `folder`, whatever cargo is configured to do. How
    /// it reaches its registry is left as the user has it.
    pub fn cargo_build(&self, folder: &Path) -> Command {
        let flags = [&self.flags[..], &["--cap-lints=allow".to_owned()]].concat();
        let mut cargo = Command::new(tool("CARGO", "cargo"));
        cargo.current_dir(folder).args(["build", "--color=never"]);
        if let Some(host) = self.version.lines().find_map(|line| line.strip_prefix("host: ")) {
            cargo.args(["--target", host]);
        }
        cargo
            .env("RUSTC", &self.rustc)
            .env("RUSTC_WORKSPACE_WRAPPER", "")
            .env("CARGO_ENCODED_RUSTFLAGS", flags.join(SEPARATOR))
            .env("CARGO_TARGET_DIR", "target")
            .env("CARGO_BUILD_BUILD_DIR", "target");
        cargo
    }
}

/// The tool that a variable names, else the one on `PATH`.
fn tool(variable: &str, name: &str) -> PathBuf {
    let named = env::var_os(variable).filter(|value| !value.is_empty());
    let path = PathBuf::from(named.unwrap_or_else(|| name.into()));
    // It is started in another folder.
    if path.components().count() > 1 { std::path::absolute(&path).unwrap_or(path) } else { path }
}

/// Runs a tool to its end. Standard input is kept for the user's program.
pub fn output(command: &mut Command) -> Result<Output> {
    let name = command.get_program().to_string_lossy().into_owned();
    // glibc reserves 64 MB of address space for each thread, which a linker's many threads turn
    // into a failure under `ulimit -v`.
    match command.env("MALLOC_ARENA_MAX", "2").stdin(Stdio::null()).output() {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            Err(Failure::Message(format!("cannot find `{name}`\nhelp: {INSTALL}")))
        }
        output => output.context(|| format!("cannot run `{name}`")),
    }
}
