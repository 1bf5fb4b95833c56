//! The two output streams, the ways in which a run can fail, and helpers for the wording of
//! messages.
//!
//! Results are buffered and a progress line may be showing, so a message must go through
//! [`Console::tell`] to appear in its place. Text from a file goes through [`excerpt`] first, since
//! it may be huge or hold a terminal's control codes.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;

use allog::__private::{Engine, EngineError};

use crate::progress::{Task, Ticker};

/// Why a run ends without success.
#[derive(Debug)]
pub enum Failure {
    /// The arguments are wrong.
    Usage(String),
    /// A fault in the program or the data.
    Fault(String),
    /// The same, with its own heading.
    Rendered(String),
    /// Commands failed, and each has had its message.
    Reported,
    /// Standard output cannot be written.
    Output(io::Error),
}

impl Failure {
    /// A failure to `act` on a file.
    pub fn file(act: &str, path: &Path, cause: impl Display) -> Self {
        Self::Fault(format!("cannot {act} {}: {cause}", path.display()))
    }
}

impl From<EngineError> for Failure {
    fn from(error: EngineError) -> Self {
        allog::Error::from(error).into()
    }
}

impl From<allog::Error> for Failure {
    fn from(error: allog::Error) -> Self {
        Self::Fault(error.to_string())
    }
}

impl From<allog::StoreError> for Failure {
    fn from(error: allog::StoreError) -> Self {
        Self::Fault(error.to_string())
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Output(error)
    }
}

/// Results go to `out`, and everything else to `err`.
pub struct Console<'a> {
    pub out: &'a mut dyn Write,
    pub err: &'a mut dyn Write,
    /// If `err` is a terminal.
    pub ticker: Option<Ticker>,
    /// Whether the headings of messages are in colour.
    pub colour: bool,
}

impl Console<'_> {
    /// Says what the progress line is to show, if the work goes on for long.
    pub fn busy(&self, task: Task) {
        self.ticker.iter().for_each(|ticker| ticker.set(Some(task)));
    }

    /// Erases the progress line. It must be gone before anything is printed or awaited.
    pub fn idle(&self) {
        self.ticker.iter().for_each(|ticker| ticker.set(None));
    }

    /// Writes a message, after the results that precede it.
    pub fn tell(&mut self, message: &str) {
        self.idle();
        // A broken `out` fails again at the next result or at the end. A broken `err` has no
        // witness.
        _ = self.out.flush();
        let message = if self.colour { coloured(message) } else { message.into() };
        _ = self.err.write_all((message + "\n").as_bytes());
    }

    /// Passes on the engine's new warnings.
    pub fn warn(&mut self, engine: &mut Engine) {
        for warning in engine.take_warnings() {
            self.tell(&format!("warning: {warning}"));
        }
    }

    /// Reports how the run ended, and gives the exit status.
    pub fn finish(&mut self, outcome: Result<(), Failure>) -> u8 {
        self.idle();
        let flushed = self.out.flush().map_err(Failure::Output);
        let (message, status) = match outcome.and(flushed) {
            Ok(()) => return 0,
            // The reader has seen all that it wants, as `head` does.
            Err(Failure::Output(error)) if error.kind() == io::ErrorKind::BrokenPipe => return 0,
            Err(Failure::Reported) => return 1,
            Err(Failure::Rendered(message)) => {
                self.tell(&message);
                return 1;
            }
            Err(Failure::Output(error)) => (format!("cannot write the results: {error}"), 1),
            Err(Failure::Fault(message)) => (message, 1),
            Err(Failure::Usage(message)) => (format!("{message}\nSee `--help`."), 2),
        };
        self.tell(&format!("error: {message}"));
        status
    }
}

/// Whether a terminal is to get colours, by the variables that other tools heed.
pub fn wants_colour() -> bool {
    let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty());
    variable("NO_COLOR").is_none() && variable("TERM").is_some_and(|term| term != "dumb")
}

/// A message with its heading as rustc would show it.
fn coloured(message: &str) -> String {
    let colours = [("error", 31), ("warning", 33), ("note", 32)];
    let colour = colours.iter().find(|(level, _)| message.starts_with(level));
    match colour.zip(message.split_once(':')) {
        Some(((_, colour), (heading, rest))) => format!("\x1b[1;{colour}m{heading}\x1b[0m:{rest}"),
        None => message.into(),
    }
}

/// The error for what only another build can do. `allog` itself chooses the features well.
#[cfg(not(all(feature = "encodings", feature = "sqlite")))]
pub fn left_out(feature: &str) -> io::Error {
    io::Error::other(format!("this needs the feature `{feature}` of the crate `allog-host`"))
}

/// `count` with its noun, which takes an `s` in the plural.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Text from outside, made short and harmless enough for a message.
pub fn excerpt(text: &str) -> String {
    const LONGEST: usize = 60;
    let mut shown = String::new();
    for c in text.chars().take(LONGEST) {
        match c {
            '"' | '\'' | '\\' => shown.push(c),
            _ => shown.extend(c.escape_debug()),
        }
    }
    if text.chars().nth(LONGEST).is_some() {
        shown.push('…');
    }
    shown
}
