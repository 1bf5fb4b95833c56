//! Errors and warnings, as data.

mod fault;
#[cfg(feature = "files")]
mod render;
mod suggest;

use std::fmt;

pub(crate) use fault::{Fault, Result};
pub(crate) use suggest::suggest;

use crate::source::{Location, Sources, Within};

/// The kind of a diagnostic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Code {
    /// The text is not in the language.
    Syntax,
    /// A relation is used but not declared.
    UnknownRelation,
    /// A name is declared twice.
    Duplicate,
    /// A proposition has the wrong number of arguments.
    Arity,
    /// A term does not fit its column or operator.
    Type,
    /// Nothing gives a variable its value.
    UnboundVariable,
    /// A step starts from a frame that is not yet known.
    AccessPath,
    /// A relation depends on itself through `!` or an aggregate.
    Stratification,
    /// `!` or an aggregate reads something that may be incomplete.
    IncompleteNegation,
    /// A construct that allog does not implement.
    Unsupported,
    /// A file cannot be read or included.
    Include,
    /// A variable is used once.
    Singleton,
    /// A rule can miss a conclusion.
    Incomplete,
    /// An option of an input or an output has no effect.
    IgnoredOption,
    /// Rules can make new frames without end.
    Endless,
    /// An answer may rest on something that Soufflé leaves open, and differ from its answer.
    Unspecified,
    /// A `:-` rule reads a whole relation.
    WholeRelation,
    /// A rule or a query has a relation derived whole that could be derived on demand.
    DerivedWhole,
    /// A `#[derived]` relation is given a fact or an input.
    DerivedOnly,
}

const NAMES: &[(Code, &str)] = &[
    (Code::Syntax, "syntax"),
    (Code::UnknownRelation, "unknown-relation"),
    (Code::Duplicate, "duplicate"),
    (Code::Arity, "arity"),
    (Code::Type, "type"),
    (Code::UnboundVariable, "unbound-variable"),
    (Code::AccessPath, "access-path"),
    (Code::Stratification, "stratification"),
    (Code::IncompleteNegation, "incomplete-negation"),
    (Code::DerivedOnly, "derived-only"),
    (Code::Unsupported, "unsupported"),
    (Code::Include, "include"),
    (Code::Singleton, "singleton"),
    (Code::Incomplete, "incomplete"),
    (Code::IgnoredOption, "ignored-option"),
    (Code::Endless, "endless"),
    (Code::Unspecified, "unspecified"),
    (Code::WholeRelation, "whole-relation"),
    (Code::DerivedWhole, "derived-whole"),
];

impl Code {
    /// Every code.
    #[doc(hidden)]
    pub fn all() -> impl Iterator<Item = Self> {
        NAMES.iter().map(|&(code, _)| code)
    }

    /// Every code that is a warning unless it is denied.
    #[doc(hidden)]
    pub fn warnings() -> impl Iterator<Item = Self> {
        Self::all().filter(|code| code.level() == Level::Warning)
    }

    /// Its level unless it is denied. Only what is below an error can be allowed.
    #[doc(hidden)]
    pub fn level(self) -> Level {
        match self {
            Self::WholeRelation | Self::DerivedWhole => Level::Note,
            Self::Singleton
            | Self::Incomplete
            | Self::Endless
            | Self::IgnoredOption
            | Self::Unspecified => Level::Warning,
            _ => Level::Error,
        }
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(NAMES.iter().find(|(code, _)| code == self).map_or("", |(_, name)| name))
    }
}

impl std::str::FromStr for Code {
    type Err = UnknownCode;

    /// Takes `_` for `-`, as Rust's attributes spell it.
    fn from_str(text: &str) -> std::result::Result<Self, UnknownCode> {
        let wanted = text.replace('_', "-");
        let entry = NAMES.iter().find(|(_, name)| *name == wanted);
        entry.map(|&(code, _)| code).ok_or_else(|| UnknownCode(text.to_owned()))
    }
}

/// A name that is no [`Code`].
#[derive(Clone, Debug)]
pub struct UnknownCode(String);

impl fmt::Display for UnknownCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let adjustable = NAMES.iter().filter(|(code, _)| code.level() < Level::Error);
        let names: Vec<_> = adjustable.map(|(_, name)| format!("`{name}`")).collect();
        write!(f, "unknown code `{}`; the warnings and notes are {}", self.0, names.join(", "))
    }
}

impl std::error::Error for UnknownCode {}

/// How much a diagnostic matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    /// Worth knowing; nothing is wrong.
    Note,
    /// Probably a mistake.
    Warning,
    /// The program does not compile.
    Error,
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Note => "note",
            Self::Warning => "warning",
            Self::Error => "error",
        })
    }
}

/// One finding about a program.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub(crate) code: Code,
    pub(crate) level: Level,
    pub(crate) message: String,
    pub(crate) at: Location,
    pub(crate) labels: Vec<(Location, String)>,
    pub(crate) help: Vec<String>,
    /// Replacements that together cure it.
    pub(crate) fix: Vec<(Location, String)>,
    /// The variable that it is about, if that may have been meant as something outside the rules.
    pub(crate) stranger: Option<String>,
}

impl Diagnostic {
    pub(crate) fn new(code: Code, at: &Location, message: impl Into<String>) -> Self {
        let (level, message, at) = (code.level(), message.into(), at.clone());
        let (labels, help, fix) = Default::default();
        Self { code, level, message, at, labels, help, fix, stranger: None }
    }

    pub(crate) fn stranger(mut self, name: &str) -> Self {
        self.stranger = Some(name.into());
        self
    }

    pub(crate) fn label(mut self, at: &Location, text: impl Into<String>) -> Self {
        self.labels.push((at.clone(), text.into()));
        self
    }

    pub(crate) fn help(mut self, text: impl Into<String>) -> Self {
        self.help.push(text.into());
        self
    }

    pub(crate) fn replace(mut self, at: &Location, text: impl Into<String>) -> Self {
        self.fix.push((at.clone(), text.into()));
        self
    }

    /// Labels each use of a group that leads to one of its places, which become plain text again.
    pub(crate) fn show_uses(&mut self, sources: &Sources) {
        let places = [&self.at].into_iter().chain(self.labels.iter().map(|(at, _)| at));
        let uses: Vec<_> = places.flat_map(|at| sources.uses(at)).collect();
        // An edit inside a group would change its other uses too.
        if self.fix.iter().any(|(at, _)| sources.uses(at).next().is_some()) {
            self.fix.clear();
        }
        self.at = self.at.read(Within::default());
        self.labels.iter_mut().for_each(|(at, _)| *at = at.read(Within::default()));
        for used in uses {
            let at = used.at.read(Within::default());
            let is_here = |other: &Location| other.extent() == at.extent();
            if !is_here(&self.at) && !self.labels.iter().any(|(other, _)| is_here(other)) {
                self.labels.push((at, format!("in this use of `{}`", used.group)));
            }
        }
    }

    /// Its kind.
    pub fn code(&self) -> Code {
        self.code
    }

    /// How much it matters.
    pub fn level(&self) -> Level {
        self.level
    }

    /// What is wrong, in one line.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// Where it is wrong.
    pub fn location(&self) -> &Location {
        &self.at
    }

    /// Remarks on places, which may include its own.
    pub fn labels(&self) -> &[(Location, String)] {
        &self.labels
    }

    /// What to do about it.
    pub fn helps(&self) -> &[String] {
        &self.help
    }

    /// Replacements that together cure it; an empty range is an insertion. Several diagnostics may
    /// ask for the same replacement, which is then to be made once.
    pub fn fix(&self) -> &[(Location, String)] {
        &self.fix
    }
}

pub(crate) fn any_error(diagnostics: &[Diagnostic]) -> bool {
    diagnostics.iter().any(|diagnostic| diagnostic.level == Level::Error)
}
