//! The passage between Rust values and frames, for generated code and the typed API.

mod keys;
mod parameters;
mod stored;
mod values;

pub use keys::{Aliased, Custom, Numbers, Text, Word};
pub use parameters::{Parameters, ParametersKey};
pub use stored::{Float, Stored, Traits, Unhashable};
pub use values::{Kind, Passage, Unshown, Values};
