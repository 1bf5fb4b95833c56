//! Reads `#[records = "…"]`, by which a lowered `.dl` program states the types of its records.
//!
//! The text is the types of the columns, then `; Name = [field: type, …]` for each record type and
//! `; Name = Branch {field: type, …} | …` for each algebraic data type.

use crate::diagnostic::{Code, Diagnostic};
use crate::program::{Branch, Column, FieldType, RecordType, RecordTypes};
use crate::syntax::tree::Name;

/// The types, or else a warning. Only files and commands need them, so the rules still compile.
pub fn read(text: &Name, columns: &[Column], found: &mut Vec<Diagnostic>) -> Option<RecordTypes> {
    let fits = |(ty, column): (&FieldType, &Column)| {
        !matches!(ty, FieldType::Record(_)) || column.ty.is_custom()
    };
    let why = match parse(&text.text) {
        None => "is malformed",
        Some(types) if types.columns.len() != columns.len() => {
            "does not have a type for each column"
        }
        Some(types) if !types.columns.iter().zip(columns).all(fits) => {
            "has a record for a column that cannot hold one"
        }
        types => return types,
    };
    let message = format!("`#[records]` {why}, and is ignored");
    let help = r#"for example, `#[records = "symbol, List; List = [head: number, tail: List]"]`"#;
    found.push(Diagnostic::new(Code::IgnoredOption, &text.at, message).help(help));
    None
}

fn items(text: &str, separator: char) -> Vec<&str> {
    text.split(separator).map(str::trim).filter(|item| !item.is_empty()).collect()
}

fn halves(text: &str, separator: char) -> Option<(&str, &str)> {
    text.split_once(separator).map(|(left, right)| (left.trim(), right.trim()))
}

fn parse(text: &str) -> Option<RecordTypes> {
    let parts = items(text, ';');
    let (listed, parts) = parts.split_first()?;
    let mut definitions = Vec::new();
    for part in parts {
        definitions.push(halves(part, '=')?);
    }
    let ty = |name: &str| match FieldType::BUILT_IN.iter().find(|it| it.0 == name) {
        Some(&(_, ty)) => Some(ty),
        None => definitions.iter().position(|it| it.0 == name).map(FieldType::Record),
    };
    let (mut columns, mut types) = (Vec::new(), Vec::new());
    for name in items(listed, ',') {
        columns.push(ty(name)?);
    }
    for &(name, body) in &definitions {
        let mut branches = Vec::new();
        for text in items(body, '|') {
            branches.push(branch(text, &ty)?);
        }
        types.push(RecordType { name: name.to_owned(), branches });
    }
    Some(RecordTypes { columns, types })
}

fn branch(text: &str, ty: &dyn Fn(&str) -> Option<FieldType>) -> Option<Branch> {
    let (name, listed) = match text.strip_prefix('[') {
        Some(rest) => (None, rest.strip_suffix(']')?),
        None => halves(text.strip_suffix('}')?, '{').map(|it| (Some(it.0.to_owned()), it.1))?,
    };
    let mut fields = Vec::new();
    for field in items(listed, ',') {
        let (name, of) = halves(field, ':')?;
        fields.push((name.to_owned(), ty(of)?));
    }
    Some(Branch { name, fields })
}
