//! Which steps of a body can run before which, access paths aside.
//!
//! A step can run once the variables that it computes with are bound, and then binds all that it
//! mentions. Running steps until no other can is a least fixed point, so the order of trying does
//! not matter.

use std::collections::BTreeSet;

use crate::program::{Atom, Function, Risk, Step, VarId, alternatives, walk};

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
    first_unbound(heads, steps, Vars::new()).is_none()
}

/// The worst that can happen in a step, or in a path inside it.
pub fn risk(step: &Step) -> Risk {
    let mut worst = Risk::None;
    walk(std::slice::from_ref(step), &mut |step, _| {
        let can_overflow = matches!(step, Step::Aggregate { function: Function::Sum, .. });
        worst = worst.max(if can_overflow { Risk::Panic } else { step.risk() });
    });
    worst
}

/// For each step that can panic, the steps that must run first, as `d != 0` must before `n / d`.
/// Any step may be such a guard, so they are all that are written before it and can run without it.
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

/// The steps as they are written, except that each waits for the values that it needs.
pub fn as_written(mut waiting: Vec<Step>, mut bound: Vars) -> Vec<Step> {
    let mut steps = Vec::new();
    while let Some(next) = waiting.iter().position(|step| can_run(step, &bound)) {
        bound.extend(waiting[next].vars());
        steps.push(waiting.remove(next));
    }
    steps.extend(waiting);
    steps
}

/// A variable that no order of the steps gives a value, if `given` have theirs.
pub fn first_unbound(heads: &[Atom], steps: &[Step], mut given: Vars) -> Option<VarId> {
    let stuck = unbound(steps, &mut given);
    stuck.or_else(|| heads.iter().flat_map(Atom::vars).find(|var| !given.contains(var)))
}

/// What a step computes with.
pub fn inputs(step: &Step) -> Vec<VarId> {
    match step {
        Step::Query(_) | Step::Retrieve(_) => Vec::new(),
        Step::Not(path) | Step::Aggregate { path, .. } | Step::Alternative(path) => {
            path.outer.clone()
        }
        Step::Test(value) | Step::Let(_, value) | Step::For(_, value) => value.uses.clone(),
        Step::Same(_, value) => value.var().into_iter().collect(),
        Step::Unify { build: Some(build), .. } => build.uses.clone(),
        Step::Unify { whole, .. } => vec![*whole],
        Step::Compare(..) => step.vars(),
    }
}

/// Runs what can run, and returns a variable that keeps the rest from running.
fn unbound(steps: &[Step], bound: &mut Vars) -> Option<VarId> {
    let ran = saturate(steps, bound, |_, _, _| true);
    let waiting = steps.iter().zip(ran).filter_map(|(step, ran)| (!ran).then_some(step));
    let waiting: Vec<&Step> = waiting.collect();
    // The one to blame is not itself the result of a step that waits.
    let is_result =
        |var: &VarId| waiting.iter().any(|it| it.vars().contains(var) && !inputs(it).contains(var));
    let missing =
        || waiting.iter().flat_map(|step| inputs(step)).filter(|var| !bound.contains(var));
    missing().find(|var| !is_result(var)).or_else(|| missing().next()).or_else(|| {
        steps.iter().find_map(|step| {
            let path = step.nested()?;
            alternatives(&path.steps).into_iter().find_map(|steps| {
                let mut inside = path.outer.iter().copied().collect();
                unbound(steps, &mut inside).or_else(|| match step {
                    Step::Aggregate { value: Some(value), .. } => {
                        value.uses.iter().copied().find(|var| !inside.contains(var))
                    }
                    _ => None,
                })
            })
        })
    })
}
