//! Ends the lines of generated code with the place of the rule that they come from.
//!
//! Under `build.rs`, rustc reports a mistake in the user's Rust straight to the user, in the
//! generated file. Nothing can make it name another file, but it does quote the line.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;

use super::blame::{Origins, items, rules};
use super::{Compilation, visible};
use crate::program::{Constant, Program, Step, Term, Type, walk};
use crate::source::Location;

/// A token that is no bracket and no comma, which the layout may add, and the lines that it covers.
type Leaf = (String, RangeInclusive<usize>);

impl Compilation {
    /// [`Self::rust`], with `// file:line` after each line that may hold some of the user's Rust.
    pub fn rust_with_places(&self) -> Option<String> {
        let (rust, (program, _)) = (self.rust()?, self.product.as_ref()?);
        let Ok(tokens) = rust.parse() else { return Some(rust) };
        let (leaves, mut places) = (leaves(tokens), BTreeMap::new());
        let quoted = quoted(program);
        for (start, (first, _)) in leaves.iter().enumerate() {
            for (words, at) in quoted.get(first).into_iter().flatten() {
                let run = &leaves[start..leaves.len().min(start + words.len())];
                if run.iter().map(|(word, _)| word).eq(words) {
                    run.iter()
                        .for_each(|(_, lines)| _ = places.entry(*lines.start()).or_insert(*at));
                }
            }
        }
        let (origins, mut first, mut rule) = (Origins::new(program), 1, None);
        for item in items(&rust) {
            let lines = first..=first + item.matches('\n').count();
            first = lines.end() + 2;
            rule = origins.rule(item, rule);
            if let Some(rule) = rule {
                places.extend(lines.map(|line| (line, &rule.at)));
            }
        }
        // A comment must not land in a string that goes on in the next line.
        for (_, lines) in &leaves {
            (*lines.start()..*lines.end()).for_each(|line| _ = places.remove(&line));
        }
        let signed = |(number, line): (usize, &str)| match places.get(&number) {
            Some(&Location::Text(file, bytes)) if !line.trim_start().starts_with("//") => {
                let path = visible(&self.sources.path(*file).to_string_lossy());
                format!("{line} // {path}:{}\n", self.sources.line(*file, bytes.start).0)
            }
            _ => format!("{line}\n"),
        };
        Some((1..).zip(rust.lines()).map(signed).collect())
    }
}

fn leaves(tokens: TokenStream) -> Vec<Leaf> {
    let of = |token| match token {
        TokenTree::Group(group) => leaves(group.stream()),
        TokenTree::Punct(sign) if sign.as_char() == ',' => Vec::new(),
        leaf => vec![(leaf.to_string(), leaf.span().start().line..=leaf.span().end().line)],
    };
    tokens.into_iter().flat_map(of).collect()
}

/// The user's Rust that is emitted outside the functions of rules: types and constants. Each is
/// filed under its first token, with the first item that has it.
fn quoted(program: &Program) -> BTreeMap<String, BTreeMap<Vec<String>, &Location>> {
    let mut found = BTreeMap::<_, BTreeMap<_, _>>::new();
    let mut add = |tokens: Option<TokenStream>, at| {
        let words = Vec::from_iter(tokens.into_iter().flat_map(leaves).map(|(word, _)| word));
        if let Some(first) = words.first() {
            found.entry(first.clone()).or_default().entry(words).or_insert(at);
        }
    };
    let of_type = |ty: &Type| match ty {
        Type::Rust(ty) => Some(ty.to_token_stream()),
        _ => None,
    };
    let of_constant = |constant: &Constant| match constant {
        Constant::Computed(value) => value.written().map(ToTokens::to_token_stream),
        _ => None,
    };
    for relation in &program.relations {
        relation.columns.iter().for_each(|column| add(of_type(&column.ty), &relation.at));
    }
    for fact in &program.facts {
        fact.values.iter().for_each(|value| add(of_constant(value), &fact.at));
    }
    for rule in rules(program) {
        rule.variables.iter().flat_map(|it| &it.ty).for_each(|ty| add(of_type(ty), &rule.at));
        let mut terms = Vec::from_iter(rule.heads.iter().flat_map(|head| &head.terms));
        walk(&rule.body, &mut |step, _| match step {
            Step::Query(atom) | Step::Retrieve(atom) => terms.extend(&atom.terms),
            Step::Compare(left, _, right) => terms.extend([left, right]),
            Step::Same(_, term) => terms.push(term),
            _ => {}
        });
        for term in terms {
            if let Term::Const(constant) = term {
                add(of_constant(constant), &rule.at);
            }
        }
    }
    found
}
