//! The step that finds the rows of a slot that lie within bounds.

use std::collections::BTreeMap;

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};

use super::body::Writer;
use super::code::Scope;
use crate::plan::{Operand, Range, Walk};
use crate::program::{Comparison, Constant, Expr, Node, Operator, Risk, Type};
use crate::rust::needed_allowance;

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
        let (rt, some, name) = (&emitter.rt, &emitter.prelude.some, emitter.local("range"));
        let slot = self.read(&range.read, quote!(slot), scope, out);
        let key = self.frames(&range.read.key, scope, out);
        let order = emitter.order(range.order, self.stem(range.by.uses[0]));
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
        let (cells, by) = (row(&range.by), self.early(&range.by, &inside));
        let limits = range.limits.iter().map(|(it, value)| self.bound(*it, value, scope));
        let also = range.also.as_ref().map(|(measure, comparison, value)| {
            let (cells, bound) = (row(measure), self.bound(*comparison, value, scope));
            let early = self.early(measure, &inside);
            let early = if measure.risk == Risk::None { quote!(#some(#early)) } else { early };
            quote!(.also(|#cells| #early, #bound))
        });
        let walk = match walk {
            Walk::All => quote!(rows()),
            Walk::ToLeast => quote!(ascending()),
            Walk::ToGreatest => quote!(ascending().rev()),
        };
        let allowances = range.exprs().map(needed_allowance);
        let allowances: BTreeMap<_, _> =
            allowances.map(|it| (quote!(#it).to_string(), it)).collect();
        let allowances = allowances.into_values();
        out.extend(quote! {
            #(#allowances)*
            let #name = #rt::Ranged::new(&mut #cx.annex, #order, &#key, #slot, |#cells| #by)
                #(.within(#limits))* #also.#walk;
        });
        name
    }

    fn bound(&self, comparison: Comparison, value: &Expr, scope: &Scope) -> TokenStream {
        let (rt, early) = (&self.emitter.rt, self.early(value, scope));
        let kind = match comparison {
            Comparison::Gt => quote!(Above),
            Comparison::Ge => quote!(AtLeast),
            Comparison::Lt => quote!(Below),
            Comparison::Le => quote!(AtMost),
            Comparison::Eq | Comparison::Ne => unreachable!("it bounds no range"),
        };
        match value.risk {
            Risk::None => quote!(#rt::Bound::#kind(#early)),
            _ => quote!(#early.map(#rt::Bound::#kind)),
        }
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
