//! A short cut for deep proof searches: settle every candidate, depth first, as a DPLL solver would.
//!
//! A model shows that no depth refutes an assumption. A failure to find one is a refutation, which
//! counts if it nests no deeper than is allowed. Only otherwise is the exhaustive search needed.

use std::collections::HashSet;
use std::sync::Arc;

use allog_core::meter::Flow;

use super::trial::{Search, adopt, reductio, suppose};
use crate::reason::claim::Claim;
use crate::reason::grounds::Lemma;
use crate::reason::reasoner::Reasoner;

pub enum Dive {
    /// The base now holds a model.
    Model,
    Refuted(Arc<Lemma>),
    /// The base is as it was.
    GaveUp,
}

#[inline]
pub fn dive(kb: &mut Reasoner<'_>, search: &Search, first: &Claim, depth: usize) -> Flow<Dive> {
    let (start, candidates) = (kb.base.trail.mark(), &search.candidates);
    // A fraction of the assumptions that the exhaustive search would make.
    let mut patience = 4 + candidates.len().saturating_pow(depth.min(3) as u32 - 1) / 8;
    // Each open assumption, with its mark and the position from which the next is chosen.
    let mut open = vec![(first, start, 0)];
    let (mut clash, mut next) = (suppose(kb, search, first)?, 0);
    loop {
        let Some(found) = clash else {
            let unsettled = (next..candidates.len()).find(|&at| !kb.is_settled(&candidates[at]));
            let Some(at) = unsettled else { return Ok(Dive::Model) };
            next = at + 1;
            open.push((&candidates[at], kb.base.trail.mark(), next));
            clash = suppose(kb, search, &candidates[at])?;
            continue;
        };
        // Assumptions that the contradiction does not need are passed over.
        let mut needless = HashSet::new();
        let lemma = loop {
            let (claim, mark, after) = open.pop().expect("the first is never passed over");
            let lemma = reductio(kb, claim, mark, &found, needless.clone())?;
            patience = patience.saturating_sub(1);
            let is_needed =
                lemma.grounds.nodes.iter().any(|node| kb.as_said(&node.claim) == *claim);
            if is_needed || open.is_empty() || patience == 0 {
                kb.take_back(mark);
                next = after;
                break lemma;
            }
            needless.insert(claim.clone());
        };
        if open.is_empty() && lemma.nesting <= depth {
            return Ok(Dive::Refuted(lemma));
        } else if open.is_empty() || patience == 0 {
            kb.take_back(start);
            return Ok(Dive::GaveUp);
        }
        clash = adopt(kb, search, lemma)?;
    }
}
