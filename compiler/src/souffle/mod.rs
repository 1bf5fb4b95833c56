//! Soufflé's dialect.

use crate::diagnostic::{Code, Diagnostic};
use crate::driver::ReadFile;
use crate::program::Program;
use crate::source::{FileId, Location, Sources};

pub fn read(
    file: FileId,
    _: &mut Sources,
    _: &mut ReadFile,
    errors: &mut Vec<Diagnostic>,
) -> Program {
    let at = Location::Text(file, 0..0);
    errors.push(Diagnostic::new(Code::Unsupported, &at, "Soufflé's dialect is not supported"));
    crate::check::empty()
}
