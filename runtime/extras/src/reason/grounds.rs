//! Why a fact or a contradiction holds: a graph of facts, each with the rule or the lemma that gives it.

use std::sync::Arc;

use allog_core::{Frame, RelationId};

use super::claim::Claim;
use super::outline::{Bindings, RuleOutline};

/// What makes a contradiction one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cause {
    /// The fact, which is positive, and its opposite.
    Opposites,
    /// The fact is not the first in its functional slot.
    SecondValue,
    /// The fact is the head of a `false` rule.
    Falsum,
}

/// Why a fact holds.
#[derive(Clone)]
pub enum Ground {
    /// It held before the part of the trail that was looked at.
    Earlier,
    /// No rule shows why, which can be only if an expression gives different results for the same
    /// values.
    Unknown,
    Asserted,
    Assumed,
    /// Its premises are the [earlier](Self::Earlier) facts of the lemma's own grounds.
    Lemma(Arc<Lemma>),
    /// Its premises are the propositions of the rule, in its order.
    Rule(&'static RuleOutline, Bindings),
}

#[derive(Clone)]
pub struct Node {
    pub claim: Claim,
    pub ground: Ground,
    /// Positions in [`Grounds::nodes`].
    pub premises: Vec<usize>,
}

/// The grounds of a fact or of a contradiction.
#[derive(Clone, Default)]
pub struct Grounds {
    /// The facts that were asked about come first.
    pub nodes: Vec<Node>,
    /// For a contradiction, its cause and the number of its parties.
    pub clash: Option<(Cause, usize)>,
}

impl Grounds {
    /// For facts that hold, but whose grounds were not found.
    #[inline]
    pub fn unexplained(claims: Vec<Claim>, cause: Option<Cause>) -> Self {
        let bare = |claim| Node { claim, ground: Ground::Unknown, premises: Vec::new() };
        let clash = cause.map(|cause| (cause, claims.len()));
        Self { nodes: claims.into_iter().map(bare).collect(), clash }
    }

    /// The facts that it takes for granted.
    #[inline]
    pub fn leaves(&self) -> impl Iterator<Item = &Claim> {
        let leaves = self.nodes.iter().filter(|node| matches!(node.ground, Ground::Earlier));
        leaves.map(|node| &node.claim)
    }
}

/// An update that withdraws a lemma.
#[derive(PartialEq)]
pub enum Threat {
    /// The retraction of one fact.
    Fact(Claim),
    /// Any retraction from a relation, which a derived premise may rest on.
    Loss(RelationId),
    /// Any assertion in a relation, which a `!` or an aggregate may see.
    Gain(RelationId),
}

impl Threat {
    /// What happens when a fact is no longer given.
    #[inline]
    pub fn of_losing(claim: Claim) -> [Self; 2] {
        [Self::Loss(claim.relation), Self::Fact(claim)]
    }

    /// No key starts with this number.
    pub const KINDS: Frame = 3;

    /// No key is the start of another.
    #[inline]
    pub fn key(&self) -> Vec<Frame> {
        match *self {
            Self::Fact(ref claim) => claim.key(&[0]),
            Self::Loss(id) => vec![1, id.0],
            Self::Gain(id) => vec![2, id.0],
        }
    }
}

/// A fact that a refutation has established.
pub struct Lemma {
    pub claim: Claim,
    /// The contradiction that its opposite leads to, or its own derivation from other lemmas.
    pub grounds: Grounds,
    /// How many assumptions of a proof search its grounds nest.
    pub nesting: usize,
    /// Nothing is retracted during a proof search, so the lemmas inside one have none.
    pub threats: Option<Vec<Threat>>,
}

impl Lemma {
    /// One for the inside of a proof search.
    #[inline]
    pub fn passing(claim: Claim, grounds: Grounds) -> Arc<Self> {
        let inner = grounds.nodes.iter().map(|node| match &node.ground {
            Ground::Lemma(lemma) => lemma.nesting,
            _ => 0,
        });
        let nesting = 1 + inner.max().unwrap_or(0);
        Arc::new(Self { claim, grounds, nesting, threats: None })
    }

    /// Whether it outlives a search, and holds wherever its premises do.
    #[inline]
    pub fn is_steady(&self) -> bool {
        self.threats.as_ref().is_some_and(|it| !it.iter().any(|it| matches!(it, Threat::Gain(_))))
    }
}

/// A cascade of pops nests its lemmas as deep as the stack was.
impl Drop for Lemma {
    #[inline]
    fn drop(&mut self) {
        let mut nodes = std::mem::take(&mut self.grounds.nodes);
        while let Some(node) = nodes.pop() {
            if let Ground::Lemma(inner) = node.ground
                && let Some(mut inner) = Arc::into_inner(inner)
            {
                nodes.append(&mut inner.grounds.nodes);
            }
        }
    }
}

/// Some grounds, and those of the lemmas inside them.
#[inline]
pub fn all_grounds(grounds: &Grounds) -> Vec<&Grounds> {
    let (mut all_grounds, mut next) = (vec![grounds], 0);
    while let Some(&grounds) = all_grounds.get(next) {
        all_grounds.extend(grounds.nodes.iter().filter_map(|node| match &node.ground {
            Ground::Lemma(lemma) => Some(&lemma.grounds),
            _ => None,
        }));
        next += 1;
    }
    all_grounds
}
