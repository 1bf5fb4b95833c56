//! Decides whether a fact of a recursion still has a proof that does not lead back to itself.
//!
//! It has one if a rule gives it from lower facts. If rules give it only from facts that are as high
//! or higher, a depth-first search looks for proofs of those from lower ones, and moves down each
//! fact that it proves. This is the backward half of the method of Motik and others (2015), but
//! [heights](super::heights) end it early, and remember what it has found.
//!
//! A search that fails has shown that none of the facts that it met has a proof, so no later one
//! looks at them. A search may also give up, since a fact that is removed in error is restored.

use super::evaluator::Evaluator;
use super::heights::{self, Height, Heights, SKY};
use crate::meter::{Flow, Stop};
use crate::store::schema::Schema;
use crate::store::slots::RowSet;
use crate::{Frame, RelationId, TaskId};

/// The steps after which a search gives up. To remove a fact and restore it may well cost less.
const MOST_STEPS: usize = 1 << 14;

/// Facts of any relations.
#[derive(Clone, Default)]
pub struct FactSet(Vec<Option<RowSet>>);

impl FactSet {
    /// Says whether the fact is new.
    pub fn insert(&mut self, id: RelationId, row: &[Frame]) -> bool {
        self.0.resize(self.0.len().max(id.position() + 1), None);
        self.0[id].get_or_insert_with(|| RowSet::new(row.len())).insert(row).1
    }

    pub(super) fn remove(&mut self, id: RelationId, row: &[Frame]) {
        self.0.get_mut(id.position()).into_iter().flatten().for_each(|rows| _ = rows.remove(row));
    }

    /// Whether it has the fact.
    pub fn contains(&self, id: RelationId, row: &[Frame]) -> bool {
        matches!(self.0.get(id.position()), Some(Some(rows)) if rows.find(row).is_some())
    }

    /// Removes all facts.
    pub fn clear(&mut self) {
        self.0.clear();
    }
}

/// The best of the derivations of one fact. Earlier variants are better.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Best {
    /// All its premises are low enough, and this is the highest.
    Low(Height),
    /// This is its highest premise, and [`Search::lead`] the lowest of those that are too high.
    High(Height),
    /// It has a premise at which the search has been already.
    Barred,
    #[default]
    None,
}

/// What a search has found out about a fact.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    Proved,
    /// It has no proof from the stored facts.
    Unfounded,
    /// It may have one that the search has missed.
    Open,
}

#[derive(Clone, Default)]
pub(super) struct Search {
    /// Premises must be lower than this.
    limit: Height,
    best: Best,
    /// A row, followed by its relation.
    lead: Vec<Frame>,
    /// The facts on the path, and those that it has failed to prove.
    visited: FactSet,
    /// Those of them that the running search has added, each followed by its relation.
    recent: Vec<Frame>,
    /// Some of the failures may be wrong.
    is_unsure: bool,
}

impl Search {
    /// Forgets its failures, before anything happens that could give a fact a proof.
    #[inline]
    pub fn reset(&mut self) {
        self.visited.clear();
        self.is_unsure = false;
    }

    #[inline]
    pub fn has_visited(&self, id: RelationId, row: &[Frame]) -> bool {
        self.visited.contains(id, row)
    }

    fn failure(&self) -> Verdict {
        if self.is_unsure { Verdict::Open } else { Verdict::Unfounded }
    }

    /// Takes back the failures since a fact was visited that is now proved. They may be due to it.
    fn reopen(&mut self, schema: &Schema, proved: (RelationId, &[Frame])) {
        let mut is_done = false;
        while !is_done && let Some((id, row)) = last(schema, &self.recent) {
            self.visited.remove(id, row);
            is_done = (id, row) == proved;
            self.recent.truncate(self.recent.len() - row.len() - 1);
        }
    }

    /// Weighs one derivation, and stops the task if no better one is needed.
    pub fn weigh(&mut self, heights: &mut Heights, premises: &[(RelationId, &[Frame])]) -> Flow {
        let (mut highest, mut lead) = (0, None::<(Height, RelationId, &[Frame])>);
        for &(id, row) in premises.iter().filter(|_| self.limit < SKY) {
            let height = heights.of(id, row);
            highest = highest.max(height);
            if height < self.limit {
                continue;
            } else if self.visited.contains(id, row) {
                self.best = self.best.min(Best::Barred);
                return Ok(());
            }
            // The nearer a premise is to the fact in doubt, the sooner it shows that it rests on it.
            lead = lead.filter(|&(lowest, ..)| lowest <= height).or(Some((height, id, row)));
        }
        let Some((_, id, row)) = lead else {
            self.best = Best::Low(highest);
            return Err(Stop::Enough);
        };
        if Best::High(highest) < self.best {
            self.best = Best::High(highest);
            self.lead.clear();
            self.lead.extend(row.iter().chain([&id.0]));
        }
        Ok(())
    }
}

/// Whether a fact is asserted, or a rule without recursion gives it.
pub(super) fn is_grounded(ev: &mut Evaluator<'_>, id: RelationId, row: &[Frame]) -> Flow<bool> {
    if ev.is_asserted(id, row) {
        return Ok(true);
    }
    for &task in &ev.wiring.relations[id].plain_checks {
        ev.run(task, row)?;
        if ev.state.notes.concluded > 0 {
            return Ok(true);
        }
    }
    Ok(false)
}

fn derive(ev: &mut Evaluator<'_>, tasks: &[TaskId], row: &[Frame], limit: Height) -> Flow<Best> {
    (ev.state.search.limit, ev.state.search.best) = (limit, Best::None);
    match tasks.iter().try_for_each(|&task| ev.run(task, row)) {
        Ok(()) | Err(Stop::Enough) => Ok(ev.state.search.best),
        Err(stop) => Err(stop),
    }
}

/// Whether a recursive rule gives a fact from any stored facts.
pub(super) fn is_derived(ev: &mut Evaluator<'_>, id: RelationId, row: &[Frame]) -> Flow<bool> {
    Ok(derive(ev, &ev.wiring.relations[id].recursive_checks, row, SKY)? != Best::None)
}

/// Looks for a proof of a fact that is not grounded, from facts below its `height`.
pub(super) fn examine(
    ev: &mut Evaluator<'_>,
    id: RelationId,
    row: &[Frame],
    height: Height,
) -> Flow<Verdict> {
    if !ev.state.search.is_unsure && ev.state.search.visited.contains(id, row) {
        return Ok(Verdict::Unfounded);
    }
    let tasks = &ev.wiring.relations[id].recursive_checks;
    let (mut best, search) = (derive(ev, tasks, row, height)?, &mut ev.state.search);
    match best {
        Best::Low(_) => return Ok(Verdict::Proved),
        Best::High(_) => search.visited.insert(id, row),
        Best::Barred => return Ok(search.failure()),
        Best::None => return Ok(Verdict::Unfounded),
    };
    search.recent.clear();
    search.recent.extend(row.iter().chain([&id.0]));
    // The facts between this one and the one that is being proved, each followed by its relation.
    let mut path = ev.state.row();
    for _ in 0..MOST_STEPS {
        let search = &mut ev.state.search;
        match (best, last(ev.schema, &path)) {
            _ if ev.state.ceiling.is_waived(ev.schema.relation(id).stratum) => break,
            (Best::High(_), _) => {
                let Search { lead, visited, recent, .. } = search;
                if last(ev.schema, lead).is_some_and(|(id, row)| visited.insert(id, row)) {
                    path.extend_from_slice(lead);
                    recent.extend_from_slice(lead);
                }
            }
            (_, None) => break,
            (Best::Low(premise), Some((id, row))) => {
                match heights::between(premise, height) {
                    Some(lower) => {
                        search.reopen(ev.schema, (id, row));
                        ev.set_height(id, row, lower);
                    }
                    None => search.is_unsure = true,
                }
                path.truncate(path.len() - row.len() - 1);
            }
            (_, Some((id, row))) => {
                // If-needed rules may give it, and those are not searched.
                search.is_unsure |= ev.schema.relation(id).goals.is_some();
                path.truncate(path.len() - row.len() - 1);
            }
        }
        best = match last(ev.schema, &path) {
            None => derive(ev, tasks, row, height)?,
            Some((id, row)) if is_grounded(ev, id, row)? => Best::Low(0),
            Some((id, row)) => derive(ev, &ev.wiring.relations[id].recursive_checks, row, height)?,
        };
    }
    let (search, is_back) = (&mut ev.state.search, path.is_empty());
    ev.state.spare_rows.push(path);
    if is_back && let Best::Low(_) = best {
        search.reopen(ev.schema, (id, row));
        return Ok(Verdict::Proved);
    }
    search.is_unsure |=
        !is_back || matches!(best, Best::High(_)) || ev.schema.relation(id).goals.is_some();
    Ok(search.failure())
}

fn last<'a>(schema: &Schema, path: &'a [Frame]) -> Option<(RelationId, &'a [Frame])> {
    let (&id, cells) = path.split_last()?;
    let arity = schema.relation(RelationId(id)).columns.len();
    Some((RelationId(id), &cells[cells.len() - arity..]))
}
