//! Types and constants, as Rust spells them.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::spanned::Spanned;

use super::generics::varies;
use super::names::mentions;
use super::records::add_pieces;
use super::side::Side;
use super::{Emitter, Prelude};
use crate::plan::{Cell, DomainId, Literal, Storage};
use crate::program::{Constant, Place, Type};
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

/// A type as the user wrote it, and the key that takes and gives that.
pub(super) struct Spelt {
    pub ty: Type,
    pub key: TokenStream,
}

impl Emitter<'_> {
    pub(super) fn ty(&self, domain: DomainId) -> &Type {
        &self.plan.store.domains[domain].ty
    }

    /// Where this side finds `Record`, `Field` and `souffle`.
    pub(super) fn crate_path(&self) -> &TokenStream {
        if self.side == Side::Inside { &self.rt } else { self.runtime }
    }

    pub(super) fn is_symbol(&self, domain: DomainId) -> bool {
        matches!(self.ty(domain), Type::Symbol)
    }

    pub(super) fn owned_type(&self, domain: DomainId) -> TokenStream {
        self.spell_owned(self.ty(domain))
    }

    pub(super) fn spell_owned(&self, ty: &Type) -> TokenStream {
        match ty {
            Type::Symbol => quote!(::std::string::String),
            ty => Speller::outside_rules(self.crate_path()).ty(ty),
        }
    }

    /// Whether rustc must tell how a domain keeps its values, since they may be floats or unfit.
    pub(super) fn is_probed(&self, domain: DomainId) -> bool {
        let ty = self.ty(domain);
        matches!(ty, Type::Rust(_)) && !varies(ty, &self.plan.program.signature)
    }

    /// The type that a domain of the user's holds.
    pub(super) fn stored_type(&self, domain: DomainId) -> TokenStream {
        let (runtime, ty) = (self.runtime, self.owned_type(domain));
        if self.is_probed(domain) { quote!(#runtime::__private::stored!(#ty)) } else { ty }
    }

    /// How the typed API has the values of a domain in one place.
    pub(super) fn spelt(&self, domain: DomainId, place: &Place) -> Spelt {
        match self.plan.program.signature.spellings.get(place) {
            Some(ty) => Spelt { ty: ty.clone(), key: self.aliased_key(domain, ty) },
            None => Spelt { ty: self.ty(domain).clone(), key: self.domain(domain) },
        }
    }

    /// A constant as a value of its type; a symbol is a `&str`.
    pub(super) fn constant(&self, value: &Constant) -> TokenStream {
        Speller::outside_rules(self.crate_path()).constant(value)
    }

    /// The result of an expression as a value that borrows nothing. A parameter stays in the base.
    pub(super) fn owned(
        &self,
        expr: TokenStream,
        is_text: bool,
        is_parameter: bool,
    ) -> TokenStream {
        let rt = &self.rt;
        match (is_text, is_parameter) {
            (true, true) => quote!(#rt::Text::own(&#expr)),
            (true, false) => quote!(#rt::Text::own(#expr)),
            (false, true) => {
                let start = Span::call_site().located_at(expr.span());
                quote_spanned!(start=> ::core::clone::Clone::clone(&#expr))
            }
            (false, false) => expr,
        }
    }

    pub(super) fn option(&self, value: Option<impl ToTokens>) -> TokenStream {
        let Prelude { some, none, .. } = &self.prelude;
        value.map_or_else(|| none.clone(), |value| quote!(#some(#value)))
    }

    pub(super) fn custom_domains(&self) -> impl DoubleEndedIterator<Item = DomainId> {
        let domains = &self.plan.store.domains;
        (0..domains.len()).filter(|&id| domains[id].storage == Storage::Values)
    }

    /// The type that holds the values of the user's types.
    pub(super) fn store_type(&self) -> TokenStream {
        let runtime = self.runtime;
        let parameters = self.parameters_type();
        let end =
            parameters.map_or(quote!(()), |ty| quote!((#runtime::__private::Parameters<#ty>, ())));
        self.custom_domains().rfold(end, |rest, domain| {
            let ty = self.stored_type(domain);
            quote!((#runtime::__private::Values<#ty>, #rest))
        })
    }

    /// What goes through the values of a run of constants, unless each must be evaluated by itself.
    /// A program may state thousands of records, and rustc would take minutes over so many calls.
    fn listed(&self, run: &[&Literal]) -> Option<TokenStream> {
        let (rt, mut items) = (&self.rt, Vec::new());
        if let Some((read, _)) = record_call(&run[0].value) {
            items.extend(
                run.iter().filter_map(|it| record_call(&it.value)).map(|(_, text)| quote!(#text)),
            );
            return Some(quote!([#(#items),*].map(#read)));
        }
        for literal in run {
            let Constant::Record(record) = &literal.value else { return None };
            add_pieces(record, &mut items);
        }
        let has_floats = items.iter().any(|piece| mentions(piece, &format_ident!("Float")));
        let allowance = has_floats.then(|| quote!(#[allow(clippy::approx_constant)]));
        Some(quote!(#rt::souffle::records(const {
            use #rt::souffle::Piece::*;
            #allowance
            &[#(#items),*]
        })))
    }

    /// An expression for a new engine, whose custom domains `Values::#make` makes.
    pub(super) fn new_engine(&self, make: TokenStream) -> TokenStream {
        let (rt, program, frames) = (&self.rt, self.program_and_supervisor(), self.local("frames"));
        let given = (!self.parameters().is_empty()).then(|| self.local("given"));
        let end = given.map_or(quote!(()), |given| quote!((#given, ())));
        let store = self.custom_domains().rfold(end, |rest, domain| {
            let ty = self.stored_type(domain);
            quote!((#rt::Values::<#ty>::#make(), #rest))
        });
        let (value, frame) = (self.local("value"), self.local("frame"));
        let evaluate = |run: &[&Literal]| {
            let domain = run[0].domain;
            let (key, id) = (self.domain(domain), self.domain_id(domain));
            let keep = quote! {
                let #frame = #key.intern(#frames, &#value);
                #frames.push_constant(#id, #frame);
            };
            if let Some(values) = self.listed(run).filter(|_| self.ty(domain).is_custom()) {
                return quote!(for #value in #values { #keep });
            }
            let (ty, expr) = (self.owned_type(domain), self.constant(&run[0].value));
            let is_parameter = matches!(&run[0].value, Constant::Computed(it) if it.is_parameter());
            let expr = self.owned(expr, self.is_symbol(domain), is_parameter);
            quote!(let #value: #ty = #expr; #keep)
        };
        let literals = self.plan.store.literals.iter();
        let literals: Vec<_> =
            literals.filter(|it| matches!(it.cell, Cell::Evaluated(_))).collect();
        let is_record = |it: &Literal| {
            self.ty(it.domain).is_custom()
                && (matches!(it.value, Constant::Record(_)) || record_call(&it.value).is_some())
        };
        let runs = literals.chunk_by(|a, b| a.domain == b.domain && is_record(a) && is_record(b));
        let evaluations = self.with_parameters(runs.map(evaluate).collect(), quote!(#frames));
        let evaluate = match evaluations.is_empty() {
            true => quote!(|_| {}),
            false => quote!(|#frames| { #evaluations }),
        };
        let engine = quote!(#rt::new_engine(#program, #store, #evaluate));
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
