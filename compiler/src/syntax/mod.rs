//! The rule language, from a file or a macro's tokens to a [`Tree`].
//!
//! Items are cut apart first, and a rule at its arrow and its commas. So an error costs one item,
//! and syn sees only single expressions, patterns and types.

mod aggregate;
mod ascent;
mod attributes;
mod cursor;
mod either;
mod fragment;
mod groups;
mod header;
mod heads;
mod items;
pub mod keeping;
mod lexer;
mod path;
pub mod pattern;
mod substitution;
mod token;
pub mod tree;
mod turns;
pub mod uses;
mod when;
mod words;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Component, Path, PathBuf};

use proc_macro2::TokenStream;

use crate::diagnostic::{Code, Diagnostic};
use crate::shipped;
use crate::source::{FileId, Location, ReadFile, Sources};
use tree::Tree;

const MAX_INCLUDE_DEPTH: usize = 32;
/// Links to folders give one file any number of names.
const MAX_FILES: usize = 1000;

/// The first error of an item.
type Result<T> = std::result::Result<T, Box<Diagnostic>>;

fn error(at: &Location, message: impl Into<String>) -> Diagnostic {
    Diagnostic::new(Code::Syntax, at, message)
}

fn unsupported<T>(at: &Location, what: &str) -> Result<T> {
    Err(Diagnostic::new(Code::Unsupported, at, format!("{what} is not supported")).into())
}

pub struct Parser<'a, 'r> {
    sources: &'a mut Sources,
    read: &'a mut ReadFile<'r>,
    errors: &'a mut Vec<Diagnostic>,
    tree: Tree,
    /// The files that are being read, outermost first.
    open: Vec<FileId>,
    /// The normalised paths of those and of all earlier ones.
    included: BTreeSet<PathBuf>,
    in_when: bool,
    turns: turns::Turns,
    groups: groups::Groups,
    /// How often each head with `some` or `the` has been written.
    making_heads: BTreeMap<String, usize>,
}

impl<'a, 'r> Parser<'a, 'r> {
    pub fn new(
        sources: &'a mut Sources,
        read: &'a mut ReadFile<'r>,
        errors: &'a mut Vec<Diagnostic>,
    ) -> Self {
        let (tree, open, included, turns, groups, making_heads) = Default::default();
        Self {
            sources,
            read,
            errors,
            tree,
            open,
            included,
            in_when: false,
            turns,
            groups,
            making_heads,
        }
    }

    /// The paths that these include reach `read` as they are written.
    pub fn tokens(mut self, tokens: TokenStream) -> Tree {
        self.items(&token::from_stream(tokens));
        self.finish()
    }

    pub fn file(mut self, file: FileId) -> Tree {
        self.splice(file);
        self.finish()
    }

    fn splice(&mut self, file: FileId) {
        self.included.insert(normalised(self.sources.path(file)));
        self.open.push(file);
        self.items(&lexer::tokens(file, self.sources.text(file)));
        self.open.pop();
    }

    /// A file that is already in the program is not spliced in again.
    fn include(&mut self, written: &str, at: &Location) -> Result<()> {
        if let Some(name) = written.strip_prefix(shipped::PREFIX) {
            return self.include_shipped(name, at);
        }
        let folder = self.open.last().and_then(|&file| self.sources.path(file).parent());
        let path = folder.unwrap_or(Path::new("")).join(written);
        let is_same = |other: &Path| normalised(other) == normalised(&path);
        let refuse = |message: String| Diagnostic::new(Code::Include, at, message);
        if let Some(start) = self.open.iter().position(|&file| is_same(self.sources.path(file))) {
            let cycle = self.open[start..].iter().chain([&self.open[start]]);
            let name = |&file: &FileId| format!("`{}`", self.sources.path(file).display());
            let cycle = cycle.map(name).collect::<Vec<_>>().join(" includes ");
            return Err(refuse(format!("`{written}` includes itself")).help(cycle).into());
        }
        if self.included.contains(&normalised(&path)) {
            return Ok(());
        }
        let partial = std::mem::replace(&mut self.tree.partial, true);
        if crate::disk::is_souffles(&path) {
            return unsupported(at, "including a file in Soufflé's dialect");
        }
        if self.open.len() == MAX_INCLUDE_DEPTH {
            return Err(refuse(format!("includes are nested over {MAX_INCLUDE_DEPTH} deep")).into());
        }
        if self.included.len() == MAX_FILES {
            return Err(refuse(format!("a program can have at most {MAX_FILES} files")).into());
        }
        let text = (self.read)(&path)
            .map_err(|cause| refuse(format!("cannot read `{}`: {cause}", path.display())))?;
        self.tree.partial = partial;
        let file = self.sources.add(path, text);
        self.splice(file);
        Ok(())
    }

    fn include_shipped(&mut self, name: &str, at: &Location) -> Result<()> {
        let Some(text) = shipped::text(name) else {
            self.tree.partial = true;
            let found =
                Diagnostic::new(Code::Include, at, format!("allog has no rules called `{name}`"));
            return Err(found.help(format!("it has {}", shipped::list())).into());
        };
        let path = PathBuf::from(format!("{}{name}", shipped::PREFIX));
        if !self.included.contains(&path) {
            let file = self.sources.add(path, text.into());
            self.splice(file);
        }
        Ok(())
    }

    /// `file:line`
    fn origin(&self, token: &token::Token) -> String {
        let path = match &token.at {
            Location::Text(file, _) => self.sources.path(*file).to_owned(),
            Location::Tokens(span, _) => span.file().into(),
        };
        format!("{}:{}", path.file_name().unwrap_or_default().to_string_lossy(), token.line)
    }
}

/// Without `.` and `..`, as far as the text alone can tell.
fn normalised(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if plain.file_name().is_some() => drop(plain.pop()),
            _ => plain.push(component),
        }
    }
    plain
}
