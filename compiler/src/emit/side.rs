//! Keeps generated names and the user's names apart.
//!
//! Hygiene cannot do it: a generated file has none, and a macro's does not cover items. Nor can we
//! avoid the names that the user mentions, since a macro of theirs may mention more. So there are
//! two sides:
//!
//! - *Inside* a generated module stands all that holds none of the user's Rust. A module sees
//!   nothing of the scope around it, so its names are plain: `cx`, `QUOTA`.
//! - *Outside*, in the user's scope, stands the rest. It declares no item there but the public types
//!   and the module: its functions and constants belong to a type, and so are in no scope. The names
//!   of the module and of its locals start with `__`, which is reserved: `__cx`, `__limits::QUOTA`.
//!
//! Putting code outside is always correct, only harder to read. Putting it inside is wrong if any
//! name in it, or any method that it calls, could come from the user's scope.

use std::collections::BTreeSet;

use proc_macro2::{TokenStream, TokenTree};
use quote::{ToTokens, quote};

use crate::plan::{DomainId, Op, Plan, Routine, flatten};
use crate::program::{Constant, Expr, Operator, Pattern, PatternForm, Type, VarId};

/// Where code stands, as seen from the generated module.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Side {
    Inside,
    Outside,
}

impl Side {
    /// Where the type of a domain's values can be named.
    pub fn of_domain(plan: &Plan, domain: DomainId) -> Self {
        match plan.store.domains[domain].ty {
            Type::Rust(_) => Self::Outside,
            _ => Self::Inside,
        }
    }

    pub fn of_routine(plan: &Plan, routine: &Routine) -> Self {
        let variables: BTreeSet<String> =
            routine.vars.iter().flat_map(|var| &var.name).map(ToString::to_string).collect();
        let has_users_type = |var: VarId| {
            routine.vars[var].domain.is_some_and(|it| Self::of_domain(plan, it) == Self::Outside)
        };
        let needs_users_scope = |op: &Op| {
            let (pattern, expr) = rust_in(op);
            let has_users_names = pattern.is_some_and(|it| pattern_needs_scope(it, &variables))
                || expr.is_some_and(|it| needs_scope(it, &variables))
                || op.range().is_some_and(|it| it.exprs().any(|it| needs_scope(it, &variables)));
            // A variable that is given a value, and not a frame, is declared with its type.
            let binds_values = matches!(op, Op::Let { .. } | Op::For { .. } | Op::Aggregate { .. });
            has_users_names || binds_values && op.binds().into_iter().any(has_users_type)
        };
        // The key of such a domain is generic, and only the outside can say over what.
        let is_generic =
            plan.program.signature.is_generic() && (0..routine.vars.len()).any(has_users_type);
        if is_generic || flatten(&routine.ops).into_iter().any(needs_users_scope) {
            Self::Outside
        } else {
            Self::Inside
        }
    }
}

/// The pattern and the expression of an operation.
fn rust_in(op: &Op) -> (Option<&Pattern>, Option<&Expr>) {
    match op {
        Op::Test(expr) | Op::Accumulate(Some(expr)) | Op::Aggregate { with: Some(expr), .. } => {
            (None, Some(expr))
        }
        Op::Let { pattern, value, .. } | Op::For { pattern, items: value, .. } => {
            (Some(pattern), Some(value))
        }
        _ => (None, None),
    }
}

fn needs_scope(expr: &Expr, variables: &BTreeSet<String>) -> bool {
    match expr.written() {
        Some(syntax) => !names_only(syntax.to_token_stream(), variables),
        None => {
            matches!(expr.operator(), Some(Operator::External(_)))
                || matches!(expr.value(), Some(Constant::Computed(_)))
                || expr.operands().iter().any(|it| needs_scope(it, variables))
        }
    }
}

fn pattern_needs_scope(pattern: &Pattern, variables: &BTreeSet<String>) -> bool {
    match &pattern.form {
        PatternForm::Rust { syntax, .. } => !names_only(syntax.to_token_stream(), variables),
        _ => false,
    }
}

/// Whether the tokens are only these variables, literals and operators, as in `x + 1`.
fn names_only(tokens: TokenStream, variables: &BTreeSet<String>) -> bool {
    let mut follows_operator = true;
    tokens.into_iter().all(|token| {
        let is_plain = match &token {
            TokenTree::Ident(name) => name == "_" || variables.contains(&name.to_string()),
            // A method, a function or a macro may share a variable's name.
            TokenTree::Group(group) => follows_operator && names_only(group.stream(), variables),
            TokenTree::Punct(punct) => punct.as_char() != ':',
            TokenTree::Literal(_) => true,
        };
        follows_operator = matches!(&token, TokenTree::Punct(punct) if punct.as_char() != '!');
        is_plain
    })
}

/// The variables that must keep their names, because the user's own tokens spell them.
pub fn spelt_variables(routine: &Routine) -> BTreeSet<VarId> {
    fn spelt_in(expr: &Expr, spelt: &mut BTreeSet<VarId>) {
        match expr.written() {
            Some(_) => spelt.extend(&expr.uses),
            None => expr.operands().iter().for_each(|operand| spelt_in(operand, spelt)),
        }
    }
    let mut spelt = BTreeSet::new();
    for (pattern, expr) in flatten(&routine.ops).into_iter().map(rust_in) {
        expr.into_iter().for_each(|expr| spelt_in(expr, &mut spelt));
        let written = pattern.filter(|it| matches!(it.form, PatternForm::Rust { .. }));
        spelt.extend(written.into_iter().flat_map(|pattern| &pattern.binds));
    }
    spelt
}

/// Imports the runtime's hidden module as `rt`, given the crate's path from the scope outside.
pub fn import_runtime(runtime: &TokenStream, visibility: Option<&TokenStream>) -> TokenStream {
    let mut tokens = runtime.clone().into_iter();
    match tokens.next() {
        Some(TokenTree::Ident(first)) if first == "self" => {
            quote!(#visibility use super #(#tokens)*::__private as rt;)
        }
        Some(TokenTree::Ident(first)) if first == "super" => {
            quote!(#visibility use super::#runtime::__private as rt;)
        }
        // This is a crate's name or one of the user's imports, and only rustc knows which.
        Some(TokenTree::Ident(first)) if first != "crate" && first != "$crate" => quote! {
            mod runtime {
                #[allow(unused_imports)]
                use super::super::*;
                pub(in super::super) use #runtime::__private;
            }
            #visibility use runtime::__private as rt;
        },
        _ => quote!(#visibility use #runtime::__private as rt;),
    }
}
