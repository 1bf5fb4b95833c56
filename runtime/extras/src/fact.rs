//! Facts of any relation, as plain values.

use std::any::Any;
use std::fmt::{self, Write};

use allog_core::Frame;
use allog_core::RelationId;
use allog_core::base::Base;
use allog_core::store::schema::{Column, Domain, Relation, RelationKind, Type};

use crate::domains::{Float, Word};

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

/// An integer of any type, up to `i128::MAX`.
pub(crate) fn integer(value: &dyn Any) -> Option<i128> {
    macro_rules! try_each {
        ($($ty:ty)*) => {$(
            if let Some(&value) = value.downcast_ref::<$ty>() {
                return i128::try_from(value).ok();
            }
        )*};
    }
    try_each!(i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);
    None
}

impl Value {
    /// A value that an alias or a generic type hides. It is shown even without a `Debug` bound.
    fn of_any(value: &dyn Any) -> Option<Value> {
        if let Some(&value) = value.downcast_ref() {
            Some(Value::Bool(value))
        } else if let Some(&value) = value.downcast_ref() {
            Some(Value::Char(value))
        } else if let Some(&value) = value.downcast_ref::<Float>() {
            Some(Value::Float(value.get()))
        } else if let Some(text) = value.downcast_ref::<String>() {
            Some(Value::Other(format!("{text:?}")))
        } else if let Some(text) = value.downcast_ref::<&str>() {
            Some(Value::Other(format!("{text:?}")))
        } else {
            integer(value).map(Value::Integer)
        }
    }

    pub(crate) fn of_frame(base: &Base, column: &Column, frame: Frame) -> Value {
        let word = match base.program.schema.domains[column.domain] {
            Domain::Symbols { number, .. } => {
                return Value::Symbol(base.store.frames.symbols(number).text(frame).to_owned());
            }
            Domain::Values { number } => {
                let values = base.store.frames.values(number);
                let shown = || Value::Other(values.show(frame));
                return Value::of_any(values.any(frame)).unwrap_or_else(shown);
            }
            Domain::Words { number, .. } => base.store.frames.words(number).word(frame),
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
