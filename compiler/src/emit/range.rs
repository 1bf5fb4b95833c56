//! The step that finds the rows of a slot that lie within bounds.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};

use super::body::{Place, Writer};
use super::code::Scope;
use super::number;
use crate::plan::{Operand, Range, Walk};
use crate::program::{Comparison, Constant, Expr, Node, Operator, Risk, Type};
use crate::rust::needed_allowance;

/// A walk for a `min` or a `max`, of which a goal need watch only the part that it has gone through.
#[derive(Clone)]
pub(super) struct Stop {
    /// Holds the position of the range among the noted spans.
    span: Ident,
    by: Expr,
    walk: Walk,
}

impl Writer<'_> {
    /// The name of an iterator over a range, which a statement in `out` makes.
    pub fn range(
        &mut self,
        range: &Range,
        walk: Walk,
        scope: &mut Scope,
        out: &mut TokenStream,
    ) -> Ident {
        let (emitter, cx) = (self.emitter, self.cx.clone());
        let (rt, name) = (&emitter.rt, emitter.local("range"));
        let slot = self.read(&range.read, quote!(locate), scope, out);
        let order = emitter.order(range.order, self.stem(range.by.uses[0]));
        let watch = range.watch.map(|watch| {
            let key = self.frames(&range.read.key, scope, out);
            let (watch, index) = (emitter.watch(watch), emitter.index(range.read.index));
            let search = self.probe(range);
            let step = quote!(watch: #watch, index: #index, order: #order, search: #search);
            quote!(.watch(#cx.spans, &#key, #rt::RangeStep { #step }))
        });
        if walk != Walk::All {
            scope.stop = range.watch.map(|_| {
                let span = self.numbered("span");
                out.extend(quote!(let #span = #rt::noted(#cx.spans).len();));
                Stop { span, by: range.by.clone(), walk }
            });
        }
        let mut inside = scope.clone();
        range.row.iter().for_each(|&var| inside.bind_frame(var, self.name(var)));
        let row = |measure: &Expr| {
            let cell = |var| match measure.uses.contains(var) {
                true => self.name(*var).into_token_stream(),
                false => quote!(_),
            };
            let cells = range.row.iter().map(cell);
            quote!([#(#cells),*])
        };
        let (cells, by) = (row(&range.by), self.first_measure(range, &inside));
        // A row that overflows stands at the type's very end, and must pass even a bound there.
        let limits =
            range.limits.iter().map(|(comparison, value)| match (range.by.risk, comparison) {
                (Risk::Panic, Comparison::Gt) => self.bound(Comparison::Ge, value, scope),
                (Risk::Panic, Comparison::Lt) => self.bound(Comparison::Le, value, scope),
                _ => self.bound(*comparison, value, scope),
            });
        let also = range.also.as_ref().map(|(measure, comparison, value)| {
            let (cells, bound) = (row(measure), self.bound(*comparison, value, scope));
            let measure = self.optional(measure, &inside);
            quote!(.also(|#cells| #measure, #bound))
        });
        let walk = match walk {
            Walk::All => quote!(rows),
            Walk::ToLeast => quote!(ascending),
            Walk::ToGreatest => quote!(descending),
        };
        let allowances = range.exprs().map(needed_allowance);
        let allowances: BTreeMap<_, _> =
            allowances.map(|it| (quote!(#it).to_string(), it)).collect();
        let allowances = allowances.into_values();
        out.extend(quote! {
            #(#allowances)*
            let #name = #rt::Ranged::new(#slot, #order, |#cells| #by)
                #(.within(#limits))* #also #watch.#walk();
        });
        name
    }

    /// What the rows are sorted by. Where that overflows, it is the value that passes most bounds.
    fn first_measure(&self, range: &Range, scope: &Scope) -> TokenStream {
        let early = self.early(&range.by, scope);
        let (Risk::Panic, Some(ty)) = (range.by.risk, &range.by.ty) else { return early };
        let ty = self.spell(|speller| speller.ty(ty));
        match range.limits[0].0 {
            Comparison::Gt | Comparison::Ge => quote!(#early.unwrap_or(#ty::MAX)),
            _ => quote!(#early.unwrap_or(#ty::MIN)),
        }
    }

    /// The function that measures a changed fact, to find the goals whose ranges hold it.
    fn probe(&self, range: &Range) -> TokenStream {
        let (rt, cx) = (&self.emitter.rt, &self.cx);
        let layout = &self.emitter.plan.store.indexes[range.read.index];
        let also = range.also.as_ref().map(|(measure, ..)| measure);
        let mut unplaced: BTreeSet<_> =
            also.iter().chain([&&range.by]).flat_map(|it| &it.uses).collect();
        let key = range.read.key.iter().map(|operand| operand.var());
        let (mut scope, mut cells) = (Scope::default(), vec![quote!(_); layout.columns.len()]);
        for (var, &column) in key.chain(range.row.iter().copied().map(Some)).zip(&layout.columns) {
            if let Some(var) = var.filter(|var| unplaced.remove(var)) {
                scope.bind_frame(var, self.name(var));
                cells[column] = self.name(var).into_token_stream();
            }
        }
        let by = self.first_measure(range, &scope);
        let also = also.map(|measure| self.optional(measure, &scope)).into_iter();
        let columns = layout.columns[..layout.key].iter().copied().map(number);
        let body = quote! {
            let [#(#cells),*] = #rt::array(#cx.fact);
            #rt::Point::new(#by) #(.also(#also))*.search(&[#(#columns),*], #cx);
        };
        let body = self.emitter.with_parameters(body, quote!(#cx.domains()));
        quote!(|#cx| { #body })
    }

    /// What ends a walk at its first solution, if the aggregate's path has one.
    pub fn end_walk(&self, scope: &Scope, place: &Place) -> Option<TokenStream> {
        let (label, rt, cx) = (place.ordered.as_ref()?, &self.emitter.rt, &self.cx);
        let stop = scope.stop.as_ref().map(|Stop { span, by, walk }| {
            let (allowance, is_ascending) = (needed_allowance(by), *walk == Walk::ToLeast);
            let by = self.early(by, scope);
            quote!(#allowance #rt::stop_span(#cx.spans, #span, #is_ascending, #by);)
        });
        Some(quote!(#stop break #label;))
    }

    /// The two arguments that give a bound.
    fn bound(&self, comparison: Comparison, value: &Expr, scope: &Scope) -> TokenStream {
        let (rt, value) = (&self.emitter.rt, self.optional(value, scope));
        let kind = match comparison {
            Comparison::Gt => quote!(Above),
            Comparison::Ge => quote!(AtLeast),
            Comparison::Lt => quote!(Below),
            Comparison::Le => quote!(AtMost),
            Comparison::Eq | Comparison::Ne => unreachable!("it bounds no range"),
        };
        quote!(#rt::Bound::#kind, #value)
    }

    /// [`Self::early`] as an `Option`, whether or not it can overflow.
    fn optional(&self, expr: &Expr, scope: &Scope) -> TokenStream {
        let (some, early) = (&self.emitter.prelude.some, self.early(expr, scope));
        if expr.risk == Risk::None { quote!(#some(#early)) } else { early }
    }

    /// A measure or a bound. If it can overflow it is an `Option`, and a symbol is a `&str`.
    fn early(&self, expr: &Expr, scope: &Scope) -> TokenStream {
        if let (Node::Rust(_), Some(ty)) = (&expr.node, &expr.ty) {
            let (rt, constant) = (&self.emitter.rt, self.rust(expr));
            let ty = self.spell(|speller| speller.ty(ty));
            return quote!(#rt::if_of_type::<#ty>(&#constant));
        }
        let (Some(Operator::Arithmetic(operator, _)), [left, right], Some(ty), Risk::Panic) =
            (expr.operator(), expr.operands(), &expr.ty, expr.risk)
        else {
            let is_text = expr.ty == Some(Type::Symbol);
            return match (expr.var(), expr.value()) {
                (Some(var), _) => self.value(Operand::Var(var), scope),
                (_, Some(Constant::Symbol(_))) => self.rust(expr),
                _ if is_text => {
                    let text = self.closed(expr, true, scope);
                    quote!(#text.as_str())
                }
                _ => self.closed(expr, false, scope),
            };
        };
        let method = quote::format_ident!("checked_{}", operator.method());
        let ty = self.spell(|speller| speller.ty(ty));
        let [one, other] = [left, right].map(|operand| self.early(operand, scope));
        let [a, b] = ["left", "right"].map(|name| self.emitter.local(name));
        match [left, right].map(|operand| operand.risk == Risk::None) {
            [true, true] => quote!(#ty::#method(#one, #other)),
            [false, true] => quote!(#one.and_then(|#a| #a.#method(#other))),
            [true, false] => quote!(#other.and_then(|#b| #ty::#method(#one, #b))),
            [false, false] => quote!(#one.zip(#other).and_then(|(#a, #b)| #a.#method(#b))),
        }
    }
}
