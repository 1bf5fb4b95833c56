//! Constant folding. It must compute exactly what the trees of [`super::operators`] do with
//! variables, or a fact would disagree with a rule; `tests/operators` compares the two.

use crate::program::{Comparison, Record, Scalar};
use crate::souffle::schema::Primitive;
use crate::souffle::tree::{Binary, Functor, Unary};
use crate::souffle::typing::Callee;

pub fn unary(operator: Unary, operand: &Scalar) -> Option<Scalar> {
    if let Scalar::Float(value) = operand {
        return Some(Scalar::Float(-value));
    }
    let value = wide(operand)?;
    let result = match operator {
        Unary::Negate => -value,
        Unary::BitNot => !value,
        Unary::Not => (value == 0).into(),
    };
    Some(wrap(result, operand))
}

/// `None` for a division by zero and for a float that is not finite, which are left to the rule.
pub fn binary(operator: Binary, left: &Scalar, right: &Scalar) -> Option<Scalar> {
    if let (Scalar::Float(a), Scalar::Float(b)) = (left, right) {
        let result = match operator {
            Binary::Add => a + b,
            Binary::Subtract => a - b,
            Binary::Multiply => a * b,
            Binary::Divide => a / b,
            _ => a.powf(*b),
        };
        return result.is_finite().then_some(Scalar::Float(result));
    }
    let (a, b) = (wide(left)?, wide(right)?);
    let result = match operator {
        Binary::Add => a + b,
        Binary::Subtract => a - b,
        Binary::Multiply => a.wrapping_mul(b),
        Binary::Divide => a.checked_div(b)?,
        Binary::Remainder => a.checked_rem(b)?,
        Binary::Power => {
            let base = if b < 0 { 1_i128.checked_div(a)? } else { a };
            let factor = |bit: u32| if (b.abs() >> bit) & 1 == 1 { base } else { 1 };
            (0..64)
                .rev()
                .fold(1, |power: i128, bit| power.wrapping_mul(power).wrapping_mul(factor(bit)))
        }
        Binary::BitAnd => a & b,
        Binary::BitOr => a | b,
        Binary::BitXor => a ^ b,
        Binary::ShiftLeft => a << (b & 63),
        Binary::ShiftRight => a >> (b & 63),
        Binary::ShiftRightUnsigned => i128::from(a as u64) >> (b & 63),
        Binary::And => (a != 0 && b != 0).into(),
        Binary::Or => (a != 0 || b != 0).into(),
        Binary::Xor => ((a != 0) != (b != 0)).into(),
    };
    Some(wrap(result, left))
}

/// `None` for a call that is left to the rule.
pub fn call(callee: &Callee, operands: Vec<Scalar>, ty: Primitive) -> Option<Scalar> {
    use Functor::{Cat, Strlen, ToFloat, ToNumber, ToString, ToUnsigned};
    let text = |value: &Scalar| match value {
        Scalar::Symbol(text) => Some(text.clone()),
        _ => wide(value).map(|integer| integer.to_string()),
    };
    match (callee, &operands[..]) {
        (Callee::Record(branch), _) => {
            Some(Scalar::Record(Record::Of(branch.clone(), operands.into())))
        }
        (Callee::Functor(Cat | ToString), _) => {
            operands.iter().map(text).collect::<Option<_>>().map(Scalar::Symbol)
        }
        (Callee::Functor(ToNumber | ToUnsigned), [value]) => Some(wrap(wide(value)?, &ty.zero())),
        (Callee::Functor(Strlen), [Scalar::Symbol(text)]) => {
            Some(Scalar::Number(text.len() as i64))
        }
        (Callee::Functor(ToFloat), [value]) => Some(Scalar::Float(wide(value)? as f64)),
        _ => None,
    }
}

pub fn compare(left: &Scalar, test: Comparison, right: &Scalar) -> bool {
    match test {
        Comparison::Eq => left == right,
        Comparison::Ne => left != right,
        Comparison::Lt => left < right,
        Comparison::Le => left <= right,
        Comparison::Gt => left > right,
        Comparison::Ge => left >= right,
    }
}

/// An integer of either type.
pub fn wide(value: &Scalar) -> Option<i128> {
    match *value {
        Scalar::Number(value) => Some(value.into()),
        Scalar::Unsigned(value) => Some(value.into()),
        Scalar::Float(_) | Scalar::Symbol(_) | Scalar::Record(_) => None,
    }
}

fn wrap(value: i128, like: &Scalar) -> Scalar {
    match like {
        Scalar::Unsigned(_) => Scalar::Unsigned(value as u64),
        _ => Scalar::Number(value as i64),
    }
}
