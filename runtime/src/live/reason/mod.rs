//! Classical negation, the stack of assumptions, proof by contradiction, and explanations.
//!
//! `~r` is a relation like any other. [`clashes`] notices when it meets `r`, [`refute`] then refutes
//! an assumption, and [`lemmas`] keeps the result for as long as its grounds hold. No rule records
//! why it fired: [`justify`] finds that out afterwards, by running rules backward from a fact.

mod busy_slots;
mod candidates;
mod clashes;
mod dive;
mod given;
mod grounding;
mod justify;
mod lemmas;
mod proof;
mod prove;
mod refute;
mod relevance;
pub mod shape;
mod stack;
mod why;
mod why_not;

use std::collections::HashMap;
use std::sync::Arc;

pub(super) use justify::Trace;
pub use proof::{Proof, Rule, Step};
pub use prove::Verdict;
pub(super) use stack::Level;
pub use stack::Truth;
pub use why_not::{Attempt, WhyNot};

use super::State;
use super::trail::Entry;
use crate::engine::Engine;
use crate::schema::RelationId;
use crate::{Fact, Frame};
use clashes::{Clash, Clashes};
use lemmas::{Lemma, Lemmas};
use shape::Reasoning;

/// A fact, whether or not it holds.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Claim {
    relation: RelationId,
    row: Vec<Frame>,
}

impl Claim {
    fn new(relation: RelationId, row: &[Frame]) -> Self {
        Self { relation, row: row.to_vec() }
    }

    /// A row that starts with `prefix`, and that sorts by relation and then by frames.
    fn key(&self, prefix: &[Frame]) -> Vec<Frame> {
        [prefix, &[self.relation as Frame], &self.row].concat()
    }

    /// From a key without its prefix.
    fn from_key(key: &[Frame]) -> Self {
        Self::new(key[0] as RelationId, &key[1..])
    }
}

/// What a base that reasons keeps beside its facts.
#[derive(Clone, Default)]
pub(crate) struct Reason {
    /// Whether the program reasons at all.
    pub(crate) is_on: bool,
    /// Whether any fact may meet its opposite, so that no question may stop at its first proof.
    pub(super) is_wary: bool,
    /// While `prove` runs, the first clash makes all further work pointless.
    halts_on_clash: bool,
    /// The contradictions that the base holds.
    standing: Clashes,
    /// Those that the running operation may have made or mended.
    touched: Vec<Clash>,
    /// The new ones, until an operation has reported them or refuted an assumption.
    unreported: Vec<Clash>,
    lemmas: Lemmas,
    assumed: HashMap<Claim, stack::Assumed>,
    pub(super) undecided: Option<Box<prove::Undecided>>,
    pub(crate) news: News,
}

/// What has happened since [`Engine::start`].
#[derive(Clone, Default)]
pub struct News {
    /// The assumptions that were refuted, in that order.
    pub refuted: Vec<Fact>,
    /// The first few of the new contradictions that no assumption is to blame for.
    pub contradictions: Vec<Proof>,
}

/// A change to the stack, the lemmas or the contradictions.
#[derive(Clone)]
pub(super) enum Revision {
    Pushed(Level),
    Popped(Level),
    /// The user has asserted or retracted a fact that is assumed.
    Asserted {
        claim: Claim,
        added: bool,
    },
    Lemma {
        lemma: Arc<Lemma>,
        added: bool,
    },
    Clash {
        clash: Clash,
        added: bool,
    },
}

impl Reason {
    #[inline]
    pub(super) fn has_halted(&self) -> bool {
        self.halts_on_clash && !self.touched.is_empty()
    }

    #[inline]
    pub(crate) fn has_unreported(&self) -> bool {
        !self.unreported.is_empty()
    }

    /// Drops what an interrupted operation has left.
    pub(super) fn recover(&mut self) {
        (self.halts_on_clash, self.news) = Default::default();
        self.forget_touched();
    }

    pub(super) fn forget_touched(&mut self) {
        self.touched.clear();
    }
}

impl State {
    fn revise(&mut self, revision: Revision) {
        self.apply(&revision);
        self.trail.record(Entry::Revision(Box::new(revision)), &[]);
    }

    fn apply(&mut self, revision: &Revision) {
        match revision {
            Revision::Pushed(level) => {
                let assumed = stack::Assumed {
                    level: self.trail.levels.len(),
                    is_asserted: level.was_asserted,
                };
                self.reason.assumed.entry(level.assumption.clone()).or_insert(assumed);
                self.trail.levels.push(level.clone());
            }
            Revision::Popped(level) => {
                self.trail.levels.pop();
                if self.reason.assumed[&level.assumption].level == self.trail.levels.len() {
                    self.reason.assumed.remove(&level.assumption);
                }
            }
            Revision::Asserted { claim, added } => {
                self.reason.assumed.get_mut(claim).expect("it is assumed").is_asserted = *added;
            }
            Revision::Lemma { lemma, added: true } => self.reason.lemmas.insert(lemma),
            Revision::Lemma { lemma, added: false } => self.reason.lemmas.remove(lemma),
            Revision::Clash { clash, added: true } => self.reason.standing.insert(clash),
            Revision::Clash { clash, added: false } => self.reason.standing.remove(clash),
        }
    }

    /// Takes back a revision, and returns the one that does so.
    pub(super) fn revert(&mut self, revision: Revision) -> Revision {
        let opposite = match revision {
            // The level's mark may have moved since.
            Revision::Pushed(level) => {
                Revision::Popped(self.trail.levels.last().cloned().unwrap_or(level))
            }
            Revision::Popped(level) => Revision::Pushed(level),
            Revision::Asserted { claim, added } => Revision::Asserted { claim, added: !added },
            Revision::Lemma { lemma, added } => Revision::Lemma { lemma, added: !added },
            Revision::Clash { clash, added } => Revision::Clash { clash, added: !added },
        };
        self.apply(&opposite);
        opposite
    }
}

impl Engine {
    fn reasoning(&self) -> &'static Reasoning {
        self.live.wiring().live.reasoning.expect("only a program that reasons has these calls")
    }

    /// `~r` for `r`, and `r` for `~r`.
    pub fn opposite_of(&self, id: RelationId) -> RelationId {
        self.schema.relation(id).opposite.expect("a declared relation has one")
    }

    fn opposite(&self, claim: &Claim) -> Claim {
        Claim::new(self.opposite_of(claim.relation), &claim.row)
    }

    /// The relation that holds the facts that are asserted in one.
    fn receiver(&self, id: RelationId) -> &'static crate::schema::Relation {
        self.schema.relation(self.schema.relation(id).inlet.unwrap_or(id))
    }

    fn is_stored(&self, claim: &Claim) -> bool {
        self.tables.contains(claim.relation, &claim.row)
    }

    /// Whether a fact was put there: by the user, as an assumption or as a lemma.
    fn is_given(&self, claim: &Claim) -> bool {
        let relation = self.receiver(claim.relation);
        self.tables.index(relation.asserted.unwrap_or(relation.primary)).contains(&claim.row)
    }

    /// The user's relation that a helper stands in for. Any other relation is itself.
    fn known_as(&self, id: RelationId) -> RelationId {
        let stand_ins = self.reasoning().stand_ins;
        stand_ins.binary_search_by_key(&id, |pair| pair.0).map_or(id, |at| stand_ins[at].1)
    }

    /// A fact as the user would assert or assume it.
    fn as_said(&self, claim: &Claim) -> Claim {
        Claim::new(self.known_as(claim.relation), &claim.row)
    }

    /// The lemma that has put a fact there, if one has.
    fn lemma_of(&self, claim: &Claim) -> Option<&Arc<Lemma>> {
        let lemmas = &self.live.reason.lemmas;
        let said = (!lemmas.is_empty() && self.is_given(claim)).then(|| self.as_said(claim))?;
        let is_view = self.schema.relation(said.relation).asserted_view == Some(claim.relation);
        lemmas.get(&said).filter(|_| !is_view)
    }

    fn shown(&self, claim: &Claim) -> Fact {
        self.fact(self.known_as(claim.relation), &claim.row)
    }

    /// What has happened since [`Self::start`].
    pub fn news(&self) -> &News {
        &self.live.reason.news
    }
}
