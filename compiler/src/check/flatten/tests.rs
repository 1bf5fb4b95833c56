//! The trees that expressions become. Generated code repeats the user's tokens, so only these tests
//! would notice a wrong one.

use quote::ToTokens;

use crate::program::{Expr, Node, Operator, Overflow, Program, Risk, Rule, Step};
use crate::source::Sources;

fn checked(value: &str) -> Program {
    let text = format!(
        "struct Rules; relation r(u8, i64, f64, Symbol, Toll); relation out(u8);
        out(b) <- r(b, n, f, s, t), let _x = {value};"
    );
    let (mut errors, read) = (Vec::new(), &mut |_: &_| unreachable!("nothing is included"));
    let tokens = text.parse().unwrap();
    let program = crate::check::tokens(tokens, &mut Sources::default(), read, &mut errors);
    assert!(!crate::diagnostic::any_error(&errors), "{value}: {errors:?}");
    program
}

fn last_value(rule: &Rule) -> &Expr {
    let Some(Step::Let(_, value)) = rule.body.last() else { panic!("it ends in a `let`") };
    value
}

/// In prefix notation, with the user's Rust in braces and each type after a colon.
fn shown(expr: &Expr, rule: &Rule) -> String {
    let node = match &expr.node {
        Node::Variable(var) => return rule.variables[*var].name.to_string(),
        Node::Constant(_) => expr.written().to_token_stream().to_string().replace(' ', ""),
        Node::Rust(_) => format!("{{{}}}", expr.written().to_token_stream()).replace(' ', ""),
        Node::Apply(operator, operands) => {
            let name = match operator {
                Operator::Arithmetic(name, Overflow::Checked) => format!("{name:?}"),
                Operator::Arithmetic(name, overflow) => format!("{overflow:?}{name:?}"),
                Operator::Compare(comparison) => format!("{comparison:?}"),
                Operator::Range { .. } => "Range".into(),
                _ => format!("{operator:?}"),
            };
            let operands: Vec<_> = operands.iter().map(|it| shown(it, rule)).collect();
            format!("{name}({})", operands.join(", "))
        }
    };
    node + &expr.ty.as_ref().map(|ty| format!(":{ty}")).unwrap_or_default()
}

#[test]
fn operations_on_built_in_types_are_typed_nodes() {
    for (text, tree) in [
        ("n - 2 * (n + -1)", "Subtract(n, Multiply(2:i64, Add(n, -1:i64):i64):i64):i64"),
        ("b & (1 << n)", "BitAnd(b, ShiftLeft(1:u8, n):u8):u8"),
        ("n >> 3", "ShiftRight(n, 3:u32):i64"),
        ("-f / 2.0", "Divide(Negate(f):f64, 2.0:f64):f64"),
        ("(1 << b) as u64", "Cast(ShiftLeft(1:i32, b):i32):u64"),
        ("200 as u8", "Cast(200:u8):u8"),
        (
            "!(s < \"m\") || 1 == 2",
            "Or(Not(Lt(s, \"m\":Symbol):bool):bool, Eq(1:i32, 2:i32):bool):bool",
        ),
        ("b.saturating_sub(1).max(3)", "Max(SaturatingSubtract(b, 1:u8):u8, 3:u8):u8"),
        ("std::cmp::min(4, i64::wrapping_neg(n))", "Min(4:i64, WrappingNegate(n):i64):i64"),
        ("0..=b", "Range(0:u8, b):u8"),
        ("n + cost(t) * 2 < LIMIT", "Lt(Add(n, {cost(t)*2}):i64, {LIMIT}):bool"),
        ("s.len() + 1", "Add({s.len()}:usize, 1:usize):usize"),
        ("n + t", "{n+t}"),
        ("t.min(n)", "{t.min(n)}"),
        ("own(s) + s", "{own(s)+s}"),
        ("1 + 2", "{1+2}"),
    ] {
        let rule = &checked(text).rules[0];
        assert_eq!(shown(last_value(rule), rule), tree);
    }
}

#[test]
fn only_what_can_fail_waits_for_its_guards() {
    let risk = |text| last_value(&checked(text).rules[0]).risk;
    for safe in ["n & 3", "n.wrapping_mul(n) / 2", "b << 7", "n % 10 < 5 && b != 0", "n as u8"] {
        assert_eq!(risk(safe), Risk::None, "{safe}");
    }
    for risky in
        ["n + 1", "n / -1", "n.wrapping_div(n)", "b << 8", "f / f", "n & MASK", "g(n) as u8"]
    {
        assert_eq!(risk(risky), Risk::Panic, "{risky}");
    }
}
