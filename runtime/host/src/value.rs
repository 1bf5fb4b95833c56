//! Values of any column type, and their passage to and from frames.
//!
//! The engine stores frames, which are numbers. A [`Codec`] knows the type and the domain of one
//! column, and so can turn its frames into [`Value`]s and back. A frame means nothing in another
//! domain: compare frames of two columns only if their codecs are equal.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;
use std::num::IntErrorKind;

use allog::__private::{Column, Custom, Domain, Frame, Frames, RelationId, Schema, Type, Word};
use allog::Record;

/// A value. Two of one column are ordered as users expect, unless they are of a Rust type.
#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub enum Value<'a> {
    Symbol(Cow<'a, str>),
    Bool(bool),
    Char(char),
    /// An integer of any type.
    Integer(i128),
    /// An integer above `i128::MAX`.
    Huge(u128),
    /// Never NaN.
    Float(f64),
    /// A value of the user's own type, as `Debug` writes it.
    Rust(String),
    /// A record that a command wrote, for a column of its type.
    Record(Record),
}

/// Why text is not a number.
#[derive(Debug, PartialEq, Eq)]
pub enum BadNumber {
    Malformed,
    OutOfRange,
    NotANumber,
}

impl Value<'_> {
    fn unsigned(number: u128) -> Self {
        i128::try_from(number).map_or(Self::Huge(number), Self::Integer)
    }

    /// Reads an integer with an optional sign, in decimal or after `0x`, `0o` or `0b`.
    pub fn parse_integer(text: &str) -> Result<Self, BadNumber> {
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        let (radix, digits) = match unsigned.split_at_checked(2) {
            Some(("0x", digits)) => (16, digits),
            Some(("0o", digits)) => (8, digits),
            Some(("0b", digits)) => (2, digits),
            _ => (10, unsigned),
        };
        if digits.starts_with('+') {
            return Err(BadNumber::Malformed);
        }
        let size = u128::from_str_radix(digits, radix).map_err(|error| match error.kind() {
            IntErrorKind::PosOverflow => BadNumber::OutOfRange,
            _ => BadNumber::Malformed,
        })?;
        if text.starts_with('-') {
            return 0i128
                .checked_sub_unsigned(size)
                .map(Self::Integer)
                .ok_or(BadNumber::OutOfRange);
        }
        Ok(Self::unsigned(size))
    }

    /// Reads a float. Only `inf` and `infinity` are infinite, and only zeros are zero.
    pub fn parse_float(text: &str) -> Result<Self, BadNumber> {
        let number: f64 = text.parse().map_err(|_| BadNumber::Malformed)?;
        let mut mantissa = text.bytes().take_while(|byte| !byte.eq_ignore_ascii_case(&b'e'));
        if number.is_nan() {
            Err(BadNumber::NotANumber)
        } else if (number.is_infinite() || number == 0.0)
            && mantissa.any(|byte| matches!(byte, b'1'..=b'9'))
        {
            Err(BadNumber::OutOfRange)
        } else {
            Ok(Self::Float(number + 0.0))
        }
    }

    /// Whether a column of this type can hold the value.
    pub fn fits(&self, ty: Type) -> bool {
        match *self {
            Self::Symbol(_) => ty == Type::Symbol,
            Self::Bool(_) => ty == Type::Bool,
            Self::Char(_) => ty == Type::Char,
            Self::Integer(number) => range(ty).is_some_and(|(least, greatest)| {
                number >= least && (number < 0 || number.unsigned_abs() <= greatest)
            }),
            Self::Huge(_) => ty == Type::U128,
            Self::Float(_) => ty == Type::F64,
            Self::Record(_) => ty == Type::Rust,
            Self::Rust(_) => false,
        }
    }

    /// The word that stands for the value, if its type is kept as words.
    pub fn word(&self) -> Option<u64> {
        match *self {
            Self::Bool(value) => Some(value.to_word()),
            Self::Char(value) => Some(value.to_word()),
            Self::Integer(value) => Some(value as u64),
            Self::Float(value) => Some(value.to_word()),
            Self::Symbol(_) | Self::Huge(_) | Self::Rust(_) | Self::Record(_) => None,
        }
    }

    /// The value, free of the frames that it was read from.
    pub fn into_owned(self) -> Value<'static> {
        match self {
            Self::Symbol(text) => Value::Symbol(text.into_owned().into()),
            Self::Bool(value) => Value::Bool(value),
            Self::Char(value) => Value::Char(value),
            Self::Integer(value) => Value::Integer(value),
            Self::Huge(value) => Value::Huge(value),
            Self::Float(value) => Value::Float(value),
            Self::Rust(text) => Value::Rust(text),
            Self::Record(record) => Value::Record(record),
        }
    }
}

/// As a literal that a command can use.
impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Symbol(text) => allog::__private::write_symbol(text, f),
            Self::Bool(value) => value.fmt(f),
            Self::Char(value) => allog::Value::Char(*value).fmt(f),
            Self::Integer(value) => value.fmt(f),
            Self::Huge(value) => value.fmt(f),
            Self::Float(value) => allog::Value::Float(*value).fmt(f),
            Self::Record(record) => write!(f, "{record:?}"),
            Self::Rust(text) => f.write_str(text),
        }
    }
}

/// The least and the greatest value of an integer type.
pub fn range(ty: Type) -> Option<(i128, u128)> {
    let signed = |bits: u32| (i128::MIN >> (128 - bits), u128::MAX >> (129 - bits));
    let unsigned = |bits: u32| (0, u128::MAX >> (128 - bits));
    Some(match ty {
        Type::I8 => signed(8),
        Type::I16 => signed(16),
        Type::I32 => signed(32),
        Type::I64 => signed(64),
        Type::I128 => signed(128),
        Type::Isize => signed(isize::BITS),
        Type::U8 => unsigned(8),
        Type::U16 => unsigned(16),
        Type::U32 => unsigned(32),
        Type::U64 => unsigned(64),
        Type::U128 => unsigned(128),
        Type::Usize => unsigned(usize::BITS),
        Type::Symbol | Type::Bool | Type::Char | Type::F64 | Type::Rust => return None,
    })
}

/// What a column of the type holds, to follow "expected" or "holds".
pub fn describe(ty: Type) -> String {
    match ty {
        Type::Symbol => "a symbol".into(),
        Type::Bool => "`true` or `false`".into(),
        Type::Char => "one character".into(),
        Type::F64 => "a floating-point number".into(),
        Type::Rust => "a value of a Rust type".into(),
        _ => "an integer".into(),
    }
}

/// Says that the number written `text` is not one of the type's.
pub fn out_of_range(text: &str, ty: Type) -> String {
    match range(ty) {
        Some((least, greatest)) => format!("`{text}` is out of the range {least} to {greatest}"),
        None => format!("`{text}` is out of the range of a 64-bit float"),
    }
}

/// Turns the frames of one column into values, and back.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Codec {
    pub ty: Type,
    /// The position of the domain in the schema. Columns that share it share their frames.
    pub domain: usize,
    /// The number of the domain among those of its kind.
    pub number: usize,
}

impl Codec {
    pub fn new(schema: &Schema, column: &Column) -> Self {
        let (Domain::Symbols { number, .. }
        | Domain::Words { number, .. }
        | Domain::Values { number, .. }) = schema.domains[column.domain];
        Self { ty: column.ty, domain: column.domain, number }
    }

    /// One for each column of a relation.
    pub fn of_relation(schema: &Schema, relation: RelationId) -> Vec<Self> {
        schema.relations[relation].columns.iter().map(|column| Self::new(schema, column)).collect()
    }

    /// Whether the frames belong to a [`Domain::Words`].
    pub fn holds_words(self) -> bool {
        !matches!(self.ty, Type::Symbol | Type::I128 | Type::U128 | Type::Rust)
    }

    pub fn value(self, frames: &Frames, frame: Frame) -> Value<'_> {
        let word = || frames.words(self.number).word(frame);
        match self.ty {
            Type::Symbol => Value::Symbol(frames.symbols(self.number).text(frame).into()),
            Type::Bool => Value::Bool(Word::from_word(word())),
            Type::Char => Value::Char(Word::from_word(word())),
            Type::F64 => Value::Float(Word::from_word(word())),
            Type::I8 | Type::I16 | Type::I32 | Type::I64 | Type::Isize => {
                Value::Integer(i64::from_word(word()).into())
            }
            Type::U8 | Type::U16 | Type::U32 | Type::U64 | Type::Usize => {
                Value::Integer(word().into())
            }
            Type::I128 => Value::Integer(Custom::<i128>::new(self.number).get(frames, frame)),
            Type::U128 => Value::unsigned(Custom::<u128>::new(self.number).get(frames, frame)),
            Type::Rust => Value::Rust(frames.values(self.number).show(frame)),
        }
    }

    /// The frame of a value, new if need be, unless the column cannot hold it.
    pub fn intern(self, frames: &mut Frames, value: &Value<'_>) -> Option<Frame> {
        if !value.fits(self.ty) {
            return None;
        }
        let number = self.number;
        match (self.ty, value) {
            (_, Value::Symbol(text)) => Some(frames.symbols_mut(number).intern(text)),
            (_, Value::Huge(value)) => Custom::new(number).intern(frames, value).ok(),
            (_, Value::Record(value)) => Custom::new(number).intern(frames, value).ok(),
            (Type::I128, Value::Integer(value)) => Custom::new(number).intern(frames, value).ok(),
            (Type::U128, Value::Integer(value)) => {
                Custom::new(number).intern(frames, &value.unsigned_abs()).ok()
            }
            _ => Some(frames.words_mut(number).intern(value.word()?)),
        }
    }

    /// The order of the values of two frames.
    pub fn compare(self, frames: &Frames, left: Frame, right: Frame) -> Ordering {
        match self.ty {
            _ if left == right => Ordering::Equal,
            Type::Rust => frames.values(self.number).compare(left, right),
            _ => order(&self.value(frames, left), &self.value(frames, right)),
        }
    }
}

/// The order of two values, which is total because none is NaN.
pub fn order(left: &Value<'_>, right: &Value<'_>) -> Ordering {
    left.partial_cmp(right).unwrap_or(Ordering::Equal)
}
