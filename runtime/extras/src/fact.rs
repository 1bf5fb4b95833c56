//! Facts of any relation, as plain values.

use std::fmt::{self, Write};

use allog_core::Frame;
use allog_core::RelationId;
use allog_core::base::Base;
use allog_core::store::schema::{Column, Domain, Relation, RelationKind, Type};

use crate::domains::{Custom, Word};

/// A fact of any relation. It prints as a command would write it: `~happy("Mary")`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fact {
    /// The relation's name, without a `~`.
    pub relation: &'static str,
    /// Whether it is a fact of `~relation`.
    pub negated: bool,
    /// One for each column.
    pub values: Vec<Value>,
}

/// The value in one column of a [`Fact`]. It prints as a literal.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// A `Symbol`.
    Symbol(String),
    /// A `bool`.
    Bool(bool),
    /// A `char`.
    Char(char),
    /// An integer of any type, up to `i128::MAX`.
    Integer(i128),
    /// An `f64`, which is never NaN.
    Float(f64),
    /// Anything else, as `Debug` writes it.
    Other(String),
}

impl Eq for Value {}

impl fmt::Display for Fact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}(", if self.negated { "~" } else { "" }, self.relation)?;
        for (at, value) in self.values.iter().enumerate() {
            write!(f, "{}{value}", if at == 0 { "" } else { ", " })?;
        }
        f.write_char(')')
    }
}

/// Writes a symbol as a literal. `Debug` would also escape the vowel signs of many scripts.
pub fn write_symbol(text: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    f.write_char('"')?;
    for c in text.chars() {
        match c {
            '"' | '\\' => write!(f, "\\{c}")?,
            _ if c.is_control() => write!(f, "{}", c.escape_debug())?,
            _ => f.write_char(c)?,
        }
    }
    f.write_char('"')
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Symbol(text) => write_symbol(text, f),
            Self::Bool(value) => value.fmt(f),
            Self::Char(value) => write!(f, "{value:?}"),
            Self::Integer(value) => value.fmt(f),
            Self::Float(f64::INFINITY) => f.write_str("f64::INFINITY"),
            Self::Float(f64::NEG_INFINITY) => f.write_str("f64::NEG_INFINITY"),
            Self::Float(value) => write!(f, "{value:?}"),
            Self::Other(text) => f.write_str(text),
        }
    }
}

impl Fact {
    /// The fact that a row stands for.
    #[doc(hidden)]
    pub fn of_row(base: &Base, id: RelationId, row: &[Frame]) -> Fact {
        let (relation, negated) = match base.program.schema.relation(id) {
            &Relation { kind: RelationKind::Opposite, opposite: Some(of), .. } => {
                (base.program.schema.relation(of), true)
            }
            relation => (relation, false),
        };
        let values =
            relation.columns.iter().zip(row).map(|(it, &frame)| Value::of_frame(base, it, frame));
        Fact { relation: relation.name, negated, values: values.collect() }
    }
}

impl Value {
    pub(crate) fn of_frame(base: &Base, column: &Column, frame: Frame) -> Value {
        let word = match (&base.program.schema.domains[column.domain], column.ty) {
            (&Domain::Symbols { number, .. }, _) => {
                return Value::Symbol(base.store.frames.symbols(number).text(frame).to_owned());
            }
            (&Domain::Values { number }, Type::I128) => {
                return Value::Integer(Custom::<i128>::new(number).get(&base.store.frames, frame));
            }
            (&Domain::Values { number }, Type::U128) => {
                let value = Custom::<u128>::new(number).get(&base.store.frames, frame);
                let too_large = |_| Value::Other(value.to_string());
                return i128::try_from(value).map_or_else(too_large, Value::Integer);
            }
            (&Domain::Values { number }, _) => {
                return Value::Other(base.store.frames.values(number).show(frame));
            }
            (&Domain::Words { number, .. }, _) => base.store.frames.words(number).word(frame),
        };
        match column.ty {
            Type::Bool => Value::Bool(Word::from_word(word)),
            Type::Char => Value::Char(Word::from_word(word)),
            Type::F64 => Value::Float(Word::from_word(word)),
            Type::I8 | Type::I16 | Type::I32 | Type::I64 | Type::Isize => {
                Value::Integer(i64::from_word(word).into())
            }
            _ => Value::Integer(word.into()),
        }
    }
}
