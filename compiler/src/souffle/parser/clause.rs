//! Facts, rules and their bodies.

use super::{Parser, expression};
use crate::diagnostic::{Code, Diagnostic};
use crate::program::Comparison;
use crate::souffle::lexer::TokenKind;
use crate::souffle::printable;
use crate::souffle::tree::{Atom, Clause, Expression, Form, Formula, Functor, Literal, TextTest};
use crate::souffle::{Fault, Result};

fn comparison(spelling: &str) -> Option<Comparison> {
    Some(match spelling {
        "=" => Comparison::Eq,
        "!=" => Comparison::Ne,
        "<" => Comparison::Lt,
        "<=" => Comparison::Le,
        ">" => Comparison::Gt,
        ">=" => Comparison::Ge,
        _ => return None,
    })
}

impl Parser<'_> {
    pub(super) fn clause(&mut self) -> Result<()> {
        let start = self.position;
        self.size = 0;
        if self.after_name(start).is_none() {
            return Err(self.expected("a fact, a rule or a directive"));
        }
        let mut heads = self.separated(",", Self::atom)?;
        let winner = if heads.len() == 1 && self.eat("<=") { Some(self.atom()?) } else { None };
        let (mut body, wanted) = match self.eat(":-") {
            true => (self.formula()?, "`,`, `;` or `.`"),
            false if heads.len() > 1 => return Err(self.expected("`:-` after several heads")),
            false => (Formula::All(Vec::new()), "`:-` or `.`"),
        };
        if !self.eat(".") {
            return Err(self.unfinished(wanted));
        }
        let is_subsumption = winner.is_some();
        if let Some(winner) = winner {
            let [loser, winner] =
                [heads[0].clone(), winner].map(Literal::Atom).map(Formula::Literal);
            body = Formula::All(vec![loser, winner, body]);
            heads[0].arguments.clear();
        }
        let (file, line) = self.program.file_and_line(self.token(start).bytes.start);
        let file = self.sources.path(file).file_name().unwrap_or_default().to_string_lossy();
        let origin = format!("{}:{line}", printable(&file));
        let (text, at) = (self.one_line(start), self.since(start));
        let clause = Clause { heads, body, is_subsumption, text, origin, at };
        let is_counter = |it: &&Expression| matches!(it.form, Form::Call(Functor::Counter, _));
        if clause.body.literals().is_empty()
            && let Some(counter) = clause.expressions().into_iter().find(is_counter)
        {
            let message = "a fact has only constants, and cannot use the counter";
            self.errors.push(Diagnostic::new(Code::Syntax, &counter.at, message));
            return Ok(());
        }
        self.tree.clauses.push(clause);
        Ok(())
    }

    /// A sign that is missing at the end of a line is reported there, not at the next clause.
    fn unfinished(&self, wanted: &str) -> Fault {
        let last = self.position - 1;
        if !self.at_atom() && *self.kind() != TokenKind::Directive
            || self.token(last).line == self.token(self.position).line
        {
            return self.expected(wanted);
        }
        let message = format!("expected {wanted} at the end of this line");
        Diagnostic::new(Code::Syntax, &self.location(last), message).into()
    }

    fn one_line(&self, start: usize) -> String {
        let mut text = String::from(self.spelling(start));
        for position in start + 1..self.position {
            if self.token(position - 1).bytes.end < self.token(position).bytes.start {
                text.push(' ');
            }
            text.push_str(self.spelling(position));
        }
        printable(&text)
    }

    pub(super) fn atom(&mut self) -> Result<Atom> {
        let start = self.position;
        let relation = self.name("the name of a relation")?;
        let arguments = self.list(Self::argument)?;
        Ok(Atom { relation, arguments, at: self.since(start) })
    }

    pub(super) fn formula(&mut self) -> Result<Formula> {
        let all = |parser: &mut Self| parser.separated(",", Self::condition).map(Formula::All);
        self.separated(";", all).map(Formula::Any)
    }

    fn condition(&mut self) -> Result<Formula> {
        self.grow()?;
        let literal = match self.peek() {
            "!" => {
                self.take();
                return Ok(Formula::Not(Box::new(self.nested(Self::condition)?)));
            }
            "(" if !self.group_is_operand() => {
                self.take();
                let group = self.nested(Self::formula)?;
                return if self.eat(")") {
                    Ok(group)
                } else {
                    Err(self.expected("`,`, `;` or `)`"))
                };
            }
            "true" | "false" => Literal::Truth(self.take() == "true"),
            name @ ("match" | "contains") if self.peek_second() == "(" => {
                let (start, _) = (self.position, self.take());
                let operands = self.list(Self::argument)?.try_into().map_err(|_| {
                    let message = format!("`{name}` takes 2 arguments");
                    Diagnostic::new(Code::Arity, &self.since(start), message)
                })?;
                let test = if name == "match" { TextTest::Match } else { TextTest::Contains };
                Literal::Text(test, operands, true)
            }
            name if self.at_atom() && !expression::is_reserved(name) => Literal::Atom(self.atom()?),
            "." | "," | ";" | ")" | "}" | "" => return Err(self.expected("a condition")),
            _ => {
                let left = self.argument()?;
                let test = comparison(self.peek()).ok_or_else(|| self.expected("a comparison"))?;
                self.take();
                Literal::Compare(left, test, self.argument()?)
            }
        };
        Ok(Formula::Literal(literal))
    }

    /// Tells `(a + b) < c` from `(p(a); q(b))` by what follows the parentheses.
    fn group_is_operand(&self) -> bool {
        let Some(group) = self.groups.get(&self.position) else { return false };
        let after = self.spelling(group.close + 1);
        comparison(after).is_some() || expression::binary(after).is_some()
    }
}
