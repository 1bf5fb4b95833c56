//! The three ways in which a fact is put in a base: the user asserts it, assumes it, or it is a lemma.
//!
//! A fact can have several, and stays until it has none. The store keeps only that it is *given*, so
//! every change to one of the three must pass through here.

use super::lemmas::Threat;
use super::{Claim, Revision};
use crate::engine::{Engine, Phase};
use crate::live::agenda::Kind;
use crate::live::trail::Entry;
use crate::schema::{RelationId, RelationKind};
use crate::{Error, Flow, Frame};

/// Who gives a fact. An `#[asserted]` view shows only what the user does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Giver {
    User,
    Lemma,
}

impl Engine {
    /// Whether the user has asserted a fact, and not just assumed it.
    pub(super) fn is_asserted_by_user(&self, claim: &Claim) -> bool {
        match self.live.reason.assumed.get(claim) {
            Some(assumed) => assumed.is_asserted,
            None => self.is_given(claim) && self.live.reason.lemmas.get(claim).is_none(),
        }
    }

    /// Puts a fact in the base, and says whether it was not given before.
    pub(super) fn give(&mut self, claim: &Claim, giver: Giver) -> Flow<bool> {
        let relation = self.schema.relation(claim.relation);
        let opposite = relation.opposite.filter(|_| relation.kind == RelationKind::Opposite);
        if let Some(id) = opposite.filter(|&id| self.schema.relation(id).goals.is_some()) {
            let (positive, frame) = (self.schema.relation(id), claim.row.first().copied());
            self.pay_debts(id, frame)?;
            if positive.guarded {
                self.live.agenda.push(positive.stratum, Kind::Ask, id, &[frame.unwrap_or(0)]);
            }
        }
        let view = relation.asserted_view.filter(|_| giver == Giver::User);
        if !self.is_given(claim) || view.is_some_and(|id| !self.tables.contains(id, &claim.row)) {
            self.withdraw_lemmas(vec![Threat::Gain(claim.relation)])?;
        }
        match giver {
            Giver::User => self.put_for_user(claim.relation, &claim.row),
            Giver::Lemma => self.put(claim.relation, &claim.row),
        }
    }

    /// The user asserts or retracts a fact. Says whether that changes what is asserted.
    pub(in crate::live) fn say(
        &mut self,
        id: RelationId,
        row: &[Frame],
        added: bool,
    ) -> Flow<bool> {
        let claim = Claim::new(id, row);
        // Even if it changes nothing: the level that made it needless may be refuted.
        if !self.live.trail.levels.is_empty() {
            self.live.trail.record(Entry::Said { relation: id as u32, added }, row);
        }
        // An assertion makes a lemma the user's own, and a retraction removes it.
        let lemma = self.live.reason.lemmas.get(&claim).cloned();
        let was_lemma = lemma.is_some();
        if let Some(lemma) = lemma {
            self.live.revise(Revision::Lemma { lemma, added: false });
        }
        let assumed = self.live.reason.assumed.get(&claim).copied();
        if assumed.is_some_and(|assumed| assumed.is_asserted != added) {
            self.live.revise(Revision::Asserted { claim: claim.clone(), added });
        }
        let is_change = match assumed {
            _ if added => self.give(&claim, Giver::User)?,
            Some(assumed) => assumed.is_asserted,
            None if self.take_for_user(id, row)? => {
                self.withdraw_lemmas(Threat::of_losing(claim).into())?;
                true
            }
            None => false,
        };
        Ok(is_change || was_lemma)
    }

    /// The facts that the user has asserted, row after row, and their number. Lemmas are left out,
    /// and so is all that was done under an open assumption.
    pub fn asserted(&mut self, id: RelationId) -> Result<(Vec<Frame>, usize), Error> {
        self.reach(Phase::Evaluated)?;
        self.begin();
        if let Some(lowest) = self.live.trail.levels.first() {
            self.unwind(lowest.mark);
        }
        let relation = self.receiver(id);
        let index = relation.asserted.unwrap_or(relation.primary);
        if relation.asserted.is_none() {
            self.tables.ensure(index);
        }
        let (mut cells, mut rows, lemmas) = (Vec::new(), 0, &self.live.reason.lemmas);
        self.tables.index(index).for_each(|row| {
            if lemmas.is_empty() || lemmas.get(&Claim::new(id, row)).is_none() {
                cells.extend_from_slice(row);
                rows += 1;
            }
        });
        self.roll_back();
        Ok((cells, rows))
    }
}
