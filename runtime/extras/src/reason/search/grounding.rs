//! Which facts rules connect with the goal of a proof search.
//!
//! From a fact, the walk goes to each rule that mentions it, joins the steps whose relations cannot
//! change, and goes on from the others. It stops at a fact that is settled either way.

use std::collections::{HashMap, HashSet};

use allog_core::meter::Flow;
use allog_core::store::frames::UNKNOWN;
use allog_core::store::schema::RelationKind;
use allog_core::{Frame, RelationId};

use super::relevance::Relevance;
use crate::reason::claim::{Claim, SortedRows};
use crate::reason::outline::{Bindings, RuleOutline, Term, fill, refill, unify};
use crate::reason::reasoner::Reasoner;

/// Rows in which [`UNKNOWN`] stands for any frame.
pub type Patterns = SortedRows;

/// Each list has an entry for each relation.
pub struct Grounding {
    /// What rules read, or a functional slot holds.
    pub read: Vec<Patterns>,
    /// What rules conclude.
    pub concluded: Vec<Patterns>,
    /// Under the positive relation, all of these.
    pub visited: Vec<Patterns>,
    unvisited: Vec<Claim>,
    /// For a column of a fixed relation, the rows that have each frame there.
    lookups: HashMap<(RelationId, usize), HashMap<Frame, Vec<Frame>>>,
}

#[inline]
pub fn ground(kb: &mut Reasoner<'_>, goal: &Claim, relevance: &Relevance) -> Flow<Grounding> {
    let none = vec![Patterns::new(); kb.schema.relations.len()];
    let mut mentions = vec![Vec::new(); none.len()];
    for &(head, rule) in &relevance.rules {
        for (id, terms) in rule.facts().chain([(head, rule.head)]) {
            mentions[positive(kb, id)].push((head, rule, terms));
        }
    }
    let (read, concluded, lookups) = (none.clone(), none.clone(), HashMap::new());
    let mut walk = Grounding { read, concluded, visited: none, unvisited: Vec::new(), lookups };
    visit_later(kb, &mut walk, goal.relation, goal.row.clone());
    // Each open step of an instance leads back to it.
    let mut followed = HashSet::new();
    while let Some(Claim { relation, row }) = walk.unvisited.pop() {
        if kb.schema.relation(relation).functional {
            let mut slot = vec![UNKNOWN; row.len()];
            slot[0] = row[0];
            walk.read[relation].insert(slot.clone());
            visit_later(kb, &mut walk, relation, slot);
        }
        for &(head, rule, terms) in &mentions[relation] {
            kb.base.meter.tick(0)?;
            let Some(bindings) = unify(terms, &row, rule.unbound(), kb.frames()) else {
                continue;
            };
            for bindings in join_fixed(kb, &mut walk, rule, bindings, relevance)? {
                let instance = (rule.task, bindings);
                if !followed.contains(&instance) {
                    follow_instance(kb, &mut walk, head, rule, &instance.1, relevance);
                    followed.insert(instance);
                }
            }
        }
    }
    Ok(walk)
}

#[inline]
fn positive(kb: &Reasoner<'_>, id: RelationId) -> RelationId {
    let relation = kb.schema.relation(id);
    relation.opposite.filter(|_| relation.kind == RelationKind::Opposite).unwrap_or(id)
}

#[inline]
fn is_known_true(kb: &Reasoner<'_>, id: RelationId, row: &[Frame]) -> bool {
    !row.contains(&UNKNOWN) && kb.tables().contains(id, row)
}

#[inline]
fn is_known_false(kb: &Reasoner<'_>, id: RelationId, row: &[Frame]) -> bool {
    kb.schema.relation(id).opposite.is_some_and(|opposite| is_known_true(kb, opposite, row))
}

#[inline]
fn visit_later(kb: &Reasoner<'_>, walk: &mut Grounding, id: RelationId, row: Vec<Frame>) {
    let relation = positive(kb, id);
    if walk.visited[relation].insert(row.clone()) {
        // A settled fact connects nothing, but an unasked rule may still contradict it.
        let is_settled = is_known_true(kb, id, &row) || is_known_false(kb, id, &row);
        walk.unvisited.extend((!is_settled).then_some(Claim { relation, row }));
    }
}

#[inline]
fn follow_instance(
    kb: &Reasoner<'_>,
    walk: &mut Grounding,
    head: RelationId,
    rule: &RuleOutline,
    bindings: &[Frame],
    relevance: &Relevance,
) {
    let open = || rule.facts().filter(|&(id, _)| relevance.open[id]);
    let (conclusion, mut row) = (fill(rule.head, bindings, kb.frames()), Vec::new());
    let is_blocked = open().any(|(id, terms)| {
        refill(&mut row, terms, bindings, kb.frames());
        is_known_false(kb, id, &row)
    });
    if is_blocked || is_known_true(kb, head, &conclusion) {
        return;
    }
    for (id, terms) in open() {
        refill(&mut row, terms, bindings, kb.frames());
        if !walk.read[id].contains(&row) {
            walk.read[id].insert(row.clone());
            visit_later(kb, walk, id, row.clone());
        }
    }
    // Nothing reads a `false`, so it leads to no other instance.
    if kb.schema.relation(head).kind == RelationKind::Falsum {
        walk.visited[head].insert(conclusion);
    } else if !walk.concluded[head].contains(&conclusion) {
        walk.concluded[head].insert(conclusion.clone());
        visit_later(kb, walk, head, conclusion);
    }
}

/// The ways to extend `bindings` over the steps whose relations cannot change.
#[inline]
fn join_fixed(
    kb: &mut Reasoner<'_>,
    walk: &mut Grounding,
    rule: &RuleOutline,
    bindings: Bindings,
    relevance: &Relevance,
) -> Flow<Vec<Bindings>> {
    let mut steps: Vec<_> = rule.facts().filter(|&(id, _)| !relevance.open[id]).collect();
    let mut solutions = vec![bindings];
    while let Some(sample) = solutions.first().filter(|_| !steps.is_empty()) {
        let is_bound = |term: &Term| !matches!(*term, Term::Var(var) if sample[var] == UNKNOWN);
        let is_joined = |term: &Term| matches!(term, Term::Var(_)) && is_bound(term);
        let rank = |&at: &usize| {
            let terms = steps[at].1.iter();
            (terms.clone().all(is_bound), terms.filter(|term| is_joined(term)).count())
        };
        let (id, terms) = steps.swap_remove((0..steps.len()).max_by_key(rank).unwrap_or(0));
        let column = terms.iter().position(is_joined).or(terms.iter().position(is_bound));
        let (mut next, mut cells) = (Vec::new(), Vec::new());
        for bindings in solutions {
            kb.base.meter.tick(next.len())?;
            let wanted = fill(terms, &bindings, kb.frames());
            if !wanted.contains(&UNKNOWN) {
                next.extend(kb.tables().contains(id, &wanted).then_some(bindings));
                continue;
            }
            rows_with(kb, walk, id, column.map(|at| (at, wanted[at])), &mut cells);
            let rows = cells.chunks(terms.len());
            next.extend(rows.filter_map(|row| unify(terms, row, bindings.clone(), kb.frames())));
        }
        solutions = next;
    }
    Ok(solutions)
}

/// Fills `cells` with the rows that have a frame in a column, or with all.
#[inline]
fn rows_with(
    kb: &Reasoner<'_>,
    walk: &mut Grounding,
    id: RelationId,
    key: Option<(usize, Frame)>,
    cells: &mut Vec<Frame>,
) {
    let facts = kb.tables().primary(id);
    cells.clear();
    match key {
        None => facts.for_each(|row| cells.extend_from_slice(row)),
        Some((0, frame)) => _ = facts.list_slot(frame, cells),
        Some((column, frame)) => {
            let lookup = walk.lookups.entry((id, column)).or_insert_with(|| {
                let mut lookup: HashMap<Frame, Vec<Frame>> = HashMap::new();
                facts.for_each(|row| lookup.entry(row[column]).or_default().extend(row));
                lookup
            });
            cells.extend(lookup.get(&frame).into_iter().flatten());
        }
    }
}
