//! How values are spelt in each form of output, and which would not read back.
//!
//! Without quotes, a symbol that holds a delimiter or a line break would be read as other facts.
//! Such a text is a [`Flaw`], and stops the run unless the user asked for it. These checks mirror
//! `read`, and must change with it.

use std::fmt::Write;

use allog::__private::{Custom, Frame, Frames, Type};
use allog::Record;

use crate::record::{self, RecordType};
use crate::value::{Codec, Value};
use crate::{float, json};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// Text as it is, between delimiters.
    Plain,
    /// Text in quotes.
    Quoted,
    /// The same, with no field that a spreadsheet would take for a formula.
    Spreadsheet,
    Json {
        by_name: bool,
    },
    /// Each value by itself, for a database.
    Cells,
}

#[derive(Clone, Copy)]
pub struct Style {
    pub form: Form,
    pub delimiter: &'static str,
    pub has_header: bool,
    /// What would not read back is written all the same.
    pub is_verbatim: bool,
}

/// Text that would not read back, and why.
pub struct Flaw {
    pub text: String,
    pub cause: &'static str,
}

impl Flaw {
    pub const ZERO: &str = "zero bytes are the sign of UTF-16";
}

/// Spells the values of one column.
#[derive(Clone, Copy)]
pub struct Speller<'a> {
    pub style: Style,
    pub codec: Codec,
    pub record: Option<RecordType<'a>>,
}

impl Speller<'_> {
    /// Appends the text of the value of `frame`, which is given unless it is a record.
    pub fn spell(
        &self,
        frames: &Frames,
        frame: Frame,
        value: Option<Value<'_>>,
        out: &mut String,
    ) -> Option<Flaw> {
        let form = self.style.form;
        // Writing to a string cannot fail.
        _ = match (value, form) {
            (None, _) => {
                return self.record(&Custom::new(self.codec.number).get(frames, frame), out);
            }
            (Some(Value::Symbol(text)), _) => return self.style.text(&text, out),
            (Some(Value::Rust(text)), _) => return self.style.text(&text, out),
            (Some(Value::Char(c)), _) => return self.style.text(c.encode_utf8(&mut [0; 4]), out),
            (Some(Value::Float(number)), Form::Json { .. }) => out.write_str(&float::json(number)),
            (Some(Value::Float(number)), _) => out.write_str(&float::text(number)),
            (Some(other), _) => write!(out, "{other}"),
        };
        if matches!(form, Form::Quoted | Form::Spreadsheet) && self.style.may_collide(out) {
            *out = format!("\"{out}\"");
        }
        None
    }

    fn record(&self, record: &Record, out: &mut String) -> Option<Flaw> {
        let (ty, form) = (self.record?, self.style.form);
        if let Form::Json { by_name } = form {
            *out += &record::json::spell(record, ty, by_name);
            return None;
        }
        let text = record::text::spell(record, ty, form != Form::Plain);
        let flaw = self.style.text(&text, out);
        let is_checked = form == Form::Plain && !self.style.is_verbatim;
        if is_checked && record::text::parse(&text, ty).as_ref() != Ok(record) {
            return Some(Flaw { text, cause: "a symbol in it looks like part of the record" });
        }
        flaw
    }

    /// Whether any of its texts may be taken for a delimiter or a line end. Most numbers cannot.
    pub fn needs_care(&self) -> bool {
        matches!(self.codec.ty, Type::Symbol | Type::Char | Type::Rust)
            || self.style.delimiter.contains(|c: char| c.is_alphanumeric() || "+-.".contains(c))
    }
}

impl Style {
    /// Appends a symbol, or anything else that may hold any character.
    pub fn text(&self, text: &str, out: &mut String) -> Option<Flaw> {
        match self.form {
            Form::Plain | Form::Cells => *out += text,
            Form::Json { .. } => *out += &json::string(text),
            Form::Quoted | Form::Spreadsheet => {
                let guard = self.form == Form::Spreadsheet && needs_guard(text);
                out.extend([if guard { "\"'" } else { "\"" }, &text.replace('"', "\"\""), "\""]);
            }
        }
        let cause = match (self.form, text.bytes().find(|byte| matches!(byte, b'\n' | 0))?) {
            (Form::Plain, b'\n') => "a line feed ends a row",
            (Form::Plain | Form::Quoted | Form::Spreadsheet, _) if text.contains('\0') => {
                Flaw::ZERO
            }
            _ => return None,
        };
        Some(Flaw { text: text.into(), cause })
    }

    /// Whether a field has something that could move the cuts in its line.
    pub fn may_collide(&self, field: &str) -> bool {
        match *self.delimiter.as_bytes() {
            [b'\t'] => field.bytes().any(|byte| matches!(byte, b'\t' | b'\r')),
            _ => field.contains(|c| matches!(c, '\r' | '[') || self.delimiter.contains(c)),
        }
    }
}

/// Whether a spreadsheet might evaluate the text, or it starts with the guard against that.
fn needs_guard(text: &str) -> bool {
    text.starts_with(['\'', '\t', '\r', '\n'])
        || text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
}
