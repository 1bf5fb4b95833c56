//! The procedural macros behind `allog::rules!` and `allog::source!`.

mod report;
mod source;

use std::path::{Path, PathBuf};

use allog_compiler::disk;
use allog_compiler::driver::{self, Input, Level, Options};
use proc_macro2::{TokenStream, TokenTree};
use quote::quote;

use report::Reporter;
use source::Spliced;

/// Takes the path of the `allog` crate, a `;`, and a program. Call it through `allog::rules!`.
#[proc_macro]
pub fn rules(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let mut input = TokenStream::from(input).into_iter();
    let is_end = |token: &TokenTree| matches!(token, TokenTree::Punct(p) if p.as_char() == ';');
    let runtime = input.by_ref().take_while(|token| !is_end(token)).collect();
    let program = match source::splice(&runtime, input.collect()) {
        Spliced::Whole(program) => program,
        Spliced::Awaits(call) => return call.into(),
    };

    // The call site is in the `allog` crate's wrapper, so only a token can tell the user's file.
    let caller = program.clone().into_iter().next().and_then(|token| token.span().local_file());
    let mut files = Vec::new();
    let mut read = |path: &Path| {
        let path = locate(path, caller.as_deref());
        let text = disk::read(&path)?;
        files.extend(std::path::absolute(path)?.to_str().map(str::to_owned));
        Ok(text)
    };
    let options = Options { runtime, ..Options::default() };
    let compilation = driver::compile(Input::Tokens(program.clone()), &options, &mut read);

    let reporter = Reporter { sources: compilation.sources(), program };
    let at = |level| compilation.diagnostics().iter().filter(move |found| found.level() == level);
    let errors = at(Level::Error).map(|found| reporter.error(found));
    let warnings = at(Level::Warning).map(|found| reporter.warning(found));
    let items = compilation
        .tokens_with(&|found| reporter.message(found))
        .unwrap_or_else(|| compilation.stand_in(errors.collect()));
    // Including a file is what makes Cargo watch it.
    quote!(#items #(#warnings)* #(const _: &[::core::primitive::u8] = ::core::include_bytes!(#files);)*).into()
}

/// Takes a name and items in braces. Call it through `allog::source!`.
#[proc_macro]
pub fn source(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    source::define(input.into()).into()
}

/// An included file lies beside the file that calls the macro, or else in the package's root.
fn locate(path: &Path, caller: Option<&Path>) -> PathBuf {
    let beside = caller.and_then(Path::parent).map(|folder| folder.join(path));
    let in_root = std::env::var_os("CARGO_MANIFEST_DIR").map(|root| Path::new(&root).join(path));
    [beside, in_root].into_iter().flatten().find(|path| path.exists()).unwrap_or(path.to_owned())
}
