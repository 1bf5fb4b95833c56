//! Tells the `|` between alternatives from Rust's.
//!
//! A `|` beside what is certainly a step parts alternatives. The others are Rust's if that makes one
//! test or binding of their operands. So `let z = x | y` is one step, and `x == 0 | small(x)` two.

use super::cursor::Cursor;
use super::path::equals;
use super::token::Token;

/// Cuts at each `|` that could stand between alternatives.
pub fn parts(mut cursor: Cursor) -> Vec<Cursor> {
    let (tokens, mut parts) = (cursor.rest, Vec::new());
    let (mut start, mut in_pattern) = (0, false);
    for (at, token) in tokens.iter().enumerate() {
        in_pattern = token.is_any(&["let", "for"])
            || in_pattern && !token.is_word("in") && (!token.is('=') || tokens[at - 1].is('.'));
        let continues = |next: &Token| token.is_joint('|') && (next.is('|') || next.is('='));
        let is_half =
            tokens.get(at + 1).is_some_and(continues) || at > 0 && tokens[at - 1].is_joint('|');
        if token.is('|') && !is_half && !in_pattern {
            parts.push(cursor.part(at - start));
            cursor.take(1);
            start = at + 1;
        }
    }
    parts.push(cursor);
    parts
}

/// Whether the tokens are meant as a step, even if Rust could take them for an operand of `|`.
pub fn is_step(tokens: &[Token]) -> bool {
    match tokens {
        [bang, rest @ ..] if bang.is('!') && !rest.first().is_some_and(|it| it.is('!')) => {
            is_step(rest)
        }
        [name, group] if group.parenthesised().is_some() => name.is_step,
        [group] if group.parenthesised().is_some() => {
            let inner = group.parenthesised().unwrap_or_default();
            group.is_step
                || inner.iter().any(|token| token.is(','))
                || inner.split(|token| token.is('|')).any(is_step)
        }
        // An aggregate
        [first, ..] => !first.is_any(&["if", "let", "for"]) && equals(tokens).is_some(),
        [] => false,
    }
}
