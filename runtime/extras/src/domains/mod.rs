//! The passage between Rust values and frames, for generated code and the typed API.

mod keys;
mod parameters;
mod values;

pub use keys::{Custom, Numbers, Text, Word};
pub use parameters::{Parameters, ParametersKey};
pub use values::{Kind, Passage, Unshown, Values};
