//! Soufflé's built-in functors, as the code of a `.dl` program calls them.
//!
//! One that can fail says why, and its rule then loses a row and warns.

mod numbering;
#[cfg(feature = "regex")]
mod patterns;
mod range;
mod shapes;
mod text;

pub use numbering::{
    counter, note_firing, number_constants, number_loaded, record_ord, symbol_ord,
};
#[cfg(feature = "regex")]
pub use patterns::matches;
pub use range::{range, range_by};
pub use shapes::{Branch, FieldType, Shape, Shapes};
pub use text::*;

use crate::record::Record;

/// A value, or what went wrong as the subject of "… gives no row".
pub type Outcome<T> = Result<T, &'static str>;

/// A constant of the program, as the compiler spelt it.
pub fn record(literal: &str) -> Record {
    literal.parse().expect("the compiler writes well-formed records")
}

/// `to_unsigned` of a float. A negative one wraps, as it does in Soufflé.
pub fn float_to_unsigned(value: f64) -> u64 {
    if value < 0.0 { value as i64 as u64 } else { value as u64 }
}
