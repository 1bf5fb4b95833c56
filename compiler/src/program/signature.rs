//! What a base takes from its user: types, as generic arguments, and values, as parameters.
//!
//! A rule reads a parameter as `self.limit`. To the compiler that is a Rust constant like `LIMIT`,
//! since it has one value for as long as the base lasts.

use std::collections::BTreeMap;

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::ToTokens;

use super::{Constant, Expr, Type};
use crate::diagnostic::Diagnostic;
use crate::source::Location;

/// All that follows the name in `struct Trips<N: Clone> { limit: u32 }`, and what the program takes
/// for granted of the types in its scope.
#[derive(Clone, Default)]
pub struct Signature {
    /// Types and constants, and never lifetimes.
    pub generics: syn::Generics,
    pub parameters: Vec<Parameter>,
    /// Where the name stands.
    pub at: Option<Location>,
    pub equations: Vec<Equation>,
    /// The types that the user wrote, where an equation has put another spelling in their place.
    pub spellings: BTreeMap<Place, Type>,
}

/// Two spellings that must name one type.
#[derive(Clone)]
pub struct Equation {
    pub types: [Type; 2],
    /// The error if they do not.
    pub fault: Diagnostic,
}

/// Where the typed API shows a type.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Place {
    /// Of the relation with this name.
    Column(String, usize),
    /// Of the query with this name.
    Variable(String, String),
}

#[derive(Clone)]
pub struct Parameter {
    pub name: Ident,
    pub ty: Type,
    pub docs: Vec<String>,
    pub at: Location,
}

impl Signature {
    pub fn is_generic(&self) -> bool {
        !self.generics.params.is_empty()
    }

    pub fn generic_names(&self) -> impl Iterator<Item = &Ident> {
        self.generics.params.iter().map(|generic| match generic {
            syn::GenericParam::Type(it) => &it.ident,
            syn::GenericParam::Const(it) => &it.ident,
            syn::GenericParam::Lifetime(it) => &it.lifetime.ident,
        })
    }
}

/// Whether it is `self.name`, and nothing else.
pub fn is_parameter(expr: &syn::Expr) -> bool {
    matches!(expr, syn::Expr::Field(it) if is_self(&it.base))
}

pub fn is_self(expr: &syn::Expr) -> bool {
    matches!(expr, syn::Expr::Path(it) if it.path.is_ident("self"))
}

/// The name after `self.`, if the tokens start so.
pub fn parameter_at(tokens: &[TokenTree]) -> Option<&Ident> {
    match tokens {
        [TokenTree::Ident(this), TokenTree::Punct(dot), TokenTree::Ident(name), ..] => {
            (this == "self" && dot.as_char() == '.').then_some(name)
        }
        _ => None,
    }
}

fn has_parameter(tokens: TokenStream) -> bool {
    let tokens = Vec::from_iter(tokens);
    (0..tokens.len()).any(|at| match &tokens[at] {
        TokenTree::Group(group) => has_parameter(group.stream()),
        _ => parameter_at(&tokens[at..]).is_some(),
    })
}

impl Expr {
    /// Whether it is a parameter, and nothing else.
    pub fn is_parameter(&self) -> bool {
        match self.value() {
            Some(Constant::Computed(value)) => value.is_parameter(),
            _ => self.written().is_some_and(is_parameter),
        }
    }

    pub fn reads_parameter(&self) -> bool {
        match self.written() {
            Some(syntax) => has_parameter(syntax.to_token_stream()),
            None => self.is_parameter() || self.operands().iter().any(Self::reads_parameter),
        }
    }
}
