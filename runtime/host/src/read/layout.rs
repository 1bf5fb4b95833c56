//! Which fields of a row are the relation's columns, and how their values are written.
//!
//! A [`Layout`] starts from the input's options, and `survey` may complete it. The careful parsers
//! pass every row through [`Layout::row`], which also words the faults. A blank row is skipped only
//! if it cannot be a fact: in a relation of symbols, it can.

use std::borrow::Cow;

use allog::__private::{Io, Relation, Type};

use super::records::Syntax;
use super::sink::in_column;
use crate::console::{counted, excerpt};
use crate::value::range;

pub const SPARE_FIELDS: &str = "this row has more fields than the relation has columns, and the \
     rest is ignored, here and below; the option `columns` chooses fields without a warning";

const TITLE: &str = "if this line is a title, pass over it with the option `skip`";

pub struct Layout {
    pub relation: &'static Relation,
    pub syntax: Syntax,
    /// The field of each column.
    pub positions: Vec<usize>,
    /// How many fields a row may have. Any more are *spare*.
    pub most: usize,
    /// A spare field is ignored, as Soufflé does, and is no fault.
    pub ignores_spare: bool,
    pub io: Io,
}

/// How much of a row without faults was used.
#[derive(PartialEq, Eq)]
pub enum Taken {
    Whole,
    /// It has text in a spare field, which was ignored.
    InPart,
    /// It is blank, and cannot be a row.
    Not,
}

/// Takes the text for a column.
pub type Take<'a> = dyn FnMut(usize, &str) -> Result<(), String> + 'a;

impl Layout {
    /// What the options say, and Soufflé's way where they are silent.
    pub fn new(relation: &'static Relation, io: &Io) -> Self {
        let quotes = io.rfc4180.or(io.spreadsheet).unwrap_or(false);
        let delimiter = io.delimiter.unwrap_or(if quotes { "," } else { "\t" });
        let arity = relation.columns.len();
        Self {
            relation,
            syntax: Syntax { delimiter, quotes },
            positions: io.columns.map_or_else(|| (0..arity).collect(), <[usize]>::to_vec),
            most: io.columns.map_or(arity, |_| usize::MAX),
            ignores_spare: true,
            io: *io,
        }
    }

    /// How many fields a row must have.
    pub fn least(&self) -> usize {
        self.positions.iter().max().map_or(0, |last| last + 1)
    }

    /// The delimiter, if the quick parser can read the rows.
    pub fn quick_delimiter(&self) -> Option<u8> {
        let is_plain = !self.syntax.quotes
            && self.ignores_spare
            && self.io.columns.is_none()
            && self.io.decimal.or(self.io.thousands).is_none()
            && self.relation.columns.iter().all(|column| column.ty != Type::Rust);
        match *self.syntax.delimiter.as_bytes() {
            [byte] if is_plain && !byte.is_ascii_alphanumeric() && byte != b'-' => Some(byte),
            _ => None,
        }
    }

    /// Whether a row with these fields has as many as it should.
    pub fn fits(&self, fields: &[&str]) -> bool {
        fields.len() >= self.least() && !self.has_spare(fields)
    }

    /// Whether a float such as `1.200` may be a whole number with its digits grouped, as it is
    /// where spreadsheets put semicolons between the fields.
    pub fn may_have_groups(&self, fields: &[&str]) -> bool {
        let is_grouped = |field: &str| {
            field.contains('.')
                && plain_number(field, ",", Some(".")).is_some_and(|it| it.parse::<i64>().is_ok())
        };
        let mut columns = self.relation.columns.iter().zip(&self.positions);
        self.syntax.delimiter.starts_with(';')
            && self.io.decimal.or(self.io.thousands).is_none()
            && columns.any(|(column, &at)| column.ty == Type::F64 && is_grouped(fields[at].trim()))
    }

    fn has_spare(&self, fields: &[&str]) -> bool {
        let is_nothing = |text: &str| text.is_empty() || self.most == 0 && text == "()";
        fields.iter().skip(self.most).any(|field| !is_nothing(field.trim()))
    }

    /// Calls `take` with the text of each column. If the row turns out to be faulty or blank, it
    /// may have been called for the first columns.
    pub fn row(
        &self,
        fields: &[&str],
        is_first: bool,
        take: &mut Take<'_>,
    ) -> Result<Taken, String> {
        match self.columns(fields, is_first, take) {
            Err(_) if fields.iter().all(|field| field.trim().is_empty()) => Ok(Taken::Not),
            Err(cause) => Err(cause),
            Ok(()) => Ok(if self.has_spare(fields) { Taken::InPart } else { Taken::Whole }),
        }
    }

    fn columns(&self, fields: &[&str], is_first: bool, take: &mut Take<'_>) -> Result<(), String> {
        if fields.len() < self.least() || !self.ignores_spare && self.has_spare(fields) {
            return Err(self.wrong_count(fields, is_first));
        }
        for (column, &position) in self.positions.iter().enumerate() {
            let text = self.value(fields[position], self.relation.columns[column].ty);
            text.and_then(|text| take(column, &text)).map_err(|cause| {
                let has_digit = |field: &&str| field.contains(|c: char| c.is_ascii_digit());
                let filled = fields.iter().filter(|field| !field.trim().is_empty()).count();
                let help = match is_first && !fields.iter().any(has_digit) {
                    _ if is_first && filled == 1 && fields.len() > 1 => {
                        format!("\n  = help: {TITLE}")
                    }
                    true => "\n  = help: if this line is a header, give the option `headers=true`"
                        .into(),
                    false => String::new(),
                };
                in_column(self.relation, column, position, &cause) + &help
            })?;
        }
        Ok(())
    }

    /// A field without the marks that the options speak of.
    fn value<'a>(&self, field: &'a str, ty: Type) -> Result<Cow<'a, str>, String> {
        if matches!(ty, Type::Symbol | Type::Char) && self.io.spreadsheet == Some(true) {
            return Ok(field.strip_prefix('\'').unwrap_or(field).into());
        }
        let Io { decimal, thousands, .. } = self.io;
        if decimal.or(thousands).is_none() || ty != Type::F64 && range(ty).is_none() {
            return Ok(field.into());
        }
        let decimal = decimal.unwrap_or(if thousands == Some(".") { "," } else { "." });
        let plain = plain_number(field.trim(), decimal, thousands);
        plain.map(Cow::from).ok_or_else(|| {
            format!("`{}` does not fit the options `decimal` and `thousands`", excerpt(field))
        })
    }

    fn wrong_count(&self, fields: &[&str], is_first: bool) -> String {
        let (found, line) = (fields.len(), fields.join(self.syntax.delimiter));
        let wanted = if found < self.least() { self.least() } else { self.most };
        let other =
            [",", ";", "|", "\t", " "].into_iter().find(|it| line.split(it).count() == wanted);
        let help = match other {
            Some(other) if found == 1 => format!("give the option `delimiter={other:?}`"),
            _ if found > wanted => "put quotes around a field that holds the delimiter, or choose \
                                    fields with the option `columns`"
                .into(),
            _ if !self.syntax.quotes && line.contains('"') => {
                "if fields are quoted, give the option `rfc4180=true`".into()
            }
            _ if is_first && found == 1 => TITLE.into(),
            _ => String::new(),
        };
        let (wanted, line) = (counted(wanted, "column"), excerpt(&line));
        let lead = if help.is_empty() { "" } else { "\n  = help: " };
        format!("expected {wanted}, found {found} in `{line}`{lead}{help}")
    }
}

/// `text` with a decimal point and no digit groups, unless its marks are out of place.
fn plain_number(text: &str, decimal: &str, thousands: Option<&str>) -> Option<String> {
    let (whole, fraction) = text.split_once(decimal).map_or((text, None), |(a, b)| (a, Some(b)));
    // Spreadsheets have several kinds of space, and two of apostrophe.
    let is_mark = |c: char| match thousands.and_then(|mark| mark.chars().next()) {
        Some('\'' | '’') => matches!(c, '\'' | '’'),
        Some(mark) => c == mark || c.is_whitespace() && mark.is_whitespace(),
        None => false,
    };
    let groups: Vec<&str> = whole.split(is_mark).collect();
    if let [first, middle @ .., last] = &groups[..] {
        let first = first.trim_start_matches(['-', '+']);
        // In India, all groups but the last have two digits.
        let is_grouped = middle.iter().all(|group| matches!(group.len(), 2 | 3)) && last.len() == 3;
        if !is_grouped || !matches!(first.len(), 1..=3) || first.starts_with('0') {
            return None;
        }
    }
    let whole = groups.concat();
    let fraction = fraction.map(|digits| format!(".{digits}")).unwrap_or_default();
    (!whole.contains('.')).then(|| whole + &fraction)
}
