//! The Rust inside a rule: terms, expressions, patterns and types.

use std::cell::Cell;

use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream, Parser};

use super::token::{self, TOO_DEEP, Token, TokenKind};
use super::tree::{Expr, Form, Fragment, Mention, Pattern, Term, Type};
use super::{Result, error, pattern, uses};
use crate::source::Location;

/// What [`weight`] may come to, so that syn and prettyplease fit in a thread's default stack.
const MAX_WEIGHT: usize = 256;
const BRACKETS: usize = 8;
const OPERATOR: usize = 2;

/// An upper bound on how deep the syntax tree of the tokens is, with each level counted by the
/// stack that it takes. Brackets are not all: `- - - x` and `a + b + c` nest too.
fn weight(tokens: &[Token]) -> usize {
    // Closures and generic arguments go on past a comma.
    let (mut heaviest, mut lasting, mut current, mut inner) = (0, 0, 0, 0);
    for (position, token) in tokens.iter().enumerate() {
        let follows = |sign| position > 0 && tokens[position - 1].is_joint(sign);
        let is_operator = match &tokens[position + 1..] {
            [next, ..] if next.is('=') => true,
            [next, Token { kind: TokenKind::Literal(_), .. }, ..] if next.is('<') => true,
            [Token { kind: TokenKind::Literal(_), .. }, ..] => follows('<'),
            _ => false,
        };
        match &token.kind {
            TokenKind::Group(_, tokens) => {
                current += OPERATOR;
                inner = inner.max(weight(tokens) + BRACKETS);
            }
            _ if token.is(';') || token.is('>') && follows('=') => {
                (lasting, current, inner) = (0, 0, 0);
            }
            _ if token.is(',') => (current, inner) = (0, 0),
            _ if token.is('<') && !is_operator => lasting += BRACKETS + 2 * OPERATOR,
            _ if token.is('|') => lasting += OPERATOR,
            // A level of a type takes as much stack as brackets do. `a && b` pays for one.
            _ if token.is('&') && tokens.get(position + 1).is_some_and(|next| next.is('&')) => {
                current += BRACKETS;
            }
            _ if token.is('\'') || token.is_any(&["const", "mut", "dyn", "impl", "fn"]) => {
                current += BRACKETS;
            }
            _ if token.is('@') => current += BRACKETS,
            _ if token.is(':') || token.is('=') && follows('=') => {}
            TokenKind::Punct(_) => current += OPERATOR,
            TokenKind::Ident(_) if token.is_any(&pattern::KEYWORDS) => current += BRACKETS / 2,
            _ => {}
        }
        heaviest = heaviest.max(lasting + current + inner);
    }
    heaviest
}

/// There must be a token.
pub fn parse<T>(tokens: &[Token], what: &str, by: fn(ParseStream) -> syn::Result<T>) -> Result<T> {
    super::items::refuse_invalid(tokens)?;
    let at = token::extent(tokens);
    if weight(tokens) > MAX_WEIGHT {
        return Err(error(&at, TOO_DEEP).help("move a part into a `let` or a function").into());
    }
    let with_rest =
        |input: ParseStream| Ok((by(input)?, input.parse::<proc_macro2::TokenStream>()?));
    let (parsed, rest) = with_rest.parse2(token::to_stream(tokens)).map_err(|cause| {
        let keyword = tokens.iter().find(|token| token.is_any(&pattern::KEYWORDS));
        match keyword.filter(|_| tokens.len() == 1).map(identifier) {
            Some(Err(found)) => found,
            _ => error(&at, format!("expected {what}")).label(&at, cause.to_string()).into(),
        }
    })?;
    match tokens.get(tokens.len().saturating_sub(rest.into_iter().count())) {
        Some(extra) => {
            Err(error(&extra.at, format!("expected `,`, found {}", extra.describe())).into())
        }
        None => Ok(parsed),
    }
}

pub fn identifier(token: &Token) -> Result<syn::Ident> {
    match token.ident() {
        Some(ident) if !token.is_any(&pattern::KEYWORDS) && ident != "_" => Ok(ident.clone()),
        Some(ident) if token.is_any(&["self", "Self", "super", "crate", "_"]) => {
            Err(error(&token.at, format!("`{ident}` cannot be used as a name")).into())
        }
        Some(ident) => {
            let found = error(&token.at, format!("`{ident}` is a keyword"));
            Err(found.help(format!("write `r#{ident}`")).into())
        }
        None => {
            Err(error(&token.at, format!("expected a name, found {}", token.describe())).into())
        }
    }
}

fn mention(ident: syn::Ident, certain: bool, at: Location) -> Mention {
    Mention { name: ident.unraw().to_string(), ident, certain, at, var: Cell::new(None) }
}

pub fn variable(tokens: &[Token]) -> Result<Mention> {
    match tokens {
        [token] if token.ident().is_some_and(pattern::is_variable) => {
            Ok(mention(identifier(token)?, true, token.at.clone()))
        }
        _ => Err(error(&token::extent(tokens), "expected a variable, in lower case").into()),
    }
}

/// The tokens of a file have no spans, so an identifier is placed by its spelling.
fn locate(found: Vec<(syn::Ident, bool)>, tokens: &[Token]) -> Result<Vec<Mention>> {
    let all = if found.is_empty() { Vec::new() } else { token::flattened(tokens) };
    let place = |(ident, certain): (syn::Ident, bool)| {
        let token = all.iter().find(|token| token.ident() == Some(&ident));
        if let Some(token) = token.filter(|_| certain) {
            identifier(token)?;
        }
        let at = token.map_or_else(|| token::extent(tokens), |token| token.at.clone());
        Ok(mention(ident, certain, at))
    };
    found.into_iter().map(place).collect()
}

pub fn ty(tokens: &[Token]) -> Result<Type> {
    Ok(Type { syntax: parse(tokens, "a type", syn::Type::parse)?, at: token::extent(tokens) })
}

pub fn expr(tokens: &[Token]) -> Result<Expr> {
    let (syntax, at) = (parse(tokens, "an expression", syn::Expr::parse)?, token::extent(tokens));
    let found = uses::of(&syntax).map_err(|fault| error(&at, fault))?;
    Ok(Fragment { mentions: locate(found, tokens)?, syntax: Box::new(syntax), at })
}

pub fn pattern(tokens: &[Token]) -> Result<Pattern> {
    let syntax = parse(tokens, "a pattern", syn::Pat::parse_multi)?;
    let at = token::extent(tokens);
    let found = pattern::bindings(&syntax).map_err(|fault| error(&at, fault))?;
    let mentions = locate(found.into_iter().map(|ident| (ident, true)).collect(), tokens)?;
    Ok(Fragment { mentions, syntax: Box::new(syntax), at })
}

/// With `as_value`, a pattern that leaves something open is read as an expression.
pub fn term(tokens: &[Token], as_value: bool) -> Result<Term> {
    let is_variable = |token: &Token| {
        token.ident().is_some_and(pattern::is_variable) && !token.is_any(&["true", "false"])
    };
    let form = match tokens {
        [token] if token.is_word("_") => Form::Wildcard,
        [token] if is_variable(token) => Form::Variable(variable(tokens)?),
        [Token { kind: TokenKind::Literal(_), .. }] => Form::Expr(expr(tokens)?),
        _ => match parse(tokens, "a pattern", syn::Pat::parse_multi) {
            Ok(shape) if pattern::is_argument(&shape) && pattern::names_one_value(&shape) => {
                Form::Pattern(pattern(tokens)?, Some(expr(tokens)?))
            }
            Ok(shape) if pattern::is_argument(&shape) && !as_value => {
                Form::Pattern(pattern(tokens)?, None)
            }
            _ => Form::Expr(expr(tokens)?),
        },
    };
    Ok(Term { form, text: token::text(tokens), at: token::extent(tokens) })
}
