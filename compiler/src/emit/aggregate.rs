//! The step that reduces the matches of a body to one value.

use proc_macro2::TokenStream;
use quote::quote;

use super::Prelude;
use super::body::{Place, Writer};
use super::code::Scope;
use crate::plan::{Op, Operand, uses};
use crate::program::{Function, Type};

impl Writer<'_> {
    pub fn aggregate(
        &mut self,
        op: &Op,
        rest: &[Op],
        scope: &mut Scope,
        place: &Place,
        out: &mut TokenStream,
    ) -> TokenStream {
        let Op::Aggregate { result, function, ops, memo } = op else { unreachable!("it is one") };
        let domain = self.domain(*result).expect("the result has a type");
        let (rt, cx, skip) = (&self.emitter.rt, self.cx.clone(), &place.skip);
        let (ty, total) = (self.emitter.owned_type(domain), self.numbered(function.name()));
        let Prelude { some, none, .. } = &self.emitter.prelude;
        let kind = match (function, self.emitter.ty(domain)) {
            (Function::Count, _) => quote!(Count),
            (Function::Mean, _) => quote!(Mean),
            (Function::Min, _) => quote!(Min::<#ty>),
            (Function::Max, _) => quote!(Max::<#ty>),
            (_, Type::Float) => quote!(FloatSum),
            (Function::WrappingSum, _) => quote!(WrappingSum::<#ty>),
            (Function::Sum, Type::Integer(_)) => quote!(Sum::<#ty>),
            (Function::Sum, _) => quote!(CustomSum::<#ty>),
        };
        let outer = memo
            .as_ref()
            .map(|(_, outer)| outer.iter().map(|&var| Operand::Var(var)).collect::<Vec<_>>());
        let outer = outer.map(|outer| self.frames(&outer, scope, out));
        let block = self.block(ops, scope, Some((total.clone(), self.is_symbol(*result))));
        let run = self.answered(ops, quote!(let mut #total = #rt::#kind::default(); #block), place);
        let finish = match function {
            Function::Count => quote!(#total.finish::<#ty>()?),
            _ => quote!(#total.finish()?),
        };
        let Some((memo, _)) = memo else {
            let kept = self.keep(*result, quote!(#total), rest, scope, place);
            return quote!(#run let #some(#total) = #finish else { #skip }; #kept);
        };
        let (memo, key) = (self.memo(*memo, *result), self.emitter.domain(domain));
        let is_number = matches!(self.emitter.ty(domain), Type::Float);
        let check = is_number.then(|| quote!(.and_then(|#total| #cx.meter.number(#total))));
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
