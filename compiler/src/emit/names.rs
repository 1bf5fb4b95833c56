//! Makes up names, each different from the others and from the variables of the rules.
//!
//! The user's items play no part here: [`super::side`] keeps them apart.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::format_ident;
use syn::ext::IdentExt;

use super::side::Side;
use crate::plan::Plan;
use crate::program::Query;

pub struct Names {
    taken: BTreeSet<String>,
    locals: BTreeMap<(Side, Purpose, String), Ident>,
}

/// Two locals that want the same name share it only if they have the same purpose.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Purpose {
    /// Something that generated code needs for itself, such as `cx`.
    Own,
    /// It holds a variable of the rule.
    Variable,
}

/// Lower-case ASCII words joined by underscores.
pub fn snake(text: &str) -> String {
    let text = text.replace('~', "not ");
    let words = text.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let name = words.collect::<Vec<_>>().join("_").to_lowercase();
    if name.starts_with(|c: char| c.is_ascii_alphabetic()) { name } else { format!("n{name}") }
}

/// `FamilyCousins`, for the base `Family` and the name `cousins`.
pub fn compound(base: &Ident, name: &str) -> String {
    let capitalise = |word: &str| {
        let mut letters = word.chars();
        letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect::<String>()
    };
    let words: String = name.trim_start_matches("r#").split('_').map(capitalise).collect();
    format_ident!("{}{}", base, words).to_string()
}

/// The type of the rows of a named query.
pub fn row_type(base: &Ident, query: &Query) -> Ident {
    Ident::new(&compound(base, &query.name), Span::call_site())
}

/// The type that has the methods of a base's snapshots.
pub fn view_type(base: &Ident) -> Ident {
    format_ident!("__SnapshotOf{}", base)
}

/// `__road_map`, for the base `RoadMap`. Bases may share a scope, so a name that is not in camel
/// case is spelt by its bytes: `Road_map` must get another module.
pub fn module(base: &Ident) -> Ident {
    let base = base.unraw().to_string();
    let is_camel_case = base.starts_with(|c: char| c.is_ascii_uppercase())
        && base.chars().all(|c| c.is_ascii_alphanumeric());
    if !is_camel_case {
        let bytes: String = base.bytes().map(|byte| format!("{byte:02x}")).collect();
        return format_ident!("__0x{bytes}");
    }
    let letter = |c: char| c.is_ascii_uppercase().then_some('_').into_iter().chain([c]);
    format_ident!("_{}", base.chars().flat_map(letter).collect::<String>().to_lowercase())
}

/// `wanted`, then `wanted_2`, `wanted_3` and so on.
fn candidates(wanted: &str) -> impl Iterator<Item = String> {
    [wanted.to_owned()].into_iter().chain((2..).map(move |number| format!("{wanted}_{number}")))
}

/// Adds the first of the [`candidates`] that is not yet `taken`, and returns it.
pub fn take_first_free(wanted: &str, taken: &mut BTreeSet<String>) -> String {
    candidates(wanted).find(|name| taken.insert(name.clone())).expect("the numbers do not end")
}

pub fn mentions(tokens: &TokenStream, name: &Ident) -> bool {
    tokens.clone().into_iter().any(|token| match token {
        TokenTree::Ident(ident) => ident == *name,
        TokenTree::Group(group) => mentions(&group.stream(), name),
        _ => false,
    })
}

impl Names {
    pub fn new(plan: &Plan) -> Self {
        let variables = plan.routines.iter().flat_map(|routine| &routine.vars);
        let taken = variables.flat_map(|var| &var.name).map(|name| name.unraw().to_string());
        Self { taken: taken.collect(), locals: BTreeMap::new() }
    }

    /// A new name like `wanted`.
    pub fn unique(&mut self, wanted: &str) -> Ident {
        crate::spelling::ident(&take_first_free(wanted, &mut self.taken))
    }

    /// Frees the names of the locals so far, for the next function to use.
    pub fn forget_locals(&mut self) {
        for name in std::mem::take(&mut self.locals).into_values() {
            self.taken.remove(&name.unraw().to_string());
        }
    }

    /// A name like `wanted`, which stays the same until the locals are forgotten.
    pub fn local(&mut self, side: Side, purpose: Purpose, wanted: &str) -> Ident {
        let key = (side, purpose, wanted.to_owned());
        if let Some(name) = self.locals.get(&key) {
            return name.clone();
        }
        let prefix = if side == Side::Outside { "__" } else { "" };
        let name = self.unique(&format!("{prefix}{wanted}"));
        self.locals.insert(key, name.clone());
        name
    }
}

#[test]
fn each_base_has_its_own_module() {
    let module = |base: &str| module(&format_ident!("{base}")).to_string();
    let modules = ["RoadMap", "Roadmap", "RoadMAP", "A_b", "ab"].map(module);
    assert_eq!(modules, ["__road_map", "__roadmap", "__road_m_a_p", "__0x415f62", "__0x6162"]);
}
