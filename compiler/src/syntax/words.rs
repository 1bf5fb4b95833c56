//! What a word in a group is, as far as the tokens around it tell.
//!
//! A parameter can stand for a relation, a type or a step, so a group cannot be parsed before its
//! arguments are in place.

use std::collections::BTreeSet;

use proc_macro2::Delimiter;

use super::cursor::is_colon;
use super::groups::word;
use super::pattern::{KEYWORDS, is_variable};
use super::token::{Token, TokenKind};
use super::uses::HIGHER_ORDER;

/// What a pair of brackets holds.
#[derive(Clone, Copy, PartialEq)]
pub enum Contents {
    /// Those of a struct.
    Fields,
    Columns,
    Attribute,
    /// The arguments of a macro or a group.
    Arguments,
    /// Those of a method such as `map`.
    Function,
    Other,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// A field, a method, a column, an attribute or a later segment of a path. It is never replaced.
    Member,
    /// A relation, a function, a macro, a module or a word of the language.
    Callee,
    /// `x` in `Point { x }`
    Shorthand,
    Value,
}

/// Of the brackets at `at`.
pub fn contents(tokens: &[Token], at: usize) -> Contents {
    let TokenKind::Group(delimiter, inner) = &tokens[at].kind else { return Contents::Other };
    let is_block = || {
        tokens.get(at + 1).is_some_and(|next| next.is_word("else"))
            || inner.iter().any(|token| token.is(';'))
            || inner.windows(2).any(|pair| pair[0].is_joint('=') && pair[1].is('>'))
    };
    match (&tokens[..at], delimiter) {
        ([.., name], Delimiter::Brace) if name.ident().is_some_and(|it| !is_variable(it)) => {
            if is_block() {
                Contents::Other
            } else {
                Contents::Fields
            }
        }
        ([.., word, _], Delimiter::Parenthesis) if word.is_word("relation") => Contents::Columns,
        ([.., pound], Delimiter::Bracket) if pound.is('#') => Contents::Attribute,
        ([.., name, bang], _) if name.ident().is_some() && bang.is('!') && !name.is_word("if") => {
            Contents::Arguments
        }
        ([.., dot, method], _) if dot.is('.') && method.is_any(&HIGHER_ORDER) => Contents::Function,
        _ => Contents::Other,
    }
}

/// Of the word at `at`, in brackets with these `contents`.
pub fn role(tokens: &[Token], at: usize, contents: Contents) -> Role {
    let (before, token, after) = (&tokens[..at], &tokens[at], &tokens[at + 1..]);
    let starts = before.last().is_none_or(|last| last.is(','));
    let is_member = match before {
        [.., one, two] if one.is('.') && two.is('.') => false,
        [.., last] if last.is('.') || last.is('\'') => true,
        [.., last] if last.is(':') => !is_colon(tokens, at - 1),
        _ if contents == Contents::Attribute => starts,
        _ => matches!(contents, Contents::Fields | Contents::Columns) && is_colon(tokens, at + 1),
    };
    let is_callee = match after {
        [next, ..] if next.parenthesised().is_some() => true,
        [next, ..] if next.is(':') => !is_colon(tokens, at + 1),
        [bang, next, ..] if bang.is('!') => !next.is('='),
        [next, ..] if next.inside(Delimiter::Brace).is_some() => token.is_word("count"),
        [next, ..] if token.is_any(&["retrieve", "some", "the"]) => {
            next.is('~') || next.ident().is_some() && !next.is_any(&["as", "in"])
        }
        _ => false,
    };
    let is_alone = starts && after.first().is_none_or(|next| next.is(','));
    match contents {
        _ if is_member => Role::Member,
        _ if is_callee => Role::Callee,
        Contents::Fields if is_alone => Role::Shorthand,
        _ => Role::Value,
    }
}

/// The words of some steps or heads that are variables.
pub fn variables(tokens: &[Token], relations: &BTreeSet<String>) -> BTreeSet<String> {
    fn gather(
        (tokens, around): (&[Token], Contents),
        relations: &BTreeSet<String>,
        found: &mut BTreeSet<String>,
    ) {
        for (at, token) in tokens.iter().enumerate() {
            if let TokenKind::Group(_, inner) = &token.kind {
                gather((inner, contents(tokens, at)), relations, found);
            }
            let Some(name) = word(token).filter(|_| can_be_variable(token)) else { continue };
            // These are variables only if the name is one somewhere else.
            let is_doubtful = around == Contents::Arguments && relations.contains(&name)
                || around == Contents::Function && at + 1 == tokens.len();
            if matches!(role(tokens, at, around), Role::Value | Role::Shorthand) && !is_doubtful {
                found.insert(name);
            }
        }
    }
    let mut found = BTreeSet::new();
    gather((tokens, Contents::Other), relations, &mut found);
    found
}

fn can_be_variable(token: &Token) -> bool {
    let is_number = |name: String| {
        let width = name.strip_prefix(['i', 'u', 'f']).unwrap_or_default();
        ["8", "16", "32", "64", "128", "size"].contains(&width)
    };
    token.ident().is_some_and(|name| is_variable(name) && !is_number(name.to_string()))
        && !token.is_any(&KEYWORDS)
        && !token.is_any(&["_", "bool", "char", "str"])
}

/// The names of the `#[hidden]` relations among some items, and of their views.
pub fn hidden_relations(items: &[Token]) -> Vec<String> {
    let mut names = Vec::new();
    for item in items.split(|token| token.is(';') || token.inside(Delimiter::Brace).is_some()) {
        let [.., keyword, name, _columns] = item else { continue };
        let attributes = || item.iter().filter_map(|token| token.inside(Delimiter::Bracket));
        let is_hidden = attributes().any(|it| matches!(it, [word] if word.is_word("hidden")));
        if keyword.is_word("relation") && is_hidden {
            let views = attributes().filter_map(|attribute| match attribute {
                [kind, view] if kind.is_any(&["inverse", "root"]) => view.parenthesised()?.first(),
                _ => None,
            });
            names.extend(views.chain([name]).filter_map(word));
        }
    }
    names
}
