//! Finds the propositions whose comparisons make them local, although none of their arguments is
//! known. The planner enters those through an ordered index.

use crate::order::limits::{Limit, Limits};
use crate::program::{Function, Risk, Step, VarId, Variable};

/// For each proposition of a path, in the order of [`super::entry::reads`], whether it is bounded
/// from both sides. Under a `min` or a `max`, which stops at the first row, one bound will do.
pub fn narrow_reads(
    steps: &[Step],
    mut bound: Vec<VarId>,
    variables: &[Variable],
    aggregate: Option<&Step>,
) -> Vec<bool> {
    let mut narrow = Vec::new();
    for (position, step) in steps.iter().enumerate() {
        if let Some(atom) = step.atom() {
            let (steps, ty) =
                (steps[position..].iter().collect(), |var: VarId| variables[var].ty.clone());
            let finder = Limits { atom, steps, bound: &bound, ty: Box::new(ty) };
            let mut limits = finder.all();
            limits.retain(|limit| limit.value.uses.iter().all(|var| bound.contains(var)));
            let stops = match aggregate {
                Some(Step::Aggregate {
                    function: Function::Min | Function::Max, value, ..
                }) => value.as_ref().and_then(|value| finder.measure(value)),
                _ => None,
            };
            let is_closed = limits.iter().any(Limit::is_lower)
                && !limits.iter().all(Limit::is_lower)
                && limits.iter().any(|limit| limit.measure.risk == Risk::None);
            narrow.push(
                is_closed || !limits.is_empty() && stops.is_some_and(|it| it.risk == Risk::None),
            );
        } else if let Some(path) = step.nested() {
            narrow.extend(narrow_reads(&path.steps, path.outer.clone(), variables, Some(step)));
        }
        bound.extend(step.vars());
    }
    narrow
}
