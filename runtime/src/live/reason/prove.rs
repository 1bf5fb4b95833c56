//! Proof by contradiction, to a depth.
//!
//! Figure 3 of the negation paper assumes each fact in turn, searches on one level less deep, and
//! keeps the opposite of what fails. Its result is a closure, which no order of work can change.
//! So this search tries shallow assumptions first, and none that it knows cannot fail.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::Claim;
use super::clashes::Clash;
use super::dive::Dive;
use super::justify::Scope;
use super::lemmas::Lemma;
use crate::engine::Engine;
use crate::frames::UNKNOWN;
use crate::live::trail::{Entry, Mark};
use crate::schema::RelationId;
use crate::{Error, Flow, Frame};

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

pub(super) struct Search {
    /// The first two are the goal's opposite and the goal.
    pub candidates: Vec<Claim>,
    positions: HashMap<Claim, usize>,
    /// The slots, or whole relations, whose rules run only when they are asked for.
    unasked: Vec<(RelationId, Option<Frame>)>,
}

/// The facts that a finished search has left open. It would have been the same search for any of
/// them, so until the base changes, asking about each in turn costs one search and not many.
#[derive(Clone)]
pub(in crate::live) struct Undecided {
    depth: usize,
    claims: HashSet<Claim>,
}

/// How a search ends.
enum Ending {
    Clash(Clash),
    /// The goal is decided, or known to be open at any depth.
    Early,
    /// No candidate can be refuted within the depth.
    Exhausted,
}

impl Engine {
    /// Decides a fact with at most `depth` assumptions nested, and keeps the verdict as a lemma.
    pub fn prove(&mut self, id: RelationId, row: &[Frame], depth: usize) -> Result<Verdict, Error> {
        let goal = Claim::new(id, row);
        match self.operate_afresh(|engine| engine.search(&goal, depth)) {
            Ok(verdict) if self.news().contradictions.is_empty() => Ok(verdict),
            Ok(_) | Err(Error::Contradiction(_)) => Ok(Verdict::Contradiction),
            Err(error) => Err(error),
        }
    }

    fn search(&mut self, goal: &Claim, depth: usize) -> Flow<Verdict> {
        let relevance = self.relevance(goal.relation, depth)?;
        if !self.live.reason.standing.is_empty() {
            return Ok(Verdict::Contradiction);
        }
        let undecided = self.live.reason.undecided.as_ref();
        if undecided.is_some_and(|it| depth <= it.depth && it.claims.contains(goal)) {
            return Ok(Verdict::Unknown);
        }
        let mark = self.live.trail.record_from_here();
        let is_lazy = |engine: &Self, id| {
            let relation = engine.schema.relation(id);
            relation.goals.is_some() || !relation.complete
        };
        let mut reached = (0..relevance.reached.len()).filter(|&id| relevance.reached[id]);
        if (depth == 0 || self.is_settled(goal)) && !reached.any(|id| is_lazy(self, id)) {
            return Ok(self.stored_verdict(goal).map_or(Verdict::Unknown, |(_, verdict)| verdict));
        }
        self.live.reason.halts_on_clash = true;
        for id in (0..relevance.open.len()).filter(|&id| relevance.reached[id]) {
            if !relevance.open[id] && is_lazy(self, id) {
                self.complete(id, None)?;
            }
        }
        let walk = self.ground(goal, &relevance)?;
        let mut unasked = Vec::new();
        for (id, patterns) in walk.visited.iter().enumerate() {
            let sides = [id].into_iter().chain(self.schema.relation(id).opposite);
            for side in sides.filter(|&side| is_lazy(self, side)) {
                let frames = patterns.iter().map(|row| row.first().copied().unwrap_or(0));
                unasked.extend(frames.map(|frame| (side, Some(frame).filter(|&it| it != UNKNOWN))));
            }
        }
        unasked.dedup();
        let candidates = match depth {
            0 => vec![self.opposite(goal), goal.clone()],
            _ => self.candidates(goal, depth, &relevance, &walk)?,
        };
        let positions = candidates.iter().cloned().zip(0..).collect();
        let search = Search { candidates, positions, unasked };
        let ending = match self.run_rules(&search)? {
            Some(clash) => Ending::Clash(clash),
            None => self.saturate(&search, depth, true)?,
        };
        self.live.reason.halts_on_clash = false;
        match ending {
            Ending::Clash(clash) => self.conclude_search(goal, mark, Some(clash)),
            Ending::Exhausted if !self.is_settled(goal) => {
                let claims = self.left_open(&search);
                self.take_back(mark);
                self.live.reason.undecided = Some(Box::new(Undecided { depth, claims }));
                Ok(Verdict::Unknown)
            }
            _ => self.conclude_search(goal, mark, None),
        }
    }

    /// The unsettled facts of the goal's relation that were tried both ways.
    fn left_open(&self, search: &Search) -> HashSet<Claim> {
        let is_alike =
            |claim: &Claim| search.candidates[..2].iter().any(|it| it.relation == claim.relation);
        let open = search.candidates.iter().filter(|it| is_alike(it) && !self.is_settled(it));
        open.filter(|it| search.positions.contains_key(&self.opposite(it))).cloned().collect()
    }

    /// The goal or its opposite, if one is stored.
    fn stored_verdict(&self, goal: &Claim) -> Option<(Claim, Verdict)> {
        let verdicts = [(goal.clone(), Verdict::Proved), (self.opposite(goal), Verdict::Disproved)];
        verdicts.into_iter().find(|(claim, _)| self.is_stored(claim))
    }

    /// Undoes the search, and keeps its verdict.
    fn conclude_search(&mut self, goal: &Claim, mark: Mark, clash: Option<Clash>) -> Flow<Verdict> {
        if let Some(clash) = clash {
            if let Some(level) = self.blame(&clash)? {
                self.refute(level, &clash)?;
            } else {
                let report = self.report(&clash)?;
                self.live.reason.news.contradictions.push(report);
                self.take_back(mark);
            }
            return Ok(Verdict::Contradiction);
        }
        let Some((claim, verdict)) = self.stored_verdict(goal) else {
            self.take_back(mark);
            return Ok(Verdict::Unknown);
        };
        let record = self.justify(std::slice::from_ref(&claim), &Scope::since(self, mark))?;
        self.take_back(mark);
        if let Some(record) = record.filter(|_| !self.is_stored(&claim)) {
            self.learn(claim, record)?;
        }
        Ok(verdict)
    }

    pub(super) fn take_back(&mut self, mark: Mark) {
        self.abandon_work();
        self.undo(mark);
    }

    /// Runs all rules to completion, or to the first contradiction.
    fn run_rules(&mut self, search: &Search) -> Flow<Option<Clash>> {
        self.finish()?;
        for &(id, frame) in &search.unasked {
            let is_complete = self.schema.relation(id).complete;
            match frame {
                _ if self.live.reason.has_halted() => break,
                Some(frame) if is_complete => self.ask(id, frame)?,
                _ => _ = self.complete(id, frame)?,
            }
        }
        Ok(self.live.reason.touched.first().cloned())
    }

    pub(super) fn suppose(&mut self, search: &Search, claim: &Claim) -> Flow<Option<Clash>> {
        self.meter.check_clock()?;
        self.put(claim.relation, &claim.row)?;
        self.run_rules(search)
    }

    /// Learns every lemma that needs at most `depth` assumptions, until a contradiction shows. At
    /// the top it stops as soon as the goal is decided.
    fn saturate(&mut self, search: &Search, depth: usize, is_top: bool) -> Flow<Ending> {
        let candidates = &search.candidates;
        // For each candidate, a depth that is known not to refute it.
        let (mut safe, mut reach) = (vec![0; candidates.len()], 1);
        while reach <= depth.min(candidates.len()) {
            let (mut has_learnt, mut has_tried) = (false, false);
            for (at, claim) in candidates.iter().enumerate() {
                let is_open = safe[..2] != [SAFE_AT_ANY_DEPTH; 2];
                if is_top && (!is_open || self.is_settled(&candidates[0])) {
                    return Ok(Ending::Early);
                }
                if safe[at] >= reach || self.is_settled(claim) {
                    continue;
                }
                has_tried = true;
                let Some(lemma) = self.probe(search, claim, (reach, depth), &mut safe)? else {
                    continue;
                };
                if let Some(clash) = self.adopt(search, lemma)? {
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
    fn probe(
        &mut self,
        search: &Search,
        claim: &Claim,
        (reach, depth): (usize, usize),
        safe: &mut [usize],
    ) -> Flow<Option<Arc<Lemma>>> {
        let mark = self.live.trail.mark();
        let dive = if reach > 1 { self.dive(search, claim, depth)? } else { Dive::GaveUp };
        let (mut lemma, mut safe_to) = (None, reach);
        match dive {
            Dive::Model => safe_to = SAFE_AT_ANY_DEPTH,
            Dive::Refuted(found) => lemma = Some(found),
            Dive::GaveUp => {
                let mut clash = self.suppose(search, claim)?;
                if clash.is_none()
                    && reach > 1
                    && let Ending::Clash(found) = self.saturate(search, reach - 1, false)?
                {
                    clash = Some(found);
                }
                if let Some(clash) = clash {
                    lemma = Some(self.reductio(claim, mark, &clash, HashSet::new())?);
                }
            }
        }
        if lemma.is_none() {
            // What follows from a fact cannot be refuted any sooner than it can.
            for (entry, row) in self.history(mark) {
                if let &Entry::Fact { relation, added: true } = entry
                    && let Some(&at) = search.positions.get(&Claim::new(relation as usize, row))
                {
                    safe[at] = safe[at].max(safe_to);
                }
            }
        }
        self.take_back(mark);
        Ok(lemma)
    }

    /// The lemma against a fact that was assumed at `mark`, without the help of `distrusted`.
    pub(super) fn reductio(
        &mut self,
        claim: &Claim,
        mark: Mark,
        clash: &Clash,
        distrusted: HashSet<Claim>,
    ) -> Flow<Arc<Lemma>> {
        let scope = Scope { distrusted, supposed: Some(claim.clone()), ..Scope::since(self, mark) };
        let record = self.justify_clash(clash, &scope)?.unwrap_or_else(|| self.unexplained(clash));
        Ok(Lemma::passing(self.opposite(claim), record))
    }

    /// Asserts a lemma for the rest of the search.
    pub(super) fn adopt(&mut self, search: &Search, lemma: Arc<Lemma>) -> Flow<Option<Clash>> {
        self.put(lemma.claim.relation, &lemma.claim.row)?;
        self.live.revise(super::Revision::Lemma { lemma, added: true });
        self.run_rules(search)
    }
}
