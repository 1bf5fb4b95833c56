//! Cuts a file into Rust tokens.
//!
//! proc-macro2 could, but inside a macro its tokens have no offsets, it stops at the first fault,
//! and it has no limit on nesting. It still decides what is a valid identifier or literal.

use proc_macro2::{Delimiter, Ident, Literal, Punct, Spacing, Span};

use super::token::{MAX_DEPTH, TOO_DEEP, Token, TokenKind};
use crate::source::{BOM, FileId, Location};

const SIGNS: &str = "~!@#$%^&*-=+|;:,<.>/?";

/// A bracket that is not yet closed.
struct Open {
    delimiter: Delimiter,
    /// The bracket itself, which will become the group.
    token: Token,
    /// The tokens before it.
    before: Vec<Token>,
}

struct Lexer<'a> {
    file: FileId,
    text: &'a str,
    offset: usize,
    line: usize,
    line_start: usize,
    spaced: bool,
    tokens: Vec<Token>,
    open: Vec<Open>,
}

pub fn tokens(file: FileId, text: &str) -> Vec<Token> {
    let offset = text.len() - text.trim_start_matches(BOM).len();
    let (tokens, open) = (Vec::new(), Vec::new());
    let mut lexer =
        Lexer { file, text, offset, line: 1, line_start: offset, spaced: false, tokens, open };
    while let Some(first) = lexer.rest().chars().next() {
        lexer.next(first);
    }
    lexer.abandon(0);
    lexer.tokens
}

impl<'a> Lexer<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.offset..]
    }

    fn skip(&mut self, length: usize) {
        let start = self.offset;
        for (position, _) in self.rest()[..length].match_indices('\n') {
            (self.line, self.line_start) = (self.line + 1, start + position + 1);
        }
        (self.offset, self.spaced) = (start + length, true);
    }

    fn token(&mut self, length: usize, kind: TokenKind) -> Token {
        let (line, column, spaced) = (self.line, self.offset - self.line_start, self.spaced);
        let at = Location::Text(self.file, self.offset..self.offset + length);
        self.skip(length);
        self.spaced = false;
        Token { kind, at, line, column, spaced, is_step: false }
    }

    fn push(&mut self, length: usize, kind: TokenKind) {
        let token = self.token(length, kind);
        self.tokens.push(token);
    }

    fn next(&mut self, first: char) {
        let rest = self.rest();
        match first {
            _ if first.is_whitespace() => self.skip(first.len_utf8()),
            _ if rest.starts_with("//") => self.comment(line_length(rest), 0),
            _ if rest.starts_with("/*") => match block_comment_length(rest) {
                Some(length) => self.comment(length, 2),
                None => self.unfinished(2, "comment"),
            },
            '(' => self.enter(Delimiter::Parenthesis),
            '[' => self.enter(Delimiter::Bracket),
            '{' => self.enter(Delimiter::Brace),
            ')' => self.leave(Delimiter::Parenthesis, first),
            ']' => self.leave(Delimiter::Bracket, first),
            '}' => self.leave(Delimiter::Brace, first),
            '0'..='9' => self.literal(number_length(rest)),
            '"' => self.string(0),
            '\'' => self.quote(0),
            _ if SIGNS.contains(first) => self.sign(first),
            _ => self.word(first),
        }
    }

    /// A doc comment becomes the attribute that a macro would get.
    fn comment(&mut self, length: usize, closing: usize) {
        let body = &self.rest()[2..length - closing];
        let mark = if closing == 0 { '/' } else { '*' };
        let inner = body.strip_prefix('!');
        let outer = body.strip_prefix(mark).filter(|doc| !doc.starts_with(mark));
        let Some(doc) = inner.or(outer.filter(|doc| closing == 0 || !doc.is_empty())) else {
            return self.skip(length);
        };
        let sign = |sign| TokenKind::Punct(Punct::new(sign, Spacing::Alone));
        let pound = self.token(length, sign('#'));
        let part = |kind| Token { kind, at: pound.at.clone(), ..pound };
        let words = [
            TokenKind::Ident(Ident::new("doc", Span::call_site())),
            sign('='),
            TokenKind::Literal(Literal::string(&doc.replace('\r', ""))),
        ];
        let attribute = part(TokenKind::Group(Delimiter::Bracket, words.map(part).into()));
        let bang = inner.map(|_| part(sign('!')));
        self.tokens.extend([Some(pound), bang, Some(attribute)].into_iter().flatten());
    }

    fn sign(&mut self, sign: char) {
        if sign == ';' {
            // Only a macro has a `;` directly in parentheses, so these lack their `)`.
            let is_plain = |open: &&Open| open.delimiter == Delimiter::Parenthesis;
            let is_macro = |open: &Open| matches!(&open.before[..], [.., name, bang] if bang.is('!') && name.ident().is_some());
            if !self.open.iter().any(is_macro) {
                self.abandon(self.open.len() - self.open.iter().rev().take_while(is_plain).count());
            }
        }
        let after = &self.rest()[1..];
        let joint = after.starts_with(|next| SIGNS.contains(next))
            && !after.starts_with("//")
            && !after.starts_with("/*");
        let spacing = if joint { Spacing::Joint } else { Spacing::Alone };
        self.push(1, TokenKind::Punct(Punct::new(sign, spacing)));
    }

    fn enter(&mut self, delimiter: Delimiter) {
        let bracket = &self.rest()[..1];
        let token = self.token(1, TokenKind::Invalid(format!("this `{bracket}` is never closed")));
        if self.open.len() == MAX_DEPTH {
            self.tokens.push(Token { kind: TokenKind::Invalid(TOO_DEEP.into()), ..token });
            // The brackets that follow would each be reported as out of place.
            let length = self.rest().find(';').unwrap_or(self.rest().len());
            self.skip(length);
            let cause = self.tokens.pop();
            self.tokens = self.open.drain(..).next().map_or_else(Vec::new, |open| open.before);
            return self.tokens.extend(cause);
        }
        self.open.push(Open { delimiter, token, before: std::mem::take(&mut self.tokens) });
    }

    fn leave(&mut self, delimiter: Delimiter, bracket: char) {
        let Some(depth) = self.open.iter().rposition(|open| open.delimiter == delimiter) else {
            return self.push(1, TokenKind::Invalid(format!("this `{bracket}` closes nothing")));
        };
        self.abandon(depth + 1);
        let Open { token, before, .. } = self.open.remove(depth);
        let at = token.at.to(&Location::Text(self.file, self.offset..self.offset + 1));
        self.skip(1);
        let kind = TokenKind::Group(delimiter, std::mem::replace(&mut self.tokens, before));
        self.tokens.push(Token { kind, at, ..token });
        self.spaced = false;
    }

    /// Gives up on the brackets past `depth`. What they hold takes their place.
    fn abandon(&mut self, depth: usize) {
        for Open { token, mut before, .. } in self.open.drain(depth..).rev() {
            before.push(token);
            before.append(&mut self.tokens);
            self.tokens = before;
        }
    }

    /// Reading goes on at the end of the line, or at a `;` that ends it.
    fn unfinished(&mut self, opening: usize, what: &str) {
        self.push(opening, TokenKind::Invalid(format!("this {what} is never closed")));
        let line = self.rest()[..line_length(self.rest())].trim_end();
        self.skip(line.strip_suffix(';').unwrap_or(line).len());
    }

    /// A string whose prefix, such as `r#`, is `start` bytes long.
    fn string(&mut self, start: usize) {
        let (prefix, body) = (&self.rest()[..start], &self.rest()[start + 1..]);
        let length = if prefix.contains('r') {
            let closing = format!("\"{}", prefix.trim_start_matches(['b', 'c', 'r']));
            body.find(&closing).map(|end| end + closing.len())
        } else {
            quoted_length(body, '"')
        };
        match length {
            Some(length) => self.literal(start + 1 + length + word_length(&body[length..])),
            None => self.unfinished(start + 1, "string"),
        }
    }

    /// A character, or the tick of a lifetime.
    fn quote(&mut self, start: usize) {
        let body = &self.rest()[start + 1..];
        let name = word_length(body);
        if start == 0 && name > 0 && !body[name..].starts_with('\'') {
            return self.push(1, TokenKind::Punct(Punct::new('\'', Spacing::Joint)));
        }
        match quoted_length(body, '\'').filter(|&length| !body[..length].contains('\n')) {
            Some(length) => self.literal(start + 1 + length),
            None => self.unfinished(start + 1, "character literal"),
        }
    }

    fn literal(&mut self, length: usize) {
        let text = &self.rest()[..length];
        let kind = match text.replace("\r\n", "\n").parse::<Literal>() {
            Ok(mut literal) => {
                literal.set_span(Span::call_site());
                TokenKind::Literal(literal)
            }
            Err(_) if text.starts_with('\'') => {
                TokenKind::Invalid("this is not one character; text goes in double quotes".into())
            }
            Err(_) if text.contains('\\') => {
                TokenKind::Invalid("this has an invalid escape".into())
            }
            Err(_) => TokenKind::Invalid("this is not a valid literal".into()),
        };
        self.push(length, kind);
    }

    fn word(&mut self, first: char) {
        let rest = self.rest();
        let mut length = word_length(rest);
        let (word, after) = rest.split_at(length);
        let hashes = after.len() - after.trim_start_matches('#').len();
        match word {
            "b" if after.starts_with('\'') => return self.quote(1),
            "b" | "c" if after.starts_with('"') => return self.string(1),
            "r" | "br" | "cr" if after[hashes..].starts_with('"') => {
                return self.string(length + hashes);
            }
            "r" if hashes == 1 => length += 1 + word_length(&after[1..]),
            _ => {}
        }
        let kind = match identifier(&rest[..length]) {
            Some(ident) => TokenKind::Ident(ident),
            None if length > first.len_utf8() => TokenKind::Invalid(format!(
                "`{}` is not a valid name",
                rest[..length].escape_debug()
            )),
            None => TokenKind::Invalid(format!("unexpected character `{}`", first.escape_debug())),
        };
        self.push(length.max(first.len_utf8()), kind);
    }
}

fn identifier(word: &str) -> Option<Ident> {
    let name = word.strip_prefix("r#").unwrap_or(word);
    let is_valid = if name.is_ascii() {
        name.starts_with(|first: char| !first.is_ascii_digit())
    } else {
        syn::parse_str::<Ident>(name).is_ok_and(|ident| ident.to_string().len() <= name.len())
            && !name.contains([BOM, '\u{200e}', '\u{200f}'])
    };
    match name {
        _ if !is_valid => None,
        _ if name == word => Some(Ident::new(name, Span::call_site())),
        "_" | "self" | "Self" | "super" | "crate" => None,
        _ => Some(Ident::new_raw(name, Span::call_site())),
    }
}

fn line_length(text: &str) -> usize {
    text.find('\n').unwrap_or(text.len())
}

fn word_length(text: &str) -> usize {
    let continues =
        |c: char| c.is_alphanumeric() || c == '_' || !c.is_ascii() && !c.is_whitespace();
    text.find(|c| !continues(c)).unwrap_or(text.len())
}

/// Up to and with the closing quote.
fn quoted_length(body: &str, quote: char) -> Option<usize> {
    let mut escaped = false;
    let closes = |c: char| {
        let closes = c == quote && !escaped;
        escaped = c == '\\' && !escaped;
        closes
    };
    body.find(closes).map(|end| end + 1)
}

fn block_comment_length(text: &str) -> Option<usize> {
    let (mut depth, mut length) = (1_usize, 2);
    while depth > 0 {
        (depth, length) = match text.as_bytes().get(length..length + 2)? {
            b"/*" => (depth + 1, length + 2),
            b"*/" => (depth - 1, length + 2),
            _ => (depth, length + 1),
        };
    }
    Some(length)
}

fn number_length(text: &str) -> usize {
    let is_decimal = |part: &str| part.chars().all(|c| c.is_ascii_digit() || "_.".contains(c));
    let mut length = word_length(text);
    // In `1..2` and `1.max(2)` the dot is not the number's.
    if let Some(after) = text[length..].strip_prefix('.')
        && is_decimal(&text[..length])
        && !after.starts_with('.')
        && (word_length(after) == 0 || after.starts_with(|c: char| c.is_ascii_digit()))
    {
        length += 1 + word_length(after);
    }
    if text[..length].strip_suffix(['e', 'E']).is_some_and(is_decimal)
        && text[length..].starts_with(['+', '-'])
    {
        length += 1 + word_length(&text[length + 1..]);
    }
    length
}
