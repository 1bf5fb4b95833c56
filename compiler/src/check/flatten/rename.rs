//! Makes an expression use the names that its variables ended up with.
//!
//! Two variables of a rule can share a written name, so one is renamed. That replaces tokens,
//! unless braces could give the name another meaning; then a `let` around the expression restores
//! it.

use proc_macro2::{Delimiter, Group, Spacing, TokenStream, TokenTree};
use quote::ToTokens;
use syn::Ident;

/// Each pair is a name as written, and the name to use.
pub fn rename(expr: &syn::Expr, names: &[(&Ident, &Ident)]) -> syn::Expr {
    if names.is_empty() {
        return expr.clone();
    }
    let replaced =
        replace(expr.to_token_stream(), names).and_then(|tokens| syn::parse2(tokens).ok());
    replaced.unwrap_or_else(|| {
        let (written, used): (Vec<&Ident>, Vec<&Ident>) = names.iter().copied().unzip();
        syn::parse_quote!({ #(let #written = #used;)* #expr })
    })
}

/// `None` if braces could give a name another meaning, as in `Point { x }` and `"{x}"`.
fn replace(tokens: TokenStream, names: &[(&Ident, &Ident)]) -> Option<TokenStream> {
    let tokens: Vec<TokenTree> = tokens.into_iter().collect();
    let sign = |position: usize| match tokens.get(position) {
        Some(TokenTree::Punct(it)) => Some((it.as_char(), it.spacing())),
        _ => None,
    };
    let is_variable = |position: usize| {
        let [earlier, before] = [2, 1].map(|back| sign(position.wrapping_sub(back)).map(|it| it.0));
        let is_member = before == Some('.') && earlier != before || before == Some(':');
        let is_prefix =
            matches!(sign(position + 1), Some((':', Spacing::Joint) | ('!', Spacing::Alone)));
        let is_called = matches!(tokens.get(position + 1), Some(TokenTree::Group(group))
            if group.delimiter() == Delimiter::Parenthesis);
        !is_member && !is_prefix && !is_called
    };
    let replaced = |(position, token): (usize, &TokenTree)| match token {
        TokenTree::Group(group) if group.delimiter() == Delimiter::Brace => None,
        TokenTree::Literal(literal) if literal.to_string().contains('{') => None,
        TokenTree::Group(group) => {
            let mut new = Group::new(group.delimiter(), replace(group.stream(), names)?);
            new.set_span(group.span());
            Some(TokenTree::from(new))
        }
        TokenTree::Ident(name) if is_variable(position) => {
            let used = names.iter().find(|(written, _)| *written == name).map_or(name, |it| it.1);
            Some(used.clone().into())
        }
        _ => Some(token.clone()),
    };
    tokens.iter().enumerate().map(replaced).collect()
}
