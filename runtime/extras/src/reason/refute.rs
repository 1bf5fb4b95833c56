//! What a contradiction does to the stack: it refutes an assumption, whose opposite becomes a lemma.
//!
//! The proof of the contradiction shows which facts it used. It does not show what a `!` or an
//! aggregate owes to a retraction, or to a fact in a higher level. Where that may matter, the
//! refutation is tried again without them, and leaves a lemma only if it still succeeds.

use std::collections::HashSet;
use std::sync::Arc;

use allog_core::RelationId;
use allog_core::base::trail::{Event, Mark};
use allog_core::meter::Flow;

use super::beliefs::{Clash, Clashes, Revision};
use super::claim::{Claim, SortedRows};
use super::clashes::{parties, update_clashes};
use super::given::{assume, learn, say};
use super::grounds::{Ground, Grounds, Lemma};
use super::justify::{Scope, justify, justify_clash};
use super::lemmas::watched;
use super::reasoner::Reasoner;
use super::why::report;

/// An operation can make any number of contradictions. It explains this many.
const MOST_REPORTS: usize = 3;

/// Something that the user did.
enum Deed {
    Assume(Claim),
    Say(Claim, bool),
}

/// What was done in a level and in those above it.
#[derive(Default)]
struct History {
    /// The keys of what the level itself asserts, which counts as part of its assumption.
    asserted: SortedRows,
    /// What the levels above are made of.
    above: Vec<Deed>,
    /// The lemmas that stand in those.
    lemmas_above: Vec<Arc<Lemma>>,
    /// The relations that anything but the assumption and `asserted` has changed.
    disturbed: Vec<RelationId>,
    /// Whether a fact has been retracted, or a lemma withdrawn.
    has_losses: bool,
}

/// Ends an operation: refutes assumptions until no contradiction is left that one is to blame
/// for, and reports the others.
#[inline]
pub fn resolve(kb: &mut Reasoner<'_>) -> Flow {
    let mut unblamed = Clashes::default();
    // Looking for a proof runs `<-` rules, which can bring a further contradiction to light.
    loop {
        update_clashes(kb);
        let new = std::mem::take(&mut kb.beliefs_mut().unreported);
        new.iter().for_each(|clash| unblamed.insert(clash));
        if let Some((level, clash)) = first_blamed(kb, &unblamed)? {
            refute(kb, level, &clash)?;
            continue;
        }
        for clash in std::mem::take(&mut unblamed).iter() {
            let has_room = kb.beliefs().news.contradictions.len() < MOST_REPORTS;
            if has_room && kb.beliefs().standing.contains(&clash) {
                let proof = report(kb, &clash)?;
                kb.beliefs_mut().news.contradictions.push(proof);
            }
        }
        kb.base.finish()?;
        if kb.beliefs().touched.is_empty() {
            return Ok(());
        }
    }
}

#[inline]
fn first_blamed(kb: &mut Reasoner<'_>, new: &Clashes) -> Flow<Option<(usize, Clash)>> {
    if kb.base.trail.levels().is_empty() {
        return Ok(None);
    }
    let standing = &kb.beliefs().standing;
    // In figure 2 of the paper, no assumption survives in a contradictory base.
    let old = standing.iter().next().filter(|_| !kb.reasoning.by_dependency);
    for clash in Vec::from_iter(new.iter().filter(|it| standing.contains(it)).chain(old)) {
        if let Some(level) = blame(kb, &clash)? {
            return Ok(Some((level, clash)));
        }
    }
    Ok(None)
}

/// The level that a contradiction refutes.
#[inline]
pub fn blame(kb: &mut Reasoner<'_>, clash: &Clash) -> Flow<Option<usize>> {
    let levels = kb.base.trail.levels();
    if levels.is_empty() || !kb.reasoning.by_dependency {
        return Ok(levels.len().checked_sub(1));
    }
    // What held before any assumption needs none, unless it has lost its old support since.
    let (bottom, parties) = (levels[0], parties(kb, clash));
    let has_losses = history_of(kb, 0).has_losses;
    let mut scope = if has_losses { Scope::default() } else { Scope::since(kb, bottom) };
    let (mut blamed, mut conditions) = (None, Vec::new());
    // An assumption is really needed only if there is no way around it and the newer ones.
    while let Some(grounds) = justify(kb, &parties, &scope)? {
        let used = grounds.nodes.iter().filter(|node| matches!(node.ground, Ground::Assumed));
        let assumed = &kb.beliefs().assumed;
        blamed = used.filter_map(|node| Some(assumed.get(&kb.as_said(&node.claim))?.level)).max();
        conditions = watched(kb, &grounds);
        if blamed.is_none() {
            break;
        }
        scope.distrusted_from = blamed;
    }
    let newer = blamed.map_or(0, |level| level + 1);
    Ok(needed_by_a_condition(kb, &parties, newer, &conditions)?.or(blamed))
}

/// The newest level, from `lowest` up, without whose assumption a `!` or an aggregate would
/// keep the parties to a contradiction from holding. It takes each away to see.
#[inline]
fn needed_by_a_condition(
    kb: &mut Reasoner<'_>,
    parties: &[Claim],
    lowest: usize,
    watched: &[RelationId],
) -> Flow<Option<usize>> {
    if watched.is_empty() {
        return Ok(None);
    }
    kb.base.finish()?;
    let (mark, touched) = (kb.base.trail.mark(), kb.beliefs().touched.clone());
    let mut needed = None;
    for level in (lowest..kb.base.trail.levels().len()).rev() {
        let claim = kb.beliefs().assumptions[level].clone();
        let assumed = kb.beliefs().assumed[&claim];
        if assumed.level != level || assumed.is_asserted || !watched.contains(&claim.relation) {
            continue;
        }
        kb.base.update(claim.relation, &claim.row, false)?;
        if kb.beliefs().lemmas.get(&claim).is_some() {
            kb.base.finish()?;
            kb.base.put(claim.relation, &claim.row)?;
        }
        kb.base.finish()?;
        if !all_follow(kb, parties)? {
            needed = Some(level);
            break;
        }
    }
    kb.take_back(mark);
    kb.beliefs_mut().touched = touched;
    Ok(needed)
}

#[inline]
fn all_follow(kb: &mut Reasoner<'_>, claims: &[Claim]) -> Flow<bool> {
    claims.iter().try_fold(true, |all, claim| Ok(kb.follows(claim)? && all))
}

/// Pops a level, learns the opposite of its assumption, and rebuilds the levels above it.
#[inline]
pub fn refute(kb: &mut Reasoner<'_>, level: usize, clash: &Clash) -> Flow {
    let (mark, assumption) =
        (kb.base.trail.levels()[level], kb.beliefs().assumptions[level].clone());
    let (history, parties) = (history_of(kb, level), parties(kb, clash));
    let mut grounds = pop_refuted(kb, level, mark, clash, &history)?;
    let shown = kb.shown(&assumption);
    kb.beliefs_mut().news.refuted.push(shown);
    let (opposite, must_retry) = (kb.opposite(&assumption), grounds.is_none());

    // The lemma goes to the lowest level that has all of its grounds.
    let mut deeds = history.above.into_iter();
    loop {
        if let Some(grounds) = grounds.take_if(|it| it.leaves().all(|it| kb.is_stored(it))) {
            learn(kb, opposite.clone(), grounds)?;
        }
        match deeds.next() {
            Some(Deed::Assume(claim)) => assume(kb, &claim)?,
            Some(Deed::Say(claim, added)) => {
                say(kb, &claim, added)?;
                kb.base.finish()?;
            }
            None => break,
        }
    }
    for lemma in history.lemmas_above {
        if lemma.grounds.leaves().all(|leaf| kb.is_stored(leaf)) && lemma.is_steady() {
            learn(kb, lemma.claim.clone(), lemma.grounds.clone())?;
        }
    }
    if must_retry && let Some(grounds) = retry(kb, assumption, &history.asserted, &parties)? {
        learn(kb, opposite, grounds)?;
    }
    Ok(())
}

/// Pops a level and those above it. Gives the proof of the contradiction, if that is sure to
/// need nothing but the base below, the level's own facts, and the facts that it names.
#[inline]
fn pop_refuted(
    kb: &mut Reasoner<'_>,
    level: usize,
    mark: Mark,
    clash: &Clash,
    history: &History,
) -> Flow<Option<Grounds>> {
    let mut scope = Scope { distrusted_from: Some(level + 1), ..Scope::since(kb, mark) };
    // What the levels above assert will be asserted again, so the proof may take it for granted.
    let asserted =
        |deed: &'_ Deed| if let Deed::Say(claim, true) = deed { Some(claim.clone()) } else { None };
    let above: HashSet<Claim> = history.above.iter().filter_map(asserted).collect();
    if let Some(recent) = scope.recent.as_mut().filter(|_| !above.is_empty()) {
        recent.retain(|it| !(kb.is_given(it) && above.contains(&kb.as_said(it))));
    }
    let grounds = justify_clash(kb, clash, &scope)?;
    kb.take_back(mark);
    Ok(grounds.filter(|grounds| {
        history.disturbed.is_empty()
            || watched(kb, grounds).iter().all(|id| !history.disturbed.contains(id))
    }))
}

/// Makes an assumption again with just these facts under it, and gives the proof of the
/// contradiction if there is one. Asking for `parties` runs the `<-` rules that found the last.
#[inline]
fn retry(
    kb: &mut Reasoner<'_>,
    assumption: Claim,
    asserted: &SortedRows,
    parties: &[Claim],
) -> Flow<Option<Grounds>> {
    let level = kb.base.trail.levels().len();
    assume(kb, &assumption)?;
    let (mark, earlier) =
        (kb.base.trail.levels()[level], std::mem::take(&mut kb.beliefs_mut().unreported));
    for key in asserted {
        say(kb, &Claim::from_key(key), true)?;
        kb.base.finish()?;
    }
    all_follow(kb, parties)?;
    update_clashes(kb);
    let new = std::mem::replace(&mut kb.beliefs_mut().unreported, earlier).into_iter().next();
    let old = kb.beliefs().standing.iter().next();
    if let Some(clash) = new.or(old.filter(|_| !kb.reasoning.by_dependency)) {
        return pop_refuted(kb, level, mark, &clash, &history_of(kb, level));
    }
    kb.take_back(mark);
    Ok(None)
}

#[inline]
fn history_of(kb: &Reasoner<'_>, level: usize) -> History {
    let (mut history, mut levels) = (History::default(), 0);
    for event in kb.base.trail.history(kb.base.trail.levels()[level]) {
        let Event::Revision(revision) = event else { continue };
        match *revision.downcast_ref().expect("only revisions are noted") {
            Revision::Said { ref claim, added, .. } => {
                history.has_losses |= !added;
                history.disturbed.extend((levels > 1 || !added).then_some(claim.relation));
                match (levels, added) {
                    (1, true) => _ = history.asserted.insert(claim.key(&[])),
                    (1, false) => _ = history.asserted.remove(&claim.key(&[])),
                    _ => history.above.push(Deed::Say(claim.clone(), added)),
                }
            }
            Revision::Assumed { ref claim, .. } => {
                levels += 1;
                if levels > 1 {
                    history.disturbed.push(claim.relation);
                    history.above.push(Deed::Assume(claim.clone()));
                }
            }
            Revision::Lemma { ref lemma, added } => {
                history.has_losses |= !added;
                history.disturbed.push(lemma.claim.relation);
                let stands = kb.beliefs().lemmas.get(&lemma.claim).is_some();
                history.lemmas_above.extend((levels > 1 && added && stands).then(|| lemma.clone()));
            }
            Revision::Clash { .. } => {}
        }
    }
    history.disturbed.dedup();
    history
}
