//! Compiles Datalog and Access-Limited Logic to Rust.

mod diagnostic;
mod graph;
mod program;
mod source;
