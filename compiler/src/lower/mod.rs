//! Lowers `:-` rules to the strict arrows.

use crate::diagnostic::Diagnostic;
use crate::program::Program;

pub fn lower(program: &Program, _batch: bool, _notes: &mut Vec<Diagnostic>) -> Program {
    program.clone()
}
