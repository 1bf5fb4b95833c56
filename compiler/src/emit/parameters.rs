//! The parameters of a base: the arguments of `new`, and `self.limit` in a rule.
//!
//! They are the fields of one struct, which the engine keeps after the domains of the user's types.

use proc_macro2::{Group, Ident, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote};
use syn::ext::IdentExt;

use super::side::Side;
use super::{Emitter, docs, number};
use crate::program::{Parameter, Type, parameter_at};

impl Emitter<'_> {
    pub(super) fn parameters(&self) -> &[Parameter] {
        &self.plan.program.signature.parameters
    }

    /// The struct is generic over the type of each field, so that it can stand inside the module.
    pub(super) fn parameters_struct(&self) -> Option<TokenStream> {
        let names = self.parameters().iter().map(|it| &it.name);
        let types = Vec::from_iter((0..names.len()).map(|at| format_ident!("T{at}")));
        (!types.is_empty()).then(|| {
            quote! {
                #[allow(dead_code, reason = "the rules need not read every parameter")]
                pub(super) struct Arguments<#(#types),*> { #(pub(super) #names: #types),* }
            }
        })
    }

    /// The struct with the types that it has in this base.
    pub(super) fn parameters_type(&self) -> Option<TokenStream> {
        let types = self.parameters().iter().map(|it| self.spell_owned(&it.ty));
        let module = &self.shared.module;
        (types.len() > 0).then(|| quote!(#module::Arguments<#(#types),*>))
    }

    /// The type and the value of the constant by which rules find the struct.
    pub(super) fn parameters_key_declaration(&self) -> (TokenStream, TokenStream) {
        let (rt, ty, at) = (&self.rt, self.parameters_type(), self.custom_domains().count());
        let at = number(at);
        (quote!(#rt::ParametersKey<#ty>), quote!(#rt::ParametersKey::new(#at)))
    }

    /// What the engine is given to keep, in `new`.
    pub(super) fn parameters_value(&self) -> Option<TokenStream> {
        let (rt, module) = (&self.rt, &self.shared.module);
        let fields = self.parameters().iter().map(|Parameter { name, ty, .. }| match ty {
            Type::Symbol => quote!(#name: #rt::Text::own(#name)),
            _ => quote!(#name),
        });
        (fields.len() > 0)
            .then(|| quote!(#rt::Parameters::new(#module::Arguments { #(#fields),* })))
    }

    /// What makes a base: a function for its own `impl`, and an item that calls that. The item is
    /// `Default`, or the `new` that takes the parameters.
    pub(super) fn constructor(&self) -> (TokenStream, TokenStream) {
        let (engine, (_, marker)) = (self.new_engine(quote!(shown().with_serde)), self.marker());
        let (mut about, base) = (docs("A base that holds the program's facts."), self.base_type());
        if self.parameters().is_empty() {
            let start = self.implement(quote!(::core::default::Default for #base));
            let default = quote!(#start { fn default() -> Self { Self::new() } });
            return (quote!(#about pub fn new() -> Self { Self(#engine #marker) }), default);
        }
        for Parameter { name, docs: lines, .. } in self.parameters() {
            if let Some((first, rest)) = lines.split_first() {
                let first = format!(" `{name}`:{first}");
                about.extend(quote!(#[doc = ""] #[doc = #first] #(#[doc = #rest])*));
            }
        }
        let names = Vec::from_iter(self.parameters().iter().map(|it| &it.name));
        let types = self.parameters().iter().map(|it| match &it.ty {
            Type::Symbol => quote!(&::core::primitive::str),
            ty => self.spell_owned(ty),
        });
        let (rt, [make, given]) = (&self.rt, ["new", "given"].map(|name| self.local(name)));
        let (start, ty, value) =
            (self.implement(base), self.parameters_type(), self.parameters_value());
        // An argument would hide the user's function of its name from the program's facts.
        let own = quote! {
            #[allow(clippy::type_complexity)]
            fn #make(#given: #rt::Parameters<#ty>) -> Self {
                Self(#engine #marker)
            }
        };
        // A constant of the user's with an argument's name would make that a pattern.
        let new = quote! {
            const _: () = {
                #[allow(unused_imports)]
                use #rt::{#(parameter as #names),*};
                #start {
                    #about
                    #[allow(dead_code, clippy::too_many_arguments, clippy::type_complexity)]
                    pub fn new(#(#names: #types),*) -> Self {
                        Self::#make(#value)
                    }
                }
            };
        };
        (own, new)
    }

    /// `code`, with each `self.name` made a field of a local that a first statement declares.
    /// `frames` is an expression for the engine's `Frames`.
    pub(super) fn with_parameters(&self, code: TokenStream, frames: TokenStream) -> TokenStream {
        if self.parameters().is_empty() || self.side == Side::Inside {
            return code;
        }
        let local = self.local("parameters");
        let (code, is_read) = self.fields_of(&local, code);
        if !is_read {
            return code;
        }
        let key = self.parameters_key();
        quote!(let #local = &*#key.get(#frames); #code)
    }

    /// Also says whether there was any.
    fn fields_of(&self, local: &Ident, code: TokenStream) -> (TokenStream, bool) {
        let (tokens, mut out) = (Vec::from_iter(code), TokenStream::new());
        let (mut at, mut is_read) = (0, false);
        while let Some(token) = tokens.get(at) {
            let read = parameter_at(&tokens[at..]).and_then(|name| self.parameter(name));
            match (read, token) {
                (Some(parameter), _) => {
                    let mut local = local.clone();
                    local.set_span(local.span().located_at(token.span()));
                    let field = &tokens[at + 1..at + 3];
                    let text = (parameter.ty == Type::Symbol).then(|| quote!(.as_str()));
                    out.extend(quote!(#local #(#field)* #text));
                    (at, is_read) = (at + 2, true);
                }
                (None, TokenTree::Group(group)) => {
                    let (inner, is_read_there) = self.fields_of(local, group.stream());
                    let mut inner = Group::new(group.delimiter(), inner);
                    inner.set_span(group.span());
                    inner.to_tokens(&mut out);
                    is_read |= is_read_there;
                }
                (None, _) => token.to_tokens(&mut out),
            }
            at += 1;
        }
        (out, is_read)
    }

    fn parameter(&self, name: &Ident) -> Option<&Parameter> {
        self.parameters().iter().find(|it| it.name.unraw() == name.unraw())
    }
}
