//! What a contradiction does to the stack: it refutes an assumption, whose opposite becomes a lemma.
//!
//! The proof of the contradiction shows which facts it used. It does not show what a `!` or an
//! aggregate owes to a retraction, or to a fact in a higher level. Where that may matter, the
//! refutation is tried again without them, and leaves a lemma only if it still succeeds.

use std::sync::Arc;

use super::clashes::{Clash, Clashes};
use super::justify::{Ground, Record, Scope};
use super::lemmas::Lemma;
use super::{Claim, Level, Revision};
use crate::Flow;
use crate::engine::Engine;
use crate::live::trail::{Entry, Mark};
use crate::schema::RelationId;

/// An operation can make any number of contradictions. It explains this many.
const MOST_REPORTS: usize = 3;

/// Something that the user did.
enum Deed {
    Assume(Claim),
    Say(Claim, bool),
}

/// What was done in a level and in those above it.
#[derive(Default)]
struct History {
    /// What the level itself asserts, which counts as part of its assumption.
    asserted: Vec<Claim>,
    /// What the levels above are made of.
    above: Vec<Deed>,
    /// The lemmas that stand in those.
    lemmas_above: Vec<Arc<Lemma>>,
    /// The relations that anything but the assumption and `asserted` has changed.
    disturbed: Vec<RelationId>,
    /// Whether a fact has been retracted, or a lemma withdrawn.
    has_losses: bool,
}

impl Engine {
    /// Ends an operation: refutes assumptions until no contradiction is left that one is to blame
    /// for, and reports the others.
    pub(in crate::live) fn resolve(&mut self) -> Flow {
        let mut unblamed = Clashes::default();
        // Looking for a proof runs `<-` rules, which can bring a further contradiction to light.
        loop {
            self.update_clashes();
            let new = std::mem::take(&mut self.live.reason.unreported);
            new.iter().for_each(|clash| unblamed.insert(clash));
            if let Some((level, clash)) = self.first_blamed(&unblamed)? {
                self.refute(level, &clash)?;
                continue;
            }
            for clash in std::mem::take(&mut unblamed).iter() {
                let has_room = self.news().contradictions.len() < MOST_REPORTS;
                if has_room && self.live.reason.standing.contains(&clash) {
                    let report = self.report(&clash)?;
                    self.live.reason.news.contradictions.push(report);
                }
            }
            self.finish()?;
            if self.live.reason.touched.is_empty() {
                return Ok(());
            }
        }
    }

    fn first_blamed(&mut self, new: &Clashes) -> Flow<Option<(usize, Clash)>> {
        if self.live.trail.levels.is_empty() {
            return Ok(None);
        }
        let standing = &self.live.reason.standing;
        // In figure 2 of the paper, no assumption survives in a contradictory base.
        let old = standing.iter().next().filter(|_| !self.reasoning().by_dependency);
        for clash in Vec::from_iter(new.iter().filter(|it| standing.contains(it)).chain(old)) {
            if let Some(level) = self.blame(&clash)? {
                return Ok(Some((level, clash)));
            }
        }
        Ok(None)
    }

    /// The level that a contradiction refutes.
    pub(super) fn blame(&mut self, clash: &Clash) -> Flow<Option<usize>> {
        let levels = &self.live.trail.levels;
        if levels.is_empty() || !self.reasoning().by_dependency {
            return Ok(levels.len().checked_sub(1));
        }
        // What held before any assumption needs none, unless it has lost its old support since.
        let (bottom, parties) = (levels[0].mark, self.parties(clash));
        let has_losses = self.history_of(0).has_losses;
        let mut scope = if has_losses { Scope::default() } else { Scope::since(self, bottom) };
        let (mut blamed, mut watched) = (None, Vec::new());
        // An assumption is really needed only if there is no way around it and the newer ones.
        while let Some(record) = self.justify(&parties, &scope)? {
            let used = record.nodes.iter().filter(|node| matches!(node.ground, Ground::Assumed));
            let assumed = &self.live.reason.assumed;
            blamed =
                used.filter_map(|node| Some(assumed.get(&self.as_said(&node.claim))?.level)).max();
            watched = self.watched(&record);
            if blamed.is_none() {
                break;
            }
            scope.distrusted_from = blamed;
        }
        let newer = blamed.map_or(0, |level| level + 1);
        Ok(self.needed_by_a_condition(&parties, newer, &watched)?.or(blamed))
    }

    /// The newest level, from `lowest` up, without whose assumption a `!` or an aggregate would
    /// keep the parties to a contradiction from holding. It takes each away to see.
    fn needed_by_a_condition(
        &mut self,
        parties: &[Claim],
        lowest: usize,
        watched: &[RelationId],
    ) -> Flow<Option<usize>> {
        if watched.is_empty() {
            return Ok(None);
        }
        self.finish()?;
        let (mark, touched) = (self.live.trail.mark(), self.live.reason.touched.clone());
        let mut needed = None;
        for level in (lowest..self.live.trail.levels.len()).rev() {
            let claim = self.live.trail.levels[level].assumption.clone();
            let assumed = self.live.reason.assumed[&claim];
            if assumed.level != level || assumed.is_asserted || !watched.contains(&claim.relation) {
                continue;
            }
            self.take_for_user(claim.relation, &claim.row)?;
            if self.live.reason.lemmas.get(&claim).is_some() {
                self.finish()?;
                self.put(claim.relation, &claim.row)?;
            }
            self.finish()?;
            if !self.all_follow(parties)? {
                needed = Some(level);
                break;
            }
        }
        self.take_back(mark);
        self.live.reason.touched = touched;
        Ok(needed)
    }

    fn all_follow(&mut self, claims: &[Claim]) -> Flow<bool> {
        claims.iter().try_fold(true, |all, claim| Ok(self.follows(claim)? && all))
    }

    /// Pops a level, learns the opposite of its assumption, and rebuilds the levels above it.
    pub(super) fn refute(&mut self, level: usize, clash: &Clash) -> Flow {
        let Level { mark, assumption, .. } = self.live.trail.levels[level].clone();
        let (history, parties) = (self.history_of(level), self.parties(clash));
        let mut record = self.pop_refuted(level, mark, clash, &history)?;
        self.live.reason.news.refuted.push(self.shown(&assumption));
        let (opposite, must_retry) = (self.opposite(&assumption), record.is_none());

        // The lemma goes to the lowest level that has all of its grounds.
        let mut deeds = history.above.into_iter();
        loop {
            if let Some(record) = record.take_if(|it| it.leaves().all(|it| self.is_stored(it))) {
                self.learn(opposite.clone(), record)?;
            }
            match deeds.next() {
                Some(Deed::Assume(claim)) => self.push_level(claim)?,
                Some(Deed::Say(claim, added)) => {
                    self.say(claim.relation, &claim.row, added)?;
                    self.finish()?;
                }
                None => break,
            }
        }
        for lemma in history.lemmas_above {
            if lemma.record.leaves().all(|leaf| self.is_stored(leaf)) && lemma.is_steady() {
                self.learn(lemma.claim.clone(), lemma.record.clone())?;
            }
        }
        if must_retry && let Some(record) = self.retry(assumption, &history.asserted, &parties)? {
            self.learn(opposite, record)?;
        }
        Ok(())
    }

    /// Pops a level and those above it. Gives the proof of the contradiction, if that is sure to
    /// need nothing but the base below, the level's own facts, and the facts that it names.
    fn pop_refuted(
        &mut self,
        level: usize,
        mark: Mark,
        clash: &Clash,
        history: &History,
    ) -> Flow<Option<Record>> {
        let mut scope = Scope { distrusted_from: Some(level + 1), ..Scope::since(self, mark) };
        for deed in &history.above {
            if let (Deed::Say(claim, true), Some(recent)) = (deed, &mut scope.recent) {
                recent.retain(|it| self.as_said(it) != *claim || !self.is_given(it));
            }
        }
        let record = self.justify_clash(clash, &scope)?;
        self.abandon_work();
        self.unwind(mark);
        Ok(record.filter(|record| {
            history.disturbed.is_empty()
                || self.watched(record).iter().all(|id| !history.disturbed.contains(id))
        }))
    }

    /// Makes an assumption again with just these facts under it, and gives the proof of the
    /// contradiction if there is one. Asking for `parties` runs the `<-` rules that found the last.
    fn retry(
        &mut self,
        assumption: Claim,
        asserted: &[Claim],
        parties: &[Claim],
    ) -> Flow<Option<Record>> {
        let level = self.live.trail.levels.len();
        self.push_level(assumption)?;
        let (mark, earlier) =
            (self.live.trail.levels[level].mark, std::mem::take(&mut self.live.reason.unreported));
        for claim in asserted {
            self.say(claim.relation, &claim.row, true)?;
            self.finish()?;
        }
        self.all_follow(parties)?;
        self.update_clashes();
        let new = std::mem::replace(&mut self.live.reason.unreported, earlier).into_iter().next();
        let old = self.live.reason.standing.iter().next();
        if let Some(clash) = new.or(old.filter(|_| !self.reasoning().by_dependency)) {
            return self.pop_refuted(level, mark, &clash, &self.history_of(level));
        }
        self.abandon_work();
        self.unwind(mark);
        Ok(None)
    }

    fn history_of(&self, level: usize) -> History {
        let (mut history, mut levels) = (History::default(), 0);
        for (entry, row) in self.history(self.live.trail.levels[level].mark) {
            match entry {
                &Entry::Said { relation, added } => {
                    let claim = Claim::new(relation as usize, row);
                    history.has_losses |= !added;
                    history.disturbed.extend((levels > 1 || !added).then_some(claim.relation));
                    match (levels, added) {
                        (1, true) => history.asserted.push(claim),
                        (1, false) => history.asserted.retain(|earlier| *earlier != claim),
                        _ => history.above.push(Deed::Say(claim, added)),
                    }
                }
                Entry::Revision(revision) => match &**revision {
                    Revision::Pushed(Level { assumption, .. }) => {
                        levels += 1;
                        if levels > 1 {
                            history.disturbed.push(assumption.relation);
                            history.above.push(Deed::Assume(assumption.clone()));
                        }
                    }
                    Revision::Lemma { lemma, added } => {
                        history.has_losses |= !added;
                        history.disturbed.push(lemma.claim.relation);
                        let stands = self.live.reason.lemmas.get(&lemma.claim).is_some();
                        history
                            .lemmas_above
                            .extend((levels > 1 && *added && stands).then(|| lemma.clone()));
                    }
                    _ => {}
                },
                _ => {}
            }
        }
        history
    }
}
