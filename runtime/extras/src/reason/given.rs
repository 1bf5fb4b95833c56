//! The three ways in which a fact is put in a base: the user asserts it, assumes it, or it is a lemma.
//!
//! A fact can have several, and stays until it has none. The store keeps only that it is *given*, so
//! every change to one of the three must pass through here.

use std::sync::Arc;

use allog_core::meter::Flow;
use allog_core::store::schema::RelationKind;

use super::beliefs::Revision;
use super::claim::Claim;
use super::clashes::update_clashes;
use super::grounds::{Ground, Grounds, Lemma, Threat};
use super::lemmas::{consequences, sources, watched, withdraw_lemmas};
use super::reasoner::Reasoner;

/// Who gives a fact. An `#[asserted]` view shows only what the user does.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Giver {
    User,
    Lemma,
}

/// Whether the user has asserted a fact, and not just assumed it.
#[inline]
fn is_asserted_by_user(kb: &Reasoner<'_>, claim: &Claim) -> bool {
    match kb.beliefs().assumed.get(claim) {
        Some(assumed) => assumed.is_asserted,
        None => kb.is_given(claim) && kb.beliefs().lemmas.get(claim).is_none(),
    }
}

/// Puts a fact in the base, and says whether it was not given before.
#[inline]
fn give(kb: &mut Reasoner<'_>, claim: &Claim, giver: Giver) -> Flow<bool> {
    let relation = kb.schema.relation(claim.relation);
    let opposite = relation.opposite.filter(|_| relation.kind == RelationKind::Opposite);
    if let Some(id) = opposite.filter(|&id| kb.schema.relation(id).goals.is_some()) {
        let (positive, frame) = (kb.schema.relation(id), claim.row.first().copied());
        crate::debts::pay(kb.base, id, frame)?;
        if positive.guarded {
            kb.base.ask_later(id, claim.frame());
        }
    }
    let view = relation.asserted_view.filter(|_| giver == Giver::User);
    if !kb.is_given(claim) || view.is_some_and(|id| !kb.tables().contains(id, &claim.row)) {
        withdraw_lemmas(kb, vec![Threat::Gain(claim.relation)])?;
    }
    match giver {
        Giver::User => kb.base.update(claim.relation, &claim.row, true),
        Giver::Lemma => kb.base.put(claim.relation, &claim.row),
    }
}

/// The user asserts or retracts a fact. Says whether that changes what is asserted.
#[inline]
pub fn say(kb: &mut Reasoner<'_>, claim: &Claim, added: bool) -> Flow<bool> {
    let assumed = kb.beliefs().assumed.get(claim).copied();
    // Even if it changes nothing: the level that made it needless may be refuted.
    if !kb.base.trail.levels().is_empty() {
        let flips = assumed.is_some_and(|assumed| assumed.is_asserted != added);
        kb.revise(Revision::Said { claim: claim.clone(), added, flips });
    }
    // An assertion makes a lemma the user's own, and a retraction removes it.
    let lemma = kb.beliefs().lemmas.get(claim).cloned();
    let was_lemma = lemma.is_some();
    if let Some(lemma) = lemma {
        kb.revise(Revision::Lemma { lemma, added: false });
    }
    let is_change = match assumed {
        _ if added => give(kb, claim, Giver::User)?,
        Some(assumed) => assumed.is_asserted,
        None if kb.base.update(claim.relation, &claim.row, false)? => {
            withdraw_lemmas(kb, Threat::of_losing(claim.clone()).into())?;
            true
        }
        None => false,
    };
    Ok(is_change || was_lemma)
}

/// Opens a level with a fact in it.
#[inline]
pub fn assume(kb: &mut Reasoner<'_>, claim: &Claim) -> Flow {
    // What the level below has led to must stay on record when this one is popped.
    update_clashes(kb);
    let was_asserted = is_asserted_by_user(kb, claim);
    kb.base.trail.open_level();
    kb.revise(Revision::Assumed { claim: claim.clone(), was_asserted });
    give(kb, claim, Giver::User)?;
    kb.base.finish()
}

/// Asserts a lemma whose grounds hold now, unless its fact is given already or its own arrival
/// would withdraw it.
#[inline]
pub fn learn(kb: &mut Reasoner<'_>, claim: Claim, mut grounds: Grounds) -> Flow {
    if kb.is_given(&claim) {
        return Ok(());
    }
    let given = grounds.leaves().filter(|leaf| kb.is_given(leaf));
    let mut threats = Vec::from_iter(given.map(|leaf| Threat::Fact(kb.as_said(leaf))));
    threats.extend(sources(kb, &grounds).into_iter().map(Threat::Loss));
    let watched = watched(kb, &grounds).into_iter();
    threats.extend(watched.flat_map(|id| [Threat::Loss(id), Threat::Gain(id)]));
    let (_, arrival) = consequences(kb, vec![Threat::Gain(claim.relation)]);
    if arrival.iter().any(|threat| threats.contains(threat)) {
        return Ok(());
    }
    // A fact that was asserted under the assumption has gone with it, and counts as part of it.
    for node in grounds.nodes.iter_mut().filter(|it| matches!(it.ground, Ground::Asserted)) {
        node.ground = Ground::Assumed;
    }
    give(kb, &claim, Giver::Lemma)?;
    let lemma = Arc::new(Lemma { claim, grounds, nesting: 0, threats: Some(threats) });
    kb.revise(Revision::Lemma { lemma, added: true });
    kb.base.finish()
}
