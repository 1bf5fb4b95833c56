//! Sizes beyond which the later stages would take minutes.

use super::Result;
use crate::diagnostic::{Code, Diagnostic};
use crate::program::branching::{count_ways, ways};
use crate::source::Location;
use crate::syntax::tree::{Clause, Step, StepKind, all_steps};

const MAX_COLUMNS: usize = 64;
/// Of steps, nested ones included, and heads together.
const MAX_RULE_LENGTH: usize = 128;
/// The same for a rule that becomes one as long as itself for each of its steps or heads.
const MAX_MULTIPLIED_LENGTH: usize = 32;
/// Of the ways through a path with alternatives, each of which becomes a rule.
const MAX_WAYS: usize = 64;
const MAX_AGGREGATED_WAYS: usize = 16;
const MAX_MULTIPLIED_STEPS: usize = 1024;

pub fn columns<'a>(mut columns: impl Iterator<Item = &'a Location>) -> Result<()> {
    let Some(extra) = columns.nth(MAX_COLUMNS) else { return Ok(()) };
    let message = format!("a relation can have at most {MAX_COLUMNS} columns");
    let found = Diagnostic::new(Code::Unsupported, extra, message);
    Err(found.help("split it, or put some of the columns in a tuple").into())
}

pub fn clause(clause: &Clause, heads: usize, multiplies: bool) -> Result<()> {
    let length = steps(&clause.path) + heads;
    let limit = if multiplies { MAX_MULTIPLIED_LENGTH } else { MAX_RULE_LENGTH };
    if length <= limit {
        return Ok(());
    }
    let message = format!("this has {length} steps and heads, and its limit is {limit}");
    let found = Diagnostic::new(Code::Unsupported, &clause.at, message);
    Err(found.help("give a part of it a relation of its own").into())
}

fn steps(path: &[Step]) -> usize {
    let counts = |step: &&Step| !matches!(step.kind, StepKind::Not(_) | StepKind::Either(_));
    all_steps(path).into_iter().filter(counts).count()
}

/// Refuses a path that would grow too large when its alternatives are multiplied out.
pub fn alternatives(path: &[Step], at: &Location) -> Result<()> {
    multiplied(path, MAX_WAYS, at).map(drop)
}

/// The number of steps in all the ways through a path.
fn multiplied(path: &[Step], most: usize, at: &Location) -> Result<usize> {
    let refuse = |message: String| {
        let is_either = |step: &&Step| matches!(step.kind, StepKind::Either(_));
        let last = all_steps(path).into_iter().rfind(is_either);
        let found = Diagnostic::new(Code::Unsupported, last.map_or(at, |step| &step.at), message);
        Err(found.help("give some of the alternatives a relation of their own").into())
    };
    // One list of alternatives makes no more than was written.
    let (count, most) = (count_ways(path), most.max(steps(path)));
    if count > most {
        return refuse(format!(
            "the alternatives of this path combine in {count} ways, and the limit is {most}"
        ));
    }
    let mut total = 0;
    for step in ways(path).into_iter().flatten() {
        total += match &step.kind {
            StepKind::Not(inner) => multiplied(inner, MAX_WAYS, at)?,
            StepKind::Aggregate(it) => {
                let own = multiplied(&it.path, MAX_AGGREGATED_WAYS, at)?;
                // Each way also rules out those before it.
                1 + own * (count_ways(&it.path) + 1) / 2
            }
            _ => 1,
        };
        if total > MAX_MULTIPLIED_STEPS {
            return refuse(format!(
                "the alternatives of this path multiply out to over {MAX_MULTIPLIED_STEPS} steps"
            ));
        }
    }
    Ok(total)
}
