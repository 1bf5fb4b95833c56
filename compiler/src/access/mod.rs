//! Access paths and stratification.

use crate::diagnostic::Diagnostic;
use crate::program::Program;

pub fn check(_program: &Program, _errors: &mut Vec<Diagnostic>) {}
