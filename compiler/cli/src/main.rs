//! The `allog` command.

fn main() {}
