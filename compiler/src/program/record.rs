//! The values and the types of Soufflé's records and algebraic data types.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

/// A value of one of Soufflé's types.
#[derive(Clone)]
pub enum Scalar {
    Number(i64),
    Unsigned(u64),
    /// Finite.
    Float(f64),
    Symbol(String),
    Record(Record),
}

/// A record that is known at compile time.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Record {
    Nil,
    /// With the name of its branch, if it is of an algebraic data type.
    Of(Option<String>, Rc<[Scalar]>),
}

impl Scalar {
    /// Equal values have equal keys, and the keys of one type are in the order of its values.
    fn key(&self) -> (u8, i128, &str, Option<&Record>) {
        match self {
            Self::Number(value) => (0, (*value).into(), "", None),
            Self::Unsigned(value) => (1, (*value).into(), "", None),
            Self::Float(value) => {
                let bits = i128::from(value.abs().to_bits());
                (2, if *value < 0.0 { -bits } else { bits }, "", None)
            }
            Self::Symbol(text) => (3, 0, text, None),
            Self::Record(record) => (4, 0, "", Some(record)),
        }
    }
}

impl Ord for Scalar {
    fn cmp(&self, other: &Self) -> Ordering {
        self.key().cmp(&other.key())
    }
}

super::equal_by_order!(Scalar);

impl Hash for Scalar {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.key().hash(state);
    }
}

/// The literal that `allog::Record` parses, for where a program is printed as text.
impl fmt::Display for Record {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self::Of(branch, fields) = self else { return f.write_str("nil") };
        let field = |field: &Scalar| match field {
            Scalar::Number(value) => value.to_string(),
            Scalar::Unsigned(value) => format!("{value}u"),
            Scalar::Float(value) => format!("{:?}", value + 0.0),
            Scalar::Symbol(text) => {
                format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
            }
            Scalar::Record(record) => record.to_string(),
        };
        let fields = fields.iter().map(field).collect::<Vec<_>>().join(", ");
        match branch {
            Some(name) => write!(f, "${name}({fields})"),
            None => write!(f, "[{fields}]"),
        }
    }
}
