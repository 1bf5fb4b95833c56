//! From tokens to the syntax tree. After an error it resumes at the next clause or directive.

mod clause;
mod directive;
mod expression;

use super::lexer::{self, Kind, Token};
use super::tree::{Name, Tree};
use super::{Fault, Result};
use crate::diagnostic::{Code, Diagnostic};
use crate::source::{FileId, Location, Sources};

/// These two limits bound the recursion of every stage.
const MAX_DEPTH: usize = 48;
const MAX_SIZE: usize = 400;

struct Parser<'a> {
    file: FileId,
    file_name: String,
    text: &'a str,
    tokens: Vec<Token>,
    position: usize,
    /// How deep the open parts of the current clause are nested.
    depth: usize,
    /// The operators and conditions of the current clause.
    size: usize,
    tree: Tree,
}

pub fn parse(file: FileId, sources: &Sources, errors: &mut Vec<Diagnostic>) -> Tree {
    let text = sources.text(file);
    let file_name = sources.path(file).file_name().unwrap_or_default().to_string_lossy();
    let mut parser = Parser {
        file,
        file_name: printable(&file_name),
        text,
        tokens: lexer::tokens(text),
        position: 0,
        depth: 0,
        size: 0,
        tree: Tree::default(),
    };
    // Without the text that these stand for, any other error could be a false one.
    if parser.refuse_preprocessing(errors) {
        return parser.tree;
    }
    while *parser.kind() != Kind::End {
        let start = parser.position;
        let outcome = match parser.kind() {
            Kind::Directive => parser.directive(),
            _ => parser.clause(),
        };
        if let Err(fault) = outcome {
            fault.report(errors);
            parser.recover(start);
        }
    }
    parser.tree
}

/// `what` is a noun with its verb: "records are".
fn unsupported(at: &Location, what: impl std::fmt::Display) -> Fault {
    Diagnostic::new(Code::Unsupported, at, format!("{what} not supported")).into()
}

/// Text that can stand in a comment of generated code, where a line break would end the comment
/// and rustc refuses marks that change the direction of writing.
fn printable(text: &str) -> String {
    let mut shown = String::new();
    for c in text.chars() {
        match c {
            '"' | '\'' | '\\' => shown.push(c),
            _ => shown.extend(c.escape_debug()),
        }
    }
    shown
}

impl<'a> Parser<'a> {
    fn token(&self, position: usize) -> &Token {
        &self.tokens[position.min(self.tokens.len() - 1)]
    }

    fn spelling(&self, position: usize) -> &'a str {
        &self.text[self.token(position).bytes.clone()]
    }

    fn location(&self, position: usize) -> Location {
        Location::Text(self.file, self.token(position).bytes.clone())
    }

    fn kind(&self) -> &Kind {
        &self.token(self.position).kind
    }

    fn peek(&self) -> &'a str {
        self.spelling(self.position)
    }

    fn peek_second(&self) -> &'a str {
        self.spelling(self.position + 1)
    }

    fn here(&self) -> Location {
        self.location(self.position)
    }

    /// From the token at `start` to the last one taken.
    fn since(&self, start: usize) -> Location {
        self.location(start).to(&self.location(self.position - 1))
    }

    fn take(&mut self) -> &'a str {
        self.position += 1;
        self.spelling(self.position - 1)
    }

    fn eat(&mut self, spelling: &str) -> bool {
        let found = self.peek() == spelling;
        self.position += usize::from(found);
        found
    }

    fn expect(&mut self, spelling: &str) -> Result<()> {
        if self.eat(spelling) { Ok(()) } else { Err(self.expected(&format!("`{spelling}`"))) }
    }

    fn expected(&self, wanted: &str) -> Fault {
        let message = match self.kind() {
            Kind::Invalid(reason) => reason.clone(),
            Kind::End => format!("expected {wanted}, found the end of the file"),
            _ if self.at_annotation() => return unsupported(&self.here(), "annotations are"),
            _ => format!("expected {wanted}, found `{}`", self.peek()),
        };
        Diagnostic::new(Code::Syntax, &self.here(), message).into()
    }

    fn at_annotation(&self) -> bool {
        self.peek() == "@" && matches!(self.peek_second(), "[" | "!")
    }

    /// The position after the name that starts at `position`, if one does.
    fn after_name(&self, mut position: usize) -> Option<usize> {
        let is_word = |position| self.token(position).kind == Kind::Word;
        if !is_word(position) || self.spelling(position) == "_" {
            return None;
        }
        while self.joins_names(position + 1) {
            position += 2;
        }
        Some(position + 1)
    }

    /// Whether this is the dot of `a.b`.
    fn joins_names(&self, position: usize) -> bool {
        let [before, after] = [position.saturating_sub(1), position + 1].map(|at| self.token(at));
        self.spelling(position) == "."
            && (before.kind == Kind::Word && after.kind == Kind::Word)
            && before.bytes.end + 1 == after.bytes.start
    }

    fn name(&mut self, wanted: &str) -> Result<Name> {
        let start = self.position;
        self.position = self.after_name(start).ok_or_else(|| self.expected(wanted))?;
        let text = (start..self.position).map(|position| self.spelling(position)).collect();
        Ok(Name { text, at: self.since(start) })
    }

    fn at_atom(&self) -> bool {
        self.after_name(self.position).is_some_and(|after| self.spelling(after) == "(")
    }

    /// One or more items.
    fn separated<T>(
        &mut self,
        separator: &str,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// `(item, …)`, which may be empty.
    fn list<T>(&mut self, item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        self.expect("(")?;
        let items = if self.peek() == ")" { Vec::new() } else { self.separated(",", item)? };
        if self.eat(")") { Ok(items) } else { Err(self.expected("`,` or `)`")) }
    }

    fn nested<T>(&mut self, inside: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == MAX_DEPTH {
            let what = format!("more than {MAX_DEPTH} levels of nesting are");
            return Err(unsupported(&self.here(), what));
        }
        self.depth += 1;
        let outcome = inside(self);
        self.depth -= 1;
        outcome
    }

    /// Counts an operator or a condition.
    fn grow(&mut self) -> Result<()> {
        self.size += 1;
        if self.size > MAX_SIZE {
            let what = format!("more than {MAX_SIZE} operators and conditions in one clause are");
            return Err(unsupported(&self.here(), what));
        }
        Ok(())
    }

    fn refuse_preprocessing(&self, errors: &mut Vec<Diagnostic>) -> bool {
        let before = errors.len();
        for (position, token) in self.tokens.iter().enumerate() {
            let (spelling, at) = (self.spelling(position), self.location(position));
            if spelling == ".include" {
                unsupported(&at, "`.include` is").report(errors);
            } else if token.kind == Kind::Preprocessor {
                let message = format!("the preprocessor's `{spelling}` is not supported");
                let help = "run the file through `cpp -P` first";
                errors.push(Diagnostic::new(Code::Unsupported, &at, message).help(help));
            }
        }
        errors.len() > before
    }

    /// Moves past the item that starts at `start` and has an error at the current token.
    fn recover(&mut self, start: usize) {
        let error = std::mem::replace(&mut self.position, start);
        if self.at_annotation() {
            return self.skip_past_group("[", "]");
        }
        match self.peek() {
            ".comp" | ".lattice" => return self.skip_past_group("{", "}"),
            _ => self.position = error.max(start + 1),
        }
        let in_directive = self.token(start).kind == Kind::Directive;
        while !matches!(self.kind(), Kind::End | Kind::Directive) {
            let (previous, token) = (self.token(self.position - 1), self.token(self.position));
            // A line that starts with an atom is a new clause, unless the line before goes on.
            let ends = matches!(self.spelling(self.position - 1), ")" | "}")
                || previous.kind != Kind::Sign;
            let unindented = self.text[..token.bytes.start].ends_with('\n');
            if self.at_atom() && previous.line < token.line && (in_directive || ends && unindented)
            {
                return;
            }
            if self.take() == "." && !self.joins_names(self.position - 1) {
                return;
            }
        }
    }

    fn skip_past_group(&mut self, open: &str, close: &str) {
        let mut depth = 0_usize;
        while *self.kind() != Kind::End {
            match self.take() {
                sign if sign == open => depth += 1,
                sign if sign == close && depth <= 1 => return,
                sign if sign == close => depth -= 1,
                _ => {}
            }
        }
    }
}
