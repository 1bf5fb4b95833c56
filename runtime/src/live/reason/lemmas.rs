//! Lemmas: facts that a refutation has established, and that go when their grounds may have.

use std::collections::HashMap;
use std::sync::Arc;

use super::given::Giver;
use super::justify::{Ground, Record};
use super::{Claim, Revision};
use crate::engine::Engine;
use crate::schema::RelationId;
use crate::slots::SortedRows;
use crate::{Fact, Flow, Frame};

/// An update that withdraws a lemma.
#[derive(PartialEq)]
pub(super) enum Threat {
    /// The retraction of one fact.
    Fact(Claim),
    /// Any retraction from a relation, which a derived premise may rest on.
    Loss(RelationId),
    /// Any assertion in a relation, which a `!` or an aggregate may see.
    Gain(RelationId),
}

impl Threat {
    /// What happens when a fact is no longer given.
    pub fn of_losing(claim: Claim) -> [Self; 2] {
        [Self::Loss(claim.relation), Self::Fact(claim)]
    }

    /// No key starts with this number.
    const KINDS: Frame = 3;

    /// No key is the start of another.
    fn key(&self) -> Vec<Frame> {
        match *self {
            Self::Fact(ref claim) => claim.key(&[0]),
            Self::Loss(id) => vec![1, id as Frame],
            Self::Gain(id) => vec![2, id as Frame],
        }
    }
}

pub(in crate::live) struct Lemma {
    pub(super) claim: Claim,
    /// The contradiction that its opposite leads to, or its own derivation from other lemmas.
    pub(super) record: Record,
    /// How many assumptions of a proof search its record nests.
    pub(super) nesting: usize,
    /// Nothing is retracted during a proof search, so the lemmas inside one have none.
    threats: Option<Vec<Threat>>,
}

impl Lemma {
    /// One for the inside of a proof search.
    pub(super) fn passing(claim: Claim, record: Record) -> Arc<Self> {
        let inner = record.nodes.iter().map(|node| match &node.ground {
            Ground::Lemma(lemma) => lemma.nesting,
            _ => 0,
        });
        let nesting = 1 + inner.max().unwrap_or(0);
        Arc::new(Self { claim, record, nesting, threats: None })
    }

    /// Whether it outlives a search, and holds wherever its premises do.
    pub(super) fn is_steady(&self) -> bool {
        self.threats.as_ref().is_some_and(|it| !it.iter().any(|it| matches!(it, Threat::Gain(_))))
    }
}

/// A cascade of pops nests its lemmas as deep as the stack was.
impl Drop for Lemma {
    fn drop(&mut self) {
        let mut nodes = std::mem::take(&mut self.record.nodes);
        while let Some(node) = nodes.pop() {
            if let Ground::Lemma(inner) = node.ground
                && let Some(mut inner) = Arc::into_inner(inner)
            {
                nodes.append(&mut inner.record.nodes);
            }
        }
    }
}

/// A record, and those of the lemmas inside it.
fn records(record: &Record) -> Vec<&Record> {
    let (mut records, mut next) = (vec![record], 0);
    while let Some(&record) = records.get(next) {
        records.extend(record.nodes.iter().filter_map(|node| match &node.ground {
            Ground::Lemma(lemma) => Some(&lemma.record),
            _ => None,
        }));
        next += 1;
    }
    records
}

#[derive(Clone, Default)]
pub(super) struct Lemmas {
    by_claim: HashMap<Claim, Arc<Lemma>>,
    /// The key of a threat, followed by that of a lemma.
    threatened: SortedRows,
}

impl Lemmas {
    pub fn is_empty(&self) -> bool {
        self.by_claim.is_empty()
    }

    pub fn get(&self, claim: &Claim) -> Option<&Arc<Lemma>> {
        self.by_claim.get(claim)
    }

    pub fn insert(&mut self, lemma: &Arc<Lemma>) {
        self.by_claim.insert(lemma.claim.clone(), lemma.clone());
        let threats = lemma.threats.iter().flatten();
        self.threatened.extend(threats.map(|threat| lemma.claim.key(&threat.key())));
    }

    pub fn remove(&mut self, lemma: &Lemma) {
        self.by_claim.remove(&lemma.claim);
        for threat in lemma.threats.iter().flatten() {
            self.threatened.remove(&lemma.claim.key(&threat.key()));
        }
    }

    fn threatened_by(&self, threat: &Threat) -> impl Iterator<Item = &Arc<Lemma>> {
        let prefix = threat.key();
        let keys = self.threatened.range(prefix.clone()..);
        keys.map_while(move |key| self.get(&Claim::from_key(key.strip_prefix(&prefix[..])?)))
    }
}

impl Engine {
    /// The relations that rules lead from to those in `unvisited`, and those themselves.
    fn upstream(&self, mut unvisited: Vec<RelationId>) -> Vec<RelationId> {
        let (mut found, mut is_found) = (Vec::new(), vec![false; self.schema.relations.len()]);
        while let Some(id) = unvisited.pop() {
            if !std::mem::replace(&mut is_found[id], true) {
                found.push(id);
                let shapes = &self.live.wiring().relations[id].shapes;
                unvisited.extend(shapes.iter().flat_map(|shape| shape.reads()));
                unvisited.push(self.known_as(id));
            }
        }
        found
    }

    /// The relations behind the derived facts that a record takes for granted.
    fn sources(&self, record: &Record) -> Vec<RelationId> {
        let derived = record.leaves().filter(|leaf| !self.is_given(leaf));
        self.upstream(derived.map(|leaf| leaf.relation).collect())
    }

    /// The relations in which even a new fact can make a record false, because they lead to a `!`,
    /// an aggregate or a least value that it relies on.
    pub(super) fn watched(&self, record: &Record) -> Vec<RelationId> {
        let sources = self.sources(record);
        let shapes = sources.iter().flat_map(|&id| &self.live.wiring().relations[id].shapes);
        let mut nested: Vec<RelationId> = shapes.flat_map(|shape| shape.nested()).collect();
        // A relation that keeps only some facts can lose one to a new rival.
        let used = record.nodes.iter().map(|node| node.claim.relation).chain(sources);
        nested.extend(used.filter(|&id| {
            let relation = self.schema.relation(id);
            relation.filter.is_some() || relation.inlet.is_some()
        }));
        for node in &record.nodes {
            match &node.ground {
                Ground::Rule(shape, _) => nested.extend(shape.nested()),
                Ground::Lemma(inner) => {
                    nested.extend(inner.threats.iter().flatten().filter_map(|it| match *it {
                        Threat::Gain(id) => Some(id),
                        _ => None,
                    }));
                }
                _ => {}
            }
        }
        self.upstream(nested)
    }

    /// Asserts a lemma whose grounds hold now, unless its fact is given already or its own arrival
    /// would withdraw it.
    pub(super) fn learn(&mut self, claim: Claim, mut record: Record) -> Flow {
        if self.is_given(&claim) {
            return Ok(());
        }
        let given = record.leaves().filter(|leaf| self.is_given(leaf));
        let mut threats = Vec::from_iter(given.map(|leaf| Threat::Fact(self.as_said(leaf))));
        threats.extend(self.sources(&record).into_iter().map(Threat::Loss));
        let watched = self.watched(&record).into_iter();
        threats.extend(watched.flat_map(|id| [Threat::Loss(id), Threat::Gain(id)]));
        let (_, arrival) = self.consequences(vec![Threat::Gain(claim.relation)]);
        if arrival.iter().any(|threat| threats.contains(threat)) {
            return Ok(());
        }
        // A fact that was asserted under the assumption has gone with it, and counts as part of it.
        for node in record.nodes.iter_mut().filter(|it| matches!(it.ground, Ground::Asserted)) {
            node.ground = Ground::Assumed;
        }
        self.give(&claim, Giver::Lemma)?;
        let lemma = Arc::new(Lemma { claim, record, nesting: 0, threats: Some(threats) });
        self.live.revise(Revision::Lemma { lemma, added: true });
        self.finish()
    }

    /// The lemmas that some updates would withdraw, and those updates with all that this adds.
    fn consequences(&self, mut threats: Vec<Threat>) -> (Vec<Arc<Lemma>>, Vec<Threat>) {
        let (reason, mut doomed) = (&self.live.reason, Vec::new());
        let (mut seen, mut next) = (SortedRows::new(), 0);
        while let Some(threat) = threats.get(next).filter(|_| !reason.lemmas.is_empty()) {
            next += 1;
            if !seen.insert(threat.key()) {
                continue;
            }
            for lemma in Vec::from_iter(reason.lemmas.threatened_by(threat)) {
                if seen.insert(lemma.claim.key(&[Threat::KINDS])) {
                    doomed.push(lemma.clone());
                    if !reason.assumed.contains_key(&lemma.claim) {
                        threats.extend(Threat::of_losing(lemma.claim.clone()));
                    }
                }
            }
        }
        (doomed, threats)
    }

    /// Withdraws the lemmas that may rest on what these updates change. One that is also an open
    /// assumption leaves its fact in the base.
    pub(super) fn withdraw_lemmas(&mut self, threats: Vec<Threat>) -> Flow {
        let (doomed, _) = self.consequences(threats);
        if doomed.is_empty() {
            return Ok(());
        }
        for lemma in doomed {
            if !self.live.reason.assumed.contains_key(&lemma.claim) {
                self.take(lemma.claim.relation, &lemma.claim.row)?;
            }
            self.live.revise(Revision::Lemma { lemma, added: false });
        }
        // A fact that is waiting to be removed would take a new assertion of it along.
        self.finish()
    }

    /// The facts that are lemmas now, in no order.
    pub fn lemmas(&self) -> Vec<Fact> {
        self.live.reason.lemmas.by_claim.keys().map(|claim| self.shown(claim)).collect()
    }

    /// Calls `mark` on each frame that the grounds of a lemma mention, with its domain.
    pub(in crate::live) fn frames_of_lemmas(&self, mut mark: impl FnMut(usize, Frame)) {
        let lemmas = self.live.reason.lemmas.by_claim.values();
        for node in lemmas.flat_map(|lemma| records(&lemma.record)).flat_map(|it| &it.nodes) {
            let columns = self.schema.relation(node.claim.relation).columns;
            columns.iter().zip(&node.claim.row).for_each(|(it, &frame)| mark(it.domain, frame));
            if let Ground::Rule(shape, bindings) = &node.ground {
                let bound = shape.variables.iter().zip(bindings);
                bound.for_each(|(variable, &frame)| mark(variable.domain, frame));
            }
        }
    }
}
