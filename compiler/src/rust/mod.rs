//! Spells the types, constants, expressions and patterns of a program as Rust tokens.
//!
//! This is the first stage of emission, and no earlier one turns a tree into tokens. Generated code
//! and printed programs both take their spelling from here, so the two cannot disagree. What the
//! user wrote in Rust keeps its own tokens, spans included.
//!
//! A number is written without a suffix wherever its neighbour gives it its type. If that is
//! misjudged, rustc takes it for an `i32` or cannot find its methods.

mod expr;
#[cfg(feature = "files")]
mod lints;

use proc_macro2::{Ident, Literal, TokenStream};
use quote::{ToTokens, format_ident, quote};

#[cfg(feature = "files")]
pub use self::lints::needed_allowance;
use crate::program::{Constant, Loss, Pattern, PatternForm, Record, Type, VarId};

/// Without the Soufflé front end, every operator is one that the user wrote in Rust.
#[cfg(not(feature = "files"))]
pub fn needed_allowance(_: &crate::program::Expr) -> TokenStream {
    TokenStream::new()
}

/// Spells the parts of one rule.
#[derive(Clone, Copy)]
pub struct Speller<'a> {
    /// The path of the `allog` crate, or of a module with its `Record`, `Field` and `souffle`.
    pub runtime: &'a TokenStream,
    pub name: &'a dyn Fn(VarId) -> Ident,
}

impl<'a> Speller<'a> {
    /// For what has no variables.
    pub fn outside_rules(runtime: &'a TokenStream) -> Self {
        Self { runtime, name: &|_| unreachable!("a constant has no variables") }
    }

    /// The type as a declaration has it.
    pub fn ty(self, ty: &Type) -> TokenStream {
        let runtime = self.runtime;
        match ty {
            Type::Record => quote!(#runtime::Record),
            Type::Rust(ty) => ty.to_token_stream(),
            builtin => format_ident!("{builtin}").into_token_stream(),
        }
    }

    /// A constant for a place that gives it its type. A symbol is a `&str`.
    pub fn constant(self, value: &Constant) -> TokenStream {
        let runtime = self.runtime;
        match value {
            Constant::Symbol(text) => quote!(#text),
            Constant::Bool(value) => quote!(#value),
            Constant::Char(value) => quote!(#value),
            Constant::Integer { negative, magnitude } => {
                let sign = (*negative && *magnitude > 0).then(|| quote!(-));
                let magnitude = Literal::u128_unsuffixed(*magnitude);
                quote!(#sign #magnitude)
            }
            Constant::Float(f64::INFINITY) => quote!(f64::INFINITY),
            Constant::Float(f64::NEG_INFINITY) => quote!(f64::NEG_INFINITY),
            Constant::Float(value) => format!("{value:?}").parse().expect("it is a literal"),
            Constant::Record(Record::Nil) => quote!(#runtime::Record::NIL),
            // Nested calls would pass the rule language's limit on depth.
            Constant::Record(record) => {
                let literal = record.to_string();
                quote!(#runtime::souffle::record(#literal))
            }
            Constant::Computed(value) => self.expr(value),
        }
    }

    /// The two sides of the `let` or `for` that matches `subject`, which may suffer `loss`, against
    /// `pattern`.
    pub fn binding(
        self,
        pattern: &Pattern,
        loss: Option<Loss>,
        subject: TokenStream,
    ) -> (TokenStream, TokenStream) {
        let inner = match &pattern.form {
            PatternForm::Variable(var) => (self.name)(*var).into_token_stream(),
            PatternForm::Unit => quote!(()),
            PatternForm::Bool(value) => quote!(#value),
            PatternForm::Record { branch, fields } => {
                let count = Literal::usize_unsuffixed(fields.len());
                let fields = fields.iter().map(|field| match field {
                    Some((var, ty)) => self.field(ty, (self.name)(*var).into_token_stream()),
                    None => quote!(_),
                });
                let unpacked = match branch {
                    Some(name) => quote!(#subject.unpack_branch::<#count>(#name)),
                    None => quote!(#subject.unpack::<#count>()),
                };
                return (quote!(Some([#(#fields),*])), unpacked);
            }
            // Under `#[division]` the user has written the `Some` or the `Ok`.
            PatternForm::Rust { syntax, .. } => return (syntax.to_token_stream(), subject),
        };
        let pattern = match loss {
            None => inner,
            Some(Loss::DivisionByZero) => quote!(Some(#inner)),
            Some(Loss::Explained) => quote!(Ok(#inner)),
        };
        (pattern, subject)
    }

    /// A field of a record, as an expression or a pattern.
    fn field(self, ty: &Type, value: TokenStream) -> TokenStream {
        let runtime = self.runtime;
        let variant = match ty {
            Type::Float => quote!(Float),
            Type::Symbol => quote!(Symbol),
            Type::Integer(_) if ty.is_signed() => quote!(Number),
            Type::Integer(_) => quote!(Unsigned),
            _ => quote!(Record),
        };
        quote!(#runtime::Field::#variant(#value))
    }
}
