//! C's preprocessor, `.include` and `.once`. It stops at the first error, since any later one could
//! be a false one.

mod condition;
mod macros;
mod token;

use std::collections::{BTreeMap, BTreeSet};
use std::io::ErrorKind;
use std::ops::Range;
use std::path::{Component, Path, PathBuf};
use std::rc::Rc;

use crate::diagnostic::{Code, Diagnostic, Result};
use crate::options::Dialect;
use crate::source::{FileId, Location, ReadFile, Sources};
use macros::Macros;
use token::{Place, Token};

const MAX_INCLUDE_DEPTH: usize = 200;

/// The whole program without comments, and where each part of it came from.
pub struct Expanded {
    pub text: String,
    /// The place of each token, by its offset in the text. The first stands for none.
    places: Vec<(usize, Place)>,
}

impl Expanded {
    fn place(&self, offset: usize) -> &Place {
        &self.places[self.places.partition_point(|(start, _)| *start <= offset) - 1].1
    }

    /// Where a range of the text was written. An empty one lies after the last token.
    pub fn location(&self, bytes: &Range<usize>) -> Location {
        let first = self.place(bytes.start);
        if bytes.is_empty() {
            return Location::Text(first.file, first.bytes.end..first.bytes.end);
        }
        first.location().to(&self.place(bytes.end - 1).location())
    }

    pub fn file_and_line(&self, offset: usize) -> (FileId, usize) {
        let place = self.place(offset);
        (place.file, place.line)
    }

    fn push(&mut self, token: Token) {
        let would_merge =
            self.text.ends_with(token::in_word) && token.text.starts_with(token::in_word);
        if token.starts_line {
            self.text.push('\n');
        }
        if token.is_spaced || would_merge && !token.starts_line {
            self.text.push(' ');
        }
        self.places.push((self.text.len(), token.place));
        self.text.push_str(&token.text);
    }
}

/// An `#if` whose `#endif` is still to come.
struct Conditional {
    word: Token,
    is_active: bool,
    /// No later branch can be taken.
    is_decided: bool,
    has_else: bool,
}

struct Preprocessor<'a, 'r> {
    sources: &'a mut Sources,
    read: &'a mut ReadFile<'r>,
    folders: &'a [PathBuf],
    macros: Macros,
    /// The tokens of each file that was read, by its [`plain`] path.
    files: BTreeMap<PathBuf, Rc<[Token]>>,
    once: BTreeSet<PathBuf>,
    /// The files that are being read, outermost first.
    open: Vec<PathBuf>,
    output: Expanded,
}

pub fn run(
    file: FileId,
    dialect: &Dialect,
    sources: &mut Sources,
    read: &mut ReadFile,
) -> Result<Expanded> {
    let start = Place { file, bytes: 0..0, line: 1 };
    let (path, tokens) = (plain(sources.path(file)), token::tokens(file, sources.text(file))?);
    let mut it = Preprocessor {
        sources,
        read,
        folders: &dialect.include_folders,
        macros: Macros::default(),
        files: BTreeMap::new(),
        once: BTreeSet::new(),
        open: Vec::new(),
        output: Expanded { text: String::new(), places: vec![(0, start.clone())] },
    };
    for definition in
        ["RAM_DOMAIN_SIZE=64"].into_iter().chain(dialect.macros.iter().map(|it| &**it))
    {
        let (name, value) = definition.split_once('=').unwrap_or((definition, "1"));
        let tokens = token::tokens(file, &format!("{name} {value}")).unwrap_or_default();
        let define =
            |(name, rest): (&Token, _)| name.is_name() && it.macros.define(name, rest).is_ok();
        if !tokens.split_first().is_some_and(define) {
            let message =
                format!("`{}` is not the definition of a macro", definition.escape_debug());
            let error = Diagnostic::new(Code::Syntax, &start.location(), message);
            return Err(error.help("write `NAME` or `NAME=VALUE`").into());
        }
    }
    let tokens: Rc<[Token]> = tokens.into();
    it.files.insert(path.clone(), tokens.clone());
    it.file(path, &tokens).map(|()| it.output)
}

/// The path without `.` and, as far as it can be, without `..`.
fn plain(path: &Path) -> PathBuf {
    let mut parts = Vec::new();
    for part in path.components().filter(|part| *part != Component::CurDir) {
        let is_named = |last: &mut Component| matches!(last, Component::Normal(_));
        if part != Component::ParentDir || parts.pop_if(is_named).is_none() {
            parts.push(part);
        }
    }
    parts.into_iter().collect()
}

/// The length of the `.once` or `.include "file"` that `tokens` start with.
fn dotted_directive(tokens: &[Token]) -> Option<usize> {
    let [dot, word, rest @ ..] = tokens else { return None };
    match (&*word.text, rest.first()) {
        _ if !dot.is(".") || !word.is_glued() => None,
        ("include", Some(name)) if name.string().is_some() => Some(3),
        ("once", next) if !next.is_some_and(|it| it.is("(") || it.is(".") && it.is_glued()) => {
            (!dot.is_glued()).then_some(2)
        }
        _ => None,
    }
}

impl Preprocessor<'_, '_> {
    fn file(&mut self, path: PathBuf, mut rest: &[Token]) -> Result<()> {
        self.open.push(path);
        let mut conditionals: Vec<Conditional> = Vec::new();
        let is_hash = |token: &Token| token.starts_line && token.is("#");
        while let Some(first) = rest.first() {
            let is_active = conditionals.last().is_none_or(|last| last.is_active);
            let dotted = dotted_directive(rest);
            let ends = |at: &usize| match is_hash(first) {
                true => rest[*at].starts_line,
                false => is_hash(&rest[*at]) || dotted_directive(&rest[*at..]).is_some(),
            };
            let part;
            (part, rest) =
                rest.split_at(dotted.or_else(|| (1..rest.len()).find(ends)).unwrap_or(rest.len()));
            if !is_hash(first) && dotted.is_none() {
                if is_active {
                    let tokens = self.macros.expand(part, self.sources)?;
                    tokens.into_iter().for_each(|token| self.output.push(token));
                }
            } else if let [_, word, line @ ..] = part
                && !self.conditional(word, line, is_active, &mut conditionals)?
                && is_active
            {
                self.directive(word, line)?;
            }
        }
        self.open.pop();
        match conditionals.pop() {
            Some(open) => Err(open.word.error(Code::Syntax, "this has no `#endif`").into()),
            None => Ok(()),
        }
    }

    /// Follows `#if` and its kin, and says whether `word` is one of them.
    fn conditional(
        &mut self,
        word: &Token,
        line: &[Token],
        is_active: bool,
        open: &mut Vec<Conditional>,
    ) -> Result<bool> {
        match &*word.text {
            "if" | "ifdef" | "ifndef" => {
                let (word, is_decided) = (word.clone(), !is_active);
                open.push(Conditional { word, is_active: false, is_decided, has_else: false });
            }
            "elif" | "elifdef" | "elifndef" | "else" | "endif" => {}
            _ => return Ok(false),
        }
        let Some(last) = open.last_mut().filter(|last| !last.has_else || word.is("endif")) else {
            let message = format!("this `#{}` has no `#if` to continue", word.text);
            return Err(word.error(Code::Syntax, message).into());
        };
        last.is_active = match word.text.trim_start_matches("el") {
            "endif" => return Ok(open.pop().is_some()),
            _ if last.is_decided => false,
            "if" => condition::holds(word, line, &mut self.macros, self.sources)?,
            "ifdef" => self.macros.is_defined(&name(word, line)?.text),
            "ifndef" => !self.macros.is_defined(&name(word, line)?.text),
            _ => true,
        };
        last.is_decided |= last.is_active;
        last.has_else = word.is("else");
        Ok(true)
    }

    fn directive(&mut self, word: &Token, line: &[Token]) -> Result<()> {
        let is_once = word.is("once") || word.is("pragma") && token::spelling(line) == "once";
        match &*word.text {
            "define" => self.macros.define(name(word, line)?, &line[1..])?,
            "undef" => self.macros.undefine(&name(word, line)?.text),
            "include" => self.include(word, line)?,
            _ if is_once => self.once.extend(self.open.last().cloned()),
            "error" => {
                let message = format!("#error {}", super::printable(&token::spelling(line)));
                return Err(word.error(Code::Syntax, message).into());
            }
            "pragma" | "line" | "warning" => {}
            // What another preprocessor leaves in its output.
            number if number.starts_with(|c: char| c.is_ascii_digit()) => {}
            other => {
                let message = format!("the preprocessor has no `#{}`", other.escape_debug());
                let help = "a comment starts with `//`";
                return Err(word.error(Code::Syntax, message).help(help).into());
            }
        }
        Ok(())
    }

    fn include(&mut self, word: &Token, line: &[Token]) -> Result<()> {
        let is_computed = line.first().is_some_and(Token::is_name);
        let line = if is_computed { &self.macros.expand(line, self.sources)? } else { line };
        let (name, is_near) = match line {
            [only] if only.string().is_some() => (only.string().unwrap_or_default().into(), true),
            [open, name @ .., close] if open.is("<") && close.is(">") => {
                (token::spelling(name), false)
            }
            _ => return Err(word.error(Code::Syntax, "expected a file's name in quotes").into()),
        };
        let at = &line[0];
        let own = self.sources.path(word.place.file).parent().filter(|_| is_near);
        let folders = own.into_iter().chain(self.folders.iter().map(|it| &**it));
        let candidates: Vec<_> = folders.chain([Path::new("")]).map(|it| it.join(&name)).collect();
        for candidate in candidates {
            let path = plain(&candidate);
            if self.once.contains(&path) {
                return Ok(());
            }
            let Some(tokens) = self.load(candidate, &path, at)? else { continue };
            if self.open.len() == MAX_INCLUDE_DEPTH {
                let message = match self.open.contains(&path) {
                    true => format!("`{name}` includes itself without end"),
                    false => {
                        format!("includes more than {MAX_INCLUDE_DEPTH} deep are not supported")
                    }
                };
                let help = "a file with `#pragma once` or `.once` in it is read only once";
                return Err(at.error(Code::Include, message).help(help).into());
            }
            return self.file(path, &tokens);
        }
        let error = at.error(Code::Include, format!("cannot find `{}`", name.escape_debug()));
        Err(error.help("name its folder with `-I`, or with `Builder::include_dir`").into())
    }

    /// The tokens of a file, unless there is none at that path.
    fn load(&mut self, written: PathBuf, path: &Path, at: &Token) -> Result<Option<Rc<[Token]>>> {
        if let Some(tokens) = self.files.get(path) {
            return self.macros.grow(tokens, at).map(|()| Some(tokens.clone()));
        }
        let file = match (self.read)(&written) {
            Ok(text) => self.sources.add(written, text),
            Err(cause)
                if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) =>
            {
                return Ok(None);
            }
            Err(cause) => {
                let message = format!("cannot read `{}`: {cause}", written.display());
                return Err(at.error(Code::Include, message).into());
            }
        };
        let tokens: Rc<[Token]> = token::tokens(file, self.sources.text(file))?.into();
        self.files.insert(path.into(), tokens.clone());
        Ok(Some(tokens))
    }
}

/// The name of a macro, which follows `word`.
fn name<'a>(word: &Token, line: &'a [Token]) -> Result<&'a Token> {
    let missing = || word.error(Code::Syntax, format!("`#{}` needs a name", word.text)).into();
    line.first().filter(|first| first.is_name()).ok_or_else(missing)
}
