//! Column types and constants.

use std::cmp::Ordering;

use quote::ToTokens;

use super::{Expr, Record};

#[derive(Clone)]
pub enum Type {
    Symbol,
    Bool,
    Char,
    Integer(Integer),
    Float,
    /// A record type or an algebraic data type of a `.dl` program.
    Record,
    /// Any other Rust type. Two are the same if they are spelt the same.
    Rust(Box<syn::Type>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Integer {
    I8,
    I16,
    I32,
    I64,
    I128,
    Isize,
    U8,
    U16,
    U32,
    U64,
    U128,
    Usize,
}

impl Integer {
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    /// Its width on the narrowest machine.
    pub fn least_bits(self) -> u32 {
        self.name()[1..].parse().unwrap_or(16)
    }
}

impl Type {
    /// Whether the engine can compare its values without generated code.
    pub fn is_ranked(&self) -> bool {
        !self.is_custom() && !matches!(self, Self::Integer(Integer::I128 | Integer::U128))
    }

    /// Whether the engine knows it only through `Clone`, `Eq` and `Hash`.
    pub fn is_custom(&self) -> bool {
        matches!(self, Self::Record | Self::Rust(_))
    }

    pub fn is_signed(&self) -> bool {
        use Integer::{I8, I16, I32, I64, I128, Isize};
        matches!(self, Self::Float | Self::Integer(I8 | I16 | I32 | I64 | I128 | Isize))
    }
}

impl std::fmt::Display for Type {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Symbol => f.write_str("Symbol"),
            Self::Bool => f.write_str("bool"),
            Self::Char => f.write_str("char"),
            Self::Integer(integer) => f.write_str(&integer.name()),
            Self::Float => f.write_str("f64"),
            Self::Record => f.write_str("record"),
            Self::Rust(ty) => write!(f, "{}", ty.to_token_stream()),
        }
    }
}

impl Ord for Type {
    fn cmp(&self, other: &Self) -> Ordering {
        self.to_string().cmp(&other.to_string())
    }
}

/// A value without variables. It has the type of its column, or of what it is compared with.
#[derive(Clone)]
pub enum Constant {
    Symbol(String),
    Bool(bool),
    Char(char),
    /// Known to be in the range of its type.
    Integer {
        negative: bool,
        magnitude: u128,
    },
    /// Never NaN or -0.0.
    Float(f64),
    Record(Record),
    /// A path such as `Role::Admin` or, in a fact, any expression; evaluated once for each base. It
    /// may have the value of any other constant.
    Computed(Box<Expr>),
}

impl Constant {
    /// The value of an integer, unless it is among the greater half of `u128`.
    pub fn integer(&self) -> Option<i128> {
        match *self {
            Self::Integer { negative: true, magnitude } => 0_i128.checked_sub_unsigned(magnitude),
            Self::Integer { magnitude, .. } => magnitude.try_into().ok(),
            _ => None,
        }
    }

    pub fn of_integer(value: i128) -> Self {
        Self::Integer { negative: value < 0, magnitude: value.unsigned_abs() }
    }

    /// Equal for constants that are written alike.
    fn key(&self) -> (u8, u128, &str, Option<&Record>, Option<&Expr>) {
        match self {
            Self::Symbol(text) => (0, 0, text, None, None),
            Self::Bool(value) => (1, (*value).into(), "", None, None),
            Self::Char(value) => (2, (*value).into(), "", None, None),
            Self::Integer { negative: true, magnitude: size @ 1.. } => (3, *size, "", None, None),
            Self::Integer { magnitude, .. } => (4, *magnitude, "", None, None),
            Self::Float(value) => (5, value.to_bits().into(), "", None, None),
            Self::Record(record) => (6, 0, "", Some(record), None),
            Self::Computed(value) => (7, 0, "", None, Some(value)),
        }
    }
}

/// An order for sets and maps, and not that of the values.
impl Ord for Constant {
    fn cmp(&self, other: &Self) -> Ordering {
        self.key().cmp(&other.key())
    }
}

super::equal_by_order!(Type, Constant);
