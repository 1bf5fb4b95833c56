//! Splits preprocessed text into tokens.

use std::ops::Range;

#[derive(Clone, PartialEq)]
pub enum TokenKind {
    /// A name or a keyword.
    Word,
    /// `.decl` and its like.
    Directive,
    /// Starts with a digit; the parser finds its value.
    Number,
    /// A string, with its escapes replaced.
    Text(String),
    Sign,
    /// Not a token, for this reason.
    Invalid(String),
    End,
}

#[derive(Clone)]
pub struct Token {
    pub kind: TokenKind,
    pub bytes: Range<usize>,
    pub line: usize,
}

const DIRECTIVES: &str = "comp decl functor include init input lattice limitsize number_type \
                          once output override plan pragma printsize symbol_type type";
const LONG_SIGNS: [&str; 5] = [":-", "<:", "<=", ">=", "!="];
const SIGNS: &str = "()[]{},;:.!=<>+-*/%^|$@";

/// The tokens of a program, of which the last is [`TokenKind::End`].
pub fn tokens(text: &str) -> Vec<Token> {
    let mut tokens: Vec<Token> = Vec::new();
    let (mut start, mut line) = (0, 0);
    // An annotation says nothing about the answers, so its tokens are dropped once it is closed.
    let (mut annotation, mut brackets) = (None, 0_usize);
    while start < text.len() {
        let rest = &text[start..];
        let (kind, length) = next(rest);
        if annotation.is_none() && (rest.starts_with("@[") || rest.starts_with("@![")) {
            (annotation, brackets) = (Some(tokens.len()), 0);
        }
        tokens.extend(kind.map(|kind| Token { kind, bytes: start..start + length, line }));
        match (&rest[..length], annotation) {
            ("\n", _) => line += 1,
            ("[", Some(_)) => brackets += 1,
            ("]", Some(first)) if brackets == 1 => {
                tokens.truncate(first);
                annotation = None;
            }
            ("]", Some(_)) => brackets -= 1,
            _ => {}
        }
        start += length;
    }
    tokens.push(Token { kind: TokenKind::End, bytes: start..start, line });
    tokens
}

/// What `text` starts with, and its length. Space has no kind.
fn next(text: &str) -> (Option<TokenKind>, usize) {
    let first = text.chars().next().unwrap_or(' ');
    let (kind, length) = match first {
        ' ' | '\n' => return (None, 1),
        '"' => string(text),
        '0'..='9' => (TokenKind::Number, number(text)),
        '.' if is_directive(&text[1..]) => (TokenKind::Directive, 1 + word(&text[1..])),
        _ if in_word(first) => (TokenKind::Word, word(text)),
        _ if LONG_SIGNS.iter().any(|sign| text.starts_with(sign)) => (TokenKind::Sign, 2),
        _ if SIGNS.contains(first) => (TokenKind::Sign, 1),
        _ => (TokenKind::Invalid(format!("unexpected character {first:?}")), first.len_utf8()),
    };
    (Some(kind), length)
}

fn in_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_' || c == '?'
}

fn word(text: &str) -> usize {
    text.find(|c| !in_word(c)).unwrap_or(text.len())
}

fn rest_of_line(text: &str) -> usize {
    text.find('\n').unwrap_or(text.len())
}

/// In `a(1).input(2).` the dot ends a fact, and in `a.type.b` it joins names.
fn is_directive(text: &str) -> bool {
    let (name, after) = text.split_at(word(text));
    DIRECTIVES.split(' ').any(|known| known == name) && !after.starts_with(['(', '.'])
}

/// Takes in letters and further dots, so that `12ab` and `10.0.0.1` are judged as a whole.
fn number(text: &str) -> usize {
    let mut length = word(text);
    while matches!(text.as_bytes()[length..], [b'.', b'0'..=b'9', ..]) {
        length += 1 + word(&text[length + 1..]);
    }
    length
}

fn string(text: &str) -> (TokenKind, usize) {
    let (mut value, mut unknown) = (String::new(), None);
    let mut chars = text.char_indices().skip(1).take_while(|&(_, c)| c != '\n');
    while let Some((offset, c)) = chars.next() {
        match (c, unknown) {
            ('"', None) => return (TokenKind::Text(value), offset + 1),
            ('"', Some(c)) => {
                let reason = format!("unknown escape `\\{c}`; a backslash is written `\\\\`");
                return (TokenKind::Invalid(reason), offset + 1);
            }
            ('\\', _) => match chars.next().map(|(_, c)| escape(c).ok_or(c)) {
                Some(Ok(c)) => value.push(c),
                Some(Err(c)) => unknown = unknown.or(Some(c)),
                None => break,
            },
            _ => value.push(c),
        }
    }
    (TokenKind::Invalid("this string has no closing `\"` on its line".into()), rest_of_line(text))
}

fn escape(letter: char) -> Option<char> {
    match letter {
        '"' | '\'' | '\\' => Some(letter),
        // These are the control characters 7 to 13, in order.
        _ => "abtnvfr".find(letter).map(|position| char::from(7 + position as u8)),
    }
}
