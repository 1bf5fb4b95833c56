//! What a rule or a fact concludes.

use std::cell::Cell;

use super::cursor::{Angles, Cursor, is_colon};
use super::pattern::KEYWORDS;
use super::token::{self, Token, TokenKind};
use super::tree::{
    Atom, Binding, Connective, Fragment, Heads, Mention, Name, Step, StepKind, Term, Type,
};
use super::{Parser, Result, error, fragment, groups, items, path};
use crate::program::Operator;

const MAX_MADE: usize = 32;

impl Parser<'_, '_> {
    /// The heads, and the steps that make their new frames. `follows` says what may come next.
    pub(super) fn heads(&mut self, written: Cursor, follows: &str) -> Result<(Heads, Vec<Step>)> {
        let opened = groups::opened(written.rest);
        let mut cursor = written.over(&opened);
        let tokens = cursor.rest;
        let is_definite = tokens.first().is_some_and(|word| word.is_word("the"));
        let variables = quantified(&mut cursor, is_definite)?;
        let (connective, atoms) = connected(cursor, follows)?;
        let (text, at) = (token::text(tokens), token::extent(written.rest));
        if is_definite && !variables.is_empty() && connective == Connective::Any {
            return Err(error(&at, "a head with `the` cannot have alternatives").into());
        }
        if !variables.is_empty() && connective == Connective::False {
            return Err(error(&at, "`false` must be the only head").into());
        }
        let name = |it: &Mention| Name { text: it.name.clone(), at: it.at.clone() };
        let made: Vec<Name> = variables.iter().map(name).collect();
        let identity = if made.is_empty() { String::new() } else { self.identity(tokens) };
        let steps = variables.into_iter().map(|it| making(it, &made, &atoms, &identity)).collect();
        let is_definite = is_definite && !made.is_empty();
        Ok((Heads { connective, made, is_definite, atoms, text, at }, steps))
    }

    /// What tells the frames of this head from those of others. Its path, place and spacing play
    /// no part, so that saved facts about a frame outlive an edit.
    fn identity(&mut self, tokens: &[Token]) -> String {
        let word = |token: &Token| match token.kind {
            TokenKind::Group(..) => String::new(),
            _ => token::text(std::slice::from_ref(token)) + " ",
        };
        let words: String = token::flattened(tokens).into_iter().map(word).collect();
        let seen = self.making_heads.entry(words.clone()).or_default();
        *seen += 1;
        format!("{words}{seen}")
    }
}

/// The variables of `some y, z:` or `the y:`, if that comes first.
fn quantified(cursor: &mut Cursor, is_definite: bool) -> Result<Vec<Mention>> {
    if !starts_quantifier(cursor.rest) {
        return Ok(Vec::new());
    }
    items::refuse_longer(cursor.rest, items::MAX_TOKENS)?;
    cursor.take(1);
    let Some(colon) = (1..cursor.rest.len()).find(|&at| is_colon(cursor.rest, at)) else {
        cursor.take(1);
        return Err(cursor.expected("`:`"));
    };
    let variable = |part: Cursor| fragment::variable(part.rest);
    let variables = cursor.part(colon).list(Angles::InExpressions, "a variable", variable)?;
    cursor.take(1);
    match &variables[..] {
        [_, second, ..] if is_definite => Err(error(&second.at, "`the` takes one variable").into()),
        _ if variables.len() > MAX_MADE => {
            let message = format!("one rule can make at most {MAX_MADE} frames");
            Err(error(&variables[MAX_MADE].at, message).into())
        }
        _ => Ok(variables),
    }
}

fn starts_quantifier(tokens: &[Token]) -> bool {
    matches!(tokens, [word, next, ..] if word.is_any(&["some", "the"]) && next.ident().is_some())
}

fn connected(mut cursor: Cursor, follows: &str) -> Result<(Connective, Vec<Atom>)> {
    if matches!(cursor.rest, [word] if word.is_word("false")) {
        return Ok((Connective::False, Vec::new()));
    }
    let (mut atoms, mut first_sign): (_, Option<&Token>) = (Vec::new(), None);
    loop {
        if let Some(word) = cursor.take_if(|token| token.is_word("false")) {
            return Err(error(&word.at, "`false` must be the only head").into());
        }
        if starts_quantifier(cursor.rest) {
            let word = &cursor.rest[0];
            let message = format!("{} must come first, and only once", word.describe());
            return Err(error(&word.at, message).help("for example, `some y, z: a, b`").into());
        }
        atoms.push(path::atom(&mut cursor, true)?);
        let Some(sign) = cursor.take_if(|token| token.is(',') || token.is('|')) else { break };
        if sign.is(',') != first_sign.get_or_insert(sign).is(',') {
            let found = error(&sign.at, "a head cannot mix `,` with `|`");
            return Err(found.help("write one rule for each part that must hold").into());
        }
        if sign.is(',') && cursor.rest.is_empty() {
            break;
        }
    }
    cursor.finish(follows)?;
    let is_choice = first_sign.is_some_and(|sign| sign.is('|'));
    Ok((if is_choice { Connective::Any } else { Connective::All }, atoms))
}

/// `let variable: Symbol = new_frame!(…)`, over the variables of the heads that are not `made`.
fn making(variable: Mention, made: &[Name], heads: &[Atom], identity: &str) -> Step {
    let mut others: Vec<Mention> = Vec::new();
    for other in heads.iter().flat_map(|head| &head.terms).flat_map(Term::mentions) {
        // The arguments of a macro mention every word in them.
        let is_keyword = KEYWORDS.iter().any(|keyword| other.ident == keyword);
        let is_new = !is_keyword && !others.iter().any(|earlier| earlier.name == other.name);
        if is_new && !made.iter().any(|name| name.text == other.name) {
            let (ident, name, at) = (other.ident.clone(), other.name.clone(), other.at.clone());
            others.push(Mention { ident, name, certain: other.certain, at, var: Cell::new(None) });
        }
    }
    let (ident, at) = (&variable.ident, variable.at.clone());
    let label = Operator::frame_label(&variable.name, identity);
    let values = others.iter().map(|other| &other.ident);
    let syntax = syn::parse_quote!(new_frame!(#label #(, #values)*));
    let value = Fragment { syntax: Box::new(syntax), mentions: others, at: at.clone() };
    let syntax = Box::new(syn::parse_quote!(#ident));
    let pattern = Fragment { syntax, mentions: vec![variable], at: at.clone() };
    let ty = Some(Type { syntax: syn::parse_quote!(Symbol), at: at.clone() });
    let kind = StepKind::Let(Box::new(Binding { pattern, ty, value, division: false }));
    Step { kind, text: String::new(), at }
}
