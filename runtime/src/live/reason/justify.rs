//! Finds grounds for facts by running their rules backward, with no circle among them.

use std::collections::{HashMap, HashSet, VecDeque};
use std::sync::Arc;

use super::Claim;
use super::busy_slots::BusySlots;
use super::clashes::{Cause, Clash};
use super::lemmas::Lemma;
use super::shape::{Bindings, Shape, fill, unify};
use crate::engine::Engine;
use crate::error::Stop;
use crate::live::trail::{Entry, Mark};
use crate::{Flow, Frame};

/// What the task of a [`Shape`] has found.
#[derive(Clone, Default)]
pub(in crate::live) struct Trace {
    bindings: Bindings,
    /// The number of the shape's steps.
    steps: usize,
    wants_all: bool,
    pub(super) solutions: Vec<Bindings>,
    /// The most steps that were passed, and the first bindings that did so.
    pub(super) furthest: (usize, Bindings),
}

impl Trace {
    /// Notes that `passed` steps hold, the last of which has bound these variables.
    pub(in crate::live) fn pass(&mut self, passed: usize, bound: &[(usize, Frame)]) -> Flow {
        bound.iter().for_each(|&(var, frame)| self.bindings[var] = frame);
        if passed > self.furthest.0 {
            self.furthest = (passed, self.bindings.clone());
        }
        if passed < self.steps {
            return Ok(());
        }
        self.solutions.push(self.bindings.clone());
        if self.wants_all { Ok(()) } else { Err(Stop::Enough) }
    }
}

/// Why a fact holds.
#[derive(Clone)]
pub(super) enum Ground {
    /// It held before the part of the trail that was looked at.
    Earlier,
    /// No rule shows why, which can be only if an expression gives different results for the same
    /// values.
    Unknown,
    Asserted,
    Assumed,
    /// Its premises are the [earlier](Self::Earlier) facts of the lemma's own record.
    Lemma(Arc<Lemma>),
    /// Its premises are the propositions of the shape, in its order.
    Rule(&'static Shape, Bindings),
}

#[derive(Clone)]
pub(super) struct Node {
    pub claim: Claim,
    pub ground: Ground,
    /// Positions in [`Record::nodes`].
    pub premises: Vec<usize>,
}

/// The grounds of a fact or of a contradiction.
#[derive(Clone, Default)]
pub(super) struct Record {
    /// The facts that were asked about come first.
    pub nodes: Vec<Node>,
    /// For a contradiction, its cause and the number of its parties.
    pub clash: Option<(Cause, usize)>,
}

impl Record {
    /// For facts that hold, but whose grounds were not found.
    pub fn unexplained(claims: Vec<Claim>, cause: Option<Cause>) -> Self {
        let bare = |claim| Node { claim, ground: Ground::Unknown, premises: Vec::new() };
        let clash = cause.map(|cause| (cause, claims.len()));
        Self { nodes: claims.into_iter().map(bare).collect(), clash }
    }

    /// The facts that it takes for granted.
    pub fn leaves(&self) -> impl Iterator<Item = &Claim> {
        let leaves = self.nodes.iter().filter(|node| matches!(node.ground, Ground::Earlier));
        leaves.map(|node| &node.claim)
    }
}

/// How far back to look.
#[derive(Default)]
pub(super) struct Scope {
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
    pub fn since(engine: &Engine, mark: Mark) -> Self {
        let (mut recent, mut lost) = (HashSet::new(), HashSet::new());
        for (entry, row) in engine.history(mark) {
            if let &Entry::Fact { relation, added } = entry {
                let claim = Claim::new(relation as usize, row);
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
    fn seek(&mut self, claim: Claim, engine: &Engine, scope: &Scope) -> usize {
        if let Some(&at) = self.positions.get(&claim) {
            return at;
        }
        let (at, leaf) = (self.facts.len(), engine.leaf(&claim, scope));
        self.positions.insert(claim.clone(), at);
        self.facts.push(Sought { claim, proof: None, users: Vec::new(), is_expanded: false });
        leaf.into_iter().for_each(|ground| self.offer(at, ground, Vec::new()));
        at
    }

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

    fn record(&self, roots: usize) -> Option<Record> {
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
        Some(Record { nodes, clash: None })
    }
}

impl Engine {
    /// The ground of a fact that needs no premises.
    fn leaf(&self, claim: &Claim, scope: &Scope) -> Option<Ground> {
        if scope.recent.as_ref().is_some_and(|it| !it.contains(claim)) && self.is_stored(claim) {
            return Some(Ground::Earlier);
        }
        let said = self.is_given(claim).then(|| self.as_said(claim))?;
        match self.live.reason.assumed.get(&said) {
            _ if scope.distrusted.contains(&said) => None,
            _ if scope.supposed.as_ref() == Some(&said) => Some(Ground::Assumed),
            Some(assumed) if assumed.is_asserted => Some(Ground::Asserted),
            Some(assumed) => {
                let is_trusted = scope.distrusted_from.is_none_or(|first| assumed.level < first);
                is_trusted.then_some(Ground::Assumed)
            }
            None => self.lemma_of(claim).is_none().then_some(Ground::Asserted),
        }
    }

    /// Runs a shape's task for a fact of its head, unless the head does not match it.
    pub(super) fn trace(
        &mut self,
        shape: &Shape,
        row: &[Frame],
        wants_all: bool,
    ) -> Flow<Option<Trace>> {
        let Some(bindings) = unify(shape.head, row, shape.unbound(), &self.frames) else {
            return Ok(None);
        };
        shape.indexes.iter().for_each(|&index| self.tables.ensure_sorted(index));
        let (steps, needs) = (shape.steps.len(), self.live.notes.needs.len());
        let furthest = (0, bindings.clone());
        let start = Trace { bindings, steps, wants_all, solutions: Vec::new(), furthest };
        loop {
            self.live.notes.trace = start.clone();
            match self.attempt(shape.task, row) {
                Ok(false) => continue,
                Ok(true) | Err(Stop::Enough) => self.live.notes.needs.truncate(needs),
                Err(stop) => return Err(stop),
            }
            return Ok(Some(std::mem::take(&mut self.live.notes.trace)));
        }
    }

    /// Grounds for distinct facts, if each has some within the scope.
    pub(super) fn justify(&mut self, claims: &[Claim], scope: &Scope) -> Flow<Option<Record>> {
        let (mut search, mut slots) = (Search::default(), BusySlots::default());
        for claim in claims {
            let root = search.seek(claim.clone(), self, scope);
            search.queue.push_back(root);
        }
        // Otherwise the first solution of a rule without recursion is sure to lead somewhere.
        let can_mislead = !self.live.reason.lemmas.is_empty()
            || !scope.distrusted.is_empty()
            || scope.distrusted_from.is_some_and(|first| first < self.live.trail.levels.len());
        while let Some(at) = search.next(claims.len()) {
            let claim = search.facts[at].claim.clone();
            if let Some(lemma) = self.lemma_of(&claim) {
                let leaves = lemma.record.leaves();
                let premises = leaves.map(|leaf| search.seek(leaf.clone(), self, scope)).collect();
                search.offer(at, Ground::Lemma(lemma.clone()), premises);
            }
            // A lemma's grounds may rest on its own fact, which rules have then derived as well.
            if search.facts[at].proof.is_some() {
                continue;
            }
            let stratum = self.schema.relation(claim.relation).stratum;
            for &shape in &self.live.wiring().relations[claim.relation].shapes {
                let recurs = shape.reads().any(|id| self.schema.relation(id).stratum == stratum);
                let solutions = match recurs.then(|| slots.solutions(self, shape, &claim)).flatten()
                {
                    Some(solutions) => solutions,
                    None => {
                        let trace = self.trace(shape, &claim.row, recurs || can_mislead)?;
                        trace.map(|trace| trace.solutions).unwrap_or_default()
                    }
                };
                let is_settled = !solutions.is_empty() && !recurs && !can_mislead;
                for bindings in solutions {
                    let premise = |(relation, terms)| {
                        let row = fill(terms, &bindings, &self.frames);
                        search.seek(Claim { relation, row }, self, scope)
                    };
                    let premises = shape.facts().map(premise).collect();
                    search.offer(at, Ground::Rule(shape, bindings), premises);
                    if search.facts[at].proof.is_some() {
                        break;
                    }
                }
                if is_settled || search.facts[at].proof.is_some() {
                    break;
                }
            }
        }
        Ok(search.record(claims.len()))
    }

    pub(super) fn justify_clash(&mut self, clash: &Clash, scope: &Scope) -> Flow<Option<Record>> {
        let parties = self.parties(clash);
        let record = self.justify(&parties, scope)?;
        Ok(record.map(|record| Record { clash: Some((clash.cause, parties.len())), ..record }))
    }
}
