//! Writes a plan as Rust.

use proc_macro2::TokenStream;

use crate::plan::Plan;

pub fn emit(_plan: &Plan, _runtime: &TokenStream) -> TokenStream {
    TokenStream::new()
}
