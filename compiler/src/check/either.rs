//! Takes the alternatives out of a path, wherever other steps can say the same.
//!
//! A rule becomes one for each way through its path, and `!(a | b)` becomes `!a, !b`. An aggregate
//! and a query keep theirs for [`super::flatten`], since their solutions must come together.

use crate::program::branching::{Branching, ways};
use crate::syntax::tree::{Step, StepKind, all_steps};

/// The paths of the rules that one rule stands for.
pub fn paths(path: &[Step]) -> Vec<Vec<Step>> {
    ways(path).into_iter().map(distributed).collect()
}

/// The steps, with no alternatives left under a `!`.
pub fn distributed<'a>(path: impl IntoIterator<Item = &'a Step>) -> Vec<Step> {
    let mut steps = Vec::new();
    for step in path {
        let mut copy = step.clone();
        match &mut copy.kind {
            StepKind::Not(inner) => {
                let (text, at) = (&step.text, &step.at);
                let denied =
                    |way| Step { kind: StepKind::Not(way), text: text.clone(), at: at.clone() };
                steps.extend(paths(inner).into_iter().map(denied));
                continue;
            }
            StepKind::Aggregate(it) => it.path = distributed(&it.path),
            StepKind::Either(alternatives) => {
                alternatives.iter_mut().for_each(|it| it.path = distributed(&it.path));
            }
            _ => {}
        }
        steps.push(copy);
    }
    steps
}

/// Whether a path has alternatives at any depth.
pub fn occurs_in(path: &[Step]) -> bool {
    all_steps(path).iter().any(|step| step.alternatives().is_some())
}

/// The steps of a path and of all its alternatives, but not those under a `!` or an aggregate.
pub fn unnested(path: &[Step]) -> Vec<&Step> {
    let mut steps = Vec::new();
    for step in path {
        match step.alternatives() {
            Some(paths) => steps.extend(paths.into_iter().flat_map(unnested)),
            None => steps.push(step),
        }
    }
    steps
}
