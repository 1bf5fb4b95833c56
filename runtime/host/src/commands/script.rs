//! Cutting an input into commands.
//!
//! Nothing is read past the line on which a command ends, since a program at the other end of a
//! pipe may wait for the reply before it sends more. A file that ends before a `;` may have been
//! cut short, so its last command is refused.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Write};
use std::path::Path;

use super::error::{Code, Error, Place};
use super::lexer::{self, Span, Token, TokenKind};
use crate::arguments::Script;
use crate::console::Failure;
use crate::read::decode;

/// A source of commands. It keeps only the lines of the current one.
pub struct Input {
    name: String,
    reader: BufReader<Box<dyn Read + Send>>,
    /// A file that stops before a `;` may have been cut short. An argument has not.
    needs_last_semicolon: bool,
    text: String,
    /// The number of the first line of `text`.
    first_line: usize,
    /// Where each later line starts.
    line_starts: Vec<usize>,
    /// Where a replacement character stands for bytes that are not UTF-8.
    invalid: Vec<usize>,
    /// Where the next token is looked for.
    at: usize,
}

/// Opens the scripts.
pub fn open(scripts: &[Script]) -> Result<Vec<Input>, Failure> {
    let open = |script: &Script| {
        Ok(match script {
            Script::Inline(text) => Input::new("-e", Box::new(Cursor::new(text.clone())), false),
            Script::StandardInput => Input::new("<stdin>", Box::new(io::stdin()), true),
            Script::File(path) => {
                let source = open_file(path).map_err(|error| Failure::file("read", path, error))?;
                Input::new(&path.display().to_string(), source, true)
            }
        })
    };
    scripts.iter().map(open).collect()
}

fn open_file(path: &Path) -> io::Result<Box<dyn Read + Send>> {
    let file = Box::new(File::open(path)?);
    // Finding the encoding reads ahead, which would wait on a pipe.
    if file.metadata()?.is_file() { decode(file, None).map(|text| text.source) } else { Ok(file) }
}

/// Whether no command in `text` still waits for its `;`.
pub fn is_complete(text: &str) -> bool {
    let tokens = std::iter::successors(lexer::token(text, 0), |it| lexer::token(text, it.span.end));
    tokens.last().is_none_or(|last| last.kind == TokenKind::Unclosed || &text[last.span] == ";")
}

impl Input {
    /// What was typed at one prompt of the shell.
    pub fn typed(text: String) -> Self {
        Self::new("<shell>", Box::new(Cursor::new(text)), true)
    }

    fn new(name: &str, source: Box<dyn Read + Send>, needs_last_semicolon: bool) -> Self {
        Self {
            name: name.into(),
            reader: BufReader::with_capacity(1 << 16, source),
            needs_last_semicolon,
            text: String::new(),
            first_line: 1,
            line_starts: Vec::new(),
            invalid: Vec::new(),
            at: 0,
        }
    }

    /// What the spans of the current command refer to.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The tokens of the next command, at least one, without its `;`. Flushes `out` before any read
    /// that may wait, so that a program at the other end has its answer.
    pub fn next_command(
        &mut self,
        out: &mut dyn Write,
    ) -> Result<Option<Result<Vec<Token>, Error>>, Failure> {
        let mut tokens: Vec<Token> = Vec::new();
        loop {
            let Some(token) = lexer::token(&self.text, self.at) else {
                self.at = self.text.len();
                if tokens.is_empty() {
                    self.forget_lines();
                }
                if self.read_line(out)? {
                    continue;
                }
                let Some(last) = tokens.last() else { return Ok(None) };
                if self.needs_last_semicolon {
                    let end = last.span.end..last.span.end;
                    let message = "the input ends before this command's `;`";
                    return Ok(Some(Err(Error::new(Code::Syntax, &end, message))));
                }
                break;
            };
            self.at = token.span.end;
            match &self.text[token.span.clone()] {
                // Its `;` is probably in the rest of the line, so the command ends here.
                _ if token.kind == TokenKind::Unclosed => {
                    let message = "this quote is not closed on its line";
                    return Ok(Some(Err(Error::new(Code::Syntax, &token.span, message))));
                }
                ";" if tokens.is_empty() => {}
                ";" => break,
                _ => tokens.push(token),
            }
        }
        Ok(Some(self.check_encoding(&tokens).map(|()| tokens)))
    }

    fn check_encoding(&self, tokens: &[Token]) -> Result<(), Error> {
        let is_invalid = |token: &&Token| {
            let next = self.invalid.partition_point(|&at| at < token.span.start);
            self.invalid.get(next).is_some_and(|at| token.span.contains(at))
        };
        match tokens.iter().find(is_invalid) {
            Some(token) => Err(Error::new(Code::Syntax, &token.span, "this is not valid UTF-8")),
            None => Ok(()),
        }
    }

    fn forget_lines(&mut self) {
        self.first_line += self.line_starts.len();
        self.text.clear();
        self.line_starts.clear();
        self.invalid.clear();
        self.at = 0;
    }

    /// Appends a line to the text, if there is one.
    fn read_line(&mut self, out: &mut dyn Write) -> Result<bool, Failure> {
        if !self.reader.buffer().contains(&b'\n') {
            out.flush()?;
        }
        let mut line = Vec::new();
        let read = self.reader.read_until(b'\n', &mut line);
        read.map_err(|error| Failure::file("read", self.name.as_ref(), error))?;
        for chunk in line.utf8_chunks() {
            self.text.push_str(chunk.valid());
            if !chunk.invalid().is_empty() {
                self.invalid.push(self.text.len());
                self.text.push(char::REPLACEMENT_CHARACTER);
            }
        }
        self.line_starts.extend(line.ends_with(b"\n").then_some(self.text.len()));
        Ok(!line.is_empty())
    }

    /// How many lines of the text precede the one with this position.
    fn lines_before(&self, at: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= at)
    }

    /// `name:line`
    pub fn line_of(&self, span: &Span) -> String {
        format!("{}:{}", self.name, self.first_line + self.lines_before(span.start))
    }

    pub fn locate(&self, span: &Span) -> Place<'_> {
        let index = self.lines_before(span.start);
        let start = index.checked_sub(1).map_or(0, |previous| self.line_starts[previous]);
        let end = self.line_starts.get(index).copied().unwrap_or(self.text.len());
        let rest = self.text[span.start..end].trim_end();
        let (marked, after) = rest.split_at(span.len().min(rest.len()));
        let before = &self.text[start..span.start];
        Place { source: &self.name, line: self.first_line + index, before, marked, after }
    }
}
