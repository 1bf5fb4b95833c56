//! Diagnostics and progress, for a person on standard error or as JSON.
//!
//! Tools read the JSON, so its fields are an interface, which the manual lists.

use std::io::{self, IsTerminal, Write};

use allog_compiler::driver::{Compilation, Diagnostic, FileId, Location, Sources};
use clap::builder::styling::AnsiColor;
use serde_json::{Value, json};

/// Drops the colours unless standard error is a terminal that wants them, as `NO_COLOR` may deny.
fn say(text: &str) {
    // There is nowhere left to report a failure of standard error.
    let _ = writeln!(anstream::stderr(), "{text}");
}

pub fn error(message: &str) {
    let style = AnsiColor::BrightRed.on_default().bold();
    say(&format!("{style}error{style:#}: {message}"));
}

pub fn note(message: &str) {
    let style = AnsiColor::BrightGreen.on_default().bold();
    say(&format!("{style}note{style:#}: {message}"));
}

/// Tells of something that was done, in cargo's manner.
pub fn status(verb: &str, object: &str) {
    let style = AnsiColor::BrightGreen.on_default().bold();
    say(&format!("{style}{verb:>12}{style:#} {object}"));
}

/// Explains a wait, if someone is watching.
pub fn progress(verb: &str, object: &str) {
    if io::stderr().is_terminal() {
        status(verb, object);
    }
}

pub fn diagnostics<'a>(compilation: &Compilation, shown: impl IntoIterator<Item = &'a Diagnostic>) {
    for diagnostic in shown {
        say(&format!("{}\n", compilation.render(diagnostic, true)));
    }
}

/// The file and offset at which a diagnostic starts.
pub fn start(diagnostic: &Diagnostic) -> Option<(FileId, usize)> {
    match diagnostic.location() {
        Location::Text(file, bytes) => Some((*file, bytes.start)),
        Location::Tokens(..) => None,
    }
}

/// One line for each diagnostic.
pub fn json(compilation: &Compilation) -> String {
    let sources = compilation.sources();
    let with_places = |key: &str, texts: &[(Location, String)]| -> Vec<Value> {
        texts.iter().map(|(at, text)| located(json!({ key: text }), at, sources)).collect()
    };
    let line = |diagnostic: &Diagnostic| {
        let object = json!({
            "level": diagnostic.level().to_string(),
            "code": diagnostic.code().to_string(),
            "message": diagnostic.message(),
            "labels": with_places("message", diagnostic.labels()),
            "help": diagnostic.helps(),
            "fix": with_places("replacement", diagnostic.fix()),
            "rendered": compilation.render(diagnostic, false),
        });
        format!("{}\n", located(object, diagnostic.location(), sources))
    };
    compilation.diagnostics().iter().map(line).collect()
}

fn located(mut object: Value, at: &Location, sources: &Sources) -> Value {
    if let Location::Text(file, bytes) = at {
        let length = sources.text(*file).len();
        let (start, end) = (bytes.start.min(length), bytes.end.min(length));
        let (line, column) = sources.line_and_column(*file, start);
        let (end_line, end_column) = sources.line_and_column(*file, end);
        object["file"] = sources.path(*file).to_string_lossy().into();
        object["line"] = line.into();
        object["column"] = column.into();
        object["end_line"] = end_line.into();
        object["end_column"] = end_column.into();
        object["byte_start"] = start.into();
        object["byte_end"] = end.into();
    }
    object
}
