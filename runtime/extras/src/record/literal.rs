//! A record as text that needs no type to be read: `[1, 2u, 1.5, "a", nil, $Leaf()]`.

use std::fmt::{self, Write};
use std::str::FromStr;

use super::{Cell, Field, Record};

/// Text that is no literal of a [`Record`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParseRecordError {
    offset: usize,
}

impl fmt::Display for ParseRecordError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the record is malformed at byte {}", self.offset)
    }
}

impl std::error::Error for ParseRecordError {}

impl fmt::Debug for Record {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let whole = Cell::Record(self.clone());
        // For each open record, the cells that are left and what closes it.
        let mut open = vec![(std::slice::from_ref(&whole).iter().enumerate(), "")];
        while let Some((cells, closing)) = open.last_mut() {
            let Some((position, cell)) = cells.next() else {
                f.write_str(closing)?;
                open.pop();
                continue;
            };
            f.write_str(if position > 0 { ", " } else { "" })?;
            match cell {
                Cell::Number(value) => write!(f, "{value}")?,
                Cell::Unsigned(value) => write!(f, "{value}u")?,
                Cell::Float(value) => write!(f, "{value:?}")?,
                Cell::Symbol(text) => quote(text.as_str(), f)?,
                Cell::Record(record) if record.is_nil() => f.write_str("nil")?,
                Cell::Record(record) => {
                    let closing = match record.name() {
                        Some(name) => write!(f, "${name}(").map(|()| ")")?,
                        None => f.write_char('[').map(|()| "]")?,
                    };
                    open.push((record.cells().iter().enumerate(), closing));
                }
            }
        }
        Ok(())
    }
}

const ESCAPES: [(char, char); 5] =
    [('"', '"'), ('\\', '\\'), ('\n', 'n'), ('\r', 'r'), ('\t', 't')];

fn quote(text: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    f.write_char('"')?;
    for c in text.chars() {
        match ESCAPES.iter().find(|(plain, _)| *plain == c) {
            Some((_, letter)) => write!(f, "\\{letter}")?,
            None => f.write_char(c)?,
        }
    }
    f.write_char('"')
}

impl FromStr for Record {
    type Err = ParseRecordError;

    fn from_str(text: &str) -> Result<Self, ParseRecordError> {
        let mut reader = Reader(text);
        reader.record().ok_or(ParseRecordError { offset: text.len() - reader.0.len() })
    }
}

/// What is left of the text.
struct Reader<'a>(&'a str);

impl<'a> Reader<'a> {
    fn eat(&mut self, sign: char) -> bool {
        self.0 = self.0.trim_start();
        self.0.strip_prefix(sign).map(|rest| self.0 = rest).is_some()
    }

    fn word(&mut self) -> &'a str {
        let end = self.0.find(|c: char| ",()[]".contains(c) || c.is_whitespace());
        let (word, rest) = self.0.split_at(end.unwrap_or(self.0.len()));
        self.0 = rest;
        word
    }

    fn record(&mut self) -> Option<Record> {
        let mut open: Vec<(Option<&str>, Vec<Cell>)> = Vec::new();
        let mut ready = None;
        loop {
            let Some((name, cells)) = open.last_mut() else {
                match ready {
                    Some(Cell::Record(record)) if self.0.trim().is_empty() => return Some(record),
                    Some(_) => return None,
                    None => ready = self.start(&mut open)?,
                }
                continue;
            };
            cells.extend(ready.take());
            if self.eat(if name.is_some() { ')' } else { ']' }) {
                let fields: Vec<Field<'_>> = cells.iter().map(Cell::field).collect();
                ready = Some(Cell::Record(Record(Some(super::table::intern(*name, &fields)))));
                open.pop();
            } else if cells.is_empty() || self.eat(',') {
                ready = self.start(&mut open)?;
            } else {
                return None;
            }
        }
    }

    /// Reads a value without parts, or else opens a record.
    fn start(&mut self, open: &mut Vec<(Option<&'a str>, Vec<Cell>)>) -> Option<Option<Cell>> {
        if self.eat('[') {
            open.push((None, Vec::new()));
            return Some(None);
        }
        if self.eat('$') {
            open.push((Some(self.word()).filter(|name| !name.is_empty()).map(Some)?, Vec::new()));
            return self.eat('(').then_some(None);
        }
        if self.eat('"') {
            return self.symbol().map(Some);
        }
        let word = self.word();
        let digits = word.strip_prefix('-').unwrap_or(word);
        Some(Some(match word.strip_suffix('u') {
            _ if word == "nil" => Cell::Record(Record::NIL),
            Some(digits) => Cell::Unsigned(digits.parse().ok()?),
            None if digits.bytes().all(|it| it.is_ascii_digit()) => {
                Cell::Number(word.parse().ok()?)
            }
            None => Cell::Float(word.parse().ok()?),
        }))
    }

    fn symbol(&mut self) -> Option<Cell> {
        let (mut text, mut chars) = (String::new(), self.0.chars());
        loop {
            match chars.next()? {
                '"' => break,
                '\\' => {
                    let letter = chars.next()?;
                    text.push(ESCAPES.iter().find(|escape| escape.1 == letter)?.0);
                }
                c => text.push(c),
            }
        }
        self.0 = chars.as_str();
        Some(Cell::Symbol(super::table::text(&text)))
    }
}

#[test]
fn literals_read_back() {
    for text in
        ["nil", "[]", "$a.B()", r#"[-1, 2u, 1.0, 1e300, -inf, "a, \"b\"]\n", $C([nil], 3)]"#]
    {
        assert_eq!(text.parse::<Record>().map(|it| format!("{it:?}")).as_deref(), Ok(text));
    }
    for text in ["", "1", "[1", "[1,]", "[,1]", "[1 2]", "[1)", "$()", "$A", "[] []", "[\"a]"] {
        assert!(text.parse::<Record>().is_err(), "{text}");
    }
    assert_eq!("[-0.0]".parse::<Record>(), "[0.0]".parse());
}
