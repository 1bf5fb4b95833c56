//! The step that reduces the matches of a body to one value.

use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote};
use syn::spanned::Spanned;

use super::body::{Place, Writer};
use super::code::Scope;
use super::{Prelude, shown_at};
use crate::plan::{Op, Operand, uses};
use crate::program::{Expr, Function, Type};

/// How an accumulator takes the value of a solution.
#[derive(Clone, Copy)]
pub(super) enum Intake {
    AsItIs,
    /// As owned text.
    Symbol,
    /// With any text owned, also within tuples.
    Owned,
}

/// A value in which each part that may be borrowed text is copied.
fn owned(value: &syn::Expr, rt: &TokenStream) -> TokenStream {
    match value {
        syn::Expr::Paren(inner) => owned(&inner.expr, rt),
        syn::Expr::Tuple(tuple) => {
            let parts = tuple.elems.iter().map(|part| owned(part, rt));
            quote!((#(#parts,)*))
        }
        _ => quote!(#rt::Lent(#value).own()),
    }
}

impl Writer<'_> {
    /// What one solution adds to an aggregate.
    pub fn solution(&self, value: &Expr, intake: Intake, scope: &Scope) -> TokenStream {
        if !matches!(intake, Intake::Owned) {
            let closed = self.closed(value, matches!(intake, Intake::Symbol), scope);
            return match value.var() {
                Some(var) => shown_at(closed, self.routine.vars[var].name.span()),
                None => closed,
            };
        }
        let (rt, spelt) = (&self.emitter.rt, syn::Expr::Verbatim(self.rust(value)));
        let (inputs, value) =
            (self.inputs(value, scope), owned(value.written().unwrap_or(&spelt), rt));
        quote!({ #[allow(unused_imports)] use #rt::Unborrowed as _; #inputs #value })
    }

    pub fn aggregate(
        &mut self,
        op: &Op,
        rest: &[Op],
        scope: &mut Scope,
        place: &Place,
        out: &mut TokenStream,
    ) -> TokenStream {
        let Op::Aggregate { result, function, with, ops, memo } = op else {
            unreachable!("it is one")
        };
        let domain = self.domain(*result).expect("the result has a type");
        let (rt, cx, skip) = (&self.emitter.rt, self.cx.clone(), &place.skip);
        let (ty, total) = (self.emitter.owned_type(domain), self.numbered(function.name()));
        let Prelude { some, none, .. } = &self.emitter.prelude;
        let kind = match (function, self.emitter.ty(domain)) {
            _ if function.takes_all() => quote!(Solutions),
            (Function::Count, _) => quote!(Count),
            (Function::Mean, _) => quote!(Mean),
            (Function::Min, _) => quote!(Min::<#ty>),
            (Function::Max, _) => quote!(Max::<#ty>),
            (_, Type::Float) => quote!(FloatSum),
            (Function::WrappingSum, _) => quote!(WrappingSum::<#ty>),
            (Function::Sum, Type::Integer(_)) => quote!(Sum::<#ty>),
            _ => quote!(CustomSum::<#ty>),
        };
        let outer = memo
            .as_ref()
            .map(|(_, outer)| outer.iter().map(|&var| Operand::Var(var)).collect::<Vec<_>>());
        let outer = outer.map(|outer| self.frames(&outer, scope, out));
        let intake = match self.is_symbol(*result) {
            _ if function.takes_all() => Intake::Owned,
            true => Intake::Symbol,
            false => Intake::AsItIs,
        };
        let block = self.block(ops, scope, Some((total.clone(), intake)));
        let run = self.answered(ops, quote!(let mut #total = #rt::#kind::default(); #block), place);
        let finish = match function {
            Function::Count => quote!(#total.finish::<#ty>()?),
            _ if function.takes_all() => {
                let name = if *function == Function::Own { "by" } else { function.name() };
                let at = with
                    .as_ref()
                    .and_then(Expr::written)
                    .map_or_else(Span::call_site, Spanned::span);
                let name = format_ident!("{name}", span = Span::call_site().located_at(at));
                let with = with.as_ref().map(|with| self.closed(with, false, scope));
                let own = self.is_symbol(*result).then(|| quote!(.map(#rt::Text::own)));
                quote!(#total.#name(#with) #own)
            }
            _ => shown_at(quote!(#total.finish()?), self.routine.vars[*result].name.span()),
        };
        let Some((memo, _)) = memo else {
            let kept = self.keep(*result, quote!(#total), rest, scope, place);
            return quote!(#run let #some(#total) = #finish else { #skip }; #kept);
        };
        let (memo, key) = (self.memo(*memo, *result), self.emitter.domain(domain));
        let is_number = matches!(self.emitter.ty(domain), Type::Float);
        let check = is_number.then(|| quote!(.and_then(|#total| #cx.meter.number(#total))));
        let check = check.or(self
            .refusing_nan(*result)
            .map(|key| quote!(.filter(|#total| #key.admits(#total)))));
        let name = self.name(*result);
        scope.bind_frame(*result, name.clone());
        let take = match uses(rest).contains(result) {
            true => quote!(let #some([#name]) = #total else { #skip };),
            false => quote!(if #total.is_none() { #skip }),
        };
        quote! {
            let #total = match #cx.memos.find(#memo, &#outer) {
                #some(#total) => #total,
                #none => {
                    #run
                    let #total = #finish #check.map(|#total| #key.frame(&mut #cx.frames, &#total));
                    #cx.memos.keep(#memo, &#outer, #total.transpose()?.map(|#total| [#total]))
                }
            };
            #take
        }
    }
}
