//! Runs the host as an executable would, on bases from the macro and files in temporary folders.

mod arguments;
mod commands;
mod formats;
mod options;
mod reading;
mod reasoning;
mod saving;
mod store;
mod tables;
mod watching;
mod writing;

use std::cell::RefCell;
use std::fs;
use std::io::{self, Write};

use allog::Base;
use allog_host::Mode;
use tempfile::TempDir;

/// A folder for the files of one run.
struct Folder(TempDir);

/// What a run printed, with standard error marked by `!`, and how it ended.
#[derive(Debug, PartialEq)]
struct Outcome {
    status: u8,
    printed: String,
}

/// One of two streams that print to the same screen.
struct Stream<'a>(&'a RefCell<Vec<u8>>, &'static [u8]);

impl Write for Stream<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut screen = self.0.borrow_mut();
        for &byte in bytes {
            if screen.last().is_none_or(|&last| last == b'\n') && byte != b'\n' {
                screen.extend(self.1);
            }
            screen.push(byte);
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Folder {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn with(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        fs::write(self.0.path().join(name), content).unwrap();
        self
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap().map(|entry| entry.unwrap().file_name());
        let mut names: Vec<_> = entries.map(|name| name.into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// `DIR` stands for the folder, in `words` and in the outcome. It is also `-F` and `-D`.
    fn run(&self, base: &mut impl Base, mode: Mode, words: &[&str]) -> Outcome {
        let folder = self.0.path().to_str().unwrap();
        let words = ["-F", "DIR", "-D", "DIR"].iter().chain(words);
        let words = words.map(|word| word.replace("DIR", folder).into()).collect();
        let screen = RefCell::default();
        let (mut out, mut err) = (Stream(&screen, b""), Stream(&screen, b"! "));
        let status = allog_host::run(Base::engine(base), mode, words, &mut out, &mut err);
        let printed = String::from_utf8(screen.take()).unwrap();
        let printed = printed.replace(&format!("{folder}\\"), "DIR/").replace(folder, "DIR");
        Outcome { status, printed }
    }

    fn batch(&self, mut base: impl Base, words: &[&str]) -> Outcome {
        self.run(&mut base, Mode::Batch, words)
    }

    fn live(&self, mut base: impl Base, words: &[&str]) -> Outcome {
        self.run(&mut base, Mode::Live, words)
    }
}

fn success(printed: &str) -> Outcome {
    Outcome { status: 0, printed: printed.into() }
}

fn fault(message: &str) -> Outcome {
    Outcome { status: 1, printed: format!("! error: {message}\n") }
}
