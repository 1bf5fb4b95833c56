//! Decides how a lowered program runs.

use crate::diagnostic::Diagnostic;
use crate::driver::Target;
use crate::program::Program;

pub struct Plan;

impl std::fmt::Display for Plan {
    fn fmt(&self, _: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        Ok(())
    }
}

pub fn plan(_lowered: &Program, _target: Target, _errors: &mut Vec<Diagnostic>) -> Plan {
    Plan
}
