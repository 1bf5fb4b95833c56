//! Has a bulk routine remember the records that it builds and takes apart, by their frames.
//!
//! Building `[object, owner]` reads and hashes two strings, and takes the lock of all records. Real
//! programs build a few records millions of times, and a lookup by two frames costs far less. It also
//! lets threads run the rule, since they need not touch the records.

use std::collections::BTreeSet;

use super::Op;
use super::clause::Var;
use crate::program::{Expr, Node, Operator, Pattern, PatternForm, Type, VarId};

/// Whether an expression is only variables and constants, put together in records.
fn only_builds(expr: &Expr) -> bool {
    match &expr.node {
        Node::Variable(_) | Node::Constant(_) => true,
        Node::Apply(Operator::Record(_), fields) => fields.iter().all(only_builds),
        Node::Apply(..) | Node::Rust(_) => false,
    }
}

fn is_about_records(pattern: &Pattern, value: &Expr) -> bool {
    matches!(pattern.form, PatternForm::Variable(_) | PatternForm::Record { .. })
        && value.ty == Some(Type::Record)
        && only_builds(value)
}

/// Gives each such step the next of `memos`, unless it reads a variable that has a value and no frame.
pub fn remember_records(
    ops: &mut [Op],
    vars: &[Var],
    values: &mut BTreeSet<VarId>,
    memos: &mut usize,
) {
    for op in ops {
        op.inner_mut().into_iter().for_each(|inner| remember_records(inner, vars, values, memos));
        match op {
            Op::Let { pattern, value, compared, memo }
                if is_about_records(pattern, value)
                    && compared.is_empty()
                    && value.uses.iter().all(|var| !values.contains(var))
                    && pattern.binds.iter().all(|&var| vars[var].domain.is_some()) =>
            {
                *memo = Some(*memos);
                *memos += 1;
            }
            Op::Let { .. } | Op::For { .. } | Op::Aggregate { memo: None, .. } => {
                values.extend(op.binds());
            }
            _ => {}
        }
    }
}
