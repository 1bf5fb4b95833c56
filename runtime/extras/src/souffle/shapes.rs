//! The record types of a relation's columns, which data files are read and written by.

use crate::record::{Field, Record};

/// The types of a relation, from text such as `symbol, List; List = [head: number, tail: List]`:
/// first the columns, then each record type or algebraic data type that they lead to.
#[derive(Clone, Debug, PartialEq)]
pub struct Shapes<'a> {
    /// One for each column.
    pub columns: Vec<FieldType>,
    /// What [`FieldType::Record`] counts in.
    pub types: Vec<Shape<'a>>,
}

/// A record type, which has one branch without a name, or an algebraic data type.
#[derive(Clone, Debug, PartialEq)]
#[allow(missing_docs, reason = "the names say it")]
pub struct Shape<'a> {
    pub name: &'a str,
    pub branches: Vec<Branch<'a>>,
}

/// One form that the values of a type take.
#[derive(Clone, Debug, PartialEq)]
#[allow(missing_docs, reason = "the names say it")]
pub struct Branch<'a> {
    pub name: Option<&'a str>,
    pub fields: Vec<(&'a str, FieldType)>,
}

/// The type of a column or a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "they are those of `Field`")]
pub enum FieldType {
    Number,
    Unsigned,
    Float,
    Symbol,
    /// A position in [`Shapes::types`].
    Record(usize),
}

fn items(text: &str, separator: char) -> impl Iterator<Item = &str> {
    text.split(separator).map(str::trim).filter(|item| !item.is_empty())
}

fn halves(text: &str, separator: char) -> Option<(&str, &str)> {
    text.split_once(separator).map(|(left, right)| (left.trim(), right.trim()))
}

impl<'a> Shapes<'a> {
    /// `None` if the text is empty or malformed.
    pub fn parse(text: &'a str) -> Option<Self> {
        let mut parts = items(text, ';');
        let columns = parts.next()?;
        let definitions: Vec<_> = parts.map(|part| halves(part, '=')).collect::<Option<_>>()?;
        let ty = |name: &str| match name {
            "number" => Some(FieldType::Number),
            "unsigned" => Some(FieldType::Unsigned),
            "float" => Some(FieldType::Float),
            "symbol" => Some(FieldType::Symbol),
            _ => definitions.iter().position(|it| it.0 == name).map(FieldType::Record),
        };
        let field = |text: &'a str| halves(text, ':').and_then(|(name, of)| Some((name, ty(of)?)));
        let branch = |text: &'a str| {
            let (name, fields) = match text.strip_prefix('[') {
                Some(rest) => (None, rest.strip_suffix(']')?),
                None => halves(text.strip_suffix('}')?, '{').map(|it| (Some(it.0), it.1))?,
            };
            Some(Branch { name, fields: items(fields, ',').map(field).collect::<Option<_>>()? })
        };
        let shape = |&(name, body): &(&'a str, &'a str)| {
            Some(Shape { name, branches: items(body, '|').map(branch).collect::<Option<_>>()? })
        };
        Some(Self {
            columns: items(columns, ',').map(ty).collect::<Option<_>>()?,
            types: definitions.iter().map(shape).collect::<Option<_>>()?,
        })
    }

    /// Whether a record is of a column's type.
    pub fn admits(&self, column: usize, record: Record) -> bool {
        let mut unchecked = vec![(record, self.columns[column])];
        while let Some((record, ty)) = unchecked.pop() {
            let FieldType::Record(shape) = ty else { return false };
            let mut branches = self.types[shape].branches.iter();
            let Some(branch) = branches.find(|branch| branch.name == record.name()) else {
                return false;
            };
            if !record.is_nil() && record.fields().len() != branch.fields.len() {
                return false;
            }
            for (field, &(_, ty)) in record.fields().zip(&branch.fields) {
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
fn types_refer_to_each_other() {
    use FieldType::{Float, Record, Symbol};
    let shapes =
        Shapes::parse("symbol, a.T; a.T = A {x: float, l: L} | B {}; L = [t: a.T]").unwrap();
    assert_eq!(shapes.columns, [Symbol, Record(0)]);
    let branch = |name, fields: &[_]| Branch { name, fields: fields.to_vec() };
    let sum = [branch(Some("A"), &[("x", Float), ("l", Record(1))]), branch(Some("B"), &[])];
    assert_eq!(shapes.types[0].branches, sum);
    assert_eq!(shapes.types[1].branches, [branch(None, &[("t", Record(0))])]);
    assert_eq!(["", "T", "T; T = [x]"].map(Shapes::parse), [None, None, None]);
}
