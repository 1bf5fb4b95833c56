//! The steps of a path.

use proc_macro2::Delimiter;

use super::aggregate::{self, Call, is_aggregate};
use super::cursor::{Angles, Cursor, is_colon};
use super::token::{self, Token};
use super::tree::{Aggregate, Alternative, Atom, Binding, Step, StepKind, Term, Type};
use super::{Result, either, error, fragment, groups, unsupported};

pub fn atom(cursor: &mut Cursor, is_head: bool) -> Result<Atom> {
    let tokens = cursor.rest;
    groups::refuse_unknown(tokens)?;
    let is_opposite = cursor.take_if(|token| token.is('~')).is_some();
    let name = cursor.name("a proposition")?;
    let terms = terms(cursor.parentheses()?, is_head)?;
    let written = &tokens[..tokens.len() - cursor.rest.len()];
    Ok(Atom { is_opposite, name, terms, at: token::extent(written) })
}

/// With `as_values`, a pattern that leaves something open is read as an expression.
pub fn terms(cursor: Cursor, as_values: bool) -> Result<Vec<Term>> {
    cursor.list(Angles::InExpressions, "a term", |term| fragment::term(term.rest, as_values))
}

/// At least one. A comma holds steps together more tightly than a `|`.
pub fn steps(cursor: Cursor) -> Result<Vec<Step>> {
    if cursor.rest.is_empty() {
        return Err(cursor.expected("a step"));
    }
    let (tokens, mut alternatives) = (cursor.rest, Vec::<Alternative>::new());
    cursor.list(Angles::InExpressions, "a step", |piece| {
        let mut found = between_commas(piece)?.into_iter();
        if let Some(open) = alternatives.last_mut()
            && let Some(Alternative { path, at }) = found.next()
        {
            open.path.extend(path);
            open.at = open.at.to(&at);
        }
        alternatives.extend(found);
        Ok(())
    })?;
    if alternatives.len() == 1 {
        return Ok(alternatives.remove(0).path);
    }
    let kind = StepKind::Either(alternatives);
    Ok(vec![Step { kind, text: token::text(tokens), at: token::extent(tokens) }])
}

/// What stands between two commas, of which the first part ends an alternative and the last starts
/// one.
fn between_commas(piece: Cursor) -> Result<Vec<Alternative>> {
    let read = |mut part: Cursor| {
        let tokens = part.rest;
        let path = match tokens {
            [] => return Err(part.expected("a step on each side of `|`")),
            [group] if group.parenthesised().is_some() => steps(part.parentheses()?)?,
            _ => vec![step(part)?],
        };
        Ok(Alternative { path, at: token::extent(tokens) })
    };
    let (parts, mut rest, mut found) = (either::parts(piece), piece, Vec::new());
    for run in
        parts.chunk_by(|one, other| !either::is_step(one.rest) && !either::is_step(other.rest))
    {
        let whole = rest.part(run.iter().map(|part| part.rest.len() + 1).sum::<usize>() - 1);
        rest.take_if(|token| token.is('|'));
        match read(whole) {
            Ok(step) => found.push(step),
            Err(fault) if run.len() == 1 => return Err(fault),
            Err(fault) => {
                let apart: Result<Vec<_>> = run.iter().copied().map(read).collect();
                found.extend(apart.map_err(|_| fault)?);
            }
        }
    }
    Ok(found)
}

fn step(mut cursor: Cursor) -> Result<Step> {
    let tokens = cursor.rest;
    let kind = kind(&mut cursor)?;
    let ends_as_prolog = matches!(cursor.rest, [dot, ..] if dot.is('.'));
    cursor.finish(if ends_as_prolog { "`,` or `;`" } else { "`,` or the end of the path" })?;
    Ok(Step { kind, text: token::text(tokens), at: token::extent(tokens) })
}

/// Whether the tokens are a proposition, or one with something after it that no expression has.
fn is_proposition(tokens: &[Token]) -> bool {
    let is_operator = |token: &Token| "<>=!+-*/%&|^?.".chars().any(|sign| token.is(sign));
    match tokens {
        [first, ..] if first.is('~') => true,
        [name, group, rest @ ..] if name.ident().is_some() && group.parenthesised().is_some() => {
            match rest {
                [] => true,
                [dot] => dot.is('.'),
                [bang, next, ..] if bang.is('!') => !next.is('='),
                [minus, next, ..] if minus.is_joint('-') && next.is('>') => true,
                [less, minus, rest @ ..] if less.is_joint('<') && minus.is('-') => {
                    rest.first().is_none_or(|next| next.spaced)
                }
                [next, ..] => {
                    !is_operator(next)
                        && !next.is_word("as")
                        && next.inside(Delimiter::Bracket).is_none()
                }
            }
        }
        _ => false,
    }
}

fn kind(cursor: &mut Cursor) -> Result<StepKind> {
    let tokens = cursor.rest;
    let is_retrieve = |tokens: &[Token]| {
        matches!(tokens, [word, next, ..]
            if word.is_word("retrieve") && (next.ident().is_some() || next.is('~')))
    };
    match tokens {
        [first, second, ..] if first.is_word("if") && second.is_word("let") => {
            cursor.take(1);
            kind(cursor)
        }
        [first, ..] if first.is_word("if") => {
            cursor.take(1);
            Ok(StepKind::Test(fragment::expr(cursor.all("a condition after `if`")?)?))
        }
        [first, ..] if first.is_word("let") => {
            let equals = equals(tokens);
            if let Some(equals) = equals.filter(|equals| is_aggregate(&tokens[equals + 1..])) {
                cursor.take(1);
                return aggregate(cursor, equals - 1);
            }
            binding(cursor, equals, "`=`").map(StepKind::Let)
        }
        [first, ..] if first.is_word("for") => {
            let word = tokens.iter().position(|token| token.is_word("in"));
            binding(cursor, word, "`in`").map(StepKind::For)
        }
        _ if is_retrieve(tokens) => {
            cursor.take(1);
            atom(cursor, false).map(StepKind::Retrieve)
        }
        _ if is_proposition(tokens) => atom(cursor, false).map(StepKind::Query),
        [bang, rest @ ..] if bang.is('!') && (is_proposition(rest) || is_retrieve(rest)) => {
            cursor.take(1);
            Ok(StepKind::Not(vec![step(cursor.part(rest.len()))?]))
        }
        [bang, group] if bang.is('!') && group.parenthesised().is_some() => {
            cursor.take(1);
            steps(cursor.parentheses()?).map(StepKind::Not)
        }
        _ => match equals(tokens) {
            Some(equals) => aggregate(cursor, equals),
            None => comparison(cursor.take(tokens.len())),
        },
    }
}

/// The position of the first `=` that is no part of another operator.
pub fn equals(tokens: &[Token]) -> Option<usize> {
    let colon = (0..tokens.len()).find(|&position| is_colon(tokens, position));
    (1..tokens.len()).find(|&position| {
        let (before, token) = (&tokens[position - 1], &tokens[position]);
        let is_start = token.is_joint('=') && tokens.get(position + 1).is_some_and(|it| it.is('='));
        let closes_type = || colon.is_some_and(|colon| colon < position);
        let is_end = || {
            "=!<.".chars().any(|sign| before.is_joint(sign))
                || before.is_joint('>') && !closes_type()
        };
        token.is('=') && !is_start && !is_end()
    })
}

fn aggregate(cursor: &mut Cursor, equals: usize) -> Result<StepKind> {
    let tokens = cursor.rest;
    let (result, ty) = annotated(cursor.part(equals), "a variable")?;
    cursor.take(1);
    let Some(Call { function, with, value }) = aggregate::call(cursor)? else {
        let found = error(&tokens[equals].at, "`=` here must be followed by an aggregate");
        return Err(found.help("write `let … = …` to bind, or `==` to compare").into());
    };
    let opening = token::text(&tokens[..tokens.len() - cursor.rest.len()]);
    let block = cursor.try_group(Delimiter::Brace);
    let path = steps(block.ok_or_else(|| cursor.expected("a path in braces"))?)?;
    let result = fragment::term(result, true)?;
    Ok(StepKind::Aggregate(Box::new(Aggregate {
        result,
        ty,
        function,
        with,
        value,
        path,
        opening,
    })))
}

/// Splits `something: Type`, where the type may be left out.
pub fn annotated<'a>(mut cursor: Cursor<'a>, what: &str) -> Result<(&'a [Token], Option<Type>)> {
    let Some(colon) = (1..cursor.rest.len()).find(|&at| is_colon(cursor.rest, at)) else {
        return Ok((cursor.all(what)?, None));
    };
    let subject = cursor.take(colon);
    cursor.take(1);
    Ok((subject, Some(fragment::ty(cursor.all("a type")?)?)))
}

/// A `let` or a `for`, whose `=` or `in` is at `middle`.
fn binding(cursor: &mut Cursor, middle: Option<usize>, sign: &str) -> Result<Box<Binding>> {
    let is_let = cursor.take(1)[0].is_word("let");
    let Some(middle) = middle else {
        cursor.take(cursor.rest.len());
        return Err(cursor.expected(sign));
    };
    let (pattern, ty) = annotated(cursor.part(middle - 1), "a pattern")?;
    let pattern = fragment::pattern(pattern)?;
    if let Some(ty) = &ty
        && super::pattern::variable(&pattern.syntax).is_none()
    {
        return unsupported(&ty.at, "a type on anything but a variable");
    }
    cursor.take(1);
    let division = matches!(cursor.rest, [pound, group, ..] if pound.is('#')
        && matches!(group.inside(Delimiter::Bracket), Some([word]) if word.is_word("division")));
    if division {
        let at = token::extent(cursor.take(2));
        let unwraps = matches!(&*pattern.syntax, syn::Pat::TupleStruct(it)
            if it.elems.len() == 1 && (it.path.is_ident("Some") || it.path.is_ident("Ok")));
        if !is_let || !unwraps {
            let message = "`#[division]` belongs on the value of `let Some(…)` or `let Ok(…)`";
            return Err(error(&at, message).into());
        }
    }
    let value = fragment::expr(cursor.all("an expression")?)?;
    Ok(Box::new(Binding { pattern, ty, value, division }))
}

fn comparison(tokens: &[Token]) -> Result<StepKind> {
    use syn::BinOp::{And, Eq, Ge, Gt, Le, Lt, Ne, Or};
    let is_inside = |start: usize| {
        (2..=4).filter_map(|length| tokens.get(start..start + length)).any(is_aggregate)
    };
    if let Some(start) = (0..tokens.len()).find(|&start| is_inside(start))
        && !tokens[..start].iter().any(|token| token.is_any(&["if", "match"]))
    {
        let found = error(&tokens[start].at, "an aggregate must be a step of its own");
        return Err(found.help("name its result, as in `n = count { … }, n > 3`").into());
    }
    let test = fragment::expr(tokens)?;
    let help = match &*test.syntax {
        syn::Expr::Binary(syn::ExprBinary {
            op: Eq(_) | Ne(_) | Lt(_) | Le(_) | Gt(_) | Ge(_),
            ..
        }) => return Ok(StepKind::Test(test)),
        syn::Expr::Binary(syn::ExprBinary { op: And(_) | Or(_), .. }) => {
            "separate steps with `,` and alternatives with `|`, or write `if` before a Rust condition"
        }
        syn::Expr::Macro(_) => "no group has this name; write `if` before a Rust condition",
        syn::Expr::Path(_) => "a proposition has parentheses, even without arguments",
        _ => "write `if` before a Rust condition",
    };
    let found = error(&test.at, "expected a proposition or a comparison");
    Err(found.help(help).into())
}
