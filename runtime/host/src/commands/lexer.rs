//! Finding where each token of a command starts and ends.
//!
//! No token spans lines, so a command can be read a line at a time. Nothing fails here: a quote
//! that is not closed is a token of its own kind, and `literal` judges the contents later.

/// Byte positions in the text of an input.
pub type Span = std::ops::Range<usize>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    /// An identifier or a path. It may hold the `.` and `?` of Soufflé's names.
    Name,
    Number,
    Text,
    Char,
    /// A string or a character whose closing quote is not on its line.
    Unclosed,
    /// Punctuation, or any other character.
    Mark,
}

#[derive(Clone, Debug)]
pub struct Token {
    pub kind: TokenKind,
    pub span: Span,
}

const LINE_ENDS: [char; 2] = ['\n', '\r'];

/// The first token at or after `at`.
pub fn token(text: &str, at: usize) -> Option<Token> {
    let mut rest = &text[at..];
    loop {
        rest = rest.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
        match rest.starts_with("//") {
            true => rest = &rest[rest.find(LINE_ENDS)?..],
            false => break,
        }
    }
    let first = rest.chars().next()?;
    let (kind, length) = match first {
        '"' => quoted(rest, '"', TokenKind::Text),
        '\'' => quoted(rest, '\'', TokenKind::Char),
        'r' if rest[1..].trim_start_matches('#').starts_with('"') => raw(rest),
        '0'..='9' => (TokenKind::Number, number(rest)),
        _ if first.is_alphabetic() || matches!(first, '_' | '?') => (TokenKind::Name, name(rest)),
        '<' | '>' | '=' | '!' if rest[1..].starts_with('=') => (TokenKind::Mark, 2),
        _ => (TokenKind::Mark, first.len_utf8()),
    };
    let start = text.len() - rest.len();
    Some(Token { kind, span: start..start + length })
}

fn quoted(text: &str, quote: char, kind: TokenKind) -> (TokenKind, usize) {
    let mut escaped = false;
    for (at, c) in text.char_indices().skip(1) {
        match c {
            '\n' | '\r' => return (TokenKind::Unclosed, at),
            _ if c == quote && !escaped => return (kind, at + 1),
            _ => escaped = c == '\\' && !escaped,
        }
    }
    (TokenKind::Unclosed, text.len())
}

/// `r"…"` or `r#"…"#`.
fn raw(text: &str) -> (TokenKind, usize) {
    let hashes = &text[1..text.len() - text[1..].trim_start_matches('#').len()];
    for (at, c) in text.char_indices().skip(hashes.len() + 2) {
        match c {
            '\n' | '\r' => return (TokenKind::Unclosed, at),
            '"' if text[at + 1..].starts_with(hashes) => {
                return (TokenKind::Text, at + 1 + hashes.len());
            }
            _ => {}
        }
    }
    (TokenKind::Unclosed, text.len())
}

fn number(text: &str) -> usize {
    let bytes = text.as_bytes();
    let continues = |at: usize| match bytes[at] {
        b'+' | b'-' => matches!(bytes[at - 1], b'e' | b'E') && !text.starts_with("0x"),
        byte => byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'.'),
    };
    (1..bytes.len()).find(|&at| !continues(at)).unwrap_or(bytes.len())
}

fn name(text: &str) -> usize {
    // Accents written as separate characters are neither letters nor digits.
    let continues = |c: char| match c.is_ascii() {
        true => c.is_ascii_alphanumeric() || matches!(c, '_' | '?' | '.'),
        false => !c.is_whitespace(),
    };
    let mut rest = text.strip_prefix("r#").unwrap_or(text);
    loop {
        rest = rest.trim_start_matches(continues);
        match rest.strip_prefix("::") {
            Some(more) => rest = more,
            None => return text.len() - rest.len(),
        }
    }
}
