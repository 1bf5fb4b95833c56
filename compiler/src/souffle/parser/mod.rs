//! From tokens to the syntax tree, by recursive descent. After an error it resumes at the next
//! clause or directive. Nesting has a limit, since every later stage recurses over the tree too.

mod clause;
mod component;
mod directive;
mod expression;

use std::collections::HashMap;

use super::lexer::{self, Token, TokenKind};
use super::preprocess::Expanded;
use super::tree::{Name, Tree};
use super::{Fault, Result, is_hopeless};
use crate::diagnostic::{Code, Diagnostic};
use crate::source::{Location, Sources};

/// These limits bound the recursion of every stage.
const MAX_DEPTH: usize = 200;
const MAX_AGGREGATE_DEPTH: usize = 16;
const MAX_OPERATORS: usize = 500;

/// The operators and conditions of one clause.
const MAX_SIZE: usize = 10_000;

/// The columns of a relation, and the fields of a record.
const MAX_COLUMNS: usize = 256;

struct Parser<'a> {
    sources: &'a Sources,
    program: &'a Expanded,
    tokens: Vec<Token>,
    /// By the position of its `(`.
    groups: HashMap<usize, Group>,
    position: usize,
    /// How deep the open parts of the current clause are nested, its components included.
    depth: usize,
    open_aggregates: usize,
    /// The binary operators of the current argument.
    operators: usize,
    size: usize,
    /// The items of the innermost open component, or of the program.
    tree: Tree,
    errors: &'a mut Vec<Diagnostic>,
}

/// A pair of parentheses, which some choices must look ahead into.
struct Group {
    close: usize,
    /// Outside any brackets within it.
    has_comma: bool,
}

fn groups(tokens: &[Token], text: &str) -> HashMap<usize, Group> {
    let (mut groups, mut open) = (HashMap::new(), Vec::new());
    for (position, token) in tokens.iter().enumerate() {
        match &text[token.bytes.clone()] {
            "(" | "[" | "{" => open.push((position, false)),
            "," => open.last_mut().into_iter().for_each(|(_, has_comma)| *has_comma = true),
            ")" => groups.extend(
                open.pop().map(|(start, has_comma)| (start, Group { close: position, has_comma })),
            ),
            "]" | "}" => _ = open.pop(),
            _ => {}
        }
    }
    groups
}

pub fn parse(program: &Expanded, sources: &Sources, errors: &mut Vec<Diagnostic>) -> Tree {
    let tokens = lexer::tokens(&program.text);
    let mut parser = Parser {
        sources,
        program,
        groups: groups(&tokens, &program.text),
        tokens,
        position: 0,
        depth: 0,
        open_aggregates: 0,
        operators: 0,
        size: 0,
        tree: Tree::default(),
        errors,
    };
    parser.items();
    // What was not read could declare any name.
    if is_hopeless(parser.errors) { Tree::default() } else { parser.tree }
}

/// `what` is a noun with its verb: "records are".
fn unsupported(at: &Location, what: impl std::fmt::Display) -> Fault {
    Diagnostic::new(Code::Unsupported, at, format!("{what} not supported")).into()
}

impl<'a> Parser<'a> {
    /// Reads to the end of the program, or of the component that is open.
    fn items(&mut self) {
        while *self.kind() != TokenKind::End && (self.depth == 0 || self.peek() != "}") {
            let start = self.position;
            let outcome = match self.kind() {
                TokenKind::Directive => self.directive(),
                _ => self.clause(),
            };
            if let Err(fault) = outcome {
                if is_hopeless(self.errors) {
                    self.position = self.tokens.len();
                    return;
                }
                fault.report(self.errors);
                self.recover(start);
            }
        }
    }

    fn token(&self, position: usize) -> &Token {
        &self.tokens[position.min(self.tokens.len() - 1)]
    }

    fn spelling(&self, position: usize) -> &'a str {
        &self.program.text[self.token(position).bytes.clone()]
    }

    fn location(&self, position: usize) -> Location {
        self.program.location(&self.token(position).bytes)
    }

    fn kind(&self) -> &TokenKind {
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
            TokenKind::Invalid(reason) => reason.clone(),
            TokenKind::End => format!("expected {wanted}, found the end of the file"),
            _ => format!("expected {wanted}, found `{}`", self.peek()),
        };
        Diagnostic::new(Code::Syntax, &self.here(), message).into()
    }

    /// The position after the name that starts at `position`, if one does.
    fn after_name(&self, mut position: usize) -> Option<usize> {
        let is_word = |position| self.token(position).kind == TokenKind::Word;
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
            && (before.kind == TokenKind::Word && after.kind == TokenKind::Word)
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
        self.enclosed(["(", ")"], item)
    }

    /// The same in any brackets.
    fn enclosed<T>(
        &mut self,
        [open, close]: [&str; 2],
        item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        self.expect(open)?;
        let items = if self.peek() == close { Vec::new() } else { self.separated(",", item)? };
        if self.eat(close) { Ok(items) } else { Err(self.expected(&format!("`,` or `{close}`"))) }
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

    /// Moves past the item that starts at `start` and has an error at the current token.
    fn recover(&mut self, start: usize) {
        let error = std::mem::replace(&mut self.position, start);
        match self.peek() {
            ".comp" | ".lattice" => return self.skip_past_braces(),
            _ => self.position = error.max(start + 1),
        }
        let in_directive = self.token(start).kind == TokenKind::Directive;
        while !matches!(self.kind(), TokenKind::End | TokenKind::Directive) {
            let (previous, token) = (self.token(self.position - 1), self.token(self.position));
            // A line that starts with an atom is a new clause, unless the line before goes on.
            let ends = matches!(self.spelling(self.position - 1), ")" | "}")
                || previous.kind != TokenKind::Sign;
            let unindented = self.program.text[..token.bytes.start].ends_with('\n');
            if self.at_atom() && previous.line < token.line && (in_directive || ends && unindented)
            {
                return;
            }
            if self.depth > 0 && self.peek() == "}" && previous.line < token.line {
                return;
            }
            if self.take() == "." && !self.joins_names(self.position - 1) {
                return;
            }
        }
    }

    fn skip_past_braces(&mut self) {
        let mut depth = 0_usize;
        while *self.kind() != TokenKind::End {
            match self.take() {
                "{" => depth += 1,
                "}" if depth <= 1 => return,
                "}" => depth -= 1,
                _ => {}
            }
        }
    }
}
