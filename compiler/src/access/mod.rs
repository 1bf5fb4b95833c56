//! Refuses rules that cannot run: with a variable that nothing binds, a body that is no access
//! path, or a `!` or an aggregate inside a recursion.
//!
//! Written and lowered programs, of both languages, all pass through here.

mod binding;
mod cure;
mod keeping;
mod path;
mod strata;

use crate::diagnostic::Diagnostic;
use crate::order::flow::Vars;
use crate::program::{Arrow, Program, Rule};

pub fn check(program: &Program, errors: &mut Vec<Diagnostic>) {
    let rules = program.rules.iter().map(|rule| (rule, given(program, rule)));
    let queries = program.queries.iter().map(|it| (&it.rule, it.given.iter().copied().collect()));
    for (rule, given) in rules.chain(queries) {
        errors.extend(binding::check(rule, &given).or_else(|| path::check(program, rule, &given)));
    }
    keeping::check(program, errors);
    strata::check(program, errors);
}

/// What is known before the first step.
fn given(program: &Program, rule: &Rule) -> Vars {
    let frame = rule.heads.first().and_then(|head| {
        head.terms.get(head.given_column(&program.relations[head.relation]))?.var()
    });
    frame.filter(|_| rule.arrow == Arrow::IfNeeded).into_iter().collect()
}
