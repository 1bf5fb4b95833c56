//! Steps that work in either direction, and the `let` that each direction becomes.

use crate::order::flow::Vars;
use crate::program::{Expr, Pattern, Step, Term, Variable};

/// The step as it runs when `bound` are known: a `let` with the known side on the right.
pub fn orient(step: &Step, bound: &Vars, variables: &[Variable]) -> Step {
    match step {
        Step::Same(var, Term::Var(other)) if !bound.contains(other) => {
            Step::Same(*other, Term::Var(*var))
        }
        Step::Unify { whole, build: Some(build), .. } if !bound.contains(whole) => {
            Step::Let(Pattern::variable(*whole), build.clone())
        }
        Step::Unify { whole, pattern, .. } => {
            Step::Let(pattern.clone(), Expr::variable(*whole, variables[*whole].ty.clone()))
        }
        _ => step.clone(),
    }
}

/// Lets a `let` that takes a variable apart also build it. A `<-` rule with a pattern for its
/// frame needs this to run forward.
pub fn reversible(step: &Step) -> Step {
    if let Step::Let(pattern, value) = step
        && let Some(whole) = value.var()
        && let Some(build) = pattern.value(value.ty.as_ref())
    {
        return Step::Unify { whole, pattern: pattern.clone(), build: Some(build) };
    }
    step.clone()
}
