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

/// The Soufflé types of a relation's columns, by which files and commands hold its records.
#[derive(Clone)]
pub struct RecordTypes {
    pub columns: Vec<FieldType>,
    /// Every record type that the columns lead to.
    pub types: Vec<RecordType>,
}

/// A record type, which has one branch without a name, or an algebraic data type.
#[derive(Clone, PartialEq, Eq)]
pub struct RecordType {
    pub name: String,
    pub branches: Vec<Branch>,
}

#[derive(Clone, PartialEq, Eq)]
pub struct Branch {
    pub name: Option<String>,
    pub fields: Vec<(String, FieldType)>,
}

/// The type of a column or a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FieldType {
    Number,
    Unsigned,
    Float,
    Symbol,
    /// A position in [`RecordTypes::types`].
    Record(usize),
}

impl FieldType {
    /// Those that are no records, with Soufflé's names for them.
    pub const BUILT_IN: [(&str, Self); 4] = [
        ("number", Self::Number),
        ("unsigned", Self::Unsigned),
        ("float", Self::Float),
        ("symbol", Self::Symbol),
    ];
}

/// The text of `#[records]`, such as `symbol, List; List = [head: number, tail: List]`.
impl fmt::Display for RecordTypes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = |ty: FieldType| match ty {
            FieldType::Record(at) => self.types[at].name.as_str(),
            _ => FieldType::BUILT_IN.iter().find(|it| it.1 == ty).map_or("", |it| it.0),
        };
        let branch = |branch: &Branch| {
            let field = |(field, ty): &(String, FieldType)| format!("{field}: {}", name(*ty));
            let fields = Vec::from_iter(branch.fields.iter().map(field)).join(", ");
            match &branch.name {
                Some(branch) => format!("{branch} {{{fields}}}"),
                None => format!("[{fields}]"),
            }
        };
        f.write_str(&Vec::from_iter(self.columns.iter().map(|&ty| name(ty))).join(", "))?;
        for ty in &self.types {
            write!(
                f,
                "; {} = {}",
                ty.name,
                Vec::from_iter(ty.branches.iter().map(branch)).join(" | ")
            )?;
        }
        Ok(())
    }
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
