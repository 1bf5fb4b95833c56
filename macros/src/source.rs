//! `allog::source!`, and the `include path::name;` that splices one into a program.
//!
//! One macro cannot read another's input, so a source is itself a macro. `rules!` calls it with the
//! program, cut at the `include`, and it calls `rules!` again with `@"identity" { items }` in that
//! place. The mark stays until the last source is in, so that none comes twice.

use std::hash::{DefaultHasher, Hash, Hasher};

use proc_macro2::{Delimiter, Group, Span, TokenStream, TokenTree};
use quote::{format_ident, quote, quote_spanned};

fn is(token: &TokenTree, sign: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == sign)
}

fn braced(token: &TokenTree) -> Option<TokenStream> {
    match token {
        TokenTree::Group(group) if group.delimiter() == Delimiter::Brace => Some(group.stream()),
        _ => None,
    }
}

/// The macro for `#[attributes] visibility name { items }`.
pub fn define(input: TokenStream) -> TokenStream {
    let tokens = Vec::from_iter(input.clone());
    let parts = match &tokens[..] {
        [start @ .., TokenTree::Ident(name), items] => braced(items).map(|it| (start, name, it)),
        _ => None,
    };
    let Some((start, name, items)) = parts else {
        let at = tokens.first().map_or_else(Span::call_site, TokenTree::span);
        return quote_spanned!(at=> ::core::compile_error! { "expected `name { items }`" });
    };
    let attributes = start.chunks(2).take_while(|pair| is(&pair[0], '#')).flatten().count();
    let (attributes, visibility) = start.split_at(attributes);
    // Exported macros all lie in the root of their crate, so each needs a name of its own.
    let (mut hasher, at) = (DefaultHasher::new(), name.span());
    (input.to_string(), at.file(), at.start().line).hash(&mut hasher);
    let hidden = format_ident!("__allog_source_{:016x}", hasher.finish());
    let is_public = matches!(visibility, [TokenTree::Ident(word)] if word == "pub");
    let export = is_public.then(|| quote!(#[macro_export] #[allow(non_local_definitions)]));
    let identity = hidden.to_string();
    quote! {
        #[doc(hidden)]
        #export
        macro_rules! #hidden {
            ({ $($runtime:tt)* } { $($before:tt)* } { $($after:tt)* }) => {
                $($runtime)*::rules! { $($before)* @#identity { #items } $($after)* }
            };
        }
        #(#attributes)*
        #[doc(inline)]
        #(#visibility)* use #hidden as #name;
    }
}

/// What comes of a program that may include sources.
pub enum Spliced {
    Whole(TokenStream),
    /// The call of the next source.
    Awaits(TokenStream),
}

pub fn splice(runtime: &TokenStream, program: TokenStream) -> Spliced {
    let mut tokens = Vec::from_iter(program);
    let identity = |mark: &[TokenTree]| match mark {
        [at, TokenTree::Literal(identity), items] if is(at, '@') => {
            Some((identity.to_string(), braced(items)?))
        }
        _ => None,
    };
    let marks = |tokens: &[TokenTree]| -> Vec<_> {
        let each = tokens.windows(3).enumerate();
        each.filter_map(|(at, mark)| Some((at, identity(mark)?))).collect()
    };
    let found = marks(&tokens);
    if let Some((at, (new, items))) = found.iter().find(|(_, (_, items))| !items.is_empty()) {
        let is_first = found.iter().filter(|(_, (other, _))| other == new).count() == 1;
        let emptied = TokenTree::from(Group::new(Delimiter::Brace, TokenStream::new()));
        let items = items.clone().into_iter().filter(|_| is_first);
        tokens.splice(at + 2..at + 3, [emptied].into_iter().chain(items));
    }
    if let Some((start, end)) = next_include(&tokens) {
        let (before, path, after) = (&tokens[..start], &tokens[start + 1..end], &tokens[end + 1..]);
        return Spliced::Awaits(quote!(#(#path)*! { { #runtime } { #(#before)* } { #(#after)* } }));
    }
    marks(&tokens).into_iter().rev().for_each(|(at, _)| drop(tokens.drain(at..at + 3)));
    Spliced::Whole(tokens.into_iter().collect())
}

/// The positions of the word and of the `;` in the first `include path;`.
fn next_include(tokens: &[TokenTree]) -> Option<(usize, usize)> {
    let is_in_path = |token: &&TokenTree| matches!(token, TokenTree::Ident(_)) || is(token, ':');
    (0..tokens.len()).find_map(|start| {
        let is_word = matches!(&tokens[start], TokenTree::Ident(word) if word == "include");
        let end = start
            + 1
            + is_word.then(|| tokens[start + 1..].iter().take_while(is_in_path).count())?;
        let starts_item = tokens[..start]
            .last()
            .is_none_or(|last| is(last, ';') || matches!(last, TokenTree::Group(_)));
        (starts_item && end > start + 1 && is(tokens.get(end)?, ';')).then_some((start, end))
    })
}
