//! Which steps of a body can run before which, access paths aside.

use std::collections::BTreeSet;

use crate::program::{Atom, Expr, Function, Risk, Step, Term, VarId, walk};

pub type Vars = BTreeSet<VarId>;

pub fn can_run(step: &Step, bound: &Vars) -> bool {
    step.can_run(|var| bound.contains(&var))
}

/// Runs every step that `admits` lets run, until no other can, and says which ran. `admits` sees
/// the position of a step, the bound variables and the steps that have run.
pub fn saturate(
    steps: &[Step],
    bound: &mut Vars,
    admits: impl Fn(usize, &Vars, &[bool]) -> bool,
) -> Vec<bool> {
    let mut ran = vec![false; steps.len()];
    let mut progress = true;
    while std::mem::take(&mut progress) {
        for (position, step) in steps.iter().enumerate() {
            if !ran[position] && can_run(step, bound) && admits(position, bound, &ran) {
                bound.extend(step.vars());
                (ran[position], progress) = (true, true);
            }
        }
    }
    ran
}

/// Whether a body can run, and gives the heads their values, with nothing given.
pub fn stands_alone(heads: &[Atom], steps: &[Step]) -> bool {
    let mut bound = Vars::new();
    saturate(steps, &mut bound, |_, _, _| true).into_iter().all(|ran| ran)
        && heads.iter().flat_map(Atom::vars).all(|var| bound.contains(&var))
}

/// The worst that can happen in a step, or in a path inside it.
pub fn risk(step: &Step) -> Risk {
    let mut risks = Vec::new();
    let of = |expr: &Expr| match *expr.syntax {
        syn::Expr::Path(_) | syn::Expr::Lit(_) => Risk::None,
        _ => expr.risk,
    };
    walk(std::slice::from_ref(step), &mut |step, _| match step {
        Step::Aggregate { function: Function::Sum, .. } => risks.push(Risk::Panic),
        Step::Aggregate { value: Some(expr), .. }
        | Step::Test(expr)
        | Step::Let(_, expr)
        | Step::For(_, expr) => risks.push(of(expr)),
        _ => {}
    });
    [Risk::Panic, Risk::Division]
        .into_iter()
        .find(|risk| risks.contains(risk))
        .unwrap_or(Risk::None)
}

/// For each step, those that must run first because they may be what keeps it from panicking: all
/// that are written before it and can run without it.
pub fn guards(steps: &[Step], given: &Vars) -> Vec<Vec<usize>> {
    let mut guards = vec![Vec::new(); steps.len()];
    for risky in (0..steps.len()).filter(|&position| risk(&steps[position]) == Risk::Panic) {
        // Honouring the guards found so far means that no two steps wait for each other.
        let ran = saturate(steps, &mut given.clone(), |position, _, ran| {
            position != risky && guards[position].iter().all(|&guard: &usize| ran[guard])
        });
        guards[risky] = (0..risky).filter(|&position| ran[position]).collect();
    }
    guards
}

/// Whether the frame of a head is the result of a computation. A goal could only compare with such
/// a frame, after finding every solution of the body.
pub fn computes_frame(head: &Atom, steps: &[Step]) -> bool {
    let Some(frame) = head.terms.first().and_then(Term::var) else { return false };
    // Giving the frame gives all that it is equal to or made of.
    let mut parts = Vars::from([frame]);
    saturate(steps, &mut parts, |position, parts, _| match &steps[position] {
        Step::Same(_, Term::Var(_)) => true,
        Step::Shape { whole, .. } => parts.contains(whole),
        _ => false,
    });
    let has_part = |vars: &[VarId]| vars.iter().any(|var| parts.contains(var));
    let is_read = |step: &Step| match step {
        Step::Query(_) | Step::Retrieve(_) | Step::Same(_, Term::Const(_)) => {
            has_part(&step.vars())
        }
        _ => false,
    };
    let is_computed = |step: &Step| match step {
        Step::Let(pattern, _) | Step::For(pattern, _) => has_part(&pattern.binds),
        Step::Aggregate { result, .. } => has_part(result.var().as_slice()),
        _ => false,
    };
    steps.iter().any(is_computed) && !steps.iter().any(is_read)
}
