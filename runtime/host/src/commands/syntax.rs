//! The syntax tree of a command, as `parser` makes it.
//!
//! A *proposition* is a relation's name with arguments, which Datalog calls an atom. A *path* is a
//! list of steps, like the body of a rule. Names are spans of the command's text, and nothing is
//! checked yet.

use std::cmp::Ordering;

use super::lexer::Span;
use crate::value::Value;

pub struct Command {
    pub verb: Verb,
    pub body: Body,
    pub span: Span,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verb {
    Assert,
    Retract,
    Query,
    Retrieve,
    Scan,
    Socratic,
    About,
    Assume,
    Pop,
    Ask,
    Prove,
    Why,
    WhyNot,
    Cost,
    Save,
    Load,
    Watch,
    Unwatch,
}

impl Verb {
    pub const ALL: [Self; 17] = [
        Self::Assert,
        Self::Retract,
        Self::Query,
        Self::Retrieve,
        Self::Scan,
        Self::Socratic,
        Self::About,
        Self::Watch,
        Self::Unwatch,
        Self::Assume,
        Self::Pop,
        Self::Ask,
        Self::Prove,
        Self::Why,
        Self::Cost,
        Self::Save,
        Self::Load,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Assert => "assert",
            Self::Retract => "retract",
            Self::Query => "query",
            Self::Retrieve => "retrieve",
            Self::Scan => "scan",
            Self::Socratic => "socratic",
            Self::About => "about",
            Self::Assume => "assume",
            Self::Pop => "pop",
            Self::Ask => "ask",
            Self::Prove => "prove",
            Self::Why => "why",
            Self::WhyNot => "why not",
            Self::Cost => "cost",
            Self::Save => "save",
            Self::Load => "load",
            Self::Watch => "watch",
            Self::Unwatch => "unwatch",
        }
    }
}

pub enum Body {
    /// Those after the verb, which are read as they are checked.
    Facts,
    /// One fact, and the depth of a proof.
    Fact(Proposition, usize),
    Path(Vec<Step>),
    /// The path of a `watch scan`.
    Scan(Vec<Step>),
    Frame {
        frame: Term,
        scans: bool,
    },
    File(String),
    Empty,
}

pub enum Step {
    /// `stored` is set by `retrieve`.
    Proposition {
        proposition: Proposition,
        stored: bool,
    },
    Not(Vec<Step>),
    Compare(Term, Comparison, Term),
    Aggregate {
        result: Term,
        function: Function,
        argument: Option<Term>,
        path: Vec<Step>,
    },
}

pub struct Proposition {
    pub negated: bool,
    pub name: Span,
    pub terms: Vec<Term>,
    pub span: Span,
}

pub struct Term {
    pub kind: TermKind,
    pub span: Span,
}

pub enum TermKind {
    Variable,
    Wildcard,
    /// `()`
    Root,
    Literal(Value<'static>),
    /// It has no type until it stands in a column.
    Record(allog::Record),
}

/// The orders of two values that pass a test.
#[derive(Clone, Copy)]
pub struct Comparison(&'static [Ordering]);

impl Comparison {
    pub const EQUAL: Self = Self(&[Ordering::Equal]);

    pub fn from_mark(mark: &str) -> Option<Self> {
        use Ordering::{Equal, Greater, Less};
        Some(Self(match mark {
            "==" => &[Equal],
            "!=" => &[Less, Greater],
            "<" => &[Less],
            "<=" => &[Less, Equal],
            ">" => &[Greater],
            ">=" => &[Greater, Equal],
            _ => return None,
        }))
    }

    pub fn accepts(self, order: Ordering) -> bool {
        self.0.contains(&order)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Function {
    Count,
    Sum,
    Min,
    Max,
    Mean,
}

impl Function {
    pub fn from_name(name: &str) -> Option<Self> {
        Some(match name {
            "count" => Self::Count,
            "sum" => Self::Sum,
            "min" => Self::Min,
            "max" => Self::Max,
            "mean" => Self::Mean,
            _ => return None,
        })
    }
}
