//! Finds the updates that threaten a lemma, and withdraws it when one of them happens.
//!
//! Where its refutation used a given fact, only the loss of that fact threatens it. Where it used a
//! derived one, any loss in the relations behind that does. Where it passed a `!`, an aggregate or a
//! least value, so does any gain. So a lemma may be withdrawn needlessly, but never kept wrongly.

use std::sync::Arc;

use allog_core::RelationId;
use allog_core::meter::Flow;

use super::beliefs::Revision;
use super::claim::SortedRows;
use super::grounds::{Ground, Grounds, Lemma, Threat};
use super::reasoner::Reasoner;

/// The relations that rules lead from to those in `unvisited`, and those themselves.
#[inline]
fn upstream(kb: &Reasoner<'_>, mut unvisited: Vec<RelationId>) -> Vec<RelationId> {
    let (mut found, mut is_found) = (Vec::new(), vec![false; kb.schema.relations.len()]);
    while let Some(id) = unvisited.pop() {
        if !std::mem::replace(&mut is_found[id], true) {
            found.push(id);
            unvisited.extend(kb.rules_of(id).iter().flat_map(|rule| rule.reads()));
            unvisited.push(kb.known_as(id));
        }
    }
    found
}

/// The relations behind the derived facts that some grounds take for granted.
#[inline]
pub fn sources(kb: &Reasoner<'_>, grounds: &Grounds) -> Vec<RelationId> {
    let derived = grounds.leaves().filter(|leaf| !kb.is_given(leaf));
    upstream(kb, derived.map(|leaf| leaf.relation).collect())
}

/// The relations in which even a new fact can make some grounds false, because they lead to a `!`,
/// an aggregate or a least value that they rely on.
#[inline]
pub fn watched(kb: &Reasoner<'_>, grounds: &Grounds) -> Vec<RelationId> {
    let sources = sources(kb, grounds);
    let rules = sources.iter().flat_map(|&id| kb.rules_of(id));
    let mut nested: Vec<RelationId> = rules.flat_map(|rule| rule.nested()).collect();
    // A relation that keeps only some facts can lose one to a new rival.
    let used = grounds.nodes.iter().map(|node| node.claim.relation).chain(sources);
    nested.extend(used.filter(|&id| {
        let relation = kb.schema.relation(id);
        relation.filter.is_some() || relation.inlet.is_some()
    }));
    for node in &grounds.nodes {
        match &node.ground {
            Ground::Rule(rule, _) => nested.extend(rule.nested()),
            Ground::Lemma(inner) => {
                nested.extend(inner.threats.iter().flatten().filter_map(|it| match *it {
                    Threat::Gain(id) => Some(id),
                    _ => None,
                }));
            }
            _ => {}
        }
    }
    upstream(kb, nested)
}

/// The lemmas that some updates would withdraw, and those updates with all that this adds.
#[inline]
pub fn consequences(kb: &Reasoner<'_>, mut threats: Vec<Threat>) -> (Vec<Arc<Lemma>>, Vec<Threat>) {
    let (beliefs, mut doomed) = (kb.beliefs(), Vec::new());
    let (mut seen, mut next) = (SortedRows::new(), 0);
    while let Some(threat) = threats.get(next).filter(|_| !beliefs.lemmas.is_empty()) {
        next += 1;
        if !seen.insert(threat.key()) {
            continue;
        }
        for lemma in Vec::from_iter(beliefs.lemmas.threatened_by(threat)) {
            if seen.insert(lemma.claim.key(&[Threat::KINDS])) {
                doomed.push(lemma.clone());
                if !beliefs.assumed.contains_key(&lemma.claim) {
                    threats.extend(Threat::of_losing(lemma.claim.clone()));
                }
            }
        }
    }
    (doomed, threats)
}

/// Withdraws the lemmas that may rest on what these updates change. One that is also an open
/// assumption leaves its fact in the base.
#[inline]
pub fn withdraw_lemmas(kb: &mut Reasoner<'_>, threats: Vec<Threat>) -> Flow {
    let (doomed, _) = consequences(kb, threats);
    if doomed.is_empty() {
        return Ok(());
    }
    for lemma in doomed {
        if !kb.beliefs().assumed.contains_key(&lemma.claim) {
            kb.base.take(lemma.claim.relation, &lemma.claim.row);
        }
        kb.revise(Revision::Lemma { lemma, added: false });
    }
    // A fact that is waiting to be removed would take a new assertion of it along.
    kb.base.finish()
}
