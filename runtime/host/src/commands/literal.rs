//! The values of literals, which are written as in Rust.
//!
//! A number has no type yet. Whether it fits its column is for `check` to say.

use std::str::Chars;

use crate::console::excerpt;
use crate::value::{BadNumber, Value};

/// A string token, with its quotes.
pub fn text(token: &str) -> Result<Value<'static>, String> {
    let text = match token.strip_prefix('r').map(|raw| raw.trim_matches('#')) {
        Some(raw) => raw[1..raw.len() - 1].into(),
        None => unescape(token)?,
    };
    Ok(Value::Symbol(text.into()))
}

/// A character token, with its quotes.
pub fn char(token: &str) -> Result<Value<'static>, String> {
    let refuse = |_| "single quotes hold one character; a symbol takes double quotes".into();
    unescape(token)?.parse().map(Value::Char).map_err(refuse)
}

/// A number token, with its sign.
pub fn number(token: &str) -> Result<Value<'static>, String> {
    const SUFFIXES: [&str; 12] =
        ["i8", "i16", "i32", "i64", "i128", "isize", "u8", "u16", "u32", "u64", "u128", "usize"];
    if let Ok(small) = token.parse::<i64>() {
        return Ok(Value::Integer(small.into()));
    }
    let plain = token.replace('_', "");
    let integer = SUFFIXES.iter().find_map(|suffix| plain.strip_suffix(suffix)).unwrap_or(&plain);
    let value = match Value::parse_integer(integer) {
        Err(BadNumber::Malformed) => {
            Value::parse_float(plain.strip_suffix("f64").unwrap_or(&plain))
        }
        integer => integer,
    };
    value.map_err(|fault| match fault {
        BadNumber::OutOfRange => format!("`{}` is out of the range of every type", excerpt(token)),
        _ => format!("`{}` is not a number", excerpt(token)),
    })
}

fn unescape(token: &str) -> Result<String, String> {
    let inside = &token[1..token.len() - 1];
    if !inside.contains('\\') {
        return Ok(inside.into());
    }
    let (mut text, mut chars) = (String::new(), inside.chars());
    while let Some(c) = chars.next() {
        let refuse = || r"unknown escape; a backslash is written `\\`";
        text.push(if c == '\\' { escape(&mut chars).ok_or_else(refuse)? } else { c });
    }
    Ok(text)
}

/// Reads what follows a backslash.
fn escape(chars: &mut Chars<'_>) -> Option<char> {
    let (digits, rest, greatest) = match chars.next()? {
        'n' => return Some('\n'),
        'r' => return Some('\r'),
        't' => return Some('\t'),
        '0' => return Some('\0'),
        c @ ('\\' | '"' | '\'') => return Some(c),
        'x' => chars.as_str().split_at_checked(2).map(|(digits, rest)| (digits, rest, 0x7f))?,
        'u' => {
            let (digits, rest) = chars.as_str().strip_prefix('{')?.split_once('}')?;
            (digits, rest, u32::MAX)
        }
        _ => return None,
    };
    *chars = rest.chars();
    let code = u32::from_str_radix(digits, 16).ok()?;
    char::from_u32(code).filter(|_| code <= greatest && !digits.starts_with('+'))
}
