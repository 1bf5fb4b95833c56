//! Lets a join cross `i - 1` in both directions.
//!
//! In `fib(i, a), fib(i - 1, b)` a new fact for the second atom would search all of the first for
//! its `i`. Adding a constant wraps, and so can be undone: the rule gains `v = i - 1, i = v + 1`.

use std::collections::HashMap;

use crate::program::{Comparison, Scalar, VarId};
use crate::souffle::tree::Binary;
use crate::souffle::typing::{Condition, Role, Rule, Value, Vars};

/// `x ± c`, `c + x` or `c - x`.
struct Offset {
    x: VarId,
    c: Value,
    undoing: Binary,
    /// It is `c - x`, which is its own inverse.
    is_mirror: bool,
}

impl Offset {
    fn of(value: &Value) -> Option<Self> {
        let Value::Binary(operator @ (Binary::Add | Binary::Subtract), operands) = value else {
            return None;
        };
        let (x, c, is_mirror) = match &**operands {
            [Value::Variable(x), c] => (*x, c, false),
            [c, Value::Variable(x)] => (*x, c, *operator == Binary::Subtract),
            _ => return None,
        };
        let undoing =
            if *operator == Binary::Add || is_mirror { Binary::Subtract } else { Binary::Add };
        matches!(c, Value::Constant(Scalar::Number(_) | Scalar::Unsigned(_))).then(|| Self {
            x,
            c: c.clone(),
            undoing,
            is_mirror,
        })
    }

    /// What gives `x` its value, if `result` has that of the whole.
    fn inverse(self, result: VarId) -> Condition {
        let result = Value::Variable(result);
        let operands = if self.is_mirror { [self.c, result] } else { [result, self.c] };
        Condition::equal(Value::Variable(self.x), Value::Binary(self.undoing, Box::new(operands)))
    }
}

pub fn invert(rule: &mut Rule) {
    let atoms = rule.body.iter().filter(|it| matches!(it, Condition::Atom(_)));
    let stored: Vars = atoms.flat_map(Condition::values).filter_map(Value::variable).collect();
    let offset = |value: &Value| Offset::of(value).filter(|it| stored.contains(&it.x));
    let (mut added, mut named) = (Vec::new(), HashMap::new());
    for condition in &mut rule.body {
        match condition {
            Condition::Atom(atom) => {
                for argument in &mut atom.arguments {
                    let Some(offset) = offset(argument) else { continue };
                    let result = *named.entry(argument.clone()).or_insert_with(|| {
                        let ty = rule.variables[offset.x].ty;
                        let result = rule.variables.add(Role::Result, ty, &atom.at);
                        added.push(Condition::equal(Value::Variable(result), argument.clone()));
                        added.push(offset.inverse(result));
                        result
                    });
                    *argument = Value::Variable(result);
                }
            }
            Condition::Compare(
                [Value::Variable(result), value] | [value, Value::Variable(result)],
                Comparison::Eq,
            ) if stored.contains(result) => {
                added.extend(offset(value).map(|it| it.inverse(*result)))
            }
            _ => {}
        }
    }
    rule.body.extend(added);
}
