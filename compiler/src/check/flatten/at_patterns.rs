//! Splits a pattern that binds both a value and a part of it, which Rust cannot move out twice.
//!
//! `Some(e @ E::A(s))` becomes `Some(whole)`, and each variable is then matched against a clone:
//! `let e @ E::A(_) = whole, let E::A(s) = whole`.

use std::rc::Rc;

use syn::{Ident, Pat};

use super::Flattener;
use crate::program::layout::Mention;
use crate::program::{Pattern, PatternForm, Step, VarId};
use crate::source::Location;
use crate::syntax::pattern::{bindings, is_variable, parts, parts_mut, respell_fields};

impl Flattener<'_> {
    /// Replaces each such part of `syntax`, whose variables are `binds`, and returns the steps that
    /// match it instead.
    pub(super) fn split_at_patterns(
        &mut self,
        syntax: &mut Pat,
        binds: &mut Vec<VarId>,
        at: &Location,
    ) -> Vec<Step> {
        if !has_overlap(syntax) {
            return Vec::new();
        }
        if !matches!(syntax, Pat::Ident(_) | Pat::Or(_)) {
            let inner = parts_mut(syntax).into_iter();
            return inner.flat_map(|part| self.split_at_patterns(part, binds, at)).collect();
        }
        let names = bindings(syntax).unwrap_or_default();
        let mention = Mention { name: names[0].to_string(), at: at.clone(), in_head: None };
        let whole = self.variables.fresh("whole", None, mention, self.depth);
        let is_inside = |var: &mut VarId| names.contains(&self.variables.list[*var].name);
        let step = |var: VarId| {
            let mut own = syntax.clone();
            keep_only(&mut own, &self.variables.list[var].name);
            let form = PatternForm::Rust { syntax: Rc::new(own), value: None };
            Step::Let(Pattern { form, binds: vec![var] }, self.lone_expr(whole))
        };
        let steps = binds.extract_if(.., is_inside).map(step).collect();
        let name = &self.variables.list[whole].name;
        *syntax = syn::parse_quote!(#name);
        binds.push(whole);
        steps
    }
}

fn has_overlap(pattern: &Pat) -> bool {
    let is_overlap =
        matches!(pattern, Pat::Ident(_)) && bindings(pattern).is_ok_and(|names| names.len() > 1);
    is_overlap || parts(pattern).into_iter().any(has_overlap)
}

/// Has a pattern match what it did, but bind nothing except `name`.
fn keep_only(pattern: &mut Pat, name: &Ident) {
    parts_mut(pattern).into_iter().for_each(|part| keep_only(part, name));
    respell_fields(pattern);
    if let Pat::Ident(it) = pattern
        && it.ident != *name
        && is_variable(&it.ident)
    {
        *pattern = it.subpat.take().map_or_else(|| syn::parse_quote!(_), |(_, part)| *part);
    }
}
