//! Soufflé's records and algebraic data types in files.
//!
//! A record does not know the names or types of its fields, so both `text` and `json` follow the
//! type of its column as they read or write it. A list may be a million records deep, so nothing
//! here recurses.

pub mod json;
pub mod text;

use allog::__private::{Files, Relation, Type};
use allog::souffle::{self, Branch, Definition, FieldType};
use allog::{Field, Record};

use crate::field;
use crate::value::Value;

/// The type of a column that holds records.
#[derive(Clone, Copy, PartialEq)]
pub struct RecordType<'a> {
    definitions: &'a [Definition],
    number: usize,
}

/// The record types of a relation.
pub struct RecordTypes(Option<&'static souffle::RecordTypes>);

impl RecordTypes {
    pub fn of(relation: &Relation) -> Self {
        Self(Files::of(relation).records)
    }

    /// The type of a column, if it holds records.
    pub fn column(&self, column: usize) -> Option<RecordType<'_>> {
        let records = self.0?;
        match *records.columns.get(column)? {
            FieldType::Record(number) => Some(RecordType { definitions: records.types, number }),
            _ => None,
        }
    }
}

impl<'a> RecordType<'a> {
    fn definition(self) -> &'a Definition {
        &self.definitions[self.number]
    }

    /// The branch of this name or, for none, the fields of a plain record.
    fn branch(self, name: Option<&str>) -> Option<&'a Branch> {
        self.definition().branches.iter().find(|branch| branch.name == name)
    }

    fn named_branch(self, name: &str) -> Result<&'a Branch, String> {
        let unknown = || {
            let name = crate::console::excerpt(name);
            format!("`{}` has no branch `{name}`", self.definition().name)
        };
        self.branch(Some(name)).ok_or_else(unknown)
    }

    fn inner(self, number: usize) -> Self {
        Self { number, ..self }
    }
}

/// A field of a record that is still being read.
enum Part {
    Symbol(String),
    Other(Field<'static>),
}

impl Part {
    fn record(record: Record) -> Self {
        Self::Other(Field::Record(record))
    }

    /// A field that is no record.
    fn parse(text: &str, ty: FieldType) -> Result<Self, String> {
        let column = match ty {
            FieldType::Number => Type::I64,
            FieldType::Unsigned => Type::U64,
            FieldType::Float => Type::F64,
            FieldType::Symbol | FieldType::Record(_) => Type::Symbol,
        };
        Ok(match (field::parse(text, column)?, column) {
            (Value::Integer(number), Type::I64) => Self::Other(Field::Number(number as i64)),
            (Value::Integer(number), _) => Self::Other(Field::Unsigned(number as u64)),
            (Value::Float(number), _) => Self::Other(Field::Float(number)),
            _ => Self::Symbol(text.into()),
        })
    }
}

fn assemble<'a>(branch: &Branch, parts: impl Iterator<Item = &'a Part>) -> Record {
    let field = |part: &'a Part| match part {
        Part::Symbol(text) => Field::Symbol(text),
        Part::Other(field) => field.clone(),
    };
    let fields: Vec<_> = parts.map(field).collect();
    branch.name.map_or_else(|| Record::new(&fields), |name| Record::branch(name, &fields))
}

/// What a walk through a record meets.
enum Event<'a> {
    Nil,
    Open(&'a Branch),
    /// The field at this position comes next.
    Field(&'a Branch, usize),
    Close(&'a Branch),
    Symbol(&'a str),
    Integer(i128),
    Float(f64),
}

fn walk(record: &Record, ty: RecordType<'_>, visit: &mut dyn FnMut(Event<'_>)) {
    let (mut open, mut next) = (Vec::new(), Some((record.clone(), ty)));
    loop {
        if let Some((record, ty)) = next.take() {
            match ty.branch(record.name()).filter(|_| !record.is_nil()) {
                Some(branch) => {
                    visit(Event::Open(branch));
                    open.push((record, branch, 0));
                }
                None => visit(Event::Nil),
            }
        }
        let Some((record, branch, at)) = open.last_mut() else { return };
        let Some((field, &(_, field_type))) = record.field(*at).zip(branch.fields.get(*at)) else {
            visit(Event::Close(branch));
            open.pop();
            continue;
        };
        visit(Event::Field(branch, *at));
        *at += 1;
        match (field, field_type) {
            (Field::Record(inner), FieldType::Record(number)) => {
                next = Some((inner, ty.inner(number)));
            }
            (Field::Record(_), _) => visit(Event::Nil),
            (Field::Symbol(text), _) => visit(Event::Symbol(text)),
            (Field::Number(number), _) => visit(Event::Integer(number.into())),
            (Field::Unsigned(number), _) => visit(Event::Integer(number.into())),
            (Field::Float(number), _) => visit(Event::Float(number)),
        }
    }
}
