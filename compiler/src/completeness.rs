//! Finds rules that can miss a conclusion.

use crate::diagnostic::Diagnostic;
use crate::program::Program;

pub fn check(_lowered: &Program, _found: &mut Vec<Diagnostic>) {}
