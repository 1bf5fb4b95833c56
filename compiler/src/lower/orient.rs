//! Steps that work in either direction, and the `let` that each direction becomes.

use quote::ToTokens;
use syn::parse_quote;

use crate::order::flow::Vars;
use crate::program::{Expr, Pattern, Risk, Step, Term, Variable};
use crate::syntax::pattern::names_one_value;

/// The step as it runs when `bound` are known: a `let` with the known side on the right.
pub fn orient(step: &Step, bound: &Vars, variables: &[Variable]) -> Step {
    match step {
        Step::Same(var, Term::Var(other)) if !bound.contains(other) => {
            Step::Same(*other, Term::Var(*var))
        }
        Step::Shape { whole, pattern, build } => {
            let name = &variables[*whole].name;
            match build {
                Some(build) if !bound.contains(whole) => Step::Let(
                    Pattern { syntax: Box::new(parse_quote!(#name)), binds: vec![*whole] },
                    build.clone(),
                ),
                _ => Step::Let(
                    pattern.clone(),
                    Expr { syntax: parse_quote!(#name), uses: vec![*whole], risk: Risk::None },
                ),
            }
        }
        _ => step.clone(),
    }
}

/// Lets a `let` that takes a variable apart also build it. A `<-` rule with a pattern for its
/// frame needs this to run forward.
pub fn reversible(step: &Step, variables: &[Variable]) -> Step {
    if let Step::Let(pattern, value) = step
        && let ([whole], syn::Expr::Path(path)) = (&value.uses[..], &*value.syntax)
        && path.path.is_ident(&variables[*whole].name)
        && names_one_value(&pattern.syntax)
        && let Ok(syntax) = syn::parse2(pattern.syntax.to_token_stream())
    {
        let build = Expr { syntax, uses: pattern.binds.clone(), risk: Risk::None };
        return Step::Shape { whole: *whole, pattern: pattern.clone(), build: Some(build) };
    }
    step.clone()
}
