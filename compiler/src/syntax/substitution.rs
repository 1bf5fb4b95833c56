//! Copies the body of a group for one use: with the arguments for the parameters, and new names for
//! what is private to the use.

use std::collections::BTreeMap;

use proc_macro2::{Delimiter, Ident, Literal, Punct, Spacing};

use super::groups::word;
use super::token::{self, MAX_DEPTH, TOO_DEEP, Token, TokenKind};
use super::words::{Contents, Role, contents, role};
use crate::source::Within;

enum Replacement<'a> {
    Argument(&'a [Token]),
    Relation(String),
    /// A relation or a function of the same name keeps it.
    Variable(String),
}

pub struct Substitution<'a> {
    replacements: BTreeMap<String, Replacement<'a>>,
    within: Within,
    /// How many more tokens it may make. What it gives is cut short once there are none.
    pub budget: usize,
}

impl<'a> Substitution<'a> {
    pub fn new(within: Within, budget: usize) -> Self {
        Self { replacements: BTreeMap::new(), within, budget }
    }

    pub fn pass(&mut self, parameter: &str, argument: &'a [Token]) {
        self.replacements.insert(parameter.into(), Replacement::Argument(argument));
    }

    /// Unless it is a parameter.
    pub fn rename_everywhere(&mut self, name: String, new: impl FnOnce() -> String) {
        self.replacements.entry(name).or_insert_with(|| Replacement::Relation(new()));
    }

    /// Likewise.
    pub fn rename_variable(&mut self, name: String, new: impl FnOnce() -> String) {
        if !self.replacements.contains_key(&name)
            && let Some(new) = Some(new()).filter(|new| *new != name)
        {
            self.replacements.insert(name, Replacement::Variable(new));
        }
    }

    pub fn apply(&mut self, body: &[Token]) -> Vec<Token> {
        self.copy(body, Contents::Other, 0)
    }

    fn copy(&mut self, tokens: &[Token], around: Contents, depth: usize) -> Vec<Token> {
        let (mut copied, mut arguments) = (Vec::new(), Vec::new());
        for (position, token) in tokens.iter().enumerate() {
            let Some(left) = self.budget.checked_sub(1) else { break };
            self.budget = left;
            let at = token.at.read(self.within);
            let here = |kind| Token { kind, at: at.clone(), ..*token };
            let replacement = word(token).and_then(|name| self.replacements.get(&name));
            let role = replacement.map(|_| role(tokens, position, around));
            if role == Some(Role::Shorthand) {
                let colon = TokenKind::Punct(Punct::new(':', Spacing::Alone));
                copied.extend([here(token.kind.clone()), Token { spaced: false, ..here(colon) }]);
            }
            let kind = match (&token.kind, replacement.filter(|_| role != Some(Role::Member))) {
                (TokenKind::Group(delimiter, inner), _) => {
                    let inner = self.copy(inner, contents(tokens, position), depth + 1);
                    TokenKind::Group(*delimiter, inner)
                }
                (TokenKind::Literal(text), _) if around == Contents::Arguments && position <= 2 => {
                    TokenKind::Literal(self.format(token).unwrap_or_else(|| text.clone()))
                }
                (_, Some(&Replacement::Argument(argument))) => {
                    arguments.push(copied.len());
                    let inner = self.moved(argument, &here(token.kind.clone()), depth);
                    TokenKind::Group(Delimiter::None, inner)
                }
                (kind, Some(Replacement::Variable(_))) if role == Some(Role::Callee) => {
                    kind.clone()
                }
                (
                    TokenKind::Ident(old),
                    Some(Replacement::Relation(new) | Replacement::Variable(new)),
                ) => TokenKind::Ident(Ident::new(new, old.span())),
                (kind, _) => kind.clone(),
            };
            copied.push(here(kind));
        }
        arguments.into_iter().rev().for_each(|position| open_argument(&mut copied, position));
        copied
    }

    /// An argument in the `place` of its parameter, so that every part of a rule lies in the group.
    fn moved(&mut self, argument: &[Token], place: &Token, depth: usize) -> Vec<Token> {
        let mut moved = Vec::new();
        for token in argument {
            let Some(left) = self.budget.checked_sub(1) else { break };
            self.budget = left;
            let kind = match &token.kind {
                TokenKind::Group(..) if depth >= MAX_DEPTH => TokenKind::Invalid(TOO_DEEP.into()),
                TokenKind::Group(delimiter, inner) => {
                    TokenKind::Group(*delimiter, self.moved(inner, place, depth + 1))
                }
                other => other.clone(),
            };
            moved.push(Token { kind, at: place.at.clone(), spaced: token.spaced, ..*place });
        }
        moved
    }

    /// A format string, if it has a `{name}` whose name is replaced by another.
    fn format(&self, token: &Token) -> Option<Literal> {
        let (TokenKind::Literal(old), text) = (&token.kind, token.string()?) else { return None };
        let hole = |hole: &str| {
            let (name, rest) = hole.split_at(hole.find(['}', ':'])?);
            let new = match self.replacements.get(name)? {
                Replacement::Variable(new) => new.clone(),
                Replacement::Argument([only]) => word(only)?,
                _ => return None,
            };
            Some(new + rest)
        };
        let run = |run: &str| {
            let mut parts = run.split('{');
            let lead = parts.next().map(str::to_owned);
            let holes = parts.map(|it| hole(it).unwrap_or_else(|| it.to_owned()));
            Vec::from_iter(lead.into_iter().chain(holes)).join("{")
        };
        let renamed = Vec::from_iter(text.split("{{").map(run)).join("{{");
        let mut new = Literal::string(&renamed);
        new.set_span(old.span());
        (renamed != text).then_some(new)
    }
}

/// Takes an argument out of its invisible brackets, or makes them parentheses if it needs those.
fn open_argument(tokens: &mut Vec<Token>, position: usize) {
    let (is_operand, spaced) =
        (token::needs_parentheses(tokens, position), tokens[position].spaced);
    let TokenKind::Group(delimiter, inner) = &mut tokens[position].kind else { return };
    if is_operand {
        *delimiter = Delimiter::Parenthesis;
        return;
    }
    let mut inner = std::mem::take(inner);
    if let Some(first) = inner.first_mut() {
        first.spaced = spaced;
    }
    // The `>` of `Vec<u8>,` must not join an `=` that now follows it.
    if let Some(TokenKind::Punct(last)) = inner.last_mut().map(|last| &mut last.kind) {
        let span = last.span();
        *last = Punct::new(last.as_char(), Spacing::Alone);
        last.set_span(span);
    }
    tokens.splice(position..=position, inner);
}
