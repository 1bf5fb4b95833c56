//! What the macro declares in place of a program that has errors.

use std::collections::BTreeMap;

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::Compilation;
use crate::emit::row_type;

impl Compilation {
    /// Items that raise `errors`, a series of `compile_error!` calls, and declare the program's
    /// types so that code which uses them gets no errors of its own.
    ///
    /// The errors stand in a constant argument of the type. rustc says nothing further about a
    /// type that holds an error, whichever of its methods, fields or traits are asked for.
    pub fn stand_in(&self, errors: TokenStream) -> TokenStream {
        let Some(program) = &self.written else { return errors };
        let (visibility, name) = (&program.visibility, &program.name);
        let faulty = format_ident!("__{}StandIn", name);
        let mut generics = program.signature.generics.clone();
        generics.type_params_mut().for_each(|it| it.bounds.clear());
        let types = generics.type_params().map(|it| &it.ident);
        let (unused, error) = (quote!((#(fn(&#types),)*)), format_ident!("__{}Error", name));
        let queries: BTreeMap<_, _> =
            program.queries.iter().map(|query| (row_type(name, query), query)).collect();
        let rows = queries.iter().map(|(row, query)| {
            if query.shown.is_empty() {
                return quote!(#visibility type #row = #error;);
            }
            let shape = format_ident!("__{}StandIn", row);
            let fields = query.shown.iter().map(|&var| &query.rule.variables[var].name);
            quote! {
                #[doc(hidden)]
                #visibility struct #shape<T> { #(pub #fields: T),* }
                #visibility type #row = #shape<#error>;
            }
        });
        quote! {
            #[doc(hidden)]
            #visibility struct #faulty<T, const ERRORS: usize>(T);
            #[doc(hidden)]
            #visibility type #error<T = ()> = #faulty<T, { #errors }>;
            #visibility type #name #generics = #error<#unused>;
            #(#rows)*
        }
    }
}
