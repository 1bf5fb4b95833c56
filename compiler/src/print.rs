//! Prints a program as source text.

use crate::program::Program;

pub fn source(_program: &Program) -> String {
    String::new()
}
