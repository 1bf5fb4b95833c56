//! The typed API of named queries: for each a method of the base, and one of its snapshots.

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::api::{allow_users_names, written_docs};
use super::names::{row_type, view_type};
use super::values::Spelt;
use super::{Emitter, number};
use crate::program::{Place, Query, Type, VarId};
use crate::spelling;

/// Variables of a query: their names, and their types in the same order.
pub(super) struct Variables {
    pub names: Vec<Ident>,
    pub types: Vec<Spelt>,
}

impl Emitter<'_> {
    pub(super) fn queries(&self) -> TokenStream {
        let each = self.plan.program.queries.iter().enumerate().map(|(at, query)| {
            let [given, shown] = [&query.given, &query.shown].map(|it| self.variables(at, it));
            let (row, method) = (self.row(query, &shown), self.query(at, &given, &shown));
            quote!(#row #method)
        });
        quote!(#(#each)*)
    }

    fn variables(&self, query: usize, listed: &[VarId]) -> Variables {
        let Query { name: item, rule, .. } = &self.plan.program.queries[query];
        let variable = |&var: &VarId| {
            let (name, domain) =
                (&rule.variables[var].name, self.plan.query_vars[query][var].domain);
            let domain = domain.expect("what a query takes or shows has a type");
            (name.clone(), self.spelt(domain, &Place::Variable(item.clone(), name.to_string())))
        };
        let (names, types) = listed.iter().map(variable).unzip();
        Variables { names, types }
    }

    /// The type in which callers get a value, or pass one if `lifetime` is empty.
    pub(super) fn borrowed_type(&self, ty: &Type, lifetime: TokenStream) -> TokenStream {
        match ty {
            Type::Symbol => quote!(&#lifetime ::core::primitive::str),
            _ => self.spell_owned(ty),
        }
    }

    fn query(&self, at: usize, given: &Variables, shown: &Variables) -> TokenStream {
        let (program, runtime, rt) = (&self.plan.program, self.runtime, &self.rt);
        let (base, query) = (&program.name, &program.queries[at]);
        let [visit, decoder, row] = ["visit", "decoder", "row"].map(|name| self.local(name));

        let beside = given.types.iter().chain(&shown.types);
        let names = self.parameter_names(given.names.iter().map(Ident::to_string), None, beside);
        let types = given.types.iter().map(|it| self.borrowed_type(&it.ty, TokenStream::new()));
        let asked = names.iter().zip(&given.types).map(|(name, Spelt { ty, key })| {
            let borrow = (*ty != Type::Symbol).then(|| quote!(&));
            quote!(#key.intern(#rt::Visit::engine(&mut #visit).frames_mut(), #borrow #name)?)
        });

        let arguments = self.row_arguments(shown).into_iter().map(|ty| self.spell_owned(ty));
        let (ty, elided) = (row_type(base, query), self.row_generics(shown, quote!('_), arguments));
        let (fields, columns) = (&shown.names, Vec::from_iter((0..shown.names.len()).map(number)));
        let values = shown.types.iter().zip(&columns).map(|(Spelt { ty, key }, column)| match ty {
            Type::Symbol => quote!(#decoder.text(#key, #row[#column])),
            _ => quote!(#key.get(#decoder.frames, #row[#column])),
        });
        let inputs = if fields.is_empty() { quote!(_, _) } else { quote!(#decoder, #row) };
        let decode = quote!(|#inputs| #ty { #(#fields: #values),* });

        let about = written_docs(&query.docs, &format!("`{}`", query.rule.text));
        let (method, view) = (spelling::ident(&query.name), view_type(base));
        let (task, allow_names) = (self.query_task(at), allow_users_names());
        let allow_many = (names.len() > 6).then(|| quote!(#[allow(clippy::too_many_arguments)]));
        let (parameters, asked) = (quote!(#(#names: #types),*), quote!([#(#asked),*]));
        let mutable = (!names.is_empty()).then(|| quote!(mut));
        let implement = |owner: &Ident, this: TokenStream, source: TokenStream| {
            let start = self.implement(self.instance_of(owner));
            quote! {
                #allow_names
                #start {
                    #about
                    #allow_many
                    #[inline]
                    pub fn #method(#this, #parameters)
                        -> ::core::result::Result<#runtime::Rows<'_, #ty #elided>, #runtime::Error>
                    {
                        let #mutable #visit = #rt::Source::into_visit(#source)?;
                        let #row = #asked;
                        #rt::Visit::answer(#visit, #task, &#row, &[#(#columns),*], #decode)
                    }
                }
            }
        };
        let mut implementation =
            implement(base, quote!(&mut self), quote!(<Self as #runtime::Base>::engine(self)));
        implementation.extend(implement(&view, quote!(&self), quote!(&self.0)));
        if names.is_empty() {
            return implementation;
        }
        // A constant of the user's with a parameter's name would make that a pattern.
        quote! {
            const _: () = {
                #[allow(unused_imports)]
                use #rt::{#(parameter as #names),*};
                #implementation
            };
        }
    }

    pub(super) fn query_task(&self, at: usize) -> TokenStream {
        self.task(self.plan.live.as_ref().expect("named queries are live rules").queries[at])
    }
}
