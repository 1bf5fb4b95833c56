//! Builds the programs and the inputs that are measured, all under the target folder.

use std::cell::OnceCell;
use std::env::{self, consts::EXE_SUFFIX};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use crate::Options;

const HERE: &str = env!("CARGO_MANIFEST_DIR");

pub struct Workshop<'a> {
    pub options: &'a Options,
    target: PathBuf,
    allog: OnceCell<PathBuf>,
}

pub fn program(workload: &str) -> PathBuf {
    Path::new(HERE).join(format!("programs/{workload}.dl"))
}

/// `cargo ACTION` in the benchmark's workspace.
pub fn cargo(action: &str) -> Command {
    let mut command = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    command.arg(action).current_dir(HERE);
    command
}

/// Runs a command whose messages the user should see.
pub fn succeed(command: &mut Command) -> Result<()> {
    let status = command.status().with_context(|| format!("cannot start {command:?}"))?;
    ensure!(status.success(), "{command:?} ended with {status}");
    Ok(())
}

impl<'a> Workshop<'a> {
    pub fn new(options: &'a Options) -> Result<Self> {
        if let Some(data) = &options.data {
            ensure!(data.is_dir(), "`{}` is not a folder", data.display());
        }
        let own = env::current_exe()?;
        let target = own.ancestors().nth(2).context("not started from a target folder")?;
        Ok(Self { options, target: target.into(), allog: OnceCell::new() })
    }

    /// A folder for files that can be made again.
    pub fn scratch(&self, name: &str) -> Result<PathBuf> {
        let folder = self.target.join("work").join(name);
        fs::create_dir_all(&folder)?;
        Ok(folder)
    }

    /// Builds a package of this workspace, and returns a function that finds its executables.
    pub fn build(&self, package: &str, features: &[&str]) -> Result<impl Fn(&str) -> PathBuf> {
        let (profile, folder) =
            if cfg!(debug_assertions) { ("dev", "debug") } else { ("tuned", "tuned") };
        let mut build = cargo("build");
        build.args(["--package", package, "--profile", profile, "--features", &features.join(",")]);
        succeed(build.arg("--target-dir").arg(&self.target))?;
        let folder = self.target.join(folder);
        Ok(move |name: &str| folder.join(format!("{name}{EXE_SUFFIX}")))
    }

    fn allog(&self) -> Result<&Path> {
        if let Some(known) = self.options.allog.as_ref().or(self.allog.get()) {
            return Ok(known);
        }
        let root = Path::new(HERE).join("../..");
        let mut build = cargo("build");
        succeed(build.args(["--release", "--target-dir", "target"]).current_dir(&root))?;
        Ok(self.allog.get_or_init(|| root.join(format!("target/release/allog{EXE_SUFFIX}"))))
    }

    /// The command that builds a program, and the executable that it makes.
    pub fn allog_build(&self, program: &Path) -> Result<(Command, PathBuf)> {
        let mut name = program.file_stem().unwrap_or_default().to_owned();
        name.push(EXE_SUFFIX);
        let executable = self.scratch("bin")?.join(name);
        let mut command = Command::new(self.allog()?);
        command.arg("build").arg(program).arg("-o").arg(&executable);
        command.env("ALLOG_CACHE", self.scratch("cache")?);
        Ok((command, executable))
    }

    pub fn executable(&self, program: &Path) -> Result<PathBuf> {
        let (mut build, executable) = self.allog_build(program)?;
        crate::measure::once(&mut build)?;
        Ok(executable)
    }

    /// The user's facts for a workload if there are any, else generated ones.
    pub fn facts(&self, workload: &str) -> Result<PathBuf> {
        match self.options.data.as_ref().map(|data| data.join(workload)) {
            Some(given) if given.is_dir() => Ok(given),
            _ => self.generated(workload, self.options.scale),
        }
    }

    /// Another process generates them, because on Linux the peak memory of a child is never less
    /// than its parent's.
    pub fn generated(&self, workload: &str, scale: f64) -> Result<PathBuf> {
        let mut generate = Command::new(env::current_exe()?);
        generate.args(["facts", "--only", workload, "--scale", &scale.to_string()]);
        succeed(generate.args(["--seed", &self.options.seed.to_string()]).stdout(Stdio::null()))?;
        Ok(self.generated_folder(workload, scale))
    }

    pub fn generated_folder(&self, workload: &str, scale: f64) -> PathBuf {
        self.target.join(format!("work/facts-{}-{scale}/{workload}", self.options.seed))
    }
}
