//! Records in a field of a text file: `[1, a, nil]`, `$Leaf`, `$Node($Leaf, "b")`.
//!
//! The column's type says what comes next, and an explicit stack holds the records that are still
//! open. A symbol without quotes ends at a comma or a closing bracket, so one that holds either may
//! not read back.

use allog::Record;
use allog::souffle::{Branch, FieldType};

use super::{Event, Part, RecordType, assemble, walk};
use crate::console::excerpt;
use crate::float;

/// The text of a record. Only with `quotes` does every symbol read back.
pub fn spell(record: &Record, ty: RecordType<'_>, quotes: bool) -> String {
    let mut text = String::new();
    walk(record, ty, &mut |event| match event {
        Event::Nil => text += "nil",
        Event::Open(Branch { name: Some(name), .. }) => text.extend(["$", name]),
        Event::Open(_) => text.push('['),
        Event::Field(branch, 0) => text.extend(branch.name.map(|_| '(')),
        Event::Field(..) => text += ", ",
        Event::Close(branch) if branch.name.is_some() && branch.fields.is_empty() => {}
        Event::Close(branch) => text.push(closer(branch)),
        Event::Symbol(symbol) if quotes => {
            text.extend(["\"", &symbol.replace('\\', "\\\\").replace('"', "\\\""), "\""]);
        }
        Event::Symbol(symbol) => text += symbol,
        Event::Integer(number) => text += &number.to_string(),
        Event::Float(number) => text += &float::text(number),
    });
    text
}

fn closer(branch: &Branch) -> char {
    if branch.name.is_some() { ')' } else { ']' }
}

/// Reads a record as Soufflé would. Where that fails, its symbols may hold brackets and commas.
pub fn parse(text: &str, ty: RecordType<'_>) -> Result<Record, String> {
    let attempt = |nests| Parser { rest: text, nests }.record(ty);
    attempt(false).or_else(|cause| attempt(true).or(Err(cause)))
}

struct Parser<'a> {
    rest: &'a str,
    /// A symbol goes on while a bracket in it is open and, in a last field, past commas.
    nests: bool,
}

/// How a record starts.
enum Start<'a> {
    Whole(Record),
    Open(&'a Branch),
}

impl<'a> Parser<'a> {
    fn eat(&mut self, mark: &str) -> bool {
        self.rest = self.rest.trim_start();
        self.rest.strip_prefix(mark).map(|rest| self.rest = rest).is_some()
    }

    fn expect(&mut self, mark: char) -> Result<(), String> {
        let found = self.eat(mark.encode_utf8(&mut [0; 4]));
        if found { Ok(()) } else { Err(self.expected(&format!("`{mark}`"))) }
    }

    fn expected(&self, what: &str) -> String {
        match self.rest {
            "" => format!("expected {what}, found the end of the field"),
            rest => format!("expected {what}, found `{}`", excerpt(rest)),
        }
    }

    fn take(&mut self, length: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        taken
    }

    fn record(mut self, ty: RecordType<'_>) -> Result<Record, String> {
        // Each record that is not yet closed, with the position of its first field in `parts`.
        let mut open: Vec<(&Branch, usize)> = Vec::new();
        let (mut parts, mut next) = (Vec::new(), Some(ty));
        loop {
            match next.take().map(|ty| self.start(ty)).transpose()? {
                Some(Start::Whole(record)) => parts.push(Part::record(record)),
                Some(Start::Open(branch)) => open.push((branch, parts.len())),
                None => {}
            }
            let Some(&(branch, first)) = open.last() else { break };
            let at = parts.len() - first;
            let Some(&(_, field_type)) = branch.fields.get(at) else {
                self.expect(closer(branch))?;
                let record = assemble(branch, parts[first..].iter());
                parts.truncate(first);
                parts.push(Part::record(record));
                open.pop();
                continue;
            };
            if at > 0 {
                self.expect(',')?;
            }
            self.rest = self.rest.trim_start_matches(|c: char| c.is_ascii_whitespace());
            match field_type {
                FieldType::Record(number) => next = Some(ty.inner(number)),
                FieldType::Symbol => parts.push(Part::Symbol(self.symbol(branch, at))),
                _ => {
                    let end = self.rest.find([',', closer(branch)]).unwrap_or(self.rest.len());
                    parts.push(Part::parse(self.take(end), field_type)?);
                }
            }
        }
        match parts.pop() {
            Some(Part::Other(allog::Field::Record(record))) if self.rest.trim().is_empty() => {
                Ok(record)
            }
            _ => Err(self.expected("the end of the field")),
        }
    }

    fn start<'t>(&mut self, ty: RecordType<'t>) -> Result<Start<'t>, String> {
        let name = ty.definition().name;
        if let Some(branch) = ty.branch(None) {
            return if self.eat("nil") {
                Ok(Start::Whole(Record::NIL))
            } else if self.eat("[") {
                Ok(Start::Open(branch))
            } else {
                Err(self.expected(&format!("`[` or `nil` for a `{name}`")))
            };
        }
        if !self.eat("$") {
            return Err(self.expected(&format!("`$` and a branch of `{name}`")));
        }
        let end = self.rest.find(|c: char| !c.is_alphanumeric() && !"_?.".contains(c));
        let branch = ty.named_branch(self.take(end.unwrap_or(self.rest.len())))?;
        match self.expect('(') {
            Err(_) if branch.fields.is_empty() => Ok(Start::Whole(assemble(branch, [].iter()))),
            opened => opened.map(|()| Start::Open(branch)),
        }
    }

    fn symbol(&mut self, branch: &Branch, at: usize) -> String {
        let close = closer(branch);
        if let Some((text, rest)) = quoted(self.rest)
            && rest.trim_start().starts_with([',', close])
        {
            self.rest = rest;
            return text;
        }
        let (nests, is_last, mut depth) = (self.nests, at + 1 == branch.fields.len(), 0usize);
        let end = self.rest.find(|c: char| {
            let ends = depth == 0 && (c == close || c == ',' && !(nests && is_last));
            match c {
                '(' | '[' if nests => depth += 1,
                ')' | ']' => depth = depth.saturating_sub(1),
                _ => {}
            }
            ends
        });
        self.take(end.unwrap_or(self.rest.len())).into()
    }
}

/// The symbol in quotes at the start of `text`, and what follows it.
fn quoted(text: &str) -> Option<(String, &str)> {
    let (mut symbol, mut letters) = (String::new(), text.strip_prefix('"')?.chars());
    loop {
        match letters.next()? {
            '"' => return Some((symbol, letters.as_str())),
            '\\' if letters.as_str().starts_with(['"', '\\']) => symbol.extend(letters.next()),
            c => symbol.push(c),
        }
    }
}
