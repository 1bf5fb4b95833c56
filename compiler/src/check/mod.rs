//! Checks the rule language.

use proc_macro2::{Span, TokenStream};

use crate::diagnostic::Diagnostic;
use crate::driver::ReadFile;
use crate::program::Program;
use crate::source::{FileId, Sources};

pub fn tokens(
    _: TokenStream,
    _: &mut Sources,
    _: &mut ReadFile,
    _: &mut Vec<Diagnostic>,
) -> Program {
    empty()
}

pub fn file(_: FileId, _: &mut Sources, _: &mut ReadFile, _: &mut Vec<Diagnostic>) -> Program {
    empty()
}

pub fn empty() -> Program {
    Program {
        name: syn::Ident::new("Rules", Span::call_site()),
        visibility: syn::parse_quote!(pub),
        docs: Vec::new(),
        relations: Vec::new(),
        partitions: Vec::new(),
        facts: Vec::new(),
        rules: Vec::new(),
        queries: Vec::new(),
        allowed: Vec::new(),
    }
}
