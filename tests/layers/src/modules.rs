//! Reads the modules of a crate, and the paths that each of them names.
//!
//! It sees what is written, with every feature on and tests left out. It misses a name that comes
//! through `use super::*`, and the modules that a macro declares.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::{Attribute, Item, UseTree};

/// The names from the crate's root to a module or an item.
pub type Route = Vec<String>;

#[derive(Default)]
pub struct Module {
    /// The items that it declares itself.
    pub declared: BTreeSet<String>,
    /// What each name from a `use` stands for.
    pub imported: BTreeMap<String, Route>,
    /// The modules from which it imports `*`.
    pub globs: Vec<Route>,
    /// Every path that it mentions, in a `use` or elsewhere.
    pub mentioned: Vec<Route>,
}

/// The modules of the crate whose root is `file`.
pub fn read(file: &Path) -> BTreeMap<Route, Module> {
    let mut modules = BTreeMap::new();
    add(&parse(file), &[], file.parent().unwrap(), &mut modules);
    modules
}

fn parse(file: &Path) -> Vec<Item> {
    let text = std::fs::read_to_string(file).unwrap_or_else(|cause| panic!("{file:?}: {cause}"));
    syn::parse_file(&text).unwrap_or_else(|cause| panic!("{file:?}: {cause}")).items
}

fn is_test(attributes: &[Attribute]) -> bool {
    let text = |attribute: &Attribute| attribute.meta.to_token_stream().to_string();
    attributes.iter().any(|it| matches!(&*text(it).replace(' ', ""), "test" | "cfg(test)"))
}

/// The file that `#[path = "…"]` names.
fn moved_to(attributes: &[Attribute]) -> Option<String> {
    let attribute = attributes.iter().find(|it| it.path().is_ident("path"))?;
    let value = attribute.meta.require_name_value().ok()?.value.to_token_stream();
    syn::parse2::<syn::LitStr>(value).ok().map(|path| path.value())
}

/// Adds the module `at`, whose children lie in `folder`, and those children.
fn add(items: &[Item], at: &[String], folder: &Path, modules: &mut BTreeMap<Route, Module>) {
    let mut module = Module::default();
    for item in items {
        match item {
            Item::Mod(child) if is_test(&child.attrs) => {}
            Item::Fn(function) if is_test(&function.attrs) => {}
            Item::Mod(child) => {
                let name = child.ident.to_string();
                let own = folder.join(&name);
                let file = match moved_to(&child.attrs) {
                    Some(path) => Some(folder.join(path)),
                    None => Some(own.with_extension("rs")).filter(|file| file.exists()),
                };
                let items = match &child.content {
                    Some((_, items)) => items.clone(),
                    None => parse(&file.unwrap_or_else(|| own.join("mod.rs"))),
                };
                add(&items, &[at, &[name]].concat(), &own, modules);
            }
            Item::Use(import) => module.import(&import.tree, at.to_vec(), true),
            _ => {
                module.declared.extend(name_of(item).map(ToString::to_string));
                module.scan(item.to_token_stream(), at);
            }
        }
    }
    modules.insert(at.to_vec(), module);
}

fn name_of(item: &Item) -> Option<&syn::Ident> {
    match item {
        Item::Const(it) => Some(&it.ident),
        Item::Enum(it) => Some(&it.ident),
        Item::Fn(it) => Some(&it.sig.ident),
        Item::Macro(it) => it.ident.as_ref(),
        Item::Static(it) => Some(&it.ident),
        Item::Struct(it) => Some(&it.ident),
        Item::Trait(it) => Some(&it.ident),
        Item::Type(it) => Some(&it.ident),
        _ => None,
    }
}

fn follow(route: &mut Route, name: &str) {
    match name {
        "crate" => route.clear(),
        "super" => drop(route.pop()),
        "self" => {}
        _ => route.push(name.to_owned()),
    }
}

impl Module {
    /// `route` is where the path has led so far. A path into another crate leads to nothing.
    fn import(&mut self, tree: &UseTree, mut route: Route, is_of_module: bool) {
        let (name, alias) = match tree {
            UseTree::Path(path) => {
                follow(&mut route, &path.ident.to_string());
                return self.import(&path.tree, route, is_of_module);
            }
            UseTree::Group(group) => {
                return group
                    .items
                    .iter()
                    .for_each(|it| self.import(it, route.clone(), is_of_module));
            }
            UseTree::Glob(_) => {
                self.globs.extend(is_of_module.then(|| route.clone()));
                return self.mentioned.push(route);
            }
            UseTree::Name(it) => (&it.ident, None),
            UseTree::Rename(it) => (&it.ident, Some(it.rename.to_string())),
        };
        follow(&mut route, &name.to_string());
        let alias = alias.or(route.last().cloned()).filter(|_| is_of_module);
        self.imported.extend(alias.map(|alias| (alias, route.clone())));
        self.mentioned.push(route);
    }

    /// Notes each path that starts with `crate` or `super`. Tokens show those inside macro calls
    /// too.
    fn scan(&mut self, tokens: TokenStream, at: &[String]) {
        let tokens: Vec<TokenTree> = tokens.into_iter().collect();
        for (position, token) in tokens.iter().enumerate() {
            let before = position.checked_sub(1).map(|it| tokens[it].to_string());
            match token {
                TokenTree::Group(group) => self.scan(group.stream(), at),
                // `$crate` is expanded in another crate.
                TokenTree::Ident(_) if before.as_deref() == Some("$") => {}
                TokenTree::Ident(word) if word == "crate" || word == "super" => {
                    let is_inner = position >= 3 && tokens[position - 3].to_string() == "super";
                    let tree = leading_path(&tokens[position..]).filter(|_| !is_inner);
                    tree.into_iter().for_each(|tree| self.import(&tree, at.to_vec(), false));
                }
                _ => {}
            }
        }
    }
}

/// The longest `a::b::c` or `a::{b, c}` that the tokens start with.
fn leading_path(tokens: &[TokenTree]) -> Option<UseTree> {
    let is_joined = |step: &&[TokenTree]| step[..2].iter().all(|it| it.to_string() == ":");
    let steps = tokens[1..].chunks_exact(3).take_while(is_joined).count();
    let parse = |steps: usize| syn::parse2(tokens[..=3 * steps].iter().cloned().collect()).ok();
    (1..=steps).rev().find_map(parse)
}
