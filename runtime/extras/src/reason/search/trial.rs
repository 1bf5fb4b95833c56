//! The steps of a proof search: assume a fact, run the rules, and learn from a contradiction.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use allog_core::base::questions::complete;
use allog_core::base::trail::Mark;
use allog_core::meter::Flow;
use allog_core::{Frame, RelationId};

use crate::reason::beliefs::{Clash, Revision};
use crate::reason::claim::Claim;
use crate::reason::clashes::unexplained;
use crate::reason::grounds::Lemma;
use crate::reason::justify::{Scope, justify_clash};
use crate::reason::reasoner::Reasoner;

/// What a search may assume, and what it must ask for.
pub struct Search {
    /// The first two are the goal's opposite and the goal.
    pub candidates: Vec<Claim>,
    pub positions: HashMap<Claim, usize>,
    /// The slots, or whole relations, whose rules run only when they are asked for.
    pub unasked: Vec<(RelationId, Option<Frame>)>,
}

/// Runs all rules to completion, or to the first contradiction.
#[inline]
pub fn run_rules(kb: &mut Reasoner<'_>, search: &Search) -> Flow<Option<Clash>> {
    kb.base.finish()?;
    for &(id, frame) in &search.unasked {
        let is_complete = kb.schema.relation(id).complete;
        match frame {
            _ if !kb.beliefs().touched.is_empty() => break,
            Some(frame) if is_complete => kb.base.ask(id, frame)?,
            _ => _ = complete(kb.base, id, frame)?,
        }
    }
    Ok(kb.beliefs().touched.first().cloned())
}

#[inline]
pub fn suppose(kb: &mut Reasoner<'_>, search: &Search, claim: &Claim) -> Flow<Option<Clash>> {
    kb.base.meter.check_clock()?;
    kb.base.put(claim.relation, &claim.row)?;
    run_rules(kb, search)
}

/// The lemma against a fact that was assumed at `mark`, without the help of `distrusted`.
#[inline]
pub fn reductio(
    kb: &mut Reasoner<'_>,
    claim: &Claim,
    mark: Mark,
    clash: &Clash,
    distrusted: HashSet<Claim>,
) -> Flow<Arc<Lemma>> {
    let scope = Scope { distrusted, supposed: Some(claim.clone()), ..Scope::since(kb, mark) };
    let grounds = justify_clash(kb, clash, &scope)?.unwrap_or_else(|| unexplained(kb, clash));
    Ok(Lemma::passing(kb.opposite(claim), grounds))
}

/// Asserts a lemma for the rest of the search.
#[inline]
pub fn adopt(kb: &mut Reasoner<'_>, search: &Search, lemma: Arc<Lemma>) -> Flow<Option<Clash>> {
    kb.base.put(lemma.claim.relation, &lemma.claim.row)?;
    kb.revise(Revision::Lemma { lemma, added: true });
    run_rules(kb, search)
}
