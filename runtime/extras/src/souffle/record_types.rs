//! The record types of a relation's columns, which files and commands are read and written by.
//!
//! A record does not know its own type, so generated code states the types in static tables. They
//! refer to each other by position, since a type may be recursive.

use crate::record::{Field, Record};

/// The Soufflé types of a relation.
#[derive(Debug, PartialEq)]
pub struct RecordTypes {
    /// One for each column.
    pub columns: &'static [FieldType],
    /// What [`FieldType::Record`] counts in.
    pub types: &'static [Definition],
}

/// A record type, which has one branch without a name, or an algebraic data type.
#[derive(Debug, PartialEq)]
#[allow(missing_docs, reason = "the names say it")]
pub struct Definition {
    pub name: &'static str,
    pub branches: &'static [Branch],
}

/// One form that the values of a type take.
#[derive(Debug, PartialEq)]
#[allow(missing_docs, reason = "the names say it")]
pub struct Branch {
    pub name: Option<&'static str>,
    pub fields: &'static [(&'static str, FieldType)],
}

/// The type of a column or a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "they are those of `Field`")]
pub enum FieldType {
    Number,
    Unsigned,
    Float,
    Symbol,
    /// A position in [`RecordTypes::types`].
    Record(usize),
}

impl RecordTypes {
    /// Whether a record is of a column's type.
    pub fn admits(&self, column: usize, record: Record) -> bool {
        let mut unchecked = vec![(record, self.columns[column])];
        while let Some((record, ty)) = unchecked.pop() {
            let FieldType::Record(at) = ty else { return false };
            let mut branches = self.types[at].branches.iter();
            let Some(branch) = branches.find(|branch| branch.name == record.name()) else {
                return false;
            };
            if !record.is_nil() && record.fields().len() != branch.fields.len() {
                return false;
            }
            for (field, &(_, ty)) in record.fields().zip(branch.fields) {
                match (field, ty) {
                    (Field::Record(inner), _) => unchecked.push((inner, ty)),
                    (Field::Number(_), FieldType::Number)
                    | (Field::Unsigned(_), FieldType::Unsigned)
                    | (Field::Float(_), FieldType::Float)
                    | (Field::Symbol(_), FieldType::Symbol) => {}
                    _ => return false,
                }
            }
        }
        true
    }
}

#[test]
fn a_record_must_fit_its_type_at_every_depth() {
    use FieldType::{Float, Record, Symbol};
    static TYPES: RecordTypes = RecordTypes {
        columns: &[Symbol, Record(0)],
        types: &[
            Definition {
                name: "Tree",
                branches: &[
                    Branch { name: Some("Node"), fields: &[("x", Float), ("below", Record(1))] },
                    Branch { name: Some("Leaf"), fields: &[] },
                ],
            },
            Definition {
                name: "Link",
                branches: &[Branch { name: None, fields: &[("to", Record(0))] }],
            },
        ],
    };
    let admits = |column, text: &str| TYPES.admits(column, text.parse().unwrap());
    assert!(admits(1, "$Node(1.0, [$Leaf()])") && admits(1, "$Node(1.0, nil)"));
    for text in ["nil", "$Twig()", "$Leaf(1.0)", "$Node(1, nil)", "$Node(1.0, [nil])"] {
        assert!(!admits(1, text), "{text}");
    }
    assert!(!admits(0, "$Leaf()"));
}
