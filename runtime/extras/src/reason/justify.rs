//! Finds grounds for facts that hold.
//!
//! Rules record nothing as they fire. So this runs them backward: given a fact, each rule that can
//! conclude it lists its solutions, whose premises are sought in turn, breadth first. A fact counts as
//! proved only once all premises of one solution are, so no proof runs in a circle.
//!
//! It finds nothing if a rule's expression has changed its mind since the rule fired.

use std::collections::{HashMap, HashSet, VecDeque};

use allog_core::Frame;
use allog_core::base::trail::{Event, Mark};
use allog_core::evaluation::live::Trace;
use allog_core::meter::Flow;

use super::beliefs::Clash;
use super::busy_slots::BusySlots;
use super::claim::Claim;
use super::clashes::parties;
use super::grounds::{Ground, Grounds, Node};
use super::outline::{RuleOutline, fill, unify};
use super::reasoner::Reasoner;
use crate::joining::{parts, values_of, with_value};
use crate::ranking::Filter;

/// How far back to look.
#[derive(Default)]
pub struct Scope {
    /// The facts that need grounds. Without it, all do.
    pub recent: Option<HashSet<Claim>>,
    /// The fact that a proof search has assumed since then.
    pub supposed: Option<Claim>,
    /// Others that it has assumed, which may not serve as grounds.
    pub distrusted: HashSet<Claim>,
    /// The first level whose assumption may not serve as a ground.
    pub distrusted_from: Option<usize>,
}

impl Scope {
    /// Back to the facts that held at a mark. What is not among them is taken for granted.
    #[inline]
    pub fn since(kb: &Reasoner<'_>, mark: Mark) -> Self {
        let (mut recent, mut lost) = (HashSet::new(), HashSet::new());
        for event in kb.base.trail.history(mark) {
            if let Event::Fact(relation, row, added) = event {
                let claim = Claim::new(relation, row);
                if added && !lost.contains(&claim) {
                    recent.insert(claim);
                } else if !added && !recent.contains(&claim) {
                    lost.insert(claim);
                }
            }
        }
        Self { recent: Some(recent), ..Self::default() }
    }
}

/// One way to conclude a fact.
struct Way {
    fact: usize,
    ground: Ground,
    premises: Vec<usize>,
    unproved: usize,
}

struct Sought {
    claim: Claim,
    /// The first of its ways whose premises were all proved.
    proof: Option<usize>,
    /// The ways that wait for it.
    users: Vec<usize>,
    is_expanded: bool,
}

/// A breadth-first search from the facts in question. Proofs spread back from the leaves, so a fact
/// never rests on itself.
#[derive(Default)]
struct Search {
    facts: Vec<Sought>,
    positions: HashMap<Claim, usize>,
    ways: Vec<Way>,
    queue: VecDeque<usize>,
}

impl Search {
    #[inline]
    fn seek(&mut self, claim: Claim, kb: &Reasoner<'_>, scope: &Scope) -> usize {
        if let Some(&at) = self.positions.get(&claim) {
            return at;
        }
        let (at, ground) = (self.facts.len(), leaf(kb, &claim, scope));
        self.positions.insert(claim.clone(), at);
        self.facts.push(Sought { claim, proof: None, users: Vec::new(), is_expanded: false });
        ground.into_iter().for_each(|ground| self.offer(at, ground, Vec::new()));
        at
    }

    #[inline]
    fn offer(&mut self, fact: usize, ground: Ground, premises: Vec<usize>) {
        let (way, mut unproved) = (self.ways.len(), 0);
        for &premise in &premises {
            if self.facts[premise].proof.is_none() {
                self.facts[premise].users.push(way);
                self.queue.push_back(premise);
                unproved += 1;
            }
        }
        self.ways.push(Way { fact, ground, premises, unproved });
        let mut finished = VecDeque::from_iter((unproved == 0).then_some(way));
        while let Some(way) = finished.pop_front() {
            let sought = &mut self.facts[self.ways[way].fact];
            sought.proof.get_or_insert(way);
            for user in std::mem::take(&mut sought.users) {
                self.ways[user].unproved -= 1;
                finished.extend((self.ways[user].unproved == 0).then_some(user));
            }
        }
    }

    /// The next fact whose proof would still help.
    #[inline]
    fn next(&mut self, roots: usize) -> Option<usize> {
        while self.facts[..roots].iter().any(|root| root.proof.is_none()) {
            let at = self.queue.pop_front()?;
            let Sought { proof, users, is_expanded, .. } = &self.facts[at];
            let is_open = |&way: &usize| self.facts[self.ways[way].fact].proof.is_none();
            if proof.is_none() && !is_expanded && (at < roots || users.iter().rev().any(is_open)) {
                self.facts[at].is_expanded = true;
                return Some(at);
            }
        }
        None
    }

    #[inline]
    fn grounds(&self, roots: usize) -> Option<Grounds> {
        let mut order = Vec::from_iter(0..roots);
        let mut numbers: HashMap<usize, usize> = order.iter().map(|&at| (at, at)).collect();
        let mut nodes = Vec::new();
        while let Some(&at) = order.get(nodes.len()) {
            let way = &self.ways[self.facts[at].proof?];
            let number = |&premise: &usize| {
                *numbers.entry(premise).or_insert_with(|| {
                    order.push(premise);
                    order.len() - 1
                })
            };
            let premises = way.premises.iter().map(number).collect();
            let (claim, ground) = (self.facts[at].claim.clone(), way.ground.clone());
            nodes.push(Node { claim, ground, premises });
        }
        Some(Grounds { nodes, clash: None })
    }
}

/// The ground of a fact that needs no premises.
#[inline]
fn leaf(kb: &Reasoner<'_>, claim: &Claim, scope: &Scope) -> Option<Ground> {
    if scope.recent.as_ref().is_some_and(|it| !it.contains(claim)) && kb.is_stored(claim) {
        return Some(Ground::Earlier);
    }
    let said = kb.is_given(claim).then(|| kb.as_said(claim))?;
    match kb.beliefs().assumed.get(&said) {
        _ if scope.distrusted.contains(&said) => None,
        _ if scope.supposed.as_ref() == Some(&said) => Some(Ground::Assumed),
        Some(assumed) if assumed.is_asserted => Some(Ground::Asserted),
        Some(assumed) => {
            let is_trusted = scope.distrusted_from.is_none_or(|first| assumed.level < first);
            is_trusted.then_some(Ground::Assumed)
        }
        None => kb.lemma_of(claim).is_none().then_some(Ground::Asserted),
    }
}

/// Runs the task that explains a rule, for a fact of its head, unless the head does not match it.
#[inline]
pub fn trace(
    kb: &mut Reasoner<'_>,
    rule: &RuleOutline,
    row: &[Frame],
    wants_all: bool,
) -> Flow<Option<Trace>> {
    let Some(bindings) = unify(rule.head, row, rule.unbound(), kb.frames()) else {
        return Ok(None);
    };
    rule.indexes.iter().for_each(|&index| kb.base.store.tables.ensure_sorted(index));
    let (steps, furthest) = (rule.steps.len(), (0, bindings.clone()));
    let start = Trace { bindings, steps, wants_all, solutions: Vec::new(), furthest };
    kb.base.trace(rule.task, row, &start).map(Some)
}

/// The candidates whose join is a fact of a lattice. They are the lowest, so none rests on it.
#[inline]
fn joined_from(kb: &mut Reasoner<'_>, claim: &Claim) -> Option<Vec<Claim>> {
    let joined = Filter::joined(kb.schema.relation(claim.relation))?;
    let relation = kb.schema.indexes[joined.candidates()].relation;
    let mut values = values_of(&kb.base.store.tables, joined.candidates(), &claim.row);
    values.sort_by_cached_key(|&value| kb.base.height(relation, &with_value(&claim.row, value)));
    let frames = &mut kb.base.store.frames;
    let parts = parts(joined.join, frames, &values, &claim.row)?;
    // A part that the later ones cover would only lengthen the proof.
    let (mut needed, mut covered) = (Vec::new(), None);
    for part in parts.into_iter().rev() {
        let with_part = joined.all(frames, &Vec::from_iter(covered.into_iter().chain([part])));
        if std::mem::replace(&mut covered, with_part) != with_part {
            needed.push(Claim { relation, row: with_value(&claim.row, part) });
        }
    }
    needed.reverse();
    Some(needed)
}

/// Grounds for distinct facts, if each has some within the scope.
#[inline]
pub fn justify(kb: &mut Reasoner<'_>, claims: &[Claim], scope: &Scope) -> Flow<Option<Grounds>> {
    let (mut search, mut slots) = (Search::default(), BusySlots::default());
    for claim in claims {
        let root = search.seek(claim.clone(), kb, scope);
        search.queue.push_back(root);
    }
    // Otherwise the first solution of a rule without recursion is sure to lead somewhere.
    let can_mislead = !kb.beliefs().lemmas.is_empty()
        || !scope.distrusted.is_empty()
        || scope.distrusted_from.is_some_and(|first| first < kb.base.trail.levels().len());
    while let Some(at) = search.next(claims.len()) {
        let claim = search.facts[at].claim.clone();
        if let Some(lemma) = kb.lemma_of(&claim) {
            let leaves = lemma.grounds.leaves();
            let premises = leaves.map(|leaf| search.seek(leaf.clone(), kb, scope)).collect();
            search.offer(at, Ground::Lemma(lemma.clone()), premises);
        }
        // A lemma's grounds may rest on its own fact, which rules have then derived as well.
        if search.facts[at].proof.is_some() {
            continue;
        }
        let stratum = kb.schema.relation(claim.relation).stratum;
        for rule in kb.rules_of(claim.relation) {
            let recurs = rule.reads().any(|id| kb.schema.relation(id).stratum == stratum);
            let solutions = match recurs.then(|| slots.solutions(kb, rule, &claim)).flatten() {
                Some(solutions) => solutions,
                None => {
                    let trace = trace(kb, rule, &claim.row, recurs || can_mislead)?;
                    trace.map(|trace| trace.solutions).unwrap_or_default()
                }
            };
            let is_settled = !solutions.is_empty() && !recurs && !can_mislead;
            for bindings in solutions {
                let premise = |(relation, terms)| {
                    let row = fill(terms, &bindings, kb.frames());
                    search.seek(Claim { relation, row }, kb, scope)
                };
                let premises = rule.facts().map(premise).collect();
                search.offer(at, Ground::Rule(rule, bindings), premises);
                if search.facts[at].proof.is_some() {
                    break;
                }
            }
            if is_settled || search.facts[at].proof.is_some() {
                break;
            }
            if let Some(parts) = joined_from(kb, &claim)
                && let Some(bindings) = unify(rule.head, &claim.row, rule.unbound(), kb.frames())
            {
                let premises = parts.into_iter().map(|part| search.seek(part, kb, scope)).collect();
                search.offer(at, Ground::Rule(rule, bindings), premises);
            }
        }
    }
    Ok(search.grounds(claims.len()))
}

#[inline]
pub fn justify_clash(kb: &mut Reasoner<'_>, clash: &Clash, scope: &Scope) -> Flow<Option<Grounds>> {
    let parties = parties(kb, clash);
    let grounds = justify(kb, &parties, scope)?;
    Ok(grounds.map(|grounds| Grounds { clash: Some((clash.cause, parties.len())), ..grounds }))
}
