//! Faults in commands, shown as the compiler shows those in programs.
//!
//! The layout is repeated here, so that no executable has to link the compiler.

use std::fmt::{self, Write};

use super::lexer::Span;
use super::reply::json_string;

#[derive(Clone, Copy, Debug)]
pub enum Code {
    Syntax,
    UnknownRelation,
    Arity,
    Type,
    UnboundVariable,
    AccessPath,
    DerivedOnly,
    Unsupported,
    /// The command is right, but running it failed.
    Evaluation,
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Syntax => "syntax",
            Self::UnknownRelation => "unknown-relation",
            Self::Arity => "arity",
            Self::Type => "type",
            Self::UnboundVariable => "unbound-variable",
            Self::AccessPath => "access-path",
            Self::DerivedOnly => "derived-only",
            Self::Unsupported => "unsupported",
            Self::Evaluation => "evaluation",
        })
    }
}

#[derive(Debug)]
pub struct Error {
    code: Code,
    pub span: Span,
    message: String,
    help: Option<String>,
}

/// A span in its line.
pub struct Place<'a> {
    pub source: &'a str,
    pub line: usize,
    pub before: &'a str,
    pub marked: &'a str,
    pub after: &'a str,
}

impl Place<'_> {
    fn column(&self) -> usize {
        self.before.chars().count() + 1
    }
}

impl Error {
    pub fn new(code: Code, span: &Span, message: impl Into<String>) -> Self {
        Self { code, span: span.clone(), message: message.into(), help: None }
    }

    pub fn help(self, help: impl Into<Option<String>>) -> Self {
        Self { help: help.into(), ..self }
    }

    pub fn render(&self, place: &Place<'_>) -> String {
        /// How many characters of each part of a long line are shown.
        const SHOWN: usize = 80;
        let printable = |c: char| if c.is_control() { ' ' } else { c };
        let start = |text: &str| -> String {
            let more = text.chars().nth(SHOWN).map(|_| '…');
            text.chars().take(SHOWN).map(printable).chain(more).collect()
        };
        let (line, column) = (place.line, place.column());
        let skipped = (column - 1).saturating_sub(SHOWN);
        let before = place.before.chars().skip(skipped).map(printable);
        let before: String = (skipped > 0).then_some('…').into_iter().chain(before).collect();
        let (marked, after) = (start(place.marked), start(place.after));
        let gutter = " ".repeat(line.to_string().len());
        let mut text = format!(
            "error[{}]: {}\n{gutter}--> {}:{line}:{column}\n{gutter} |\n\
             {line} | {before}{marked}{after}\n{gutter} | {}{}\n",
            self.code,
            self.message,
            place.source,
            " ".repeat(before.chars().count()),
            "^".repeat(marked.chars().count().max(1)),
        );
        if let Some(help) = &self.help {
            _ = writeln!(text, "{gutter} = help: {help}");
        }
        text
    }

    pub fn json(&self, place: &Place<'_>) -> String {
        format!(
            r#"{{"error":{{"code":"{}","message":{},"help":{},"source":{},"line":{},"column":{}}}}}"#,
            self.code,
            json_string(&self.message),
            self.help.as_deref().map_or("null".into(), json_string),
            json_string(place.source),
            place.line,
            place.column(),
        )
    }
}
