//! Keeps the steps of a rule's own recursion out of its [hidden relations](super::hidden).
//!
//! A variable without a column type cannot be stored, so its hidden relation must reach to its last
//! use. In `r(x, Ok(a)), r(y, Ok(b)), let c = a + b` that would take in the second `r`. The hidden
//! goal would then be part of the recursion, with answers that are higher than what rests on them.
//! So the run ends before that step, and `a` is computed again after it.

use std::ops::Range;

use super::clause::Clause;
use crate::program::{RelationId, Step, VarId};

/// Shortens a run to what comes before its first step that reads one of `members`.
pub(super) fn cut(clause: &mut Clause, run: Range<usize>, members: &[RelationId]) -> Range<usize> {
    let recurs =
        |&at: &usize| clause.body[at].atom().is_some_and(|it| members.contains(&it.relation));
    let Some(end) = run.clone().find(recurs) else { return run };
    let untyped = |step: &Step| {
        Vec::from_iter(step.vars().into_iter().filter(|&var: &VarId| !clause.is_typed(var)))
    };
    let earlier = clause.body[run.start..end].iter().filter(|step| !untyped(step).is_empty());
    let (replayed, lost) = (Vec::from_iter(earlier.clone().cloned()), earlier.flat_map(untyped));
    let lost = Vec::from_iter(lost);
    let needs_them = |&at: &usize| clause.body[at].vars().iter().any(|var| lost.contains(var));
    if let Some(at) = (end..clause.body.len()).find(needs_them) {
        clause.body.splice(at..at, replayed);
    }
    run.start..end
}
