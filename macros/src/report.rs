//! Diagnostics as tokens that make rustc show them.

use std::fmt::Write;

use allog_compiler::driver::{Diagnostic, Location, Sources};
use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{quote, quote_spanned};

pub struct Reporter<'a> {
    pub sources: &'a Sources,
    pub program: TokenStream,
}

impl Reporter<'_> {
    /// rustc underlines from the first token of the call to the last.
    pub fn error(&self, diagnostic: &Diagnostic) -> TokenStream {
        let (first, last) = self.spans(diagnostic.location());
        let text = format!("[{}] {}", diagnostic.code(), self.text(diagnostic));
        let callee = quote_spanned!(first=> ::core::compile_error!);
        quote_spanned!(last=> #callee { #text })
    }

    /// On stable Rust a macro can warn only by using something deprecated.
    pub fn warning(&self, diagnostic: &Diagnostic) -> TokenStream {
        let (name, text) = (diagnostic.code().to_string().replace('-', "_"), self.text(diagnostic));
        let declared = Ident::new(&name, Span::call_site());
        let used = Ident::new(&name, self.spans(diagnostic.location()).0);
        quote! {
            const _: () = {
                #[deprecated = #text]
                const fn #declared() {}
                #used()
            };
        }
    }

    /// All that has no span to carry it goes into the message.
    fn text(&self, diagnostic: &Diagnostic) -> String {
        let mut text = diagnostic.message().to_owned();
        let own = self.place(diagnostic.location());
        if let Location::Text(..) = diagnostic.location() {
            let _ = write!(text, "\n --> {own}");
        }
        for (at, label) in diagnostic.labels() {
            let _ = match self.place(at) {
                place if place == own => write!(text, "\nnote: {label}"),
                place => write!(text, "\nnote: {place}: {label}"),
            };
        }
        for help in diagnostic.helps() {
            let _ = write!(text, "\nhelp: {help}");
        }
        text
    }

    fn place(&self, at: &Location) -> String {
        match at {
            Location::Tokens(first, _) => format!("line {}", first.start().line),
            Location::Text(file, bytes) => {
                let (line, column) = self.sources.line_and_column(*file, bytes.start);
                format!("{}:{line}:{column}", self.sources.path(*file).display())
            }
        }
    }

    /// What lies in a file is shown at the `include` that names it, or else at the first.
    fn spans(&self, at: &Location) -> (Span, Span) {
        let path = match at {
            Location::Tokens(first, last) => return (*first, *last),
            Location::Text(file, _) => self.sources.path(*file),
        };
        let tokens: Vec<_> = self.program.clone().into_iter().collect();
        let includes = tokens.windows(2).filter_map(|pair| match pair {
            [TokenTree::Ident(word), TokenTree::Literal(name)] if word == "include" => Some(name),
            _ => None,
        });
        let named = includes.min_by_key(|name| !path.ends_with(name.to_string().trim_matches('"')));
        let span = named.map_or_else(Span::call_site, |name| name.span());
        (span, span)
    }
}
