//! The static tables of a program's record types and record constants.

use proc_macro2::{Literal, TokenStream};
use quote::quote;

use super::schema::slice;
use super::{Emitter, number};
use crate::program::{FieldType, Record, RecordType, RecordTypes, Scalar};

impl Emitter<'_> {
    /// The runtime's type of that name, for inside the generated module.
    pub(super) fn record_types(&self, records: &RecordTypes) -> TokenStream {
        let columns = slice(&records.columns, |&ty| field_type(ty));
        let is_alike = |other: &RecordTypes| other.types == records.types;
        let first =
            self.plan.program.relations.find(|it| it.records.as_ref().is_some_and(is_alike));
        let types = self.definitions(first.expect("a relation has them"));
        quote!(RecordTypes { columns: #columns, types: #types })
    }
}

/// A slice of the runtime's `Definition`.
pub fn definitions(types: &[RecordType]) -> TokenStream {
    slice(types, |ty| {
        let branches = slice(&ty.branches, |branch| {
            let name = branch.name.as_ref().map_or(quote!(None), |name| quote!(Some(#name)));
            let fields = slice(&branch.fields, |(name, ty)| {
                let ty = field_type(*ty);
                quote!((#name, #ty))
            });
            quote!(Branch { name: #name, fields: #fields })
        });
        let name = &ty.name;
        quote!(Definition { name: #name, branches: #branches })
    })
}

fn field_type(ty: FieldType) -> TokenStream {
    match ty {
        FieldType::Number => quote!(FieldType::Number),
        FieldType::Unsigned => quote!(FieldType::Unsigned),
        FieldType::Float => quote!(FieldType::Float),
        FieldType::Symbol => quote!(FieldType::Symbol),
        FieldType::Record(at) => {
            let at = number(at);
            quote!(FieldType::Record(#at))
        }
    }
}

/// Adds the variants of the runtime's `Piece` that spell a record.
pub fn add_pieces(record: &Record, pieces: &mut Vec<TokenStream>) {
    let Record::Of(branch, fields) = record else { return pieces.push(quote!(Nil)) };
    let count = number(fields.len());
    pieces.push(branch.as_ref().map_or(quote!(Fields(#count)), |it| quote!(Branch(#it, #count))));
    for field in fields.iter() {
        let (variant, value) = match field {
            Scalar::Number(value) => (quote!(Number), Literal::i64_unsuffixed(*value)),
            Scalar::Unsigned(value) => (quote!(Unsigned), Literal::u64_unsuffixed(*value)),
            Scalar::Float(value) => (quote!(Float), Literal::f64_unsuffixed(*value)),
            Scalar::Symbol(text) => (quote!(Symbol), Literal::string(text)),
            Scalar::Record(inner) => {
                add_pieces(inner, pieces);
                continue;
            }
        };
        pieces.push(quote!(#variant(#value)));
    }
}
