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
use crate::{Frame, RelationId};

/// The steps after which a search gives up. To remove a fact and restore it may well cost less.
const MOST_STEPS: usize = 1 << 16;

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
    /// Some are too high, and have given a lead.
    High,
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

/// A fact on the path of a search.
#[derive(Clone, Copy)]
struct Visit {
    /// Where it ends in [`Search::cells`].
    end: usize,
    /// Where its leads start, and their rows.
    leads: usize,
    cells: usize,
}

#[derive(Clone, Default)]
pub(super) struct Search {
    /// Premises must be lower than this.
    limit: Height,
    best: Best,
    /// For each derivation that is still to be tried, its highest premise, and the end in `cells` of
    /// the lowest that is too high. Those of one fact lie together, the most promising last.
    leads: Vec<(Height, usize)>,
    /// Rows, each followed by its relation.
    cells: Vec<Frame>,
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

    /// Visits the next lead from position `first` on at which it has not been, and gives its end.
    fn next_lead(&mut self, schema: &Schema, first: usize) -> Option<usize> {
        while self.leads.len() > first {
            let (_, end) = self.leads.pop()?;
            let (id, row) = last(schema, &self.cells[..end])?;
            if self.visited.insert(id, row) {
                self.recent.extend(row.iter().chain([&id.0]));
                return Some(end);
            }
        }
        None
    }

    /// Weighs one derivation, and stops the task if no better one is needed.
    pub fn weigh(&mut self, heights: &mut Heights, premises: &[(RelationId, &[Frame])]) -> Flow {
        let premises = if self.limit < SKY { premises } else { &[] };
        if premises.iter().any(|&(id, row)| self.visited.contains(id, row)) {
            self.best = self.best.min(Best::Barred);
            return Ok(());
        }
        let (mut highest, mut lead) = (0, None::<(Height, RelationId, &[Frame])>);
        for &(id, row) in premises {
            let height = heights.of(id, row);
            highest = highest.max(height);
            if height < self.limit {
                continue;
            }
            // The nearer a premise is to the fact in doubt, the sooner it shows that it rests on it.
            lead = lead.filter(|&(lowest, ..)| lowest <= height).or(Some((height, id, row)));
        }
        let Some((_, id, row)) = lead else {
            self.best = Best::Low(highest);
            return Err(Stop::Enough);
        };
        self.best = Best::High;
        self.cells.extend(row.iter().chain([&id.0]));
        self.leads.push((highest, self.cells.len()));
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

/// Weighs the derivations of a fact, and adds their leads.
fn derive(ev: &mut Evaluator<'_>, id: RelationId, row: &[Frame], limit: Height) -> Flow<Best> {
    let (search, tasks) = (&mut ev.state.search, &ev.wiring.relations[id].recursive_checks);
    (search.limit, search.best) = (limit, Best::None);
    let first = search.leads.len();
    match tasks.iter().try_for_each(|&task| ev.run(task, row)) {
        Ok(()) | Err(Stop::Enough) => {}
        Err(stop) => return Err(stop),
    }
    ev.state.search.leads[first..].sort_unstable_by(|one, other| other.cmp(one));
    Ok(ev.state.search.best)
}

/// Whether a recursive rule gives a fact from any stored facts.
pub(super) fn is_derived(ev: &mut Evaluator<'_>, id: RelationId, row: &[Frame]) -> Flow<bool> {
    Ok(derive(ev, id, row, SKY)? != Best::None)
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
    let search = &mut ev.state.search;
    search.leads.clear();
    search.cells.clear();
    match derive(ev, id, row, height)? {
        Best::Low(_) => Ok(Verdict::Proved),
        Best::High => follow_leads(ev, id, row, height),
        Best::Barred => Ok(ev.state.search.failure()),
        Best::None => Ok(Verdict::Unfounded),
    }
}

/// The depth-first search, from a fact whose leads are listed.
fn follow_leads(
    ev: &mut Evaluator<'_>,
    id: RelationId,
    row: &[Frame],
    height: Height,
) -> Flow<Verdict> {
    let (schema, search, mut row_at_hand) = (ev.schema, &mut ev.state.search, Vec::new());
    search.visited.insert(id, row);
    search.recent.clear();
    search.recent.extend(row.iter().chain([&id.0]));
    search.cells.extend(row.iter().chain([&id.0]));
    let start = search.cells.len();
    let (mut path, mut best) = (vec![Visit { end: start, leads: 0, cells: start }], Best::High);
    for _ in 0..MOST_STEPS {
        let (search, visit) = (&mut ev.state.search, *path.last().expect("it has a start"));
        let (id, row) = last(schema, &search.cells[..visit.end]).expect("a fact ends there");
        row.clone_into(&mut row_at_hand);
        let mut is_new = false;
        if ev.state.ceiling.is_waived(schema.relation(id).stratum) {
            break;
        } else if let Best::Low(premise) = best {
            path.pop();
            let Some(parent) = path.last() else {
                search.reopen(schema, (id, &row_at_hand));
                return Ok(Verdict::Proved);
            };
            // The facts that its other leads have failed on may have a proof now.
            search.leads.truncate(parent.leads);
            search.cells.truncate(parent.cells);
            // One that was proved after it became a lead stays put, since others may rest on it.
            let own = Some(ev.state.heights.of(id, &row_at_hand)).filter(|&own| own < height);
            if let Some(lower) = own.or(heights::between(premise, height)) {
                search.reopen(schema, (id, &row_at_hand));
                ev.set_height(id, &row_at_hand, lower);
            } else {
                search.is_unsure = true;
            }
        } else if let Some(end) = search.next_lead(schema, visit.leads) {
            path.push(Visit { end, leads: search.leads.len(), cells: search.cells.len() });
            is_new = true;
        } else if best == Best::High && schema.relation(id).filter.is_some() {
            // A lattice tells of one derivation at a time, so it is asked for the next.
            search.cells.truncate(visit.cells);
        } else {
            // If-needed rules may give it, and those are not searched.
            search.is_unsure |= schema.relation(id).goals.is_some();
            search.cells.truncate(visit.cells);
            path.pop();
            if path.is_empty() {
                return Ok(search.failure());
            }
            best = Best::High;
            continue;
        }
        let end = path.last().expect("the search goes on").end;
        let (id, row) = last(schema, &ev.state.search.cells[..end]).expect("a fact ends there");
        row.clone_into(&mut row_at_hand);
        best = match is_new && is_grounded(ev, id, &row_at_hand)? {
            true => Best::Low(0),
            false => derive(ev, id, &row_at_hand, height)?,
        };
    }
    ev.state.search.is_unsure = true;
    Ok(Verdict::Open)
}

fn last<'a>(schema: &Schema, path: &'a [Frame]) -> Option<(RelationId, &'a [Frame])> {
    let (&id, cells) = path.split_last()?;
    let arity = schema.relation(RelationId(id)).columns.len();
    Some((RelationId(id), &cells[cells.len() - arity..]))
}
