//! Tests of the `allog` command, run as a user would run it.

mod cache;
mod cases;
mod check;
mod data;
mod dialect;
mod example;
mod generate;
mod graph;
#[cfg(unix)]
mod hardening;
mod keeping;
#[cfg(unix)]
mod manual;
mod repository;
mod run;
#[cfg(unix)]
mod shell;
mod store;
mod terminal;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

const AUNT: &str = "\
relation parent(Symbol, Symbol);
relation sister(Symbol, Symbol);
relation aunt(Symbol, Symbol);
aunt(x, y) <- parent(x, p), sister(p, y);
parent(\"John\", \"Mary\");
sister(\"Mary\", \"Sue\");
";

const REACH: &str = "\
.decl edge(a: number, b: number)
.decl reach(a: number, b: number)
.input edge
.output reach
reach(x, y) :- edge(x, y).
reach(x, z) :- reach(x, y), edge(y, z).
";

/// All tests share one cache, so that the runtime is built once.
fn shared_cache() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("allog-cache")
}

/// A temporary folder to run the command in.
struct Folder(TempDir);

impl Folder {
    fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(TempDir::new().unwrap());
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn command(&self, program: impl AsRef<Path>, arguments: &[&str]) -> Command {
        let mut command = Command::new(program.as_ref());
        command.args(arguments).current_dir(self.0.path());
        command.env("ALLOG_CACHE", shared_cache());
        command.env_remove("CLICOLOR_FORCE").env_remove("NO_COLOR");
        command
    }

    fn allog(&self, arguments: &[&str]) -> Command {
        self.command(env!("CARGO_BIN_EXE_allog"), arguments)
    }
}

#[derive(Debug)]
struct Finished {
    stdout: String,
    stderr: String,
}

trait Exits {
    /// Runs the command, and asserts its exit status.
    fn exits(&mut self, status: i32) -> Finished;
}

impl Exits for Command {
    #[track_caller]
    fn exits(&mut self, status: i32) -> Finished {
        let output = self.output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        let finished = Finished { stdout: text(output.stdout), stderr: text(output.stderr) };
        assert_eq!(output.status.code(), Some(status), "{self:?}\n{}", finished.stderr);
        finished
    }
}

impl Finished {
    #[track_caller]
    fn says(&self, part: &str) -> &Self {
        assert!(self.stderr.contains(part), "no `{part}` in:\n{}", self.stderr);
        self
    }
}
