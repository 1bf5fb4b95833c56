//! A relation's inputs and outputs in the schema.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::{Emitter, number};
use crate::program::{Io, IoValue};

impl Emitter<'_> {
    pub(super) fn describe_io(&self, all: &[Io]) -> TokenStream {
        if matches!(all, [only] if only.options.is_empty()) {
            return quote!(rt::FILE);
        }
        let field = |(key, value): &(&str, IoValue)| {
            let value = match value {
                IoValue::Text(text) => quote!(#text),
                IoValue::Flag(flag) => quote!(#flag),
                IoValue::Count(count) => quote!(#count),
                IoValue::Columns(columns) => {
                    let columns = columns.iter().map(|&column| number(column));
                    quote!(&[#(#columns),*])
                }
                IoValue::Word(word) => {
                    let ty = if *key == "io" { quote!(Medium) } else { quote!(JsonRows) };
                    let variant = format_ident!("{}{}", word[..1].to_uppercase(), word[1..]);
                    quote!(#ty::#variant)
                }
            };
            let key = format_ident!("{key}");
            quote!(#key: Some(#value))
        };
        let each = all.iter().map(|io| {
            let fields = io.options.iter().map(field);
            quote!(Io { #(#fields,)* ..Io::PLAIN })
        });
        quote!(&[#(#each),*])
    }
}
