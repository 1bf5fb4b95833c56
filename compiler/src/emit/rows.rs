//! The struct for the rows of a named query.
//!
//! A user may implement for it any trait that it lacks, so one trait more would break their program.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};

use super::generics::{angled, varies};
use super::names::row_type;
use super::queries::Variables;
use super::{Emitter, docs};
use crate::program::{Query, Type};

impl Emitter<'_> {
    /// The types of a row's fields that depend on the generics of the base, each once. They are its
    /// generic arguments.
    pub(super) fn row_arguments<'v>(&self, shown: &'v Variables) -> Vec<&'v Type> {
        let mut generic = Vec::new();
        for ty in shown.types.iter().map(|it| &it.ty) {
            if varies(ty, &self.plan.program.signature) && !generic.contains(&ty) {
                generic.push(ty);
            }
        }
        generic
    }

    /// The generics of a row. It has a lifetime only if it borrows text.
    pub(super) fn row_generics(
        &self,
        shown: &Variables,
        lifetime: TokenStream,
        types: impl Iterator<Item = TokenStream>,
    ) -> Option<TokenStream> {
        let lifetime = shown.types.iter().any(|it| it.ty == Type::Symbol).then_some(lifetime);
        let all = lifetime.into_iter().chain(types);
        angled(&quote!(#(#all),*))
    }

    pub(super) fn row(&self, query: &Query, shown: &Variables) -> TokenStream {
        let (program, Variables { names, types }) = (&self.plan.program, shown);
        let (ty, visibility) = (row_type(&program.name, query), &program.visibility);
        let arguments = self.row_arguments(shown);
        let wanted = (1..=arguments.len()).map(|number| format!("T{number}"));
        let parameters = self.parameter_names(wanted, Some(ty.clone()), types);
        let generics =
            self.row_generics(shown, quote!('a), parameters.iter().map(Ident::to_token_stream));
        let spell = |ty: &Type| match arguments.iter().position(|it| *it == ty) {
            Some(at) => parameters[at].to_token_stream(),
            None => self.borrowed_type(ty, quote!('a)),
        };
        let types = || types.iter().map(|it| &it.ty);

        let has_float = types().any(|ty| *ty == Type::Float);
        let (mut derives, mut implementations) = (None, None);
        if types().any(|ty| ty.is_custom() && !arguments.contains(&ty)) {
            let custom = Vec::from_iter(types().filter(|ty| ty.is_custom()).map(spell));
            let traits = self.row_traits(&ty, names, has_float).into_iter();
            // A bound with a lifetime of its own may fail without being an error, as a derive's is.
            let each = traits.map(|(name, items)| {
                quote! {
                    #[automatically_derived]
                    impl #generics #name for #ty #generics where #(for<'__x> #custom: #name),* {
                        #items
                    }
                }
            });
            implementations = Some(TokenStream::from_iter(each));
        } else if has_float {
            derives = Some(quote!(#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]));
        } else {
            derives =
                Some(quote!(#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]));
        }

        let about = docs(&format!("An answer to the query `{}`.", query.name));
        let about_fields = names.iter().map(|name| docs(&format!("The value of `{name}`.")));
        let types = types().map(spell);
        quote! {
            #about
            #derives
            #[allow(dead_code, reason = "a caller need not read every field")]
            #visibility struct #ty #generics { #(#about_fields pub #names: #types),* }
            #implementations
        }
    }

    /// The traits that a row with a type of the user's has if that type does, each with its items.
    fn row_traits(
        &self,
        row: &Ident,
        fields: &[Ident],
        has_float: bool,
    ) -> Vec<(TokenStream, TokenStream)> {
        let [other, state, formatter] = ["other", "state", "f"].map(|name| self.local(name));
        let (title, labels) = (row.to_string(), fields.iter().map(Ident::to_string));
        let clone = quote! {
            fn clone(&self) -> Self {
                Self { #(#fields: ::core::clone::Clone::clone(&self.#fields)),* }
            }
        };
        let debug = quote! {
            fn fmt(&self, #formatter: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                #formatter.debug_struct(#title) #(.field(#labels, &self.#fields))* .finish()
            }
        };
        let eq = quote! {
            fn eq(&self, #other: &Self) -> ::core::primitive::bool {
                #(self.#fields == #other.#fields)&&*
            }
        };
        let hash = quote! {
            fn hash<__H: ::core::hash::Hasher>(&self, #state: &mut __H) {
                #(::core::hash::Hash::hash(&self.#fields, #state);)*
            }
        };
        let mut traits = vec![
            (quote!(::core::clone::Clone), clone),
            (quote!(::core::fmt::Debug), debug),
            (quote!(::core::cmp::PartialEq), eq),
        ];
        if !has_float {
            traits
                .extend([(quote!(::core::cmp::Eq), quote!()), (quote!(::core::hash::Hash), hash)]);
        }
        traits
    }
}
