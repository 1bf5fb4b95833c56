//! Errors and warnings, as data.

use crate::source::Location;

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
    /// A `:-` rule reads a whole relation.
    WholeRelation,
}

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
}

impl Diagnostic {
    pub(crate) fn new(code: Code, at: &Location, message: impl Into<String>) -> Self {
        let level = match code {
            Code::WholeRelation => Level::Note,
            Code::Singleton | Code::Incomplete => Level::Warning,
            _ => Level::Error,
        };
        let (message, at) = (message.into(), at.clone());
        Self { code, level, message, at, labels: Vec::new(), help: Vec::new(), fix: Vec::new() }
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
}
