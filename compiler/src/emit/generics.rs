//! The generics of a base, which every item that names its columns' types must repeat.
//!
//! A `static` cannot be generic. So in a generic base the tables that list its functions are
//! constants of `UserCode<Roads<N>>`, and each instance has its own. The engine sees no difference.

use std::collections::BTreeMap;

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::{GenericParam, Lifetime};

use super::Emitter;
use super::names::mentions;
use super::side::Side;
use crate::plan::Plan;
use crate::program::{Signature, Type};

/// The parts of `impl<N, const K: usize> Roads<N, K> where N: Clone`. All are empty for a base that
/// is not generic.
pub struct Generics {
    /// `N, const K: usize`
    declared: TokenStream,
    /// `N, K`
    arguments: TokenStream,
    /// The `where` clause, which has all the bounds.
    pub bounds: TokenStream,
    /// The same with only those that the user wrote.
    written_bounds: TokenStream,
    /// A lifetime that no bound declares.
    lifetime: Lifetime,
}

/// `<tokens>`, unless there are none.
pub fn angled(tokens: &TokenStream) -> Option<TokenStream> {
    (!tokens.is_empty()).then(|| quote!(<#tokens>))
}

/// Whether a type is another one in each instance of the base.
pub fn varies(ty: &Type, signature: &Signature) -> bool {
    let Type::Rust(syntax) = ty else { return false };
    signature.generic_names().any(|name| mentions(&syntax.to_token_stream(), name))
}

/// A generic parameter without its bounds.
fn declaration(generic: &GenericParam, has_default: bool) -> TokenStream {
    let (start, default) = match generic {
        GenericParam::Type(syn::TypeParam { ident, default, .. }) => {
            (quote!(#ident), default.as_ref().map(|(_, it)| quote!(= #it)))
        }
        GenericParam::Const(syn::ConstParam { ident, ty, default, .. }) => {
            (quote!(const #ident: #ty), default.as_ref().map(|(_, it)| quote!(= #it)))
        }
        GenericParam::Lifetime(_) => unreachable!("a base has no lifetimes"),
    };
    let default = default.filter(|_| has_default);
    quote!(#start #default)
}

fn where_clause(bounds: &[TokenStream]) -> TokenStream {
    if bounds.is_empty() { quote!() } else { quote!(where #(#bounds),*) }
}

impl Generics {
    pub fn new(plan: &Plan) -> Self {
        let signature = &plan.program.signature;
        let generics = &signature.generics;
        let declared = generics.params.iter().map(|it| declaration(it, false));
        let own = generics.type_params().filter(|it| !it.bounds.is_empty());
        let own = own.map(|syn::TypeParam { ident, bounds, .. }| quote!(#ident: #bounds));
        let clause = generics.where_clause.iter().flat_map(|clause| &clause.predicates);
        let mut bounds: Vec<_> = own.chain(clause.map(ToTokens::to_token_stream)).collect();

        let written_bounds = where_clause(&bounds);

        // With these, a bound that the user has left out is an error in one check alone. The engine
        // holds values as `dyn Any`, but `T` need not be `'static` for `T::Origin` to be.
        let column = quote!(::core::clone::Clone + ::core::cmp::Eq + ::core::hash::Hash + 'static);
        let parameters = signature.parameters.iter().map(|it| (&it.ty, quote!('static)));
        let columns =
            plan.store.domains.iter().map(|it| &it.ty).chain(signature.spellings.values());
        let held = BTreeMap::from_iter(parameters.chain(columns.map(|ty| (ty, column.clone()))));
        bounds.extend(held.into_iter().filter_map(|(ty, needed)| match ty {
            Type::Rust(syntax) if varies(ty, signature) => Some(quote!(#syntax: #needed)),
            _ => None,
        }));

        let bounds = where_clause(&bounds);
        let lifetime = if mentions(&bounds, &format_ident!("a")) { "'__a" } else { "'a" };
        let arguments = signature.generic_names();
        Self {
            declared: quote!(#(#declared),*),
            arguments: quote!(#(#arguments),*),
            bounds,
            written_bounds,
            lifetime: Lifetime::new(lifetime, Span::call_site()),
        }
    }
}

impl Emitter<'_> {
    pub(super) fn is_generic(&self) -> bool {
        self.plan.program.signature.is_generic()
    }

    /// `Roads<N>`
    pub(super) fn base_type(&self) -> TokenStream {
        self.instance_of(&self.plan.program.name)
    }

    /// A type that has the generics of the base.
    pub(super) fn instance_of(&self, name: &Ident) -> TokenStream {
        let arguments = angled(&self.shared.generics.arguments);
        quote!(#name #arguments)
    }

    /// The generics as the runtime's `methods!` and `view!` take them, if there are any.
    pub(super) fn generics_for_macros(&self) -> Option<TokenStream> {
        let Generics { declared, arguments, bounds, lifetime, .. } = &self.shared.generics;
        let unused = self.unused();
        self.is_generic().then(|| quote!([#lifetime [#declared,] [#arguments,] [#bounds] #unused]))
    }

    /// A type that mentions each generic type, and has no say in what is `Send` or `Sync`.
    fn unused(&self) -> TokenStream {
        let types = self.plan.program.signature.generics.type_params().map(|it| &it.ident);
        quote!((#(fn(&#types),)*))
    }

    /// `impl<N> subject where …`
    pub(super) fn implement(&self, subject: TokenStream) -> TokenStream {
        let Generics { declared, bounds, .. } = &self.shared.generics;
        let declared = angled(declared);
        quote!(impl #declared #subject #bounds)
    }

    /// `function<N>() where …`, which knows of `N` just what the user has said.
    pub(super) fn with_written_bounds(&self, function: TokenStream) -> TokenStream {
        let Generics { declared, written_bounds, .. } = &self.shared.generics;
        let declared = angled(declared);
        quote!(#function #declared() #written_bounds)
    }

    /// `Roads<N = u32>`, as its own declaration has it.
    pub(super) fn base_declaration(&self) -> TokenStream {
        let (base, generics) = (&self.plan.program.name, &self.plan.program.signature.generics);
        let declared = generics.params.iter().map(|it| declaration(it, true));
        let declared = angled(&quote!(#(#declared),*));
        quote!(#base #declared)
    }

    /// The type and the value of the base's field for the generics that no column may use, each
    /// after a comma.
    pub(super) fn marker(&self) -> (Option<TokenStream>, Option<TokenStream>) {
        let (phantom, unused) = (quote!(::core::marker::PhantomData), self.unused());
        self.is_generic().then(|| (quote!(, #phantom<#unused>), quote!(, #phantom))).unzip()
    }

    /// Where the tables that describe the program stand.
    pub(super) fn home_of_tables(&self) -> Side {
        if self.is_generic() { Side::Outside } else { Side::Inside }
    }

    /// Declares one of those, whose `value` is written as if it stood inside the module.
    pub(super) fn table(&self, name: &Ident, ty: TokenStream, value: TokenStream) -> TokenStream {
        let (module, runtime) = (&self.shared.module, self.runtime);
        if self.is_generic() {
            return quote!(const #name: #runtime::__private::#ty = { use #module::*; #value };);
        }
        let visibility = (*name != self.shared.live).then(|| quote!(pub(super)));
        quote!(#visibility static #name: #ty = #value;)
    }

    /// The visibility of this side's items, if the tables must reach them from outside.
    pub(super) fn visibility_to_tables(&self) -> Option<TokenStream> {
        (self.is_generic() && self.side == Side::Inside).then(|| quote!(pub(super)))
    }
}
