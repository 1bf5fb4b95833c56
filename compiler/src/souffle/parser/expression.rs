//! Arguments: constants, operators and aggregates.

use super::{Parser, unsupported};
use crate::diagnostic::{Code, Diagnostic};
use crate::souffle::lexer::Kind;
use crate::souffle::tree::{Aggregate, Binary, Constant, Expression, Fold, Form, Literal, Unary};
use crate::souffle::{Result, expand};
use crate::source::Location;

const FUNCTORS: &str = "as autoinc cat ord range recursive_iteration_cnt strlen substr to_float \
                        to_number to_string to_unsigned";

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

/// Whether the word has a meaning of its own in a body.
pub fn is_reserved(word: &str) -> bool {
    FUNCTORS.split(' ').any(|functor| functor == word)
        || matches!(word, "nil" | "true" | "false" | "match" | "contains")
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
            (4, true) => Err(unsupported(at, "IPv4 addresses as numbers are")),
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
    pub(super) fn expression(&mut self) -> Result<Expression> {
        self.chain(0)
    }

    /// Operands joined by operators that bind at least as tightly as `least`.
    fn chain(&mut self, least: u8) -> Result<Expression> {
        let start = self.position;
        let mut left = self.operand()?;
        while let Some((operator, power)) = binary(self.peek()).filter(|found| found.1 >= least) {
            self.grow()?;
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
        } else if let Some(fold) = fold(self.peek()) {
            Form::Aggregate(Box::new(self.nested(|parser| parser.aggregate(fold))?))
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
        let (word, at) = (self.peek(), self.here());
        let refused = match (self.kind(), word) {
            (Kind::Number, _) => return number(word, &at).map(Form::Constant),
            (Kind::Text(text), _) => return Ok(Form::Constant(Constant::Symbol(text.clone()))),
            (_, "_") => return Ok(Form::Wildcard),
            (_, "[" | "nil") => "records are".into(),
            (_, "$") if self.after_name(self.position + 1).is_some() => {
                "algebraic data types are".into()
            }
            (_, "$") => "the counter `$` is".into(),
            (_, "@") if !self.at_annotation() => "user-defined functors are".into(),
            (_, "__FILE__" | "__LINE__" | "__INCL__") => format!("`{word}` is"),
            (Kind::Word, _) if self.peek_second() == "(" => format!("the functor `{word}` is"),
            (Kind::Word, _) if !is_reserved(word) => return Ok(Form::Variable(word.into())),
            _ => return Err(self.expected("a variable, a constant or an expression")),
        };
        Err(unsupported(&at, refused))
    }

    fn aggregate(&mut self, fold: Fold) -> Result<Aggregate> {
        self.grow()?;
        let (at, word) = (self.here(), self.take());
        if matches!(self.peek(), "," | ")" | "=" | ".") {
            let message = format!("`{word}` starts an aggregate and cannot name a variable");
            return Err(Diagnostic::new(Code::Syntax, &at, message).into());
        }
        let is_comma = |position| self.spelling(position) == ",";
        if self.peek() == "(" && self.group_level(self.position).into_iter().any(is_comma) {
            return Err(unsupported(&at, format!("the functor `{word}` is")));
        }
        let target = if fold == Fold::Count { None } else { Some(self.expression()?) };
        self.expect(":")?;
        if !self.eat("{") {
            return Ok(Aggregate { fold, target, body: vec![Literal::Atom(self.atom()?)] });
        }
        let formula = self.formula()?;
        if !self.eat("}") {
            return Err(self.expected("`,` or `}`"));
        }
        let body = expand::conjunction(&formula)
            .ok_or_else(|| unsupported(&at, "a disjunction inside an aggregate is"))?;
        Ok(Aggregate { fold, target, body })
    }
}
