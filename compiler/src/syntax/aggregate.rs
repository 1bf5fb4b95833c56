//! What an aggregate computes: all that stands between its `=` and its braces.

use proc_macro2::Delimiter;

use super::cursor::Cursor;
use super::token::Token;
use super::tree::Expr;
use super::{Result, error, fragment, pattern};
use crate::diagnostic::{Diagnostic, suggest};
use crate::program::Function;

/// `function(with)(value)`
pub struct Call {
    pub function: Function,
    pub with: Option<Expr>,
    pub value: Option<Expr>,
}

fn named(token: &Token) -> Option<Function> {
    Function::NAMED.into_iter().find(|function| token.is_word(function.name()))
}

/// The tokens that make an aggregate of the user's own, as `Nth(2)` does in `Nth(2)(x) { … }`.
fn own(tokens: &[Token]) -> Option<&[Token]> {
    let [maker @ .., value, block] = tokens else { return None };
    value.parenthesised().and(block.inside(Delimiter::Brace))?;
    let path = match maker {
        [path @ .., arguments] if arguments.parenthesised().is_some() => path,
        path => path,
    };
    let is_path = match path {
        [] => false,
        // As in a term, a bare name in lower case is none of the user's items.
        [word] => word.ident().is_some_and(|name| !pattern::is_variable(name)),
        _ => fragment::expr(path).is_ok_and(|it| matches!(*it.syntax, syn::Expr::Path(_))),
    };
    is_path.then_some(maker)
}

/// Whether the tokens are an aggregate without its result. With parentheses before the braces they
/// can be no expression, and without them `top { x }` is still a struct.
pub fn is_aggregate(tokens: &[Token]) -> bool {
    let [name, between @ .., block] = tokens else { return false };
    let has_parentheses = matches!(between, [first, ..] if first.parenthesised().is_some());
    let fits = |function: Function| match function.takes_all() {
        true => has_parentheses && between.len() <= 2,
        false => between.len() <= 1,
    };
    block.inside(Delimiter::Brace).is_some() && named(name).is_some_and(fits)
        || own(tokens).is_some()
}

/// Reads up to the braces, unless the tokens start with nothing like an aggregate.
pub fn call(cursor: &mut Cursor) -> Result<Option<Call>> {
    let (function, mut with) = match (own(cursor.rest), cursor.rest.first().and_then(named)) {
        (Some(maker), _) => (Function::Own, Some(fragment::expr(cursor.take(maker.len()))?)),
        (None, Some(function)) => {
            cursor.take(1);
            (function, None)
        }
        (None, None) => return unknown(cursor.rest).map_or(Ok(None), |found| Err(found.into())),
    };
    let name = function.name();
    if let Some((what, example)) = argument(function) {
        let (tokens, mut inside) = (cursor.rest, cursor.parentheses()?);
        if cursor.rest.first().is_none_or(|next| next.parenthesised().is_none()) {
            let found = error(&tokens[0].at, format!("`{name}` needs {what}, and then a value"));
            return Err(found.help(format!("write `{name}({example})(x) {{ … }}`")).into());
        }
        with = Some(fragment::expr(inside.all(what)?)?);
    }
    if function == Function::Count {
        return Ok(Some(Call { function, with, value: None }));
    }
    let (tokens, what) = (cursor.rest, format!("the value of which to take the `{name}`"));
    let inside = cursor.parentheses()?.all(&what)?;
    // Several values are a tuple.
    let is_list = function.takes_all() && fragment::expr(inside).is_err();
    let value = fragment::expr(if is_list { &tokens[..1] } else { inside })?;
    let is_pair = matches!(&*value.syntax, syn::Expr::Tuple(it) if it.elems.len() == 2);
    if matches!(function, Function::ArgMin | Function::ArgMax) && !is_pair {
        let message = format!("`{name}` takes two values: what to compare, and what to give");
        let help = format!("write `{name}(price, item)`, or `{name}(price, (item, shop))`");
        return Err(error(&value.at, message).help(help).into());
    }
    Ok(Some(Call { function, with, value: Some(value) }))
}

/// What a function needs before its value, with an example.
fn argument(function: Function) -> Option<(&'static str, &'static str)> {
    match function {
        Function::Top | Function::Bottom => Some(("the number of values to keep", "3")),
        Function::Percentile => Some(("a percentage", "90")),
        Function::Join => Some(("a separator", "\", \"")),
        _ => None,
    }
}

fn unknown(tokens: &[Token]) -> Option<Diagnostic> {
    let [word, .., block] = tokens else { return None };
    let name = word.ident().filter(|name| pattern::is_variable(name))?;
    if block.inside(Delimiter::Brace).is_none() || word.is_any(&["if", "match"]) {
        return None;
    }
    let (found, known) =
        (format!("unknown aggregate `{name}`"), Function::NAMED.map(Function::name));
    let found = suggest(error(&word.at, found), &name.to_string(), known);
    let found = found.help(format!("the aggregates are `{}`", known.join("`, `")));
    Some(found.help(format!("for a function of your own, write `self::{name}(x) {{ … }}`")))
}
