//! The operations of a base that reasons, and its say in all the others.
//!
//! Each function takes an engine that is [ready](Engine::ready), and runs as one operation or a few.

use std::any::Any;

use allog_core::base::Base;
use allog_core::base::attachment::Attachment;
use allog_core::engine::{Engine, Supervisor};
use allog_core::meter::Flow;
use allog_core::store::slots::RowList;
use allog_core::{Frame, RelationId};

use super::beliefs::{Beliefs, News};
use super::claim::Claim;
use super::outline::{NamedQuery, Reasoning, RuleOutline};
use super::reasoner::Reasoner;
use super::search::{self, Verdict};
use super::why_not::WhyNot;
use super::{clashes, given, refute};
use crate::error::Error;
use crate::fact::Fact;
use crate::proof::Proof;
use crate::updates::without;

/// What a base knows of a fact.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Truth {
    /// It holds.
    Yes,
    /// Its opposite holds.
    No,
    /// Neither follows by the rules alone.
    Unknown,
}

impl Supervisor for Reasoning {
    #[inline]
    fn attach(&'static self, base: &Base) -> Box<dyn Attachment> {
        let (schema, live) = (&base.program.schema, base.program.live.expect("the base is live"));
        let head = |rule: &RuleOutline| live.tasks[rule.task].head;
        let mut rules = vec![&[][..]; schema.relations.len()];
        self.rules
            .chunk_by(|one, next| head(one) == head(next))
            .for_each(|run| rules[head(&run[0])] = run);
        let mut beliefs = Beliefs::new(schema, rules.into());
        clashes::find_all(schema, &base.store.tables, &mut beliefs);
        Box::new(beliefs)
    }

    #[inline]
    fn update(
        &'static self,
        base: &mut Base,
        id: RelationId,
        row: &[Frame],
        added: bool,
    ) -> Flow<bool> {
        given::say(&mut Reasoner::new(base, self), &Claim::new(id, row), added)
    }

    /// The typed API makes an error of a new contradiction. Commands read the [`news`] themselves.
    #[inline]
    fn conclude(&'static self, base: &mut Base) -> Flow<Option<Box<dyn Any + Send + Sync>>> {
        let mut kb = Reasoner::new(base, self);
        refute::resolve(&mut kb)?;
        if kb.base.program.live.is_some_and(|live| live.takes_commands) {
            return Ok(None);
        }
        let first = kb.beliefs_mut().news.contradictions.drain(..).next();
        Ok(first.map(|proof| Box::new(Error::Contradiction(proof)) as _))
    }
}

#[inline]
fn reasoning(engine: &Engine) -> &'static Reasoning {
    engine.supervisor().expect("only a program that reasons has these calls")
}

#[inline]
fn beliefs(engine: &Engine) -> Option<&Beliefs> {
    engine.base().attachment()
}

/// Runs an operation again for as long as it refutes assumptions, so that its result is about the
/// base that remains.
#[inline]
fn operate_afresh<T>(
    engine: &mut Engine,
    mut body: impl FnMut(&mut Reasoner<'_>) -> Flow<T>,
) -> Result<T, Error> {
    let reasoning = reasoning(engine);
    loop {
        let refuted = news(engine).refuted.len();
        let value = engine.operate(|base| body(&mut Reasoner::new(base, reasoning)))?;
        if news(engine).refuted.len() == refuted {
            return Ok(value);
        }
    }
}

/// What has happened since [`Engine::start`].
#[inline]
pub fn news(engine: &Engine) -> &News {
    static NONE: News = News { refuted: Vec::new(), contradictions: Vec::new() };
    beliefs(engine).map_or(&NONE, |beliefs| &beliefs.news)
}

/// The refuted assumptions among the news, if the base reasons. Queries have no answers until they
/// are taken away.
#[inline]
pub(crate) fn refuted_mut(engine: &mut Engine) -> Option<&mut Vec<Fact>> {
    engine.attachment_mut().map(|beliefs: &mut Beliefs| &mut beliefs.news.refuted)
}

/// The named queries, if the program runs commands.
#[inline]
pub fn named_queries(engine: &Engine) -> &'static [NamedQuery] {
    engine.supervisor().map_or(&[], |reasoning: &Reasoning| reasoning.queries)
}

/// `~r` for `r`, and `r` for `~r`.
#[inline]
pub fn opposite(engine: &Engine, id: RelationId) -> RelationId {
    engine.schema().relation(id).opposite.expect("a declared relation has one")
}

#[inline]
fn shown(engine: &Engine, claim: &Claim) -> Fact {
    Fact::of_row(engine.base(), claim.relation, &claim.row)
}

/// The open assumptions, oldest first.
#[inline]
pub fn assumptions(engine: &Engine) -> Vec<Fact> {
    let open = beliefs(engine).into_iter().flat_map(|beliefs| &beliefs.assumptions);
    open.map(|claim| shown(engine, claim)).collect()
}

/// The facts that are lemmas now, in no order.
#[inline]
pub fn lemmas(engine: &Engine) -> Vec<Fact> {
    let lemmas = beliefs(engine).into_iter().flat_map(|beliefs| beliefs.lemmas.iter());
    lemmas.map(|lemma| shown(engine, &lemma.claim)).collect()
}

/// The facts that the user has asserted in a relation. Lemmas are left out, and so is all that was
/// done under an open assumption.
#[inline]
pub fn asserted(engine: &mut Engine, id: RelationId) -> RowList {
    engine.begin();
    engine.pop_levels(0);
    let mut lemmas = RowList::default();
    let all = beliefs(engine).into_iter().flat_map(|beliefs| beliefs.lemmas.iter());
    all.filter(|it| it.claim.relation == id).for_each(|lemma| lemmas.push(&lemma.claim.row));
    let given = engine.base().store.tables.given(id);
    engine.roll_back();
    if lemmas.count == 0 { given } else { without(&given, &lemmas) }
}

/// Opens a level with a fact in it, and says whether the level is still open afterwards.
#[inline]
pub fn assume(engine: &mut Engine, id: RelationId, row: &[Frame]) -> Result<bool, Error> {
    let (claim, reasoning, refuted) =
        (Claim::new(id, row), reasoning(engine), news(engine).refuted.len());
    engine.operate_to_update(|base| given::assume(&mut Reasoner::new(base, reasoning), &claim))?;
    let is_on_top = beliefs(engine).is_some_and(|it| it.assumptions.last() == Some(&claim));
    let refuted = &news(engine).refuted[refuted..];
    Ok(is_on_top && (refuted.is_empty() || !refuted.contains(&shown(engine, &claim))))
}

/// Drops the newest level, and returns its assumption. The engine need only be started.
#[inline]
pub fn pop(engine: &mut Engine) -> Result<Fact, Error> {
    let open = beliefs(engine).map_or(&[][..], |beliefs| &beliefs.assumptions);
    let assumption = shown(engine, open.last().ok_or(Error::NothingAssumed)?);
    let level = open.len() - 1;
    engine.as_commit(|engine| {
        engine.pop_levels(level);
        Ok(())
    })?;
    Ok(assumption)
}

/// Whether a fact follows, or else its opposite.
#[inline]
pub fn truth(engine: &mut Engine, id: RelationId, row: &[Frame]) -> Result<Truth, Error> {
    let claim = Claim::new(id, row);
    operate_afresh(engine, |kb| {
        Ok(match (kb.follows(&claim)?, kb.follows(&kb.opposite(&claim))?) {
            (true, _) => Truth::Yes,
            (false, true) => Truth::No,
            (false, false) => Truth::Unknown,
        })
    })
}

/// Decides a fact with at most `depth` assumptions nested, and keeps the verdict as a lemma.
#[inline]
pub fn prove(
    engine: &mut Engine,
    id: RelationId,
    row: &[Frame],
    depth: usize,
) -> Result<Verdict, Error> {
    let goal = Claim::new(id, row);
    match operate_afresh(engine, |kb| search::prove(kb, &goal, depth)).and_then(|verdict| verdict) {
        Ok(verdict) if news(engine).contradictions.is_empty() => Ok(verdict),
        Ok(_) | Err(Error::Contradiction(_)) => Ok(Verdict::Contradiction),
        Err(error) => Err(error),
    }
}

/// A proof of a fact, if a query finds it.
#[inline]
pub fn why(engine: &mut Engine, id: RelationId, row: &[Frame]) -> Result<Option<Proof>, Error> {
    let claim = Claim::new(id, row);
    operate_afresh(engine, |kb| super::why::why(kb, &claim))
}

/// Where each rule for a fact stops, unless a query finds the fact.
#[inline]
pub fn why_not(
    engine: &mut Engine,
    id: RelationId,
    row: &[Frame],
) -> Result<Option<WhyNot>, Error> {
    let claim = Claim::new(id, row);
    operate_afresh(engine, |kb| super::why_not::why_not(kb, &claim))
}

/// A proof of each contradiction that the base holds, up to `most` of them.
#[inline]
pub fn contradictions(engine: &mut Engine, most: usize) -> Result<Vec<Proof>, Error> {
    let Some(reasoning) = engine.supervisor() else { return Ok(Vec::new()) };
    Ok(engine.operate(|base| {
        let mut kb = Reasoner::new(base, reasoning);
        kb.beliefs_mut().unreported.clear();
        let clashes = Vec::from_iter(kb.beliefs().standing.iter().take(most));
        clashes.iter().map(|clash| super::why::report(&mut kb, clash)).collect()
    })?)
}
