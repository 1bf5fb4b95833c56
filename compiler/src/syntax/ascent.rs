//! Recognises Ascent's syntax in an item that could not be read, and says what to write instead.

use super::error;
use super::token::{self, Token};
use crate::diagnostic::Diagnostic;

/// The error points at the first such form, and its help covers them all.
pub fn habits(item: &[Token]) -> Option<Diagnostic> {
    let mut found = (0..item.len()).filter_map(|at| habit(&item[..at], &item[at..]));
    let (tokens, help) = found.next()?;
    let mut helps = vec![help];
    for (_, help) in found {
        if !helps.contains(&help) {
            helps.push(help);
        }
    }
    let refusal = error(&token::extent(tokens), "this is Ascent's syntax");
    Some(helps.into_iter().fold(refusal, Diagnostic::help))
}

fn habit<'a>(before: &[Token], rest: &'a [Token]) -> Option<(&'a [Token], &'static str)> {
    let starts_step = before.last().is_some_and(|last| last.is(',') || last.is('-'));
    let inside = |token: &'a Token| token.parenthesised().unwrap_or_default();
    match rest {
        [word, name, ..]
            if before.is_empty() && word.is_word("lattice") && name.ident().is_some() =>
        {
            let help = "write `#[lattice] relation`, or `#[min] relation` in place of `Dual`";
            Some((&rest[..1], help))
        }
        [less, one, two, ..] if less.is_joint('<') && one.is_joint('-') && two.is('-') => {
            Some((&rest[..3], "write `:-` for `<--`"))
        }
        [word, _, equals, ..] if starts_step && word.is_word("agg") && equals.is('=') => Some((
            &rest[..1],
            "write an aggregate as `n = count { r(x, _) }` or `m = max(y) { r(x, y) }`, and one of your own as `m = self::mode(y) { r(x, y) }`",
        )),
        [word, name, ..]
            if before.is_empty() && word.is_word("macro") && name.ident().is_some() =>
        {
            Some((&rest[..1], "write `group name(a, b) { … }`, with no `$` and no `: expr`"))
        }
        [word, bang, ..] if before.is_empty() && word.is_word("include_source") && bang.is('!') => {
            Some((
                &rest[..2],
                "write `include path::name;`, and `allog::source!` for `ascent_source!`",
            ))
        }
        [word, ..] if before.is_empty() && word.is_word("impl") => {
            Some((&rest[..1], "put all bounds on the struct"))
        }
        [word, ..] if word.is_any(&["if", "let"]) && is_after_proposition(before) => {
            Some((&rest[..1], "put a `,` before a condition"))
        }
        [group, ..] => {
            let mut terms = inside(group).split(|token| token.is(','));
            let marked = terms.find(|term| term.first().is_some_and(|first| first.is('?')))?;
            Some((&marked[..1], "a pattern needs no `?`"))
        }
        [] => None,
    }
}

/// What to do about an attribute of Ascent's.
pub fn attribute(word: &str) -> Option<&'static str> {
    match word {
        "ds" => Some("write `#[equivalence]` for `eqrel`, and a transitive rule for `trrel`"),
        "generate_run_timeout" => Some("every base has `set_budget`, which can limit its time"),
        "measure_rule_times" => Some("`allog run --profile` times the rules of a file"),
        _ => None,
    }
}

fn is_after_proposition(before: &[Token]) -> bool {
    matches!(before, [.., name, terms] if name.ident().is_some() && terms.parenthesised().is_some())
}
