//! Symbols, which Soufflé measures in bytes, and their conversion to and from numbers.

use super::Outcome;

/// `cat`
pub fn cat(parts: &[&str]) -> String {
    parts.concat()
}

/// `strlen`
pub fn strlen(text: &str) -> i64 {
    text.len() as i64
}

/// `contains`
pub fn contains(part: &str, text: &str) -> bool {
    text.contains(part)
}

/// `substr`: empty if `start` is outside the text, and all the rest for a negative `length`.
pub fn substr(text: &str, start: i64, length: i64) -> Outcome<&str> {
    let Some(start) = usize::try_from(start).ok().filter(|&at| at <= text.len() && length != 0)
    else {
        return Ok("");
    };
    let length = usize::try_from(length).unwrap_or(usize::MAX).min(text.len() - start);
    text.get(start..start + length).ok_or("a `substr` that cuts through a character")
}

/// `to_string` of a float.
pub fn float_to_string(value: f64) -> String {
    format!("{value:.6}")
}

/// Without the spaces that C skips before a number.
fn trimmed(text: &str) -> &str {
    text.trim_start_matches(|c| matches!(c, ' ' | '\t'..='\r'))
}

/// Splits the text after its leading digits.
fn digits(text: &str, radix: u32) -> (&str, &str) {
    text.split_at(text.find(|c: char| !c.is_digit(radix)).unwrap_or(text.len()))
}

/// Splits the text after its sign, if it has one, and says whether that is a minus.
fn signed(text: &str) -> (bool, &str) {
    (text.starts_with('-'), text.strip_prefix(['-', '+']).unwrap_or(text))
}

/// The sign and the size of the integer that the text starts with.
///
/// Soufflé looks for `0x` or `0b` only at the very start, or after a minus there. Then it calls
/// C's `strtoll`, which skips spaces, takes a sign, and stops at the first thing that is no digit.
fn leading_integer(text: &str) -> Option<(bool, u64)> {
    let (radix, (is_negative, rest)) = match text.as_bytes() {
        [b'0', b'b', ..] => (2, signed(trimmed(&text[2..]))),
        [b'-', b'0', b'b', ..] => (2, (true, &text[3..])),
        [b'0', b'x', digit, ..] if digit.is_ascii_hexdigit() => (16, (false, &text[2..])),
        [b'-', b'0', b'x', digit, ..] if digit.is_ascii_hexdigit() => (16, (true, &text[3..])),
        _ => (10, signed(trimmed(text))),
    };
    Some((is_negative, u64::from_str_radix(digits(rest, radix).0, radix).ok()?))
}

/// `to_number` of a symbol.
pub fn to_number(text: &str) -> Outcome<i64> {
    let value = leading_integer(text).and_then(|(is_negative, size)| match is_negative {
        true => 0_i64.checked_sub_unsigned(size),
        false => size.try_into().ok(),
    });
    value.ok_or("a symbol that `to_number` cannot read")
}

/// `to_unsigned` of a symbol. Soufflé refuses a minus only at the very start; after a space, the
/// value wraps.
pub fn to_unsigned(text: &str) -> Outcome<u64> {
    let value = leading_integer(text).filter(|_| !text.starts_with('-'));
    let value =
        value.map(|(is_negative, size)| if is_negative { size.wrapping_neg() } else { size });
    value.ok_or("a symbol that `to_unsigned` cannot read")
}

/// `to_float` of a symbol, which is read as by C's `strtod`.
pub fn to_float(text: &str) -> Outcome<f64> {
    let (is_negative, text) = signed(trimmed(text));
    let after = |start: &str| {
        text.split_at_checked(start.len()).filter(|it| it.0.eq_ignore_ascii_case(start))
    };
    let size = match after("inf") {
        Some(_) => Some(f64::INFINITY),
        None => (after("0x").and_then(|(_, rest)| hexadecimal_float(rest)))
            .or_else(|| decimal_float(text))
            .filter(|size| size.is_finite()),
    };
    let value = size.map(|size| if is_negative { -size } else { size });
    value.ok_or("a symbol that `to_float` cannot read")
}

/// The digits before and after the point of a leading float, and the exponent after its `mark`.
fn float_parts(text: &str, radix: u32, mark: [char; 2]) -> Option<(&str, &str, i64)> {
    let (whole, rest) = digits(text, radix);
    let (fraction, rest) = rest.strip_prefix('.').map_or(("", rest), |rest| digits(rest, radix));
    let (is_negative, rest) = signed(rest.strip_prefix(mark).unwrap_or(""));
    let size = (digits(rest, 10).0.bytes())
        .fold(0_u32, |size, digit| size.saturating_mul(10).saturating_add((digit - b'0').into()));
    let exponent = if is_negative { -i64::from(size) } else { size.into() };
    (whole.len() + fraction.len() > 0).then_some((whole, fraction, exponent))
}

fn decimal_float(text: &str) -> Option<f64> {
    let (whole, fraction, exponent) = float_parts(text, 10, ['e', 'E'])?;
    format!("{whole}.{fraction}e{exponent}").parse().ok()
}

/// What follows `0x`, as in `0x1.8p3`.
fn hexadecimal_float(text: &str) -> Option<f64> {
    let (whole, fraction, mut exponent) = float_parts(text, 16, ['p', 'P'])?;
    let mut bits = 0_u64;
    exponent -= 4 * fraction.len() as i64;
    for digit in whole.chars().chain(fraction.chars()).filter_map(|c| c.to_digit(16)) {
        match bits.checked_mul(16) {
            Some(shifted) => bits = shifted + u64::from(digit),
            // A digit that does not fit can only break a tie in the rounding.
            None => (bits, exponent) = (bits | u64::from(digit != 0), exponent + 4),
        }
    }
    // In three factors, since one could overflow where the product does not.
    let exponent = exponent.clamp(-3000, 3000) as i32;
    let third = 2_f64.powi(exponent / 3);
    Some(bits as f64 * third * third * 2_f64.powi(exponent - exponent / 3 * 2))
}

#[test]
fn integers_are_read_as_souffle_reads_them() {
    let cases = [
        (" -12ab", Some(-12), Some(12_u64.wrapping_neg())),
        ("-1", Some(-1), None),
        ("\x0b+7u", Some(7), Some(7)),
        ("010", Some(10), Some(10)),
        ("3.7", Some(3), Some(3)),
        ("0x1F", Some(31), Some(31)),
        ("-0x1F", Some(-31), None),
        (" 0x1F", Some(0), Some(0)),
        ("+0x1F", Some(0), Some(0)),
        ("0X1F", Some(0), Some(0)),
        ("0xg", Some(0), Some(0)),
        ("-0b101", Some(-5), None),
        ("0b 11", Some(3), Some(3)),
        (" 0b11", Some(0), Some(0)),
        ("0b2", None, None),
        ("", None, None),
        ("-", None, None),
        ("9223372036854775808", None, Some(1 << 63)),
        ("-9223372036854775808", Some(i64::MIN), None),
    ];
    for (text, number, unsigned) in cases {
        assert_eq!((to_number(text).ok(), to_unsigned(text).ok()), (number, unsigned), "{text:?}");
    }
}

#[test]
fn floats_are_read_as_in_c() {
    let cases = [
        ("1.5e2x", Some(150.0)),
        ("2e", Some(2.0)),
        ("\x0b.5", Some(0.5)),
        ("-Infinity", Some(-f64::INFINITY)),
        ("0x10", Some(16.0)),
        ("-0X1.8p-1", Some(-0.75)),
        ("0x1.fffffffffffffp1023", Some(f64::MAX)),
        ("0x1.00000000000008000001", Some(1.0 + f64::EPSILON)),
        ("0xg", Some(0.0)),
        ("é", None),
        ("1e999", None),
        ("nan", None),
    ];
    for (text, float) in cases {
        assert_eq!(to_float(text).ok(), float, "{text:?}");
    }
}

#[test]
fn substr_counts_bytes() {
    let cuts = [(1, 2), (1, -1), (3, 9), (5, 1), (-1, 1), (1, 1)];
    let wanted = [Some("é"), Some("éb"), Some("b"), Some(""), Some(""), None];
    assert_eq!(cuts.map(|(start, length)| substr("aéb", start, length).ok()), wanted);
}
