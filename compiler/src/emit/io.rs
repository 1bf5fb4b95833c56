//! A relation's inputs and outputs in the schema.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::{Emitter, number};
use crate::program::{Io, IoValue, Relation};

impl Emitter<'_> {
    /// The runtime's `Files` for a relation, unless it has nothing to say.
    pub(super) fn files(&self, relation: &Relation) -> Option<TokenStream> {
        let mut fields = Vec::new();
        for (field, all) in [("inputs", &relation.inputs), ("outputs", &relation.outputs)] {
            let (field, described) = (format_ident!("{field}"), self.describe_io(all));
            fields.extend((!all.is_empty()).then(|| quote!(#field: #described)));
        }
        let origin = relation.outputs.first().map(|io| &io.origin).filter(|it| !it.is_empty());
        fields.extend(origin.map(|origin| quote!(origin: #origin)));
        fields.extend(relation.print_size.then(|| quote!(print_size: true)));
        fields.extend(
            relation
                .records
                .iter()
                .map(|it| self.record_types(it))
                .map(|it| quote!(records: Some(&#it))),
        );
        // With every field given, clippy would object to the rest.
        let rest = (fields.len() < 5).then(|| quote!(..Files::NONE));
        (!fields.is_empty()).then(|| quote!(Files { #(#fields,)* #rest }))
    }

    fn describe_io(&self, all: &[Io]) -> TokenStream {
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
