//! Keeps the program's own facts and its input files out of `#[derived]` relations.

use super::schema::Schema;
use crate::diagnostic::{Code, Diagnostic};
use crate::directive::Direction;
use crate::program::Fact;
use crate::syntax::tree::Tree;

pub fn refuse_given_facts(
    tree: &Tree,
    facts: &[Fact],
    schema: &Schema,
    errors: &mut Vec<Diagnostic>,
) {
    let help = "declare another relation for such facts, and read it in a rule";
    for written in &tree.relations {
        let has_input = written.attributes.io.iter().any(|(way, _)| *way == Direction::Input);
        if let Some(at) = written.attributes.derived.as_ref().filter(|_| has_input) {
            let name = &written.name.text;
            let message = format!("`{name}` is `#[derived]`, so it cannot be an `#[input]`");
            errors.push(Diagnostic::new(Code::DerivedOnly, at, message).help(help));
        }
    }
    for fact in facts.iter().filter(|fact| schema.relations[fact.relation].derived) {
        let name = schema.relations[fact.relation].name.trim_start_matches('~');
        let message = format!("`{name}` is `#[derived]`, so only rules can give it facts");
        errors.push(Diagnostic::new(Code::DerivedOnly, &fact.at, message).help(help));
    }
}
