//! Finds the propositions whose comparisons make them local, although none of their arguments is
//! known. The planner enters those through an ordered index.

use crate::order::limits::{Limit, Limits};
use crate::program::{Atom, Expr, Function, Risk, Step, VarId, Variable};

/// Whether `steps` bound a proposition from both sides. If it gives the `extreme` value of a `min`
/// or a `max`, which stops at the first row, one bound will do.
pub fn is_narrow(
    atom: &Atom,
    steps: &[Step],
    bound: &[VarId],
    variables: &[Variable],
    extreme: Option<&Expr>,
) -> bool {
    let ty = Box::new(|var: VarId| variables[var].ty.clone());
    let finder = Limits { atom, steps: steps.iter().collect(), bound, ty };
    let mut limits = finder.all();
    limits.retain(|limit| limit.value.uses.iter().all(|var| bound.contains(var)));
    let stops = extreme.and_then(|it| finder.measure(it)).is_some_and(|it| it.risk == Risk::None);
    let is_closed = limits.iter().any(Limit::is_lower) && !limits.iter().all(Limit::is_lower);
    is_closed || stops && !limits.is_empty()
}

/// [`is_narrow`] for each proposition of a path, in the order of [`super::entry::reads`].
pub fn narrow_reads(
    steps: &[Step],
    mut bound: Vec<VarId>,
    variables: &[Variable],
    extreme: Option<&Expr>,
) -> Vec<bool> {
    let mut narrow = Vec::new();
    for (position, step) in steps.iter().enumerate() {
        if let Some(atom) = step.atom() {
            narrow.push(is_narrow(atom, &steps[position..], &bound, variables, extreme));
        } else if let Some(path) = step.nested() {
            let extreme = match step {
                Step::Aggregate { function: Function::Min | Function::Max, value, .. } => value,
                _ => &None,
            };
            narrow.extend(narrow_reads(
                &path.steps,
                path.outer.clone(),
                variables,
                extreme.as_ref(),
            ));
        }
        bound.extend(step.vars());
    }
    narrow
}
