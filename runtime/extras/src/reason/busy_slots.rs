//! Keeps the explanation of a long left recursion linear.
//!
//! Run backward from one fact, `r(x, z) <- r(x, y), s(y, z)` must try each `y` of the slot if `s` has
//! if-needed rules too. So once a rule has been run for many facts of one slot, it is run for the
//! whole slot instead. The slot's goal has asked for all that it reads, so stored facts will do.

use std::collections::HashMap;

use allog_core::store::frames::UNKNOWN;
use allog_core::{Frame, TaskId};

use super::claim::Claim;
use super::outline::{Bindings, Part, RuleOutline, fill, unify};
use super::reasoner::Reasoner;

const RUNS_UNTIL_BUSY: usize = 16;

/// For each fact of a slot, the solutions of one rule that conclude it.
type Solutions = HashMap<Vec<Frame>, Vec<Bindings>>;

/// For a task and a frame, how often it was wanted, and its solutions once it is busy.
#[derive(Default)]
pub struct BusySlots(HashMap<(TaskId, Frame), (usize, Option<Solutions>)>);

impl BusySlots {
    /// All solutions of a rule for a fact, unless its own task is the better way to find them.
    #[inline]
    pub fn solutions(
        &mut self,
        kb: &Reasoner<'_>,
        rule: &RuleOutline,
        claim: &Claim,
    ) -> Option<Vec<Bindings>> {
        kb.schema.relation(claim.relation).goals?;
        let frame = *claim.row.first()?;
        let (runs, solutions) = self.0.entry((rule.task, frame)).or_default();
        *runs += 1;
        if *runs == RUNS_UNTIL_BUSY {
            *solutions = solve_slot(kb, rule, frame);
        }
        solutions.as_mut()?.remove(&claim.row)
    }
}

/// Gives up unless each step is a proposition whose frame is known.
#[inline]
fn solve_slot(kb: &Reasoner<'_>, rule: &RuleOutline, frame: Frame) -> Option<Solutions> {
    let frames = kb.frames();
    let mut found = vec![unify(rule.head, &[frame], rule.unbound(), frames)?];
    for at in rule.written_order() {
        let Part::Fact(id, terms) = rule.steps[at].1 else { return None };
        let mut cells = Vec::new();
        for bindings in std::mem::take(&mut found) {
            let frame = *fill(terms, &bindings, frames).first().filter(|&&it| it != UNKNOWN)?;
            cells.clear();
            kb.tables().primary(id).list_slot(frame, &mut cells);
            let rows = cells.chunks(terms.len());
            found.extend(rows.filter_map(|row| unify(terms, row, bindings.clone(), frames)));
        }
    }
    let mut solutions = Solutions::new();
    for bindings in found {
        solutions.entry(fill(rule.head, &bindings, frames)).or_default().push(bindings);
    }
    Some(solutions)
}
