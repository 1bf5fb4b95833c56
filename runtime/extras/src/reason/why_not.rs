//! `why not`: how far each rule gets that could conclude a fact.

use std::fmt;

use allog_core::Frame;
use allog_core::meter::Flow;
use allog_core::store::frames::UNKNOWN;

use super::claim::Claim;
use super::justify::trace;
use super::outline::{Part, RuleOutline, Term, fill};
use super::reasoner::Reasoner;
use super::why::{rule_of, spell};
use crate::fact::{Fact, Value};
use crate::proof::Rule;

/// Why a fact does not follow: each of its rules stops somewhere.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct WhyNot {
    /// The fact.
    pub fact: Fact,
    /// One for each rule whose head matches it.
    pub attempts: Vec<Attempt>,
}

/// The furthest that a rule gets. Steps have values in place of the variables that are known.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Attempt {
    /// The rule.
    pub rule: Rule,
    /// The steps that hold.
    pub passed: Vec<String>,
    /// The step that then has no answer. Without one the rule would give the fact, but a partition
    /// or an unasked `<-` rule has kept it from running.
    pub stops_at: Option<String>,
}

impl fmt::Display for WhyNot {
    #[inline]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} does not follow", self.fact)?;
        if self.attempts.is_empty() {
            f.write_str(": it is not asserted, and no rule can conclude it")?;
        }
        for Attempt { rule, passed, stops_at } in &self.attempts {
            write!(f, "\n  {rule}")?;
            passed.iter().try_for_each(|step| write!(f, "\n    passes {step}"))?;
            match stops_at {
                Some(step) => write!(f, "\n    stops at {step}")?,
                None => f.write_str("\n    has not run; `socratic` would run it")?,
            }
        }
        Ok(())
    }
}

/// Where each rule for a fact stops, unless a query finds the fact.
#[inline]
pub fn why_not(kb: &mut Reasoner<'_>, claim: &Claim) -> Flow<Option<WhyNot>> {
    if kb.follows(claim)? {
        return Ok(None);
    }
    Ok(Some(WhyNot { attempts: attempts(kb, claim)?, fact: kb.shown(claim) }))
}

#[inline]
fn attempts(kb: &mut Reasoner<'_>, claim: &Claim) -> Flow<Vec<Attempt>> {
    let (own, inlet) = (kb.rules_of(claim.relation), kb.schema.relation(claim.relation).inlet);
    if inlet.is_some_and(|inlet| kb.tables().contains(inlet, &claim.row)) {
        let (passed, stops_at) = (Vec::new(), Some("another fact, which is kept instead".into()));
        let rule = own.first().map(|rule| rule_of(kb, rule));
        return Ok(Vec::from_iter(rule.map(|rule| Attempt { rule, passed, stops_at })));
    }
    let (mut attempts, itself) = (Vec::<Attempt>::new(), kb.shown(claim).to_string());
    for rule in inlet.map_or(&[][..], |inlet| kb.rules_of(inlet)).iter().chain(own) {
        let Some(trace) = trace(kb, rule, &claim.row, false)? else { continue };
        let (passed, bindings) = trace.furthest;
        let mut steps = rule.steps.iter().map(|it| part(kb, it.1, rule, &bindings));
        let passed = steps.by_ref().take(passed).collect();
        let attempt = Attempt { rule: rule_of(kb, rule), passed, stops_at: steps.next() };
        // Rewriting makes several rules of one, and adds some that only pass a fact on.
        match attempts.iter_mut().find(|other| other.rule == attempt.rule) {
            _ if inlet.is_some() && attempt.stops_at.as_ref() == Some(&itself) => {}
            Some(other) if other.passed.len() >= attempt.passed.len() => {}
            Some(other) => *other = attempt,
            None => attempts.push(attempt),
        }
    }
    Ok(attempts)
}

#[inline]
fn part(kb: &Reasoner<'_>, part: Part, rule: &RuleOutline, bindings: &[Frame]) -> String {
    let (id, terms) = match part {
        Part::Condition(text, _) => return spell(kb, text, rule, bindings),
        Part::Fact(id, terms) => (id, terms),
    };
    let Claim { relation, row } =
        kb.as_said(&Claim { relation: id, row: fill(terms, bindings, kb.frames()) });
    let relation = kb.schema.relation(relation);
    let argument = |at: usize| match terms[kb.places(id).get(at).copied().unwrap_or(at)] {
        Term::Var(var) if row[at] == UNKNOWN => rule.variables[var].name.to_owned(),
        _ => Value::of_frame(kb.base, &relation.columns[at], row[at]).to_string(),
    };
    format!("{}({})", relation.name, Vec::from_iter((0..row.len()).map(argument)).join(", "))
}
