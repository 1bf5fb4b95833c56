//! Checks the rule language, from its syntax tree to a [`Program`].
//!
//! Declarations go into a [`schema`] first. Each rule then passes through [`scope`], which resolves
//! its variables, [`typing`] and [`flatten`], which leaves only variables and constants as
//! arguments. A head with `|`, `false`, `some` or `the` becomes plain rules, and so does a
//! path with `|`, in [`either`].
//!
//! A rule is left out at its first error, so the program is whole only if there was none. Of the
//! user's Rust only what is certain is checked; rustc checks the rest in the generated code.

mod aliases;
mod alternatives;
mod constant;
mod derived;
mod descriptions;
mod either;
mod flatten;
mod keeping;
mod limits;
mod negation;
mod new_frames;
mod partial;
mod partition;
mod records;
mod rule;
mod schema;
mod scope;
mod signature;
mod types;
mod typing;

use proc_macro2::{Span, TokenStream};

use crate::diagnostic::{Code, Diagnostic, Fault, Result};
use crate::program::Program;
use crate::source::{FileId, Location, ReadFile, Sources};
use crate::spelling::type_name;
use crate::syntax::Parser;
use crate::syntax::tree::Tree;
use aliases::Aliases;
use schema::Schema;

fn report<T>(outcome: Result<T>, errors: &mut Vec<Diagnostic>) -> Option<T> {
    outcome.map_err(|fault| fault.report(errors)).ok()
}

fn duplicate(what: &str, again: &Location, first: &Location) -> Diagnostic {
    Diagnostic::new(Code::Duplicate, again, format!("{what} is declared twice"))
        .label(first, "first declared here")
}

/// The body of a macro call. After errors the program has every relation and query that was named.
pub fn tokens(
    tokens: TokenStream,
    sources: &mut Sources,
    read: &mut ReadFile,
    errors: &mut Vec<Diagnostic>,
) -> Program {
    let start = tokens.clone().into_iter().next().map_or_else(Span::call_site, |it| it.span());
    let tree = Parser::new(sources, read, errors).tokens(tokens);
    if tree.headers.is_empty() && errors.is_empty() {
        let at = Location::token(start);
        let missing = Diagnostic::new(Code::Syntax, &at, "these rules do not name their type");
        errors.push(missing.help("start with a line such as `pub struct Family;`"));
    }
    program(&tree, "Rules", errors)
}

/// An `.all` file, likewise.
pub fn file(
    file: FileId,
    sources: &mut Sources,
    read: &mut ReadFile,
    errors: &mut Vec<Diagnostic>,
) -> Program {
    let tree = Parser::new(sources, read, errors).file(file);
    program(&tree, &type_name(sources.path(file)), errors)
}

fn program(tree: &Tree, default_name: &str, errors: &mut Vec<Diagnostic>) -> Program {
    aliases::settle(errors, |aliases, errors| program_with(tree, default_name, aliases, errors))
}

fn program_with(
    tree: &Tree,
    default_name: &str,
    aliases: &Aliases,
    errors: &mut Vec<Diagnostic>,
) -> Program {
    let (name, visibility) = match tree.headers.split_first() {
        Some((first, others)) => {
            errors.extend(others.iter().map(|again| duplicate("the struct", &again.at, &first.at)));
            (first.name.clone(), first.visibility.clone())
        }
        None => (syn::Ident::new(default_name, Span::call_site()), syn::parse_quote!(pub)),
    };
    let signature = signature::check(tree, &name, errors);
    let mut schema = Schema::new(tree, aliases, errors);
    keeping::resolve(tree, &mut schema, errors);
    aliases::of_attributes(&schema);
    let facts = tree.facts.iter().filter_map(|fact| report(rule::fact(fact, &schema), errors));
    let facts: Vec<_> = facts.collect();
    derived::refuse_given_facts(tree, &facts, &schema, errors);
    let (mut rules, mut made, mut descriptions) = (Vec::new(), Vec::new(), Vec::new());
    for written in &tree.rules {
        let checked = rule::rules(written, &schema, &mut made, &mut descriptions, errors);
        rules.extend(report(checked, errors).into_iter().flatten());
    }
    let queries = tree.queries.iter().filter(|query| schema.declares(query));
    let queries = queries.map(|query| rule::query(query, &schema, errors)).collect();
    let heads = rules.iter().chain(descriptions.iter().map(|it| &it.rule)).flat_map(|it| &it.heads);
    let partitions = partition::all(tree, &schema, &heads.collect::<Vec<_>>(), errors);
    let mut program = Program {
        name,
        visibility,
        signature,
        docs: tree.docs.clone(),
        partitions,
        relations: schema.relations.into_iter().chain(made).collect(),
        facts,
        rules,
        queries,
        allowed: tree.allowed.clone(),
        explains: tree.explains,
        backtracks_by_dependency: tree.backtracks_by_dependency,
    };
    descriptions::expand(&mut program, descriptions);
    program
}
