//! `match`, whose patterns are those of C++'s `std::regex`: ECMAScript's syntax, over bytes.
//!
//! `translate` rewrites a pattern for fancy-regex. That runs a finite automaton, in time linear in
//! the text, wherever it can. It backtracks only around a lookahead or a backreference, which can
//! take exponential time, so such a match gives up after [`MOST_BACKTRACKS`].
//!
//! An ECMAScript engine such as regress would not do: it has no such bound, and ECMAScript itself
//! lacks C++'s `[[:digit:]]`, `[[=a=]]` and `[[.a.]]`.

mod brackets;
mod translate;

use std::cell::RefCell;
use std::collections::HashMap;

use fancy_regex::{BytesMode, Regex, RegexBuilder};

use super::Outcome;

/// Patterns can come from data, so only so many stay compiled.
const KEPT: usize = 4096;
const MOST_BACKTRACKS: usize = 1_000_000;

const INVALID: &str = "a `match` with an invalid pattern";
const TOO_LONG: &str = "a `match` that backtracks too much";

thread_local! {
    static COMPILED: RefCell<HashMap<Box<str>, Option<Regex>>> = RefCell::default();
}

/// Whether the pattern matches the whole text.
pub fn matches(pattern: &str, text: &str) -> Outcome<bool> {
    COMPILED.with_borrow_mut(|compiled| {
        let regex = match compiled.get(pattern) {
            Some(known) => known,
            None => {
                if compiled.len() == KEPT {
                    compiled.clear();
                }
                compiled.entry(pattern.into()).or_insert(compile(pattern))
            }
        };
        regex.as_ref().ok_or(INVALID)?.is_match(text.as_bytes()).or(Err(TOO_LONG))
    })
}

fn compile(pattern: &str) -> Option<Regex> {
    RegexBuilder::new(&translate::whole_text(pattern.as_bytes())?)
        .bytes_mode(BytesMode::Ascii)
        .backtrack_limit(MOST_BACKTRACKS)
        .build()
        .ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_mean_what_they_do_in_cpp() {
        // A pattern, a text that it matches, and one that it does not.
        let cases = [
            ("a|ab", "ab", "abb"),
            (r"\<[[:digit:]\W]+\>\/", "<1 2>/", "<a>/"),
            (r"[[&&~\w-]+[a-c-e]", "[&~x--", "xd"),
            (r"[^][]*\x41{2}", "\nAA", "AA"),
            (".", "a", "\r"),
            ("..", "é", "a"),
            ("a$", "a", "a\n"),
            (r"\s\h\z", "\x0bhz", " 1"),
            ("[[:w:]]+", "a_1", "a-1"),
            ("[[:d:][:s:]]+", "1 2", "d"),
            ("[^[:ALPHA:]]", "1", "q"),
            ("[[=a=]]+", "aA", "=]"),
            ("[[.a.]-c[.space.]]+", "b ", ".]"),
            ("a*+a", "aa", "b"),
            ("a{2}{2}", "aaaa", "aa"),
            ("(?:)*a{0,}?}]", "a}]", "a"),
            (r".*\bb\B.", "a bc", "abc"),
            ("(?!ab).*", "ac", "abc"),
            ("(?=.*1)[a-z1]+", "a1b", "ab"),
            (r"(a|b)(?:c)(d)\2\1", "bcddb", "bcdda"),
        ];
        for (pattern, matching, other) in cases {
            let found = [matching, other].map(|text| matches(pattern, text));
            assert_eq!(found, [Ok(true), Ok(false)], "{pattern}");
        }
    }

    #[test]
    fn what_cpp_refuses_is_invalid() {
        let patterns = r"a)(b (a a{x} a{,2} a{2,1} b.*[ *a ^* (?=a)+ (?i)a (?<=a)b (a\1) \1(a) \x4
                         [b-a] [a-\d] [[:words:]] [[:^alpha:]] [[:alpha] [[=ab=]] [[.nothing.]] a\";
        for pattern in patterns.split_whitespace() {
            assert_eq!(matches(pattern, "a"), Err(INVALID), "{pattern}");
        }
    }

    #[test]
    fn no_match_takes_exponential_time() {
        let text = "a".repeat(200);
        assert_eq!(matches("(a*)*b", &text), Ok(false));
        assert_eq!(matches(r"(a|aa)*\bb", &text), Ok(false));
        assert_eq!(matches(r"(a|aa)*\1(?=b).", &text), Err(TOO_LONG));
    }
}
