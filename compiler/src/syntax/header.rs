//! The struct that names a base, with its generics and its parameters.

use proc_macro2::Delimiter;
use syn::ext::IdentExt;
use syn::parse::Parse;

use super::attributes::{self, Place};
use super::cursor::{Angles, Cursor};
use super::token::{self, Token, TokenKind};
use super::tree::{Attributes, Header, Name, Parameter};
use super::{Parser, Result, error, fragment};

/// Whether braces that have `next` after them end the header, and are no constant argument in it.
pub fn is_after_fields(next: &[Token]) -> bool {
    !next[0].is('>') && !next[0].is(',')
}

pub fn has_fields(item: &[Token]) -> bool {
    item.last().is_some_and(|last| last.inside(Delimiter::Brace).is_some())
}

impl Parser<'_, '_> {
    pub(super) fn header(&mut self, mut cursor: Cursor, docs: Vec<String>) -> Result<()> {
        let restricted = cursor.rest.get(1).is_some_and(|token| token.parenthesised().is_some());
        let length = if cursor.rest[0].is_word("pub") { 1 + usize::from(restricted) } else { 0 };
        let visibility = match cursor.take(length) {
            [] => syn::Visibility::Inherited,
            tokens => fragment::parse(tokens, "a visibility", Parse::parse)?,
        };
        if cursor.take_if(|token| token.is_word("struct")).is_none() {
            let help = "only the struct has a visibility, which its relations and queries share";
            return Err(cursor.expected("`struct`").help(help).into());
        }
        let Some(name) = cursor.take_if(|token| token.ident().is_some()) else {
            return Err(cursor.expected("the name of the type"));
        };
        let (at, name) = (name.at.clone(), fragment::identifier(name)?);
        let mut header =
            Header { name, visibility, generics: Default::default(), parameters: None, at };
        let outcome = signature(cursor, &mut header);
        self.tree.headers.push(header);
        self.tree.docs.extend(docs);
        outcome
    }

    /// Notes each `self.name` in an item.
    pub(super) fn note_parameters(&mut self, tokens: &[Token]) {
        let starts_item = |token: &Token| token.is_any(&["impl", "trait"]);
        for (at, token) in tokens.iter().enumerate() {
            match (&token.kind, &tokens[at + 1..]) {
                // An item in a block of Rust has a `self` of its own.
                (TokenKind::Group(_, inner), _) if !inner.iter().any(starts_item) => {
                    self.note_parameters(inner);
                }
                (_, [dot, name, ..]) if token.is_word("self") && dot.is('.') => {
                    self.tree.parameters_read.extend(name.ident().map(|ident| Name {
                        text: ident.unraw().to_string(),
                        at: token.at.to(&name.at),
                    }));
                }
                _ => {}
            }
        }
    }
}

/// Fills in what follows the name, as far as it can be read.
fn signature(mut cursor: Cursor, header: &mut Header) -> Result<()> {
    let end = cursor.rest.len() - usize::from(has_fields(cursor.rest));
    let clause = cursor.rest.iter().position(|token| token.is_word("where")).unwrap_or(end);
    if cursor.rest.first().is_some_and(|token| token.is('<')) {
        let tokens = cursor.take(clause);
        header.generics = fragment::parse(tokens, "generic parameters", Parse::parse)?;
        if header.generics.lifetimes().next().is_some() {
            let found = error(&token::extent(tokens), "a base cannot have a lifetime");
            return Err(found.help("it owns its values; share one through an `Rc`").into());
        }
    }
    if cursor.rest.first().is_some_and(|token| token.is_word("where")) {
        let clause = fragment::parse(cursor.take(end - clause), "bounds", Parse::parse)?;
        header.generics.where_clause = Some(clause);
    }
    let fields = cursor.try_group(Delimiter::Brace);
    let parameters = fields.map(|it| it.list(Angles::Everywhere, "a parameter", parameter));
    let parameters = parameters.transpose()?.unwrap_or_default();
    cursor.finish("`;`")?;
    header.parameters = Some(parameters);
    Ok(())
}

fn parameter(mut cursor: Cursor) -> Result<Parameter> {
    let mut written = Attributes::default();
    while let [pound, group, ..] = cursor.rest
        && pound.is('#')
        && group.inside(Delimiter::Bracket).is_some()
    {
        attributes::add(&mut written, group, Place::Other)?;
        cursor.take(2);
    }
    if let Some(word) = cursor.take_if(|token| token.is_word("pub")) {
        let found = error(&word.at, "a parameter has no visibility");
        return Err(found.help("it is an argument of `new`, and only rules can read it").into());
    }
    let Some(token) = cursor.take_if(|_| true) else {
        return Err(cursor.expected("a parameter"));
    };
    let name = fragment::identifier(token)?;
    cursor.sign(':')?;
    let ty = fragment::ty(cursor.all("a type")?)?;
    Ok(Parameter { name, ty, docs: written.docs, at: token.at.clone() })
}
