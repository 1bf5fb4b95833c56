//! A live base, seen together with its beliefs and the outlines of its rules.

use std::sync::Arc;

use allog_core::RelationId;
use allog_core::base::Base;
use allog_core::base::trail::Mark;
use allog_core::meter::Flow;
use allog_core::store::Tables;
use allog_core::store::frames::Frames;
use allog_core::store::schema::Schema;

use super::beliefs::{Beliefs, Revision};
use super::claim::Claim;
use super::grounds::Lemma;
use super::outline::{Reasoning, RuleOutline};
use crate::fact::Fact;

/// What every step of reasoning is handed, within an operation.
pub struct Reasoner<'a> {
    pub base: &'a mut Base,
    pub schema: &'static Schema,
    pub reasoning: &'static Reasoning,
}

impl<'a> Reasoner<'a> {
    #[inline]
    pub fn new(base: &'a mut Base, reasoning: &'static Reasoning) -> Self {
        Self { schema: &base.program.schema, base, reasoning }
    }

    #[inline]
    pub fn beliefs(&self) -> &Beliefs {
        self.base.attachment().expect("a live base that reasons has them")
    }

    /// For what need not be undone. The rest goes through [`Self::revise`].
    #[inline]
    pub fn beliefs_mut(&mut self) -> &mut Beliefs {
        self.base.attachment_mut().expect("a live base that reasons has them")
    }

    #[inline]
    pub fn revise(&mut self, revision: Revision) {
        self.base.revise(Arc::new(revision));
    }

    #[inline]
    pub fn tables(&self) -> &Tables {
        &self.base.store.tables
    }

    #[inline]
    pub fn frames(&self) -> &Frames {
        &self.base.store.frames
    }

    /// The rules that conclude a relation.
    #[inline]
    pub fn rules_of(&self, id: RelationId) -> &'static [RuleOutline] {
        self.beliefs().rules[id]
    }

    /// The position of a rule in [`Schema::rules`].
    #[inline]
    pub fn position_of(&self, rule: &RuleOutline) -> usize {
        self.base.program.live.expect("a base that reasons is live").tasks[rule.task].rule
    }

    #[inline]
    pub fn opposite(&self, claim: &Claim) -> Claim {
        let opposite = self.schema.relation(claim.relation).opposite;
        Claim::new(opposite.expect("a declared relation has one"), &claim.row)
    }

    #[inline]
    pub fn is_stored(&self, claim: &Claim) -> bool {
        self.tables().contains(claim.relation, &claim.row)
    }

    /// Whether a fact or its opposite is stored.
    #[inline]
    pub fn is_settled(&self, claim: &Claim) -> bool {
        let opposite = self.schema.relation(claim.relation).opposite;
        self.is_stored(claim) || opposite.is_some_and(|id| self.tables().contains(id, &claim.row))
    }

    /// Whether a fact was put there: by the user, as an assumption or as a lemma.
    #[inline]
    pub fn is_given(&self, claim: &Claim) -> bool {
        self.tables().is_given(claim.relation, &claim.row)
    }

    /// Queries the slot of a fact, and says whether the fact is there.
    #[inline]
    pub fn follows(&mut self, claim: &Claim) -> Flow<bool> {
        self.base.meter.touch();
        self.base.ask(claim.relation, claim.frame())?;
        Ok(self.is_stored(claim))
    }

    /// The user's relation that a helper stands in for. Any other relation is itself.
    #[inline]
    pub fn known_as(&self, id: RelationId) -> RelationId {
        let stand_ins = self.reasoning.stand_ins;
        stand_ins.binary_search_by_key(&id, |pair| pair.0).map_or(id, |at| stand_ins[at].1)
    }

    /// For a copy that lowering made, where it has the columns of its relation. Otherwise empty.
    #[inline]
    pub fn places(&self, id: RelationId) -> &'static [usize] {
        let stand_ins = self.reasoning.stand_ins;
        stand_ins.binary_search_by_key(&id, |it| it.0).map_or(&[], |at| stand_ins[at].2)
    }

    /// A fact as the user would assert or assume it.
    #[inline]
    pub fn as_said(&self, claim: &Claim) -> Claim {
        let row = match self.places(claim.relation) {
            [] => claim.row.clone(),
            places => places.iter().map(|&place| claim.row[place]).collect(),
        };
        Claim { relation: self.known_as(claim.relation), row }
    }

    /// The lemma that has put a fact there, if one has.
    #[inline]
    pub fn lemma_of(&self, claim: &Claim) -> Option<&Arc<Lemma>> {
        let lemmas = &self.beliefs().lemmas;
        let said = (!lemmas.is_empty() && self.is_given(claim)).then(|| self.as_said(claim))?;
        let is_view = self.schema.relation(said.relation).asserted_view == Some(claim.relation);
        lemmas.get(&said).filter(|_| !is_view)
    }

    #[inline]
    pub fn shown(&self, claim: &Claim) -> Fact {
        let said = self.as_said(claim);
        Fact::of_row(self.base, said.relation, &said.row)
    }

    /// Undoes all that follows a mark.
    #[inline]
    pub fn take_back(&mut self, mark: Mark) {
        self.beliefs_mut().touched.clear();
        self.base.rewind(mark);
    }
}
