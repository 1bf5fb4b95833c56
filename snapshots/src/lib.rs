//! Runs the examples of the manual's page on the Rust API. The other tests are in `tests/`.

#[cfg(doctest)]
#[doc = include_str!("../../docs/rust-api.md")]
struct RustApi;
