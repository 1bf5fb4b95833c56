//! Traces an error that rustc finds in generated code back to what the user wrote.
//!
//! The compiler does not type Rust expressions, so a fault in one shows only when the generated
//! file is compiled. A macro's tokens carry their spans there; a file has only its comments.

use std::collections::BTreeMap;
use std::ops::Range;

use super::{Compilation, visible};
use crate::diagnostic::{Code, Diagnostic};
use crate::plan::OTHERWISE;
use crate::program::{Program, Rule};
use crate::source::Location;

/// An error in the text of [`Compilation::rust`].
pub struct RustcError {
    /// Its headline.
    pub message: String,
    /// The bytes that rustc points at.
    pub bytes: Range<usize>,
    /// What rustc says of those bytes.
    pub label: Option<String>,
}

impl Compilation {
    /// The error as a diagnostic of the program, unless nothing that the user wrote explains it.
    pub fn blame(&self, rust: &str, error: &RustcError) -> Option<Diagnostic> {
        let (program, _) = self.product.as_ref()?;
        let quoted = rust.get(error.bytes.clone())?;
        let (origins, before) = (Origins::new(program), items(&rust[..error.bytes.start]));
        let at = match before.fold(None, |rule, item| origins.rule(item, rule)) {
            Some(rule) => match &self.occurrences(&rule.at, quoted)[..] {
                [only] => only.clone(),
                _ => rule.at.clone(),
            },
            // Column types, facts and constants are emitted outside the functions of rules.
            None => (program.relations.iter().map(|relation| &relation.at))
                .chain(program.facts.iter().map(|fact| &fact.at))
                .chain(rules(program).map(|rule| &rule.at))
                .find_map(|item| self.occurrences(item, quoted).into_iter().next())?,
        };
        let mut diagnostic = Diagnostic::new(Code::Type, &at, &error.message);
        diagnostic.labels.extend(error.label.clone().map(|label| (at, label)));
        diagnostic.show_uses(&self.sources);
        Some(diagnostic)
    }

    /// Where `quoted` stands in an item, however it is spaced, and not as part of a longer word.
    fn occurrences(&self, item: &Location, quoted: &str) -> Vec<Location> {
        let Location::Text(file, bytes) = item else { return Vec::new() };
        let text = self.sources.text(*file);
        let wanted: Vec<char> = quoted.chars().filter(|c| !c.is_whitespace()).collect();
        let written: Vec<(usize, char)> = (text[bytes.clone()].char_indices())
            .filter(|(_, c)| !c.is_whitespace())
            .map(|(offset, c)| (bytes.start + offset, c))
            .collect();
        let in_word = |c: char| c.is_alphanumeric() || c == '_';
        let splits_word =
            |at: usize| text[..at].ends_with(in_word) && text[at..].starts_with(in_word);
        (written.windows(wanted.len().max(1)))
            .filter(|window| window.iter().map(|(_, c)| c).eq(&wanted))
            .map(|window| (window[0].0, window[window.len() - 1]))
            .map(|(start, (last, c))| start..last + c.len_utf8())
            .filter(|found| !splits_word(found.start) && !splits_word(found.end))
            .map(|found| Location::Text(*file, found))
            .collect()
    }
}

pub(super) fn rules(program: &Program) -> impl Iterator<Item = &Rule> {
    program.rules.iter().chain(program.queries.iter().map(|query| &query.rule))
}

/// Finds the rule of a generated function, whose doc comment has the rule's text and `file:line`.
pub(super) struct Origins<'a>(BTreeMap<String, Vec<&'a Rule>>);

impl<'a> Origins<'a> {
    pub fn new(program: &'a Program) -> Self {
        let mut on_line = BTreeMap::<_, Vec<_>>::new();
        rules(program).for_each(|rule| on_line.entry(bare(&rule.origin)).or_default().push(rule));
        Self(on_line)
    }

    /// `before` is the rule of the item before, which a second join order shares.
    pub fn rule(&self, item: &str, before: Option<&'a Rule>) -> Option<&'a Rule> {
        let is_doc = |line: &&str| line.trim_start().starts_with("///");
        let docs: Vec<&str> = item.lines().filter(is_doc).collect();
        let Some(on_line) = docs.iter().find_map(|line| self.0.get(&bare(line))) else {
            let name = item.trim_start().strip_prefix("fn ")?.split(['(', '<']).next()?;
            return before.filter(|_| name.contains(OTHERWISE.trim()));
        };
        let is_quoted = |rule: &&&Rule| docs.iter().any(|line| line.contains(&visible(&rule.text)));
        on_line.iter().find(is_quoted).or(on_line.first()).copied()
    }
}

fn bare(line: &str) -> String {
    visible(line).trim_matches(['/', ' ', '`']).to_owned()
}

/// A blank line stands between any two items of generated code, and nowhere inside a function.
pub(super) fn items(rust: &str) -> impl Iterator<Item = &str> {
    rust.split("\n\n")
}
