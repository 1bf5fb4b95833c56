//! Diagnostics as tokens that make rustc show them.

use std::borrow::Cow;
use std::fmt::{self, Write};

use allog_compiler::disk;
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
        let text = self.message(diagnostic);
        let callee = quote_spanned!(first=> ::core::compile_error!);
        quote_spanned!(last=> #callee { #text })
    }

    /// The text of an error.
    pub fn message(&self, diagnostic: &Diagnostic) -> String {
        format!("[{}] {}", diagnostic.code(), self.text(diagnostic))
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

    /// A macro's error has one span, so every other place is quoted in its message.
    fn text(&self, diagnostic: &Diagnostic) -> String {
        let (mut text, own) = (diagnostic.message().to_owned(), self.place(diagnostic.location()));
        if let Location::Text(..) = diagnostic.location() {
            let _ = write!(text, "\n{own}");
        }
        let labels =
            Vec::from_iter(diagnostic.labels().iter().map(|(at, it)| (self.place(at), it)));
        // A remark on the error's own place needs no pointer, unless it could be taken for another's.
        let is_plain = labels.iter().all(|(place, _)| *place == own);
        for (place, label) in labels {
            let _ = match is_plain {
                true => write!(text, "\nnote: {label}"),
                false => write!(text, "\nnote: {label}\n{place}"),
            };
        }
        for help in diagnostic.helps() {
            let _ = write!(text, "\nhelp: {help}");
        }
        text
    }

    fn place(&self, at: &Location) -> Place {
        let (file, text, start, end) = match at {
            Location::Tokens(first, last) => {
                let text = first.local_file().and_then(|path| disk::read(&path).ok());
                let [start, end] =
                    [first.start(), last.span.end()].map(|it| (it.line, it.column + 1));
                (first.file(), text.map(Cow::from), start, end)
            }
            Location::Text(file, bytes) => {
                let [start, end] =
                    [bytes.start, bytes.end].map(|at| self.sources.line_and_column(*file, at));
                let name = self.sources.path(*file).display().to_string();
                (name, Some(self.sources.text(*file).into()), start, end)
            }
        };
        let line = |text: Cow<str>| Some(text.lines().nth(start.0.checked_sub(1)?)?.to_owned());
        let end = (end.0 == start.0).then_some(end.1);
        Place { file, line: start.0, column: start.1, end, text: text.and_then(line) }
    }

    /// What lies in a file is shown at the `include` that names it, or else at the first.
    fn spans(&self, at: &Location) -> (Span, Span) {
        let path = match at {
            Location::Tokens(first, last) => return (*first, last.span),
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

/// Lines and columns are counted from 1.
#[derive(PartialEq)]
struct Place {
    file: String,
    line: usize,
    column: usize,
    /// The column after it, if it ends in the same line.
    end: Option<usize>,
    /// That of the line. An editor's own compiler may not tell which file a token is from.
    text: Option<String>,
}

/// In rustc's manner.
impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { file, line, column, end, text } = self;
        let margin = " ".repeat(line.to_string().len());
        write!(f, "{margin}--> {file}:{line}:{column}")?;
        let Some(text) = text else { return Ok(()) };
        let text = text.trim_start_matches('\u{feff}').trim_end().replace('\t', " ");
        let length = end.unwrap_or(text.chars().count() + 1).saturating_sub(*column).max(1);
        let (lead, marks) = (" ".repeat(column.saturating_sub(1)), "-".repeat(length));
        write!(f, "\n{line} | {text}\n{margin} | {lead}{marks}")
    }
}
