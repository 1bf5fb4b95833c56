//! Soufflé's built-in functors, as the code of a `.dl` program calls them.
//!
//! One that can fail says why, and its rule then loses a row and warns.

mod constants;
mod numbering;
#[cfg(feature = "regex")]
mod patterns;
mod range;
mod record_types;
mod text;

pub use constants::{Piece, record, records};
pub use numbering::{
    counter, note_firing, number_constants, number_loaded, record_ord, symbol_ord,
};
#[cfg(feature = "regex")]
pub use patterns::matches;
pub use range::{range, range_by};
pub use record_types::{Branch, Definition, FieldType, RecordTypes};
pub use text::*;

/// A value, or what went wrong as the subject of "… gives no row".
pub type Outcome<T> = Result<T, &'static str>;

/// `^` of numbers, which wraps. A negative exponent divides, and so gives `None` for a base of
/// zero.
#[inline]
pub fn power(base: i64, exponent: i64) -> Option<i64> {
    let base = if exponent < 0 { 1_i64.checked_div(base)? } else { base };
    Some(unsigned_power(base.cast_unsigned(), exponent.unsigned_abs()).cast_signed())
}

/// `^` of unsigned numbers, which wraps.
#[inline]
pub fn unsigned_power(base: u64, exponent: u64) -> u64 {
    // Rust's exponents have 32 bits, so the two halves are raised separately.
    let high =
        base.wrapping_pow(1 << 16).wrapping_pow(1 << 16).wrapping_pow((exponent >> 32) as u32);
    base.wrapping_pow(exponent as u32).wrapping_mul(high)
}

/// `to_unsigned` of a float. A negative one wraps, as it does in Soufflé.
pub fn float_to_unsigned(value: f64) -> u64 {
    if value < 0.0 { value as i64 as u64 } else { value as u64 }
}
