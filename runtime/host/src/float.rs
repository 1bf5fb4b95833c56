//! Floats as Soufflé writes them, which is C's `%.17g`.
//!
//! Seventeen digits always read back as the same float. They are often not the shortest text that
//! would: 0.1 is written `0.10000000000000001`.

const DIGITS: i32 = 17;

pub fn text(number: f64) -> String {
    let scientific = format!("{number:.*e}", DIGITS as usize - 1);
    // Only the infinities have no exponent.
    let Some((mantissa, exponent)) = scientific.split_once('e') else { return scientific };
    let exponent: i32 = exponent.parse().unwrap_or_default();
    if (-4..DIGITS).contains(&exponent) {
        return trim(&format!("{number:.*}", (DIGITS - 1 - exponent) as usize)).into();
    }
    format!("{}e{exponent:+03}", trim(mantissa))
}

/// JSON has no infinities, so those are strings.
pub fn json(number: f64) -> String {
    if number.is_finite() { text(number) } else { format!("\"{number}\"") }
}

fn trim(text: &str) -> &str {
    if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.') } else { text }
}

#[test]
fn floats_are_written_as_c_writes_them() {
    let cases = [
        (0.0, "0"),
        (100.0, "100"),
        (-2.5, "-2.5"),
        (0.1, "0.10000000000000001"),
        (0.0001, "0.0001"),
        (0.00001, "1.0000000000000001e-05"),
        (1e16, "10000000000000000"),
        (1e17, "1e+17"),
        (f64::MAX, "1.7976931348623157e+308"),
        (5e-324, "4.9406564584124654e-324"),
        (f64::NEG_INFINITY, "-inf"),
    ];
    for (number, wanted) in cases {
        assert_eq!(text(number), wanted);
        assert_eq!(wanted.parse(), Ok(number));
    }
}
