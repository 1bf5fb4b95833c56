//! The search itself.
//!
//! Figure 3 of the negation paper assumes each fact in turn, searches on one level less deep, and keeps
//! the opposite of each that leads to a contradiction. At depth 1 that is the failed-literal probing of
//! SAT solvers. Its result is a closure, which no order of work can change. So this search tries
//! shallow assumptions first, and none that it knows cannot fail. Its time is exponential in the depth.

use std::collections::HashSet;
use std::sync::Arc;

use allog_core::RelationId;
use allog_core::base::questions::complete;
use allog_core::base::trail::{Event, Mark};
use allog_core::meter::Flow;
use allog_core::store::frames::UNKNOWN;

use super::candidates::candidates;
use super::dive::{Dive, dive};
use super::grounding::ground;
use super::relevance::{Relevance, relevance};
use super::trial::{Search, adopt, reductio, run_rules, suppose};
use crate::error::Error;
use crate::reason::beliefs::{Clash, Undecided};
use crate::reason::claim::Claim;
use crate::reason::given::learn;
use crate::reason::grounds::Lemma;
use crate::reason::justify::{Scope, justify};
use crate::reason::reasoner::Reasoner;
use crate::reason::refute::{blame, refute};
use crate::reason::why::report;

/// The result of a proof search.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Verdict {
    /// The fact follows.
    Proved,
    /// Its opposite follows.
    Disproved,
    /// Neither does, within the depth.
    Unknown,
    /// The base itself is contradictory.
    Contradiction,
}

/// In place of a depth: the fact is part of a state that settles every candidate and holds no
/// contradiction, so no depth refutes it.
const SAFE_AT_ANY_DEPTH: usize = usize::MAX;

/// How a search ends.
enum Ending {
    Clash(Clash),
    /// The goal is decided, or known to be open at any depth.
    Early,
    /// No candidate can be refuted within the depth.
    Exhausted,
}

/// Decides a fact with at most `depth` assumptions nested, and keeps the verdict as a lemma. Gives an
/// error if the search would be unsound.
#[inline]
pub fn prove(kb: &mut Reasoner<'_>, goal: &Claim, depth: usize) -> Flow<Result<Verdict, Error>> {
    match relevance(kb, goal.relation, depth) {
        Ok(relevance) => search(kb, goal, depth, &relevance).map(Ok),
        Err(refusal) => Ok(Err(refusal)),
    }
}

#[inline]
fn search(
    kb: &mut Reasoner<'_>,
    goal: &Claim,
    depth: usize,
    relevance: &Relevance,
) -> Flow<Verdict> {
    if !kb.beliefs().standing.is_empty() {
        return Ok(Verdict::Contradiction);
    }
    let undecided = kb.beliefs().undecided.as_ref().filter(|it| it.version == kb.base.version());
    if undecided.is_some_and(|it| depth <= it.depth && it.claims.contains(goal)) {
        return Ok(Verdict::Unknown);
    }
    let (schema, mark) = (kb.schema, kb.base.trail.mark());
    let is_lazy = |id| {
        let relation = schema.relation(id);
        relation.goals.is_some() || !relation.complete
    };
    let reached = schema.visible().map(|(id, _)| id).filter(|&id| relevance.reached[id]);
    if (depth == 0 || kb.is_settled(goal)) && !reached.clone().any(is_lazy) {
        return Ok(stored_verdict(kb, goal).map_or(Verdict::Unknown, |(_, verdict)| verdict));
    }
    kb.beliefs_mut().halts_on_clash = true;
    for id in reached {
        if !relevance.open[id] && is_lazy(id) {
            complete(kb.base, id, None)?;
        }
    }
    let walk = ground(kb, goal, relevance)?;
    let mut unasked = Vec::new();
    for (id, patterns) in (0..).map(RelationId).zip(&walk.visited) {
        let sides = [id].into_iter().chain(kb.schema.relation(id).opposite);
        for side in sides.filter(|&side| is_lazy(side)) {
            let frames = patterns.iter().map(|row| row.first().copied().unwrap_or(0));
            unasked.extend(frames.map(|frame| (side, Some(frame).filter(|&it| it != UNKNOWN))));
        }
    }
    unasked.dedup();
    let candidates = match depth {
        0 => vec![kb.opposite(goal), goal.clone()],
        _ => candidates(kb, goal, depth, relevance, &walk)?,
    };
    let positions = candidates.iter().cloned().zip(0..).collect();
    let search = Search { candidates, positions, unasked };
    let ending = match run_rules(kb, &search)? {
        Some(clash) => Ending::Clash(clash),
        None => saturate(kb, &search, depth, true)?,
    };
    kb.beliefs_mut().halts_on_clash = false;
    match ending {
        Ending::Clash(clash) => conclude_search(kb, goal, mark, Some(clash)),
        Ending::Exhausted if !kb.is_settled(goal) => {
            let claims = left_open(kb, &search);
            kb.take_back(mark);
            kb.beliefs_mut().undecided =
                Some(Undecided { version: kb.base.version(), depth, claims }.into());
            Ok(Verdict::Unknown)
        }
        _ => conclude_search(kb, goal, mark, None),
    }
}

/// The unsettled facts of the goal's relation that were tried both ways.
#[inline]
fn left_open(kb: &Reasoner<'_>, search: &Search) -> HashSet<Claim> {
    let is_alike =
        |claim: &Claim| search.candidates[..2].iter().any(|it| it.relation == claim.relation);
    let open = search.candidates.iter().filter(|it| is_alike(it) && !kb.is_settled(it));
    open.filter(|it| search.positions.contains_key(&kb.opposite(it))).cloned().collect()
}

/// The goal or its opposite, if one is stored.
#[inline]
fn stored_verdict(kb: &Reasoner<'_>, goal: &Claim) -> Option<(Claim, Verdict)> {
    let verdicts = [(goal.clone(), Verdict::Proved), (kb.opposite(goal), Verdict::Disproved)];
    verdicts.into_iter().find(|(claim, _)| kb.is_stored(claim))
}

/// Undoes the search, and keeps its verdict.
#[inline]
fn conclude_search(
    kb: &mut Reasoner<'_>,
    goal: &Claim,
    mark: Mark,
    clash: Option<Clash>,
) -> Flow<Verdict> {
    if let Some(clash) = clash {
        if let Some(level) = blame(kb, &clash)? {
            refute(kb, level, &clash)?;
        } else {
            let proof = report(kb, &clash)?;
            kb.beliefs_mut().news.contradictions.push(proof);
            kb.take_back(mark);
        }
        return Ok(Verdict::Contradiction);
    }
    let Some((claim, verdict)) = stored_verdict(kb, goal) else {
        kb.take_back(mark);
        return Ok(Verdict::Unknown);
    };
    let grounds = justify(kb, std::slice::from_ref(&claim), &Scope::since(kb, mark))?;
    kb.take_back(mark);
    if let Some(grounds) = grounds.filter(|_| !kb.is_stored(&claim)) {
        learn(kb, claim, grounds)?;
    }
    Ok(verdict)
}

/// Learns every lemma that needs at most `depth` assumptions, until a contradiction shows. At
/// the top it stops as soon as the goal is decided.
#[inline]
fn saturate(kb: &mut Reasoner<'_>, search: &Search, depth: usize, is_top: bool) -> Flow<Ending> {
    let candidates = &search.candidates;
    // For each candidate, a depth that is known not to refute it.
    let (mut safe, mut reach) = (vec![0; candidates.len()], 1);
    while reach <= depth.min(candidates.len()) {
        let (mut has_learnt, mut has_tried) = (false, false);
        for (at, claim) in candidates.iter().enumerate() {
            let is_open = safe[..2] != [SAFE_AT_ANY_DEPTH; 2];
            if is_top && (!is_open || kb.is_settled(&candidates[0])) {
                return Ok(Ending::Early);
            }
            if safe[at] >= reach || kb.is_settled(claim) {
                continue;
            }
            has_tried = true;
            let Some(lemma) = probe(kb, search, claim, (reach, depth), &mut safe)? else {
                continue;
            };
            if let Some(clash) = adopt(kb, search, lemma)? {
                return Ok(Ending::Clash(clash));
            }
            safe.iter_mut().filter(|it| **it != SAFE_AT_ANY_DEPTH).for_each(|it| *it = 0);
            has_learnt = true;
            if reach > 1 {
                break;
            }
        }
        if !has_tried {
            break;
        }
        reach = if has_learnt { 1 } else { reach + 1 };
    }
    Ok(Ending::Exhausted)
}

/// Assumes a fact, searches on to `reach`, and takes it all back. Gives the lemma if that
/// refutes it, or if a dive does within `depth`.
#[inline]
fn probe(
    kb: &mut Reasoner<'_>,
    search: &Search,
    claim: &Claim,
    (reach, depth): (usize, usize),
    safe: &mut [usize],
) -> Flow<Option<Arc<Lemma>>> {
    let mark = kb.base.trail.mark();
    let dive = if reach > 1 { dive(kb, search, claim, depth)? } else { Dive::GaveUp };
    let (mut lemma, mut safe_to) = (None, reach);
    match dive {
        Dive::Model => safe_to = SAFE_AT_ANY_DEPTH,
        Dive::Refuted(found) => lemma = Some(found),
        Dive::GaveUp => {
            let mut clash = suppose(kb, search, claim)?;
            if clash.is_none()
                && reach > 1
                && let Ending::Clash(found) = saturate(kb, search, reach - 1, false)?
            {
                clash = Some(found);
            }
            if let Some(clash) = clash {
                lemma = Some(reductio(kb, claim, mark, &clash, HashSet::new())?);
            }
        }
    }
    if lemma.is_none() {
        // What follows from a fact cannot be refuted any sooner than it can.
        for event in kb.base.trail.history(mark) {
            if let Event::Fact(relation, row, true) = event
                && let Some(&at) = search.positions.get(&Claim::new(relation, row))
            {
                safe[at] = safe[at].max(safe_to);
            }
        }
    }
    kb.take_back(mark);
    Ok(lemma)
}
