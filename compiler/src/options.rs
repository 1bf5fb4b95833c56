//! What the caller of a compilation chooses. Every stage may read it.

use std::collections::BTreeMap;
use std::path::PathBuf;

use proc_macro2::TokenStream;
use quote::quote;

use crate::diagnostic::Code;

/// What the generated code is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// A type with a typed API.
    Library {
        /// Whether outputs are derived eagerly.
        batch: bool,
    },
    /// An executable that writes the outputs.
    Batch,
    /// An executable that takes commands.
    Live,
}

/// How to compile.
#[derive(Clone, Debug)]
pub struct Options {
    /// What to generate.
    pub target: Target,
    /// The path by which generated code names the `allog` crate.
    pub runtime: TokenStream,
    /// Warnings and notes that count as errors.
    pub deny: Vec<Code>,
    /// Warnings and notes to leave out.
    pub allow: Vec<Code>,
    /// As if the program had `#![explain]`.
    pub explain: bool,
    /// What only a `.dl` program needs.
    pub dialect: Dialect,
}

/// What Soufflé takes from its command line.
#[derive(Clone, Debug, Default)]
pub struct Dialect {
    /// Where included files are looked for, after the folder of the file that includes them.
    pub include_folders: Vec<PathBuf>,
    /// Each `NAME` or `NAME=VALUE`.
    pub macros: Vec<String>,
    /// The Rust path of each user-defined functor, by its name.
    pub functors: BTreeMap<String, String>,
}

impl Default for Options {
    fn default() -> Self {
        let target = Target::Library { batch: false };
        let (deny, allow, dialect) = Default::default();
        Self { target, runtime: quote!(::allog), deny, allow, explain: false, dialect }
    }
}
