//! Soufflé's operators and functors, as expression trees.
//!
//! None of the trees can panic: integers wrap, a shift takes the low six bits of its distance, and
//! a division by zero loses the row. Operands that are all constants are folded.

use super::fold;
use crate::program::{
    self, Arithmetic, Comparison, Constant, Expr, Integer, Operator, Overflow, Scalar, Type,
};
use crate::souffle::schema::Primitive;
use crate::souffle::tree::{Binary, Functor, TextTest, Unary};
use crate::souffle::typing::Callee;

pub fn constant(value: Scalar) -> Expr {
    let ty = Primitive::of(&value).ty();
    let value = match value {
        Scalar::Number(value) => Constant::of_integer(value.into()),
        Scalar::Unsigned(value) => Constant::of_integer(value.into()),
        // Adding zero turns -0.0 into 0.0.
        Scalar::Float(value) => Constant::Float(value + 0.0),
        Scalar::Symbol(text) => Constant::Symbol(text),
        Scalar::Record(record) => Constant::Record(record),
    };
    Expr::constant(value, ty)
}

/// The value of an expression that is a constant.
pub fn scalar(expr: &Expr) -> Option<Scalar> {
    Some(match (expr.value()?, primitive(expr)) {
        (Constant::Float(value), _) => Scalar::Float(*value),
        (Constant::Symbol(text), _) => Scalar::Symbol(text.clone()),
        (Constant::Record(record), _) => Scalar::Record(record.clone()),
        (value, Primitive::Unsigned) => Scalar::Unsigned(value.integer()?.try_into().ok()?),
        (value, _) => Scalar::Number(value.integer()?.try_into().ok()?),
    })
}

pub fn primitive(expr: &Expr) -> Primitive {
    match expr.ty {
        Some(Type::Integer(Integer::U64)) => Primitive::Unsigned,
        Some(Type::Float) => Primitive::Float,
        Some(Type::Symbol) => Primitive::Symbol,
        Some(Type::Record) => Primitive::Record,
        _ => Primitive::Number,
    }
}

fn apply(operator: Operator, operands: impl Into<Vec<Expr>>, ty: Primitive) -> Expr {
    Expr::apply(operator, operands.into(), Some(ty.ty()))
}

fn functor(functor: program::Functor, operands: impl Into<Vec<Expr>>, ty: Primitive) -> Expr {
    apply(Operator::Functor(functor), operands, ty)
}

fn wrapping(operator: Arithmetic) -> Operator {
    Operator::Arithmetic(operator, Overflow::Wrapping)
}

fn condition(operator: Operator, operands: impl Into<Vec<Expr>>) -> Expr {
    Expr::apply(operator, operands.into(), Some(Type::Bool))
}

pub fn compare(a: Expr, comparison: Comparison, b: Expr) -> Expr {
    condition(Operator::Compare(comparison), [a, b])
}

fn with_zero(a: Expr, comparison: Comparison) -> Expr {
    let zero = constant(primitive(&a).zero());
    compare(a, comparison, zero)
}

pub fn unary(operator: Unary, a: Expr) -> Expr {
    if let Some(value) = scalar(&a).and_then(|value| fold::unary(operator, &value)) {
        return constant(value);
    }
    let ty = primitive(&a);
    match operator {
        Unary::Negate => apply(wrapping(Arithmetic::Negate), [a], ty),
        Unary::BitNot => apply(Operator::Not, [a], ty),
        Unary::Not => apply(Operator::Cast, [with_zero(a, Comparison::Eq)], ty),
    }
}

pub fn binary(operator: Binary, a: Expr, b: Expr) -> Expr {
    if let Some(value) =
        scalar(&a).zip(scalar(&b)).and_then(|(a, b)| fold::binary(operator, &a, &b))
    {
        return constant(value);
    }
    let ty = primitive(&a);
    let operator = match operator {
        Binary::Add => wrapping(Arithmetic::Add),
        Binary::Subtract => wrapping(Arithmetic::Subtract),
        Binary::Multiply => wrapping(Arithmetic::Multiply),
        Binary::Divide => return division(Arithmetic::Divide, program::Functor::Divide, a, b),
        Binary::Remainder => {
            return division(Arithmetic::Remainder, program::Functor::Remainder, a, b);
        }
        Binary::Power if ty == Primitive::Float => wrapping(Arithmetic::Power),
        Binary::Power => match small(&b) {
            Some(exponent) => return apply(wrapping(Arithmetic::Power), [a, narrow(exponent)], ty),
            None => Operator::Functor(program::Functor::Power),
        },
        Binary::BitAnd => Operator::BitAnd,
        Binary::BitOr => Operator::BitOr,
        Binary::BitXor => Operator::BitXor,
        Binary::ShiftLeft => return shift(Arithmetic::ShiftLeft, a, b),
        Binary::ShiftRight => return shift(Arithmetic::ShiftRight, a, b),
        Binary::ShiftRightUnsigned => {
            let bits = shift(Arithmetic::ShiftRight, reinterpret(a, Primitive::Unsigned), b);
            return reinterpret(bits, ty);
        }
        Binary::And | Binary::Or | Binary::Xor => return logical(operator, a, b),
    };
    apply(operator, [a, b], ty)
}

fn small(exponent: &Expr) -> Option<u32> {
    exponent.value()?.integer()?.try_into().ok()
}

fn narrow(value: u32) -> Expr {
    Expr::constant(Constant::of_integer(value.into()), Type::Integer(Integer::U32))
}

fn division(operator: Arithmetic, partial: program::Functor, a: Expr, b: Expr) -> Expr {
    let ty = primitive(&a);
    match scalar(&b) {
        None => functor(partial, [a, b], ty),
        // No dividend matters, so the step need not wait for one.
        Some(divisor) if divisor == ty.zero() => functor(partial, [b.clone(), b], ty),
        Some(Scalar::Number(-1 | 1) | Scalar::Unsigned(1) | Scalar::Float(_)) => {
            apply(wrapping(operator), [a, b], ty)
        }
        Some(_) => apply(Operator::Arithmetic(operator, Overflow::Checked), [a, b], ty),
    }
}

fn shift(operator: Arithmetic, a: Expr, distance: Expr) -> Expr {
    let ty = primitive(&a);
    match distance.value().and_then(Constant::integer) {
        Some(bits) => {
            let operator = Operator::Arithmetic(operator, Overflow::Checked);
            apply(operator, [a, narrow(bits as u32 & 63)], ty)
        }
        None => {
            let bits =
                Expr::apply(Operator::Cast, vec![distance], Some(Type::Integer(Integer::U32)));
            apply(wrapping(operator), [a, bits], ty)
        }
    }
}

/// 1 or 0, where any operand but 0 counts as true.
fn logical(operator: Binary, a: Expr, b: Expr) -> Expr {
    let (ty, (a, b)) = (primitive(&a), if a.value().is_some() { (b, a) } else { (a, b) });
    let truth = |value: Expr| match value.operands() {
        [test] if test.ty == Some(Type::Bool) => test.clone(),
        _ => with_zero(value, Comparison::Ne),
    };
    let holds = match (operator, scalar(&b).map(|known| known != ty.zero())) {
        (Binary::And, None) => condition(Operator::And, [truth(a), truth(b)]),
        (Binary::Or, None) => condition(Operator::Or, [truth(a), truth(b)]),
        (_, None) => compare(truth(a), Comparison::Ne, truth(b)),
        (Binary::And, Some(false)) => return constant(ty.zero()),
        (Binary::Or, Some(true)) => return binary(operator, b.clone(), b),
        (Binary::Xor, Some(true)) => with_zero(a, Comparison::Eq),
        (_, Some(_)) => truth(a),
    };
    apply(Operator::Cast, [holds], ty)
}

/// The same bits as another numeric type.
fn reinterpret(a: Expr, to: Primitive) -> Expr {
    if primitive(&a) == to { a } else { functor(program::Functor::Reinterpret, [a], to) }
}

/// `ty` is the type of the result. A minimum or a maximum has two operands.
pub fn call(callee: &Callee, operands: Vec<Expr>, ty: Primitive) -> Expr {
    use program::Functor as Own;
    let from = operands.first().map(primitive);
    let operator = match callee {
        Callee::Record(branch) => Operator::Record(branch.clone()),
        Callee::User(path) => Operator::External(path.clone()),
        Callee::NoteFiring => Operator::Functor(Own::NoteFiring),
        Callee::Functor(Functor::Counter) => Operator::Functor(Own::Counter),
        Callee::Functor(Functor::Strlen) => Operator::Functor(Own::Strlen),
        Callee::Functor(Functor::Cat) => Operator::Functor(Own::Cat),
        Callee::Functor(Functor::Substr) => Operator::Functor(Own::Substr),
        Callee::Functor(Functor::Range) => Operator::Functor(Own::Range),
        Callee::Functor(Functor::Min) => Operator::Min,
        Callee::Functor(Functor::Max) => Operator::Max,
        // What is left converts one operand.
        _ if from == Some(ty) => return operands[0].clone(),
        Callee::Functor(Functor::Ord) if !from.is_some_and(Primitive::is_numeric) => {
            Operator::Functor(Own::Ord)
        }
        Callee::Reinterpret | Callee::Functor(Functor::Ord) => Operator::Functor(Own::Reinterpret),
        Callee::Functor(_) => match (from, ty) {
            (Some(Primitive::Symbol), _) => Operator::Functor(Own::Parse),
            (_, Primitive::Symbol) => Operator::Functor(Own::ToString),
            (Some(Primitive::Float), Primitive::Unsigned) => Operator::Functor(Own::Truncate),
            (Some(Primitive::Float), _) | (_, Primitive::Float) => Operator::Cast,
            _ => Operator::Functor(Own::Reinterpret),
        },
    };
    apply(operator, operands, ty)
}

/// The call's value, if its operands are constants and it is one that facts often hold.
pub fn folded_call(callee: &Callee, operands: &[Expr], ty: Primitive) -> Option<Expr> {
    let values: Vec<Scalar> = operands.iter().map(scalar).collect::<Option<_>>()?;
    fold::call(callee, values, ty).map(constant)
}

/// Whether the text test holds. A `match` has no value if its pattern is invalid.
pub fn text_test(test: TextTest, operands: [Expr; 2]) -> Expr {
    let functor = match test {
        TextTest::Contains => program::Functor::Contains,
        TextTest::Match => program::Functor::Match,
    };
    condition(Operator::Functor(functor), operands)
}

pub fn negation(test: Expr) -> Expr {
    condition(Operator::Not, [test])
}
