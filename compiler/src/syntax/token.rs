//! Token trees that know where they were written, whether in a file or in a macro call.

use proc_macro2::{Delimiter, Group, Ident, Literal, Punct, Spacing, TokenStream, TokenTree};

use crate::source::Location;

/// Brackets nested deeper become a [`TokenKind::Invalid`], so that recursion over tokens is safe.
pub const MAX_DEPTH: usize = 48;
pub const TOO_DEEP: &str = "this is nested too deeply";

#[derive(Clone)]
pub struct Token {
    pub kind: TokenKind,
    pub at: Location,
    pub line: usize,
    /// Only ever compared with that of another token.
    pub column: usize,
    /// Whether a gap separates it from the token before.
    pub spaced: bool,
    /// Whether it is known to start a step: it names a relation, or holds what a group stands for.
    pub is_step: bool,
}

#[derive(Clone)]
pub enum TokenKind {
    Ident(Ident),
    Punct(Punct),
    Literal(Literal),
    Group(Delimiter, Vec<Token>),
    /// Text that is no token, and why. The item that holds it reports it.
    Invalid(String),
}

impl Token {
    pub fn ident(&self) -> Option<&Ident> {
        match &self.kind {
            TokenKind::Ident(ident) => Some(ident),
            _ => None,
        }
    }

    pub fn is_word(&self, word: &str) -> bool {
        self.ident().is_some_and(|ident| ident == word)
    }

    pub fn is_any(&self, words: &[&str]) -> bool {
        words.iter().any(|word| self.is_word(word))
    }

    pub fn is(&self, sign: char) -> bool {
        matches!(&self.kind, TokenKind::Punct(punct) if punct.as_char() == sign)
    }

    /// Whether it is `sign`, and the first part of a longer operator.
    pub fn is_joint(&self, sign: char) -> bool {
        self.is(sign)
            && matches!(&self.kind, TokenKind::Punct(it) if it.spacing() == Spacing::Joint)
    }

    pub fn inside(&self, wanted: Delimiter) -> Option<&[Token]> {
        match &self.kind {
            TokenKind::Group(delimiter, tokens) if *delimiter == wanted => Some(tokens),
            _ => None,
        }
    }

    pub fn parenthesised(&self) -> Option<&[Token]> {
        self.inside(Delimiter::Parenthesis)
    }

    pub fn string(&self) -> Option<String> {
        let TokenKind::Literal(literal) = &self.kind else { return None };
        match syn::Lit::new(literal.clone()) {
            syn::Lit::Str(text) if text.suffix().is_empty() => Some(text.value()),
            _ => None,
        }
    }

    /// For "found …".
    pub fn describe(&self) -> String {
        match &self.kind {
            TokenKind::Group(Delimiter::None, _) => "a macro argument".into(),
            TokenKind::Group(delimiter, _) => format!("`{}`", brackets(*delimiter).0.trim()),
            _ => format!("`{}`", text(std::slice::from_ref(self))),
        }
    }
}

fn brackets(delimiter: Delimiter) -> (&'static str, &'static str) {
    match delimiter {
        Delimiter::Parenthesis => ("(", ")"),
        Delimiter::Bracket => ("[", "]"),
        Delimiter::Brace => ("{ ", " }"),
        Delimiter::None => ("", ""),
    }
}

/// The tokens of a macro call.
pub fn from_stream(stream: TokenStream) -> Vec<Token> {
    convert(stream, 0)
}

fn convert(stream: TokenStream, depth: usize) -> Vec<Token> {
    let (mut tokens, mut end) = (Vec::new(), None);
    for tree in stream {
        let (span, start) = (tree.span(), tree.span().start());
        let touches = end.replace(span.end()) == Some(start);
        let spaced = !touches
            && !matches!(tokens.last(), Some(Token { kind: TokenKind::Punct(p), .. })
            if p.spacing() == Spacing::Joint && !matches!(tree, TokenTree::Literal(_)));
        let kind = match tree {
            TokenTree::Ident(ident) => TokenKind::Ident(ident),
            TokenTree::Punct(punct) => TokenKind::Punct(punct),
            TokenTree::Literal(literal) => TokenKind::Literal(literal),
            TokenTree::Group(_) if depth == MAX_DEPTH => TokenKind::Invalid(TOO_DEEP.into()),
            TokenTree::Group(group) => {
                let inner = convert(group.stream(), depth + 1);
                // Another macro's argument needs its invisible brackets only to keep an operator
                // in.
                let is_operator = |token: &Token| matches!(token.kind, TokenKind::Punct(_));
                if group.delimiter() == Delimiter::None
                    && (tokens.is_empty() && inner.get(1).is_some_and(|it| it.is('='))
                        || !inner.iter().any(|it| is_operator(it) || it.is_word("as")))
                {
                    tokens.extend(inner);
                    continue;
                }
                TokenKind::Group(group.delimiter(), inner)
            }
        };
        let at = Location::token(span);
        tokens.push(Token {
            kind,
            at,
            line: start.line,
            column: start.column,
            spaced,
            is_step: false,
        });
    }
    for position in 0..tokens.len() {
        if needs_parentheses(&tokens, position)
            && let TokenKind::Group(delimiter, _) = &mut tokens[position].kind
        {
            *delimiter = Delimiter::Parenthesis;
        }
    }
    tokens
}

/// Whether this is another macro's `$argument` next to an operator. rustc ignores invisible
/// brackets in what a procedural macro returns, and would read `2 * $argument` as `2 * a + b`.
pub fn needs_parentheses(tokens: &[Token], position: usize) -> bool {
    let Some(inner @ [_, ..]) = tokens[position].inside(Delimiter::None) else { return false };
    let is_operator = |token: &Token| "+-*/%^&|<>!.?".chars().any(|sign| token.is(sign));
    let is_operand = match &tokens[..position] {
        [.., first, second] if second.is('=') => "=!<>.".chars().any(|sign| first.is_joint(sign)),
        before => before.last().is_some_and(is_operator),
    };
    let next = tokens.get(position + 1);
    let is_receiver =
        next.is_some_and(|next| next.is('.') || next.inside(Delimiter::Bracket).is_some());
    let is_operand = is_operand
        || is_receiver
        || next.is_some_and(|next| is_operator(next) || next.is_joint('=') || next.is_word("as"));
    is_operand
        && match super::fragment::parse(inner, "", syn::parse::Parse::parse) {
            Ok(syn::Expr::Binary(_) | syn::Expr::Cast(_) | syn::Expr::Range(_)) => true,
            Ok(syn::Expr::Unary(_) | syn::Expr::Reference(_)) => is_receiver,
            _ => false,
        }
}

pub fn to_stream(tokens: &[Token]) -> TokenStream {
    let tree = |token: &Token| -> Option<TokenTree> {
        Some(match &token.kind {
            TokenKind::Ident(ident) => ident.clone().into(),
            TokenKind::Punct(punct) => punct.clone().into(),
            TokenKind::Literal(literal) => literal.clone().into(),
            TokenKind::Group(delimiter, inner) => {
                let mut group = Group::new(*delimiter, to_stream(inner));
                if let Location::Tokens(span, _) = token.at {
                    group.set_span(span);
                }
                group.into()
            }
            TokenKind::Invalid(_) => return None,
        })
    };
    tokens.iter().filter_map(tree).collect()
}

/// The tokens as they were written, on one line and without comments.
pub fn text(tokens: &[Token]) -> String {
    let mut line = String::new();
    for token in tokens {
        if token.spaced && !line.is_empty() {
            line.push(' ');
        }
        match &token.kind {
            TokenKind::Ident(ident) => line += &ident.to_string(),
            TokenKind::Punct(punct) => line.push(punct.as_char()),
            TokenKind::Literal(literal) => line += &literal_text(literal),
            TokenKind::Group(delimiter, inner) => {
                let (open, close) = brackets(*delimiter);
                line.extend([open, &text(inner), close]);
            }
            TokenKind::Invalid(_) => {}
        }
    }
    line
}

/// Line breaks and marks of text direction are escaped, since the text ends up in doc comments.
fn literal_text(literal: &Literal) -> String {
    let is_awkward =
        |c: char| c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let written = literal.to_string();
    if !written.contains(is_awkward) {
        return written;
    }
    match syn::Lit::new(literal.clone()) {
        syn::Lit::Str(text) => format!("{:?}", text.value()),
        syn::Lit::Char(character) => format!("{:?}", character.value()),
        syn::Lit::ByteStr(bytes) => Literal::byte_string(&bytes.value()).to_string(),
        syn::Lit::CStr(text) => Literal::c_string(&text.value()).to_string(),
        _ => written.replace(is_awkward, " "),
    }
}

/// From the first token to the last. There must be one.
pub fn extent(tokens: &[Token]) -> Location {
    tokens[0].at.to(&tokens[tokens.len() - 1].at)
}

/// Every token, those inside brackets too, in the order of writing.
pub fn flattened(tokens: &[Token]) -> Vec<&Token> {
    let mut all = Vec::new();
    for token in tokens {
        all.push(token);
        if let TokenKind::Group(_, inner) = &token.kind {
            all.extend(flattened(inner));
        }
    }
    all
}

#[test]
fn an_argument_of_another_macro_stays_one_operand() {
    let invisible = |tokens| Group::new(Delimiter::None, tokens);
    let (sum, ty) = (invisible(quote::quote!(a + b)), invisible(quote::quote!(Vec<u8>)));
    let tokens = from_stream(quote::quote!(2 * #sum, #sum.abs(), let x = #sum, Option<#ty>));
    assert_eq!(text(&tokens).replace(' ', ""), "2*(a+b),(a+b).abs(),letx=a+b,Option<Vec<u8>>");
}
