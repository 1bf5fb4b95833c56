//! Arguments: constants, operators, functors, records and aggregates.

use std::net::Ipv4Addr;
use std::ops::RangeInclusive;

use super::{MAX_AGGREGATE_DEPTH, MAX_OPERATORS, Parser, unsupported};
use crate::diagnostic::{Code, Diagnostic};
use crate::souffle::lexer::TokenKind;
use crate::souffle::tree::{
    Aggregate, Binary, Constant, Expression, Fold, Form, Formula, Functor, Literal, Unary,
};
use crate::souffle::{Result, expand};
use crate::source::Location;

/// Only `^` binds tighter than a prefix operator.
const PREFIX: u8 = 9;

/// The operator and how tightly it binds.
pub fn binary(spelling: &str) -> Option<(Binary, u8)> {
    Some(match spelling {
        "lor" => (Binary::Or, 0),
        "lxor" => (Binary::Xor, 1),
        "land" => (Binary::And, 2),
        "bor" => (Binary::BitOr, 3),
        "bxor" => (Binary::BitXor, 4),
        "band" => (Binary::BitAnd, 5),
        "bshl" => (Binary::ShiftLeft, 6),
        "bshr" => (Binary::ShiftRight, 6),
        "bshru" => (Binary::ShiftRightUnsigned, 6),
        "+" => (Binary::Add, 7),
        "-" => (Binary::Subtract, 7),
        "*" => (Binary::Multiply, 8),
        "/" => (Binary::Divide, 8),
        "%" => (Binary::Remainder, 8),
        "^" => (Binary::Power, PREFIX),
        _ => return None,
    })
}

fn unary(spelling: &str) -> Option<Unary> {
    Some(match spelling {
        "-" => Unary::Negate,
        "bnot" => Unary::BitNot,
        "lnot" => Unary::Not,
        _ => return None,
    })
}

fn fold(spelling: &str) -> Option<Fold> {
    Some(match spelling {
        "count" => Fold::Count,
        "sum" => Fold::Sum,
        "min" => Fold::Min,
        "max" => Fold::Max,
        "mean" => Fold::Mean,
        _ => return None,
    })
}

/// The functor, and how many arguments it takes.
fn functor(spelling: &str) -> Option<(Functor, RangeInclusive<usize>)> {
    Some(match spelling {
        "autoinc" => (Functor::Counter, 0..=0),
        "cat" => (Functor::Cat, 1..=usize::MAX),
        "max" => (Functor::Max, 2..=usize::MAX),
        "min" => (Functor::Min, 2..=usize::MAX),
        "ord" => (Functor::Ord, 1..=1),
        "range" => (Functor::Range, 2..=3),
        "strlen" => (Functor::Strlen, 1..=1),
        "substr" => (Functor::Substr, 3..=3),
        "to_float" => (Functor::ToFloat, 1..=1),
        "to_number" => (Functor::ToNumber, 1..=1),
        "to_string" => (Functor::ToString, 1..=1),
        "to_unsigned" => (Functor::ToUnsigned, 1..=1),
        _ => return None,
    })
}

/// Whether the word has a meaning of its own in a body.
pub fn is_reserved(word: &str) -> bool {
    functor(word).is_some()
        || matches!(
            word,
            "as" | "recursive_iteration_cnt" | "nil" | "true" | "false" | "match" | "contains"
        )
        || binary(word).is_some()
        || unary(word).is_some()
        || fold(word).is_some()
}

fn number(spelling: &str, at: &Location) -> Result<Constant> {
    let error = |code, message: String| Diagnostic::new(code, at, message).into();
    let malformed = || error(Code::Syntax, format!("`{spelling}` is not a number"));
    let too_large = || error(Code::Type, "this number is too large for any type".into());
    let is_digits = |text: &str, radix| !text.is_empty() && text.chars().all(|c| c.is_digit(radix));
    let pieces: Vec<&str> = spelling.split('.').collect();
    if pieces.len() > 1 {
        return match (pieces.len(), pieces.iter().all(|piece| is_digits(piece, 10))) {
            (2, true) => (spelling.parse().ok().filter(|value: &f64| value.is_finite()))
                .map(Constant::Float)
                .ok_or_else(too_large),
            (4, true) => match spelling.parse::<Ipv4Addr>() {
                // Soufflé packs it into 32 bits with a sign, however wide its numbers are.
                Ok(address) => Ok(Constant::Integer(address.to_bits().cast_signed().into())),
                Err(_) => Err(malformed()),
            },
            _ => Err(malformed()),
        };
    }
    let unsigned = spelling.strip_suffix('u');
    let digits = unsigned.unwrap_or(spelling);
    let (digits, radix) = match digits.split_at_checked(2) {
        Some(("0x", digits)) => (digits, 16),
        Some(("0b", digits)) => (digits, 2),
        _ => (digits, 10),
    };
    if !is_digits(digits, radix) {
        return Err(malformed());
    }
    let value = i128::from_str_radix(digits, radix).map_err(|_| too_large())?;
    Ok(if unsigned.is_some() { Constant::Unsigned(value) } else { Constant::Integer(value) })
}

impl Parser<'_> {
    /// An expression that is no part of another, unless an aggregate lies between them.
    pub(super) fn argument(&mut self) -> Result<Expression> {
        if self.open_aggregates == 0 {
            self.operators = 0;
        }
        self.expression()
    }

    fn expression(&mut self) -> Result<Expression> {
        self.chain(0)
    }

    /// Operands joined by operators that bind at least as tightly as `least`.
    fn chain(&mut self, least: u8) -> Result<Expression> {
        let start = self.position;
        let mut left = self.operand()?;
        while let Some((operator, power)) = binary(self.peek()).filter(|found| found.1 >= least) {
            self.grow()?;
            self.operators += 1;
            if self.operators > MAX_OPERATORS {
                let what = format!("more than {MAX_OPERATORS} operators in one argument are");
                return Err(unsupported(&self.here(), what));
            }
            self.take();
            let right = match operator {
                Binary::Power => self.nested(|parser| parser.chain(power))?,
                _ => self.chain(power + 1)?,
            };
            let form = Form::Binary(operator, Box::new([left, right]));
            left = Expression { form, at: self.since(start) };
        }
        Ok(left)
    }

    fn operand(&mut self) -> Result<Expression> {
        let start = self.position;
        let form = if self.eat("(") {
            let inner = self.nested(Self::expression)?;
            self.expect(")")?;
            inner.form
        } else if let Some(operator) = unary(self.peek()) {
            self.prefixed(operator)?
        } else if let Some(fold) = fold(self.peek()).filter(|_| !self.at_call_of_several()) {
            self.open_aggregates += 1;
            let aggregate = self.nested(|parser| parser.aggregate(fold));
            self.open_aggregates -= 1;
            Form::Aggregate(Box::new(aggregate?))
        } else if matches!(self.peek(), "[" | "$" | "@")
            || *self.kind() == TokenKind::Word && self.peek_second() == "("
        {
            self.nested(Self::compound)?
        } else {
            let form = self.leaf()?;
            self.take();
            form
        };
        Ok(Expression { form, at: self.since(start) })
    }

    fn prefixed(&mut self, operator: Unary) -> Result<Form> {
        self.take();
        let operand = self.nested(|parser| parser.chain(PREFIX))?;
        Ok(match (operator, &operand.form) {
            // The least number has no positive counterpart, so the sign is part of the constant.
            (Unary::Negate, Form::Constant(Constant::Integer(value))) if *value >= 0 => {
                Form::Constant(Constant::Integer(-value))
            }
            _ => {
                self.grow()?;
                Form::Unary(operator, Box::new(operand))
            }
        })
    }

    /// The meaning of the current token, which is not taken.
    fn leaf(&self) -> Result<Form> {
        let word = self.peek();
        Ok(match (self.kind(), word) {
            (TokenKind::Number, _) => Form::Constant(number(word, &self.here())?),
            (TokenKind::Text(text), _) => Form::Constant(Constant::Symbol(text.clone())),
            (_, "nil") => Form::Constant(Constant::Nil),
            (_, "_") => Form::Wildcard,
            (_, "__INCL__") => return Err(unsupported(&self.here(), "`__INCL__` is")),
            (TokenKind::Word, _) if !is_reserved(word) => Form::Variable(word.into()),
            _ => return Err(self.expected("a variable, a constant or an expression")),
        })
    }

    /// Tells the functor `min(a, b)` from the aggregate `min (a) : …`.
    fn at_call_of_several(&self) -> bool {
        self.groups.get(&(self.position + 1)).is_some_and(|group| group.has_comma)
    }

    /// A record, a branch or a call.
    fn compound(&mut self) -> Result<Form> {
        if self.peek() == "[" {
            return Ok(Form::Record(None, self.enclosed(["[", "]"], Self::expression)?));
        }
        let (start, at, word) = (self.position, self.here(), self.take());
        let is_glued = self.token(start).bytes.end == self.token(self.position).bytes.start;
        match word {
            "$" if self.at_atom() || is_glued && *self.kind() == TokenKind::Word => {
                let name = self.name("the name of a branch")?;
                let has_fields = self.peek() == "(";
                let fields = if has_fields { self.list(Self::expression)? } else { Vec::new() };
                Ok(Form::Record(Some(name), fields))
            }
            "$" => Ok(Form::Call(Functor::Counter, Vec::new())),
            "@" if self.peek() == "@" => Err(unsupported(&at, "user-defined aggregates are")),
            "@" => {
                let name = self.name("the name of a functor")?;
                Ok(Form::UserCall(name, self.list(Self::expression)?))
            }
            "as" => {
                let value = self.expect("(").and_then(|()| self.expression())?;
                let ty = self.expect(",").and_then(|()| self.name("a type"))?;
                self.expect(")").map(|()| Form::Cast(Box::new(value), ty))
            }
            "recursive_iteration_cnt" => Err(unsupported(&at, format!("`{word}` is"))),
            _ => self.call(start, word),
        }
    }

    fn call(&mut self, start: usize, word: &str) -> Result<Form> {
        let Some((functor, arity)) = functor(word) else {
            let error = Diagnostic::new(
                Code::Syntax,
                &self.since(start),
                format!("there is no functor `{word}`"),
            );
            return Err(error.help(format!("one of your own is called as `@{word}(…)`")).into());
        };
        let arguments = self.list(|parser| parser.grow().and_then(|()| parser.expression()))?;
        if !arity.contains(&arguments.len()) {
            let message = format!("`{word}` cannot take {} arguments", arguments.len());
            return Err(Diagnostic::new(Code::Arity, &self.since(start), message).into());
        }
        Ok(Form::Call(functor, arguments))
    }

    fn aggregate(&mut self, fold: Fold) -> Result<Aggregate> {
        self.grow()?;
        let (at, word, size) = (self.here(), self.take(), self.size);
        if matches!(self.peek(), "," | ")" | "=" | ".") {
            let message = format!("`{word}` starts an aggregate and cannot name a variable");
            return Err(Diagnostic::new(Code::Syntax, &at, message).into());
        }
        if self.open_aggregates > MAX_AGGREGATE_DEPTH {
            return Err(unsupported(
                &at,
                format!("aggregates more than {MAX_AGGREGATE_DEPTH} deep are"),
            ));
        }
        let target = if fold == Fold::Count { None } else { Some(self.expression()?) };
        self.expect(":")?;
        let is_braced = self.eat("{");
        let body = match is_braced {
            true => self.formula()?,
            false => Formula::Literal(Literal::Atom(self.atom()?)),
        };
        if is_braced && !self.eat("}") {
            return Err(self.expected("`,`, `;` or `}`"));
        }
        let alternatives = expand::bodies(&body, 1, &at)?;
        // Counting the copies keeps aggregates in aggregates from multiplying without end.
        self.size = size + (self.size - size) * alternatives.len();
        self.grow().map(|()| Aggregate { fold, target, alternatives })
    }
}
