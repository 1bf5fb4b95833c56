//! Types and constants, as Rust spells them.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};

use super::{Emitter, Prelude};
use crate::plan::{Cell, DomainId, Storage};
use crate::program::{Constant, Type};
use crate::rust::Speller;

/// The function and the text of `souffle::record("…")`, as a lowered `.dl` program spells a record.
fn record_call(value: &Constant) -> Option<(&syn::Path, &syn::ExprLit)> {
    let Constant::Computed(expr) = value else { return None };
    let syn::Expr::Call(call) = expr.written()? else { return None };
    let (syn::Expr::Path(read), Some(syn::Expr::Lit(text))) = (&*call.func, call.args.first())
    else {
        return None;
    };
    let names = read.path.segments.iter().rev().take(2).map(|it| it.ident.to_string());
    names.eq(["record", "souffle"]).then_some((&read.path, text))
}

/// The word by which the runtime knows a constant.
pub fn word(value: &Constant) -> u64 {
    match *value {
        Constant::Bool(value) => value.into(),
        Constant::Char(value) => value.into(),
        Constant::Integer { negative: true, magnitude } => (magnitude as u64).wrapping_neg(),
        Constant::Integer { magnitude, .. } => magnitude as u64,
        Constant::Float(value) => value.to_bits(),
        Constant::Symbol(_) | Constant::Record(_) | Constant::Computed(_) => {
            unreachable!("its domain holds no words")
        }
    }
}

impl Emitter<'_> {
    pub(super) fn ty(&self, domain: DomainId) -> &Type {
        &self.plan.store.domains[domain].ty
    }

    pub(super) fn is_symbol(&self, domain: DomainId) -> bool {
        matches!(self.ty(domain), Type::Symbol)
    }

    pub(super) fn owned_type(&self, domain: DomainId) -> TokenStream {
        match self.ty(domain) {
            Type::Symbol => quote!(::std::string::String),
            ty => Speller::outside_rules(self.runtime).ty(ty),
        }
    }

    /// A constant as a value of its type; a symbol is a `&str`.
    pub(super) fn constant(&self, value: &Constant) -> TokenStream {
        Speller::outside_rules(self.runtime).constant(value)
    }

    /// A value as the keys of its domain take it.
    pub(super) fn by_reference(&self, domain: DomainId, value: impl ToTokens) -> TokenStream {
        if self.is_symbol(domain) { quote!(#value) } else { quote!(&#value) }
    }

    pub(super) fn option(&self, value: Option<impl ToTokens>) -> TokenStream {
        let Prelude { some, none, .. } = &self.prelude;
        value.map_or_else(|| none.clone(), |value| quote!(#some(#value)))
    }

    fn custom_domains(&self) -> impl DoubleEndedIterator<Item = DomainId> {
        let domains = &self.plan.store.domains;
        (0..domains.len()).filter(|&id| domains[id].storage == Storage::Values)
    }

    /// The type that holds the values of the user's types.
    pub(super) fn store_type(&self) -> TokenStream {
        let runtime = self.runtime;
        self.custom_domains().rfold(quote!(()), |rest, domain| {
            let ty = self.owned_type(domain);
            quote!((#runtime::__private::Values<#ty>, #rest))
        })
    }

    /// The function that reads a record constant, and its text.
    fn record_text(&self, value: &Constant) -> Option<(TokenStream, TokenStream)> {
        let runtime = self.runtime;
        match value {
            Constant::Record(record) => {
                Some((quote!(#runtime::souffle::record), record.to_string().to_token_stream()))
            }
            _ => record_call(value).map(|(read, text)| (quote!(#read), quote!(#text))),
        }
    }

    /// An expression for a new engine, whose custom domains `Values::#make` makes.
    pub(super) fn new_engine(&self, make: TokenStream) -> TokenStream {
        let (rt, program, frames) = (&self.rt, self.program_and_supervisor(), self.local("frames"));
        let store = self.custom_domains().rfold(quote!(()), |rest, domain| {
            let ty = self.owned_type(domain);
            quote!((#rt::Values::<#ty>::#make(), #rest))
        });
        let (value, frame) = (self.local("value"), self.local("frame"));
        let evaluate = |domain: DomainId, mut expr: TokenStream| {
            let (key, id) = (self.domain(domain), self.domain_id(domain));
            let ty = self.owned_type(domain);
            if self.is_symbol(domain) {
                expr = quote!(#rt::Text::own(#expr));
            }
            quote! {
                let #value: #ty = #expr;
                let #frame = #key.intern(#frames, &#value);
                #frames.push_constant(#id, #frame);
            }
        };
        let literals = self.plan.store.literals.iter();
        let literals: Vec<_> = literals
            .filter(|literal| matches!(literal.cell, Cell::Evaluated(_)))
            .map(|literal| (literal.domain, &literal.value, self.record_text(&literal.value)))
            .collect();
        // A program may state thousands of records, and rustc would take minutes over so many
        // calls.
        let runs = literals.chunk_by(|a, b| a.0 == b.0 && a.2.is_some() && b.2.is_some());
        let evaluations: Vec<TokenStream> = runs
            .map(|run| match run {
                [(domain, _, Some((read, _))), _, ..] => {
                    let texts = run.iter().filter_map(|it| it.2.as_ref()).map(|(_, text)| text);
                    let body = evaluate(*domain, quote!(#read(#value)));
                    quote!(for #value in &[#(#texts),*] { #body })
                }
                _ => evaluate(run[0].0, self.constant(run[0].1)),
            })
            .collect();
        let evaluate = match evaluations.is_empty() {
            true => quote!(|_| {}),
            false => quote!(|#frames| { #(#evaluations)* }),
        };
        let engine = quote!(#rt::Engine::new(#program, #store, #evaluate));
        if self.custom_domains().next().is_none() {
            return engine;
        }
        quote!({
            #[allow(unused_imports)]
            use #rt::Unshown as _;
            #engine
        })
    }
}
