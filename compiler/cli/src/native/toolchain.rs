//! The user's cargo and rustc, and which of the user's settings apply to them.
//!
//! The flags in the environment apply, and so do cargo's settings for registries and for the
//! linker. Its targets, profiles and flags are overridden, since they are meant for the user's own
//! projects.

use std::env;
use std::ffi::OsString;
use std::hash::Hash;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use cargo_config2::{Config, ResolveOptions};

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
    /// What `native` means on this machine, if a flag has that word.
    processor: Option<String>,
}

impl Toolchain {
    /// The toolchain that applies in `folder`. Every later call is made below it, so that a
    /// `rust-toolchain.toml` where the user happens to stand has no say.
    pub fn find(folder: &Path) -> Result<Self> {
        let rustc = tool("RUSTC", "rustc");
        let ask = |arguments: &[&str]| {
            let answer = output(Command::new(&rustc).args(arguments).current_dir(folder))?;
            if !answer.status.success() {
                let said = String::from_utf8_lossy(&answer.stderr);
                let message = format!("`{}` does not work\n{said}help: {INSTALL}", rustc.display());
                return Err(Failure::Message(message));
            }
            Ok(String::from_utf8_lossy(&answer.stdout).into_owned())
        };
        let version = ask(&["-vV"])?;
        let flags = match (env::var("CARGO_ENCODED_RUSTFLAGS"), env::var("RUSTFLAGS")) {
            (Ok(flags), _) => flags.split_terminator(SEPARATOR).map(str::to_owned).collect(),
            (_, Ok(flags)) => flags.split_whitespace().map(str::to_owned).collect(),
            _ => Vec::new(),
        };
        // SQLite is compiled with `CFLAGS`, which can say `-march=native`.
        let c_flags = env::var("CFLAGS").ok();
        let is_native = flags.iter().chain(&c_flags).any(|flag| flag.contains("=native"));
        // The first question gives the processor's name, and the second its features.
        let questions = ["-Ctarget-cpu=native", "--print=target-cpus", "--print=cfg"];
        let processor = is_native.then(|| ask(&questions)).transpose()?;
        Ok(Self { rustc, version, flags, processor })
    }

    /// Equal for two toolchains only if they make the same code, even on two machines.
    pub fn identity(&self) -> impl Hash {
        (&self.version, &self.flags, &self.processor)
    }

    /// A call that links. The user's flags come last, and so override the others.
    pub fn rustc(&self, folder: &Path, defaults: &[&str]) -> Command {
        let mut rustc = Command::new(&self.rustc);
        let linker = self.linker(folder).map(|it| OsString::from_iter(["-Clinker=".into(), it]));
        rustc.current_dir(folder).args(defaults).args(linker).args(&self.flags);
        rustc
    }

    /// The linker that cargo is configured to use in `folder`. Cargo may accept a configuration
    /// that the library does not know yet, so one that cannot be read names none.
    fn linker(&self, folder: &Path) -> Option<OsString> {
        let options = ResolveOptions::default()
            .rustc(cargo_config2::PathAndArgs::new(&self.rustc))
            .host_triple(self.host()?);
        let linker = Config::load_with_options(folder, options).ok()?.linker(self.host()?).ok()?;
        linker.map(PathBuf::into_os_string)
    }

    fn host(&self) -> Option<&str> {
        self.version.lines().find_map(|line| line.strip_prefix("host: "))
    }

    /// `cargo build` for this machine and into `folder`, whatever cargo is configured to do. How
    /// it reaches its registry is left as the user has it.
    pub fn cargo_build(&self, folder: &Path) -> Command {
        let flags = [&self.flags[..], &["--cap-lints=allow".to_owned()]].concat();
        let mut cargo = Command::new(tool("CARGO", "cargo"));
        cargo.current_dir(folder).args(["build", "--color=never"]);
        if let Some(host) = self.host() {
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
