//! From the tokens of one command to its syntax, by recursive descent.
//!
//! It stops at the first fault. Nesting is limited, since a deep command would overflow the stack.

use super::error::{Code, Error};
use super::lexer::{Span, Token, TokenKind};
use super::syntax::{Body, Command, Comparison, Function, Proposition, Step, Term, TermKind, Verb};
use super::{literal, nearest};
use crate::console::excerpt;
use crate::value::Value;

/// How far `!` and aggregates may nest. Every later stage recurses as deep.
const DEEPEST: usize = 64;

/// Reads a command of one or more tokens.
pub fn parse(text: &str, tokens: &[Token]) -> Result<Command, Error> {
    let mut parser = Parser { text, tokens, at: 0, depth: 0 };
    let first = parser.verb()?;
    // A relation or a variable may have the name of a second word.
    let may_be_word = parser.peek(1) != "(" && parser.peek(1) != "=";
    let scans = first == Verb::Scan && may_be_word && parser.eat("about");
    let verb = if scans { Verb::About } else { first };
    let body = match verb {
        Verb::About => Body::Frame { frame: parser.term()?, scans },
        Verb::Assert | Verb::Retract => {
            parser.at = tokens.len();
            Body::Facts
        }
        Verb::Assume | Verb::Ask | Verb::Why | Verb::WhyNot => Body::Fact(parser.proposition()?, 0),
        Verb::Prove => Body::Fact(parser.proposition()?, parser.proof_depth()?),
        Verb::Save | Verb::Load => Body::File(parser.file()?),
        Verb::Cost | Verb::Pop => Body::Empty,
        Verb::Unwatch if parser.at == tokens.len() => Body::Empty,
        Verb::Watch | Verb::Unwatch if may_be_word && parser.eat("scan") => {
            Body::Scan(parser.list(Parser::step)?)
        }
        _ => Body::Path(parser.list(Parser::step)?),
    };
    if parser.at < tokens.len() {
        let is_list = matches!(body, Body::Path(_) | Body::Scan(_));
        return Err(parser.expected(if is_list { "`,` or `;`" } else { "`;`" }));
    }
    Ok(Command { verb, body, span: parser.since(0) })
}

/// Reads the facts of an `assert` or a `retract`, which may be too many to hold as syntax.
pub fn facts(text: &str, tokens: &[Token], each: &mut dyn FnMut(Proposition)) -> Result<(), Error> {
    let mut parser = Parser { text, tokens, at: 1, depth: 0 };
    parser.list(|parser| parser.proposition().map(&mut *each))?;
    if parser.at < tokens.len() { Err(parser.expected("`,` or `;`")) } else { Ok(()) }
}

struct Parser<'a> {
    text: &'a str,
    tokens: &'a [Token],
    at: usize,
    depth: usize,
}

impl<'a> Parser<'a> {
    /// The text of the token so many ahead, or nothing past the end.
    fn peek(&self, ahead: usize) -> &'a str {
        self.tokens.get(self.at + ahead).map_or("", |token| &self.text[token.span.clone()])
    }

    fn kind(&self, ahead: usize) -> Option<TokenKind> {
        self.tokens.get(self.at + ahead).map(|token| token.kind)
    }

    fn here(&self) -> Span {
        let end = self.tokens.last().map_or(0, |last| last.span.end);
        self.tokens.get(self.at).map_or(end..end, |token| token.span.clone())
    }

    /// From the token at `first` to the last one taken.
    fn since(&self, first: usize) -> Span {
        self.tokens[first].span.start..self.tokens[self.at - 1].span.end
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.peek(0) == text;
        self.at += usize::from(found);
        found
    }

    fn expect(&mut self, text: &str, wanted: &str) -> Result<(), Error> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(wanted)) }
    }

    fn expected(&self, wanted: &str) -> Error {
        let found = match self.peek(0) {
            "" => "the end of the command".into(),
            token => format!("`{}`", excerpt(token)),
        };
        let help = match self.peek(0) {
            "+" | "-" | "*" | "/" | "%" => Some("commands have no expressions; write a rule"),
            "=" => Some("compare with `==`"),
            token if Verb::ALL.iter().any(|verb| verb.name() == token) => {
                Some("a command ends in `;`")
            }
            _ => None,
        };
        Error::new(Code::Syntax, &self.here(), format!("expected {wanted}, found {found}"))
            .help(help.map(String::from))
    }

    fn unsupported(&self, message: impl Into<String>) -> Error {
        Error::new(Code::Unsupported, &self.here(), message)
    }

    fn list<T>(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Result<T, Error>,
    ) -> Result<Vec<T>, Error> {
        let mut items = vec![item(self)?];
        // As in Rust, a list may end with a comma.
        while self.eat(",") && !matches!(self.peek(0), "" | ")" | "}") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn verb(&mut self) -> Result<Verb, Error> {
        let word = self.peek(0);
        if let Some(verb) = Verb::ALL.into_iter().find(|verb| self.eat(verb.name())) {
            // A relation may be called `not`.
            let is_why_not = verb == Verb::Why && self.peek(1) != "(" && self.eat("not");
            return Ok(if is_why_not { Verb::WhyNot } else { verb });
        }
        let names = Verb::ALL.map(Verb::name);
        let all = format!("the commands are {}", names.join(", "));
        if self.peek(1) == "(" {
            let help = "start with `query` to ask, or with `assert` to add a fact".to_owned();
            return Err(self.expected("a command").help(help));
        }
        Err(self
            .expected("a command")
            .help(nearest::suggest(word, names.into_iter()).or(Some(all))))
    }

    fn file(&mut self) -> Result<String, Error> {
        let refusal = self.expected("a file's name in double quotes");
        match (self.kind(0) == Some(TokenKind::Text)).then(|| self.term()).transpose()? {
            Some(Term { kind: TermKind::Literal(Value::Symbol(name)), .. }) if !name.is_empty() => {
                Ok(name.into())
            }
            _ => Err(refusal),
        }
    }

    fn proof_depth(&mut self) -> Result<usize, Error> {
        self.expect("depth", "`depth` and a number")?;
        let depth = self.peek(0).replace('_', "").parse();
        let depth = depth.map_err(|_| self.expected("the number of assumptions that may nest"))?;
        self.at += 1;
        Ok(depth)
    }

    fn step(&mut self) -> Result<Step, Error> {
        if self.eat("!") {
            return self.nested(|parser| match parser.eat("(") {
                true => parser.path_until(")").map(Step::Not),
                false => Ok(Step::Not(vec![parser.read()?])),
            });
        }
        match (self.peek(0), self.kind(0), self.kind(1)) {
            (word @ ("let" | "for" | "if"), ..) if self.peek(1) != "(" => {
                Err(self.unsupported(format!("`{word}` is not supported in commands")))
            }
            (_, Some(TokenKind::Name), _) if self.peek(1) == "(" => self.read(),
            ("retrieve", _, Some(TokenKind::Name)) | ("~", ..) => self.read(),
            ("retrieve", ..) if self.peek(1) == "~" => self.read(),
            (_, Some(TokenKind::Name), None) | (_, None, _) => self.read(),
            _ => self.test(),
        }
    }

    fn nested(
        &mut self,
        step: impl FnOnce(&mut Self) -> Result<Step, Error>,
    ) -> Result<Step, Error> {
        if self.depth == DEEPEST {
            return Err(self.unsupported(format!("paths nest at most {DEEPEST} deep")));
        }
        self.depth += 1;
        let step = step(self);
        self.depth -= 1;
        step
    }

    fn path_until(&mut self, close: &str) -> Result<Vec<Step>, Error> {
        let path = self.list(Self::step)?;
        self.expect(close, &format!("`,` or `{close}`"))?;
        Ok(path)
    }

    /// A proposition, perhaps after `retrieve`.
    fn read(&mut self) -> Result<Step, Error> {
        let stored = self.peek(1) != "(" && self.eat("retrieve");
        Ok(Step::Proposition { proposition: self.proposition()?, stored })
    }

    /// A comparison or an aggregate.
    fn test(&mut self) -> Result<Step, Error> {
        let left = self.term()?;
        let function = Function::from_name(self.peek(1)).filter(|_| self.peek(0) == "=");
        if let Some(function) = function {
            self.at += 2;
            return self.nested(|parser| parser.aggregate(left, function));
        }
        let comparison = Comparison::from_mark(self.peek(0));
        let comparison = comparison.ok_or_else(|| self.expected("`(` or a comparison"))?;
        self.at += 1;
        Ok(Step::Compare(left, comparison, self.term()?))
    }

    fn aggregate(&mut self, result: Term, function: Function) -> Result<Step, Error> {
        let mut argument = None;
        if function != Function::Count {
            self.expect("(", "`(`")?;
            argument = Some(self.term()?);
            self.expect(")", "`)`")?;
        }
        self.expect("{", "`{`")?;
        Ok(Step::Aggregate { result, function, argument, path: self.path_until("}")? })
    }

    fn proposition(&mut self) -> Result<Proposition, Error> {
        let (first, negated, name) = (self.at, self.eat("~"), self.here());
        if self.kind(0) != Some(TokenKind::Name) {
            return Err(self.expected("a relation"));
        }
        self.at += 1;
        self.expect("(", "`(`")?;
        let terms = if self.peek(0) == ")" { Vec::new() } else { self.list(Self::term)? };
        self.expect(")", "`,` or `)`")?;
        Ok(Proposition { negated, name, terms, span: self.since(first) })
    }

    fn term(&mut self) -> Result<Term, Error> {
        let (first, token) = (self.at, self.peek(0));
        let (literal, length) = match (self.kind(0), token) {
            (Some(TokenKind::Text), _) => (literal::text(token), 1),
            (Some(TokenKind::Char), _) => (literal::char(token), 1),
            (Some(TokenKind::Number), _) => (literal::number(token), 1),
            (_, "-") if self.kind(1) == Some(TokenKind::Number) => {
                (literal::number(&format!("-{}", self.peek(1))), 2)
            }
            (_, "true" | "false") => (Ok(Value::Bool(token == "true")), 1),
            (_, "f64::INFINITY") => (Ok(Value::Float(f64::INFINITY)), 1),
            (_, "f64::NEG_INFINITY") => (Ok(Value::Float(f64::NEG_INFINITY)), 1),
            (_, "[" | "$") => return self.record(),
            _ => return self.other_term(),
        };
        self.at += length;
        let span = self.since(first);
        let value = literal.map_err(|message| Error::new(Code::Syntax, &span, message))?;
        Ok(Term { kind: TermKind::Literal(value), span })
    }

    /// `[1, "a", nil]` or `$Node($Leaf, 2u)`.
    fn record(&mut self) -> Result<Term, Error> {
        let (first, mut text, mut open) = (self.at, String::new(), 0usize);
        loop {
            let token = self.peek(0);
            if token.is_empty() {
                return Err(self.expected("the rest of the record"));
            }
            let is_branch = text.ends_with('$');
            let has_fields = is_branch && self.peek(1) == "(";
            let is_sign = matches!(token, "$" | "-");
            text.extend([
                token,
                if is_sign {
                    ""
                } else if is_branch && !has_fields {
                    "()"
                } else {
                    " "
                },
            ]);
            open = (open + usize::from(matches!(token, "[" | "(")))
                .saturating_sub(usize::from(matches!(token, "]" | ")")));
            self.at += 1;
            if open == 0 && !is_sign && !has_fields {
                break;
            }
        }
        let span = self.since(first);
        let malformed = |_| {
            Error::new(Code::Syntax, &span, "this record is malformed")
                .help(r#"it holds only literals, as in `[1, 2u, 1.5, "a", nil, $Leaf]`"#.to_owned())
        };
        Ok(Term { kind: TermKind::Record(text.parse().map_err(malformed)?), span })
    }

    fn other_term(&mut self) -> Result<Term, Error> {
        let (first, token) = (self.at, self.peek(0));
        let (kind, length) = match token {
            "_" => (TermKind::Wildcard, 1),
            "(" if self.peek(1) == ")" => (TermKind::Root, 2),
            _ if self.kind(0) != Some(TokenKind::Name) => {
                return Err(self.expected("a variable or a literal"));
            }
            _ if token.contains(['.', ':']) || self.peek(1) == "(" => {
                return Err(self.unsupported("Rust expressions are not supported in commands"));
            }
            _ if token.starts_with(char::is_uppercase) => {
                let help =
                    format!("write \"{}\" for a symbol; variables are lower-case", excerpt(token));
                return Err(self.expected("a variable or a literal").help(help));
            }
            _ => (TermKind::Variable, 1),
        };
        self.at += length;
        Ok(Term { kind, span: self.since(first) })
    }
}
