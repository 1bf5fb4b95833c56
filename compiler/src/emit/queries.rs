//! The typed API of named queries: for each a method of the base, one of its snapshots, and a struct
//! for its rows.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};

use super::api::{allow_users_names, written_docs};
use super::generics::{angled, varies};
use super::names::{row_type, view_type};
use super::{Emitter, docs, number};
use crate::plan::DomainId;
use crate::program::{Query, Type, VarId};
use crate::spelling;

/// Variables of a query: their names, and their domains in the same order.
struct Variables {
    names: Vec<Ident>,
    domains: Vec<DomainId>,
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
        let written = &self.plan.program.queries[query].rule.variables;
        let variable = |&var: &VarId| {
            let domain = self.plan.query_vars[query][var].domain;
            (written[var].name.clone(), domain.expect("what a query takes or shows has a type"))
        };
        let (names, domains) = listed.iter().map(variable).unzip();
        Variables { names, domains }
    }

    /// The type in which callers get a value, or pass one if `lifetime` is empty.
    fn borrowed_type(&self, domain: DomainId, lifetime: TokenStream) -> TokenStream {
        match self.is_symbol(domain) {
            true => quote!(&#lifetime ::core::primitive::str),
            false => self.owned_type(domain),
        }
    }

    /// The types of the user's among a row's fields, each once. They are its generic arguments, so
    /// that it has just those traits that they have. Those that can have no default come first.
    fn row_arguments(&self, shown: &Variables) -> Vec<DomainId> {
        let mut custom = Vec::new();
        for &domain in shown.domains.iter().filter(|&&it| self.ty(it).is_custom()) {
            if !custom.contains(&domain) {
                custom.push(domain);
            }
        }
        custom.sort_by_key(|&it| !varies(self.ty(it), &self.plan.program.signature));
        custom
    }

    /// The generics of a row. It has a lifetime only if it borrows text.
    fn row_generics(
        &self,
        shown: &Variables,
        lifetime: TokenStream,
        types: impl Iterator<Item = TokenStream>,
    ) -> Option<TokenStream> {
        let lifetime = shown.domains.iter().any(|&it| self.is_symbol(it)).then_some(lifetime);
        let all = lifetime.into_iter().chain(types);
        angled(&quote!(#(#all),*))
    }

    fn row(&self, query: &Query, shown: &Variables) -> TokenStream {
        let (program, Variables { names, domains }) = (&self.plan.program, shown);
        let (ty, visibility) = (row_type(&program.name, query), &program.visibility);
        let custom = self.row_arguments(shown);
        let wanted = (1..=custom.len()).map(|number| format!("T{number}"));
        let generics = self.parameter_names(wanted, Some(ty.clone()), domains);
        let declared = custom.iter().zip(&generics).map(|(&domain, name)| {
            let (ty, varies) =
                (self.owned_type(domain), varies(self.ty(domain), &program.signature));
            if varies { quote!(#name) } else { quote!(#name = #ty) }
        });
        let declared = self.row_generics(shown, quote!('a), declared);
        let types = domains.iter().map(|domain| match custom.iter().position(|it| it == domain) {
            Some(at) => generics[at].to_token_stream(),
            None => self.borrowed_type(*domain, quote!('a)),
        });
        let about = docs(&format!("An answer to the query `{}`.", query.name));
        let about_fields = names.iter().map(|name| docs(&format!("The value of `{name}`.")));
        let derives = match domains.iter().any(|&it| matches!(self.ty(it), Type::Float)) {
            true => quote!(Clone, Copy, Debug, PartialEq, PartialOrd),
            false => quote!(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash),
        };
        quote! {
            #about
            #[derive(#derives)]
            #[allow(dead_code, reason = "a caller need not read every field")]
            #visibility struct #ty #declared { #(#about_fields pub #names: #types),* }
        }
    }

    fn query(&self, at: usize, given: &Variables, shown: &Variables) -> TokenStream {
        let (program, runtime, rt) = (&self.plan.program, self.runtime, &self.rt);
        let (base, query) = (&program.name, &program.queries[at]);
        let [visit, decoder, row] = ["visit", "decoder", "row"].map(|name| self.local(name));

        let domains = [&given.domains[..], &shown.domains].concat();
        let names = self.parameter_names(given.names.iter().map(Ident::to_string), None, &domains);
        let types = given.domains.iter().map(|&it| self.borrowed_type(it, TokenStream::new()));
        let asked = names.iter().zip(&given.domains).map(|(name, &domain)| {
            let (key, value) = (self.domain(domain), self.by_reference(domain, name));
            quote!(#key.intern(#rt::Visit::engine(&mut #visit).frames_mut(), #value)?)
        });

        let arguments = self.row_arguments(shown).into_iter().map(|it| self.owned_type(it));
        let (ty, elided) = (row_type(base, query), self.row_generics(shown, quote!('_), arguments));
        let (fields, columns) = (&shown.names, Vec::from_iter((0..shown.names.len()).map(number)));
        let values = shown.domains.iter().zip(&columns).map(|(&domain, column)| {
            let key = self.domain(domain);
            match self.is_symbol(domain) {
                true => quote!(#decoder.text(#key, #row[#column])),
                false => quote!(#key.get(#decoder.frames, #row[#column])),
            }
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
