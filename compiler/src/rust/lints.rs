//! The lints that the compiler's spelling of an expression would set off.
//!
//! A `.dl` program is free to write `x & 0`, `x - x` or `x >= 0`, often by way of a macro, and its
//! author cannot put an attribute on the Rust that comes of it. So the one statement that needs an
//! `allow` gets it. The tests here err on the side of allowing; the user's own Rust gets none.

use std::collections::BTreeSet;
use std::f64::consts;

use proc_macro2::TokenStream;
use quote::quote;

use crate::program::{
    Arithmetic, Comparison, Constant, Expr, Functor, Node, Operator, Overflow, Type,
};

/// The attribute for the statement that holds `expr`. For most it is empty.
pub fn needed_allowance(expr: &Expr) -> TokenStream {
    let mut lints = BTreeSet::new();
    collect(expr, &mut lints);
    if lints.is_empty() {
        return TokenStream::new();
    }
    let lints: TokenStream = Vec::from_iter(lints).join(", ").parse().expect("they are paths");
    quote!(#[allow(#lints)])
}

fn collect(expr: &Expr, lints: &mut BTreeSet<&'static str>) {
    match &expr.node {
        _ if expr.written().is_some() => {}
        Node::Constant(Constant::Float(value)) if is_famous(value.abs()) => {
            lints.insert("clippy::approx_constant");
        }
        Node::Apply(operator, operands) => {
            if let [left, right] = &operands[..] {
                lints.extend(of_pair(operator, left, right));
            }
            operands.iter().for_each(|operand| collect(operand, lints));
        }
        _ => {}
    }
}

fn of_pair(operator: &Operator, left: &Expr, right: &Expr) -> Vec<&'static str> {
    use Arithmetic::{Divide, Multiply, Subtract};
    let has = |test: &dyn Fn(&Expr) -> bool| test(left) || test(right);
    let is_among = |it: &Expr, values: &[i128]| integer(it).is_some_and(|it| values.contains(&it));
    let is_extreme = |it: &Expr| match it.ty.as_ref().is_some_and(Type::is_signed) {
        true => is_among(it, &[i64::MIN.into(), i64::MAX.into()]),
        false => is_among(it, &[0, u64::MAX.into()]),
    };
    let has_bits = |it: &Expr| is_among(it, &[0, -1, u64::MAX.into()]);
    let is_float = matches!(left.ty, Some(Type::Float));
    let mut lints = Vec::new();
    let can_repeat = match operator {
        Operator::Arithmetic(Multiply, _) if is_float => {
            let negates = has(&|it| it.value() == Some(&Constant::Float(-1.0)));
            lints.extend(negates.then_some("clippy::neg_multiply"));
            false
        }
        Operator::Arithmetic(Subtract | Divide, _) | Operator::Functor(Functor::Divide)
            if is_float =>
        {
            true
        }
        Operator::Arithmetic(_, Overflow::Checked) if is_among(right, &[0]) || has(&has_bits) => {
            lints.extend(["clippy::erasing_op", "clippy::identity_op"]);
            false
        }
        Operator::BitAnd | Operator::BitOr | Operator::BitXor => {
            lints.extend(
                ["clippy::erasing_op", "clippy::identity_op"].iter().filter(|_| has(&has_bits)),
            );
            true
        }
        Operator::And | Operator::Or if left.uses.iter().any(|var| right.uses.contains(var)) => {
            lints.extend(["clippy::nonminimal_bool", "clippy::overly_complex_bool_expr"]);
            true
        }
        Operator::Min | Operator::Max => {
            let is_decided = has(&is_extreme) || left.value().and(right.value()).is_some();
            lints.extend(is_decided.then_some("clippy::unnecessary_min_or_max"));
            false
        }
        Operator::Compare(comparison) => {
            if has(&is_extreme) && !matches!(comparison, Comparison::Eq | Comparison::Ne) {
                lints.extend(["clippy::absurd_extreme_comparisons", "unused_comparisons"]);
            }
            if is_odd_mask(left, *comparison, right) || is_odd_mask(right, *comparison, left) {
                lints.extend(["clippy::bad_bit_mask", "clippy::ineffective_bit_mask"]);
            }
            true
        }
        _ => false,
    };
    // Clippy also sees through the order of operands.
    let [one, other] = [left, right].map(|it| (it.operator(), BTreeSet::from_iter(&it.uses)));
    lints.extend((can_repeat && one == other).then_some("clippy::eq_op"));
    lints
}

fn integer(expr: &Expr) -> Option<i128> {
    expr.value()?.integer()
}

/// Whether masked bits are compared with a constant in another way than `(x & 6) == 2`.
fn is_odd_mask(masked: &Expr, comparison: Comparison, other: &Expr) -> bool {
    let mask = masked.operands().iter().find_map(integer);
    let is_equality = matches!(comparison, Comparison::Eq | Comparison::Ne);
    match (masked.operator(), mask.zip(integer(other))) {
        (Some(Operator::BitAnd), Some((mask, value))) => {
            !is_equality || mask == 0 || value & !mask != 0
        }
        (Some(Operator::BitOr | Operator::BitXor), Some(_)) => true,
        _ => false,
    }
}

/// Whether it looks like an attempt at one of the standard library's constants.
fn is_famous(magnitude: f64) -> bool {
    use consts::*;
    let fractions = [FRAC_1_PI, FRAC_1_SQRT_2, FRAC_2_PI, FRAC_2_SQRT_PI];
    let angles = [FRAC_PI_2, FRAC_PI_3, FRAC_PI_4, FRAC_PI_6, FRAC_PI_8, PI, TAU];
    let others = [E, LN_2, LN_10, LOG2_10, LOG10_2, LOG2_E, LOG10_E, SQRT_2];
    let mut famous = fractions.iter().chain(&angles).chain(&others);
    famous.any(|near| (magnitude - near).abs() < near.max(1.0) / 300.0)
}
