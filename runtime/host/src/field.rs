//! The value that the text of one field spells, or a message that says why it spells none.
//!
//! This defines what every kind of data file accepts. The quick paths in `read` take only forms
//! that mean the same here.

use allog::__private::Type;

use crate::console::excerpt;
use crate::value::{BadNumber, Value, describe, out_of_range};

/// The value of a field, or why a column of this type cannot hold it.
pub fn parse(text: &str, ty: Type) -> Result<Value<'_>, String> {
    // Spreadsheets of some countries write the typographer's minus.
    let signed = text.trim().strip_prefix('−').map(|digits| format!("-{digits}"));
    let trimmed = signed.as_deref().unwrap_or(text.trim());
    let value = match ty {
        Type::Symbol => Ok(Value::Symbol(text.into())),
        Type::Char => text.parse().map(Value::Char).or(Err(BadNumber::Malformed)),
        Type::Bool if trimmed.eq_ignore_ascii_case("true") => Ok(Value::Bool(true)),
        Type::Bool if trimmed.eq_ignore_ascii_case("false") => Ok(Value::Bool(false)),
        Type::Bool | Type::Rust => Err(BadNumber::Malformed),
        Type::F64 => Value::parse_float(trimmed),
        _ => Value::parse_integer(trimmed),
    };
    match value {
        Ok(value) if value.fits(ty) => Ok(value),
        Ok(_) | Err(BadNumber::OutOfRange) => Err(out_of_range(&excerpt(trimmed), ty)),
        Err(BadNumber::NotANumber) => Err("NaN cannot be stored".into()),
        Err(BadNumber::Malformed) if text.is_empty() => {
            Err(format!("expected {}, found nothing", describe(ty)))
        }
        Err(BadNumber::Malformed) => {
            Err(format!("expected {}, found `{}`{}", describe(ty), excerpt(text), advice(trimmed)))
        }
    }
}

/// How to mend what a spreadsheet makes of a number.
fn advice(text: &str) -> &'static str {
    let is_mark = |c: char| matches!(c, ',' | '.' | '\'' | '’' | '_') || c.is_whitespace();
    let digits = text.strip_prefix('-').unwrap_or(text);
    if text.len() > 2 && text.starts_with('"') && text.ends_with('"') {
        "\n  = help: if fields are quoted, give the option `rfc4180=true`"
    } else if digits.starts_with(|c: char| c.is_ascii_digit())
        && (digits.contains(|c| c != '.' && is_mark(c))
            || digits.rsplit('.').next().is_some_and(|last| last.len() == 3))
        && digits.chars().all(|c| c.is_ascii_digit() || is_mark(c))
    {
        "\n  = help: name the marks in numbers with the options `decimal` and `thousands`, as in \
         `decimal=\",\"`"
    } else {
        ""
    }
}
