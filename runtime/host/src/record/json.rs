//! Records in JSON: a list or an object of the fields, and `null` for `nil`.
//!
//! A branch is an object with one member, its name with a `$`: `{"$Node": [1, null]}`.

use allog::souffle::{Branch, FieldType};
use allog::{Field, Record};

use super::{Event, Part, RecordType, assemble, walk};
use crate::console::excerpt;
use crate::float;
use crate::json::{self, Reader, Result};

/// The JSON of a record, with its fields by name or by position.
pub fn spell(record: &Record, ty: RecordType<'_>, by_name: bool) -> String {
    let (mut text, (open, close)) = (String::new(), if by_name { ('{', '}') } else { ('[', ']') });
    walk(record, ty, &mut |event| match event {
        Event::Nil => text += "null",
        Event::Open(branch) => {
            if let Some(name) = branch.name {
                text.extend(["{", &json::string(&format!("${name}")), ": "]);
            }
            text.push(open);
        }
        Event::Field(branch, at) => {
            text.extend((at > 0).then_some(", "));
            text.extend(by_name.then(|| json::string(branch.fields[at].0) + ": "));
        }
        Event::Close(branch) => text.extend([close].into_iter().chain(branch.name.map(|_| '}'))),
        Event::Symbol(symbol) => text += &json::string(symbol),
        Event::Integer(number) => text += &number.to_string(),
        Event::Float(number) => text += &float::json(number),
    });
    text
}

/// A record whose list or object is not yet closed.
struct Open<'a> {
    branch: &'a Branch,
    close: &'static str,
    parts: Vec<Option<Part>>,
    /// The field that is being read, if any has been.
    at: Option<usize>,
}

/// Reads a record in either form.
pub fn parse(reader: &mut Reader<'_>, ty: RecordType<'_>) -> Result<Record> {
    let (mut open, mut next): (Vec<Open<'_>>, _) = (Vec::new(), Some(ty));
    loop {
        let part = match (next.take(), open.last_mut()) {
            (Some(ty), _) if ty.branch(None).is_some() && reader.eat("null") => {
                Part::record(Record::NIL)
            }
            (Some(ty), _) => {
                open.push(Open::new(reader, ty)?);
                continue;
            }
            (None, None) => unreachable!("the outermost record ends the loop"),
            (None, Some(last)) => match last.next_field(reader)? {
                Some(FieldType::Record(number)) => {
                    next = Some(ty.inner(number));
                    continue;
                }
                Some(FieldType::Symbol) => Part::Symbol(reader.string()?.into()),
                Some(number) => Part::parse(&reader.scalar()?, number)?,
                None => {
                    let record = last.finish(reader)?;
                    open.pop();
                    Part::record(record)
                }
            },
        };
        match (open.last_mut(), part) {
            (Some(last), part) => last.parts[last.at.unwrap_or_default()] = Some(part),
            (None, Part::Other(Field::Record(record))) => return Ok(record),
            (None, _) => unreachable!("only a record stands outside all others"),
        }
    }
}

impl<'a> Open<'a> {
    fn new(reader: &mut Reader<'_>, ty: RecordType<'a>) -> Result<Self> {
        let branch = match ty.branch(None) {
            Some(branch) => branch,
            None => {
                reader.expect("{")?;
                let key = reader.key()?;
                ty.named_branch(key.strip_prefix('$').unwrap_or(&key))?
            }
        };
        let marks = [("[", "]"), ("{", "}")].into_iter().find(|(mark, _)| reader.eat(mark));
        let (_, close) =
            marks.ok_or_else(|| reader.expected(&format!("a `{}`", ty.definition().name)))?;
        Ok(Self { branch, close, parts: branch.fields.iter().map(|_| None).collect(), at: None })
    }

    /// Moves on to the next field, unless the record ends.
    fn next_field(&mut self, reader: &mut Reader<'_>) -> Result<Option<FieldType>> {
        if !reader.has_member(self.at.is_none(), self.close)? {
            return Ok(None);
        }
        let fields = &self.branch.fields;
        let at = if self.close == "]" {
            self.at.map_or(0, |at| at + 1)
        } else {
            let key = reader.key()?;
            let at = fields.iter().position(|(name, _)| *name == key);
            let at = at.filter(|&at| self.parts[at].is_none());
            at.ok_or_else(|| format!("the field `{}` is unknown or repeated", excerpt(&key)))?
        };
        self.at = Some(at);
        fields.get(at).map(|&(_, ty)| Some(ty)).ok_or_else(|| reader.expected("no more fields"))
    }

    fn finish(&self, reader: &mut Reader<'_>) -> Result<Record> {
        if let Some(at) = self.parts.iter().position(Option::is_none) {
            return Err(format!("the field `{}` is missing", self.branch.fields[at].0));
        }
        if self.branch.name.is_some() {
            reader.expect("}")?;
        }
        Ok(assemble(self.branch, self.parts.iter().flatten()))
    }
}
