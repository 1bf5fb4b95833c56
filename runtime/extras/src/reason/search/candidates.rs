//! The facts that a proof search tries to assume: those that some rule reads, and whose opposite
//! some rule reads too. Where no rule limits a column, each known value is tried, which can be very
//! many.

use std::collections::HashMap;

use allog_core::Frame;
use allog_core::meter::Flow;
use allog_core::store::frames::UNKNOWN;
use allog_core::store::schema::{Column, Domain};

use super::grounding::{Grounding, Patterns};
use super::relevance::Relevance;
use crate::reason::claim::Claim;
use crate::reason::reasoner::Reasoner;

/// The rows that match a pattern of each set.
#[inline]
fn common(left: &Patterns, right: &Patterns) -> Patterns {
    let is_given = |row: &Vec<Frame>| Vec::from_iter(row.iter().map(|&frame| frame != UNKNOWN));
    let by_form = |patterns: &Patterns| {
        let mut forms: Vec<(Vec<bool>, Vec<Vec<Frame>>)> = Vec::new();
        for row in patterns {
            let form = is_given(row);
            match forms.iter_mut().find(|(other, _)| *other == form) {
                Some((_, rows)) => rows.push(row.clone()),
                None => forms.push((form, vec![row.clone()])),
            }
        }
        forms
    };
    let (lefts, rights, mut both) = (by_form(left), by_form(right), Patterns::new());
    for (left_form, lefts) in &lefts {
        for (right_form, rights) in &rights {
            let shared = |row: &[Frame]| {
                let columns = (0..row.len()).filter(|&at| left_form[at] && right_form[at]);
                Vec::from_iter(columns.map(|at| row[at]))
            };
            let mut partners: HashMap<_, Vec<_>> = HashMap::new();
            rights.iter().for_each(|row| partners.entry(shared(row)).or_default().push(row));
            for left in lefts {
                // `UNKNOWN` is the greatest frame.
                let merge =
                    |right: &&Vec<Frame>| left.iter().zip(*right).map(|(l, r)| *l.min(r)).collect();
                both.extend(partners.get(&shared(left)).into_iter().flatten().map(merge));
            }
        }
    }
    both
}

/// The goal and its opposite, then each unsettled fact that has an effect and whose opposite
/// would be of use.
#[inline]
pub fn candidates(
    kb: &mut Reasoner<'_>,
    goal: &Claim,
    depth: usize,
    relevance: &Relevance,
    walk: &Grounding,
) -> Flow<Vec<Claim>> {
    let mut candidates = vec![kb.opposite(goal), goal.clone()];
    let mut known = vec![None; kb.schema.domains.len()];
    for (id, relation) in kb.schema.visible() {
        let Some(opposite) = relation.opposite.filter(|_| relevance.assumable[id]) else {
            continue;
        };
        let (mut effective, mut useful) = (walk.read[id].clone(), walk.read[opposite].clone());
        if depth > 1 {
            effective.extend(walk.concluded[opposite].iter().cloned());
            useful.extend(walk.concluded[id].iter().filter(|_| relevance.derivable[id]).cloned());
        }
        let mut rows = common(&effective, &useful);
        for (at, column) in relation.columns.iter().enumerate() {
            for mut row in Vec::from_iter(rows.iter().filter(|row| row[at] == UNKNOWN).cloned()) {
                rows.remove(&row);
                let frames = &mut known[column.domain];
                for &frame in &*frames.get_or_insert_with(|| known_frames(kb, column, goal)) {
                    row[at] = frame;
                    rows.insert(row.clone());
                    kb.base.meter.tick(rows.len())?;
                }
            }
        }
        let claims = rows.into_iter().map(|row| Claim { relation: id, row });
        let others = Vec::from_iter(claims.filter(|claim| !candidates[..2].contains(claim)));
        candidates.extend(others.into_iter().filter(|claim| !kb.is_settled(claim)));
    }
    Ok(candidates)
}

/// In the domain of a column, each value of its type that a rule, a fact or the goal mentions.
#[inline]
fn known_frames(kb: &mut Reasoner<'_>, wanted: &Column, goal: &Claim) -> Vec<Frame> {
    let (schema, mut found) = (kb.schema, Vec::new());
    for (id, relation) in schema.visible() {
        for (at, column) in relation.columns.iter().enumerate().filter(|it| it.1.ty == wanted.ty) {
            // Values of the user's types cannot move between domains.
            let domain = &schema.domains[column.domain];
            if matches!(domain, Domain::Values { .. }) && column.domain != wanted.domain {
                continue;
            }
            let rooted = kb.base.store.frames.rooted.iter().filter(|it| it.0 == column.domain);
            let stated = (0..domain.literals() as Frame).chain(rooted.map(|it| it.1));
            let asked = (id == goal.relation).then(|| goal.row[at]);
            found.extend(stated.chain(asked).map(|frame| (column.domain, frame)));
            kb.tables().primary(id).for_each(|row| found.push((column.domain, row[at])));
        }
    }
    let moved = |(domain, frame): (usize, Frame)| match (
        &schema.domains[domain],
        &schema.domains[wanted.domain],
    ) {
        (&Domain::Symbols { number: from, .. }, &Domain::Symbols { number: to, .. }) => {
            let text = kb.base.store.frames.symbols(from).text(frame).to_owned();
            kb.base.store.frames.symbols_mut(to).intern(&text)
        }
        (&Domain::Words { number: from, .. }, &Domain::Words { number: to, .. }) => {
            let word = kb.base.store.frames.words(from).word(frame);
            kb.base.store.frames.words_mut(to).intern(word)
        }
        _ => frame,
    };
    found.dedup();
    let mut frames = Vec::from_iter(found.into_iter().map(moved));
    frames.sort_unstable();
    frames.dedup();
    frames
}
