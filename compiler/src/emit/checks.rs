//! Items that do nothing but have rustc check what the compiler cannot know of the user's types.
//!
//! The rest of the code compiles whether or not these hold, so that each fault gives one error. Their
//! traits are declared in the generated module, since rustc would show the path of one in the runtime.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::{Emitter, shown_at};
use crate::diagnostic::Diagnostic;
use crate::program::{Equation, Type};
use crate::source::Location;

/// Items for the inside of the module, and statements for the outside that use them.
#[derive(Default)]
pub(super) struct Checks {
    pub declarations: TokenStream,
    statements: TokenStream,
}

impl Emitter<'_> {
    /// `describe` gives the text of an error.
    pub(super) fn checks(&self, describe: &dyn Fn(&Diagnostic) -> String) -> Checks {
        let mut checks = Checks::default();
        for (at, equation) in self.plan.program.signature.equations.iter().enumerate() {
            self.check_equation(equation, at, &describe(&equation.fault), &mut checks);
        }
        self.check_columns(&mut checks);
        checks
    }

    /// The item that holds the statements.
    pub(super) fn checking(&self, Checks { statements, .. }: &Checks) -> Option<TokenStream> {
        let function = self.with_written_bounds(quote!(fn __check));
        (!statements.is_empty()).then(|| {
            quote! {
                #[allow(dead_code, clippy::all, reason = "it is only there to be compiled")]
                const _: () = { #function { #statements } };
            }
        })
    }

    fn check_columns(&self, Checks { declarations, statements }: &mut Checks) {
        let (module, domains) = (&self.shared.module, &self.plan.store.domains);
        let custom = (0..domains.len()).filter(|&id| matches!(self.ty(id), Type::Rust(_)));
        let (fixed, generic): (Vec<_>, Vec<_>) = custom.partition(|&id| self.is_probed(id));
        if !fixed.is_empty() {
            // The argument lets an alias of `f64` pass as well.
            declarations.extend(quote! {
                #[diagnostic::on_unimplemented(
                    message = "`{Self}` must be `Clone`, `Eq` and `Hash` to be the type of a column",
                    label = "this type lacks one of them",
                    note = "give it `#[derive(Clone, PartialEq, Eq, Hash)]`"
                )]
                pub(super) trait ColumnType<Way> { const OK: () = (); }
                #[diagnostic::do_not_recommend]
                impl<T: Clone + Eq + ::core::hash::Hash> ColumnType<()> for T {}
                #[diagnostic::do_not_recommend]
                impl ColumnType<f64> for f64 {}
            });
            let types = fixed.into_iter().map(|id| self.owned_type(id));
            statements.extend(quote!(#(let () = <#types as #module::ColumnType<_>>::OK;)*));
        }
        if !generic.is_empty() {
            // With the standard traits, rustc suggests the very bound that is missing.
            let name = self.shared.names.borrow_mut().unique("column");
            declarations
                .extend(quote!(pub(super) fn #name<T: Clone + Eq + ::core::hash::Hash>() {}));
            let types = generic.into_iter().map(|id| self.owned_type(id));
            statements.extend(quote!(#(#module::#name::<#types>();)*));
        }
    }

    fn check_equation(&self, equation: &Equation, at: usize, message: &str, checks: &mut Checks) {
        let [one, mut other] = equation.types.each_ref().map(|ty| self.spell_owned(ty));
        if let Location::Tokens(span, _) = equation.fault.at {
            other = shown_at(other, span);
        }
        let (module, name) = (&self.shared.module, format_ident!("SameType{}", at + 1));
        let message = message.replace('{', "{{").replace('}', "}}");
        checks.declarations.extend(quote! {
            #[diagnostic::on_unimplemented(message = #message, label = "these are two types")]
            pub(super) trait #name<T> { const OK: () = (); }
            impl<T> #name<T> for T {}
        });
        checks.statements.extend(quote!(let () = <#other as #module::#name<#one>>::OK;));
    }
}
