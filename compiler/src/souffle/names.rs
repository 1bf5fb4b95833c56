//! Rust identifiers for variables.

use std::collections::BTreeSet;

use proc_macro2::Span;
use syn::Ident;

/// Besides what syn refuses: newer keywords, words that start a step or a head in the rule
/// language, and the names that clippy takes for placeholders.
const AVOIDED: [&str; 9] = ["gen", "try", "retrieve", "some", "the", "when", "foo", "baz", "quux"];

/// Hands out the names of one rule's variables.
pub struct Names<'a> {
    /// The words of the rule, each of which is kept for the variable that is spelt so.
    written: BTreeSet<&'a str>,
    taken: BTreeSet<String>,
}

impl<'a> Names<'a> {
    pub fn new(text: &'a str) -> Self {
        let written = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_' && c != '?');
        Self { written: written.collect(), taken: BTreeSet::new() }
    }

    /// For a variable that the user wrote.
    pub fn written(&mut self, name: &str) -> Ident {
        let spelt = snake_case(name);
        if spelt == name && self.taken.insert(spelt.clone()) {
            return Ident::new(name, Span::call_site());
        }
        self.fresh(&spelt)
    }

    /// `stem`, with a number if that is needed to set it apart.
    pub fn fresh(&mut self, stem: &str) -> Ident {
        let (mut name, mut number) = (stem.to_string(), 1);
        while self.written.contains(name.as_str()) || !self.taken.insert(name.clone()) {
            number += 1;
            name = format!("{}_{number}", stem.trim_end_matches('_'));
        }
        Ident::new(&name, Span::call_site())
    }
}

/// The nearest name that neither rustc nor clippy has anything to say about.
fn snake_case(name: &str) -> String {
    let (mut spelt, mut previous) = (String::new(), '?');
    for c in name.chars().filter(|&c| c != '?') {
        if c.is_ascii_uppercase() && previous.is_ascii_lowercase() {
            spelt.push('_');
        }
        if c != '_' || previous != '_' {
            spelt.push(c.to_ascii_lowercase());
        }
        previous = c;
    }
    let underscore = usize::from(spelt.starts_with('_'));
    if !spelt[underscore..].starts_with(char::is_alphabetic) {
        spelt.insert(underscore, 'v');
    }
    if AVOIDED.contains(&spelt.as_str()) || syn::parse_str::<Ident>(&spelt).is_err() {
        spelt.push('_');
    }
    spelt
}
