//! Turns grounds into a proof that users can read.

use std::collections::HashMap;
use std::rc::Rc;

use allog_core::Frame;
use allog_core::meter::Flow;
use allog_core::store::frames::UNKNOWN;
use allog_core::store::schema::RelationKind;

use super::beliefs::Clash;
use super::claim::Claim;
use super::clashes::unexplained;
use super::grounds::{Cause, Ground, Grounds, Node};
use super::justify::{Scope, justify, justify_clash};
use super::outline::{Part, RuleOutline};
use super::reasoner::Reasoner;
use crate::fact::Value;
use crate::proof::{Proof, Rule, Step};
use crate::ranking::Filter;

/// The step of each fact of some grounds.
type Positions<'a> = Rc<HashMap<&'a Claim, usize>>;

/// A proof of a fact, if a query finds it.
#[inline]
pub fn why(kb: &mut Reasoner<'_>, claim: &Claim) -> Flow<Option<Proof>> {
    if !kb.follows(claim)? {
        return Ok(None);
    }
    let grounds = justify(kb, std::slice::from_ref(claim), &Scope::default())?;
    Ok(Some(proof(kb, &grounds.unwrap_or_else(|| Grounds::unexplained(vec![claim.clone()], None)))))
}

/// A proof of a contradiction.
#[inline]
pub fn report(kb: &mut Reasoner<'_>, clash: &Clash) -> Flow<Proof> {
    let grounds = justify_clash(kb, clash, &Scope::default())?;
    Ok(proof(kb, &grounds.unwrap_or_else(|| unexplained(kb, clash))))
}

#[inline]
pub fn rule_of(kb: &Reasoner<'_>, rule: &RuleOutline) -> Rule {
    Rule::new(kb.schema.rules[kb.position_of(rule)])
}

/// The proof of grounds that take nothing for granted.
#[inline]
fn proof(kb: &Reasoner<'_>, grounds: &Grounds) -> Proof {
    let mut steps = vec![Step::Condition(String::new())];
    let mut unwritten = vec![(grounds, 0, Positions::default())];
    let reserve = |steps: &mut Vec<Step>| {
        steps.push(Step::Condition(String::new()));
        steps.len() - 1
    };
    while let Some((grounds, top, outer)) = unwritten.pop() {
        // Two parties stand under a step of their own. Other grounds start with their first fact.
        let parties = grounds.clash.filter(|&(cause, _)| cause != Cause::Falsum);
        let shown_for = |at: usize| {
            let chain =
                std::iter::successors(Some(at), |&at| passed_on(kb, grounds, &grounds.nodes[at]));
            chain.last().unwrap_or(at)
        };
        let first = shown_for(0);
        let place = |(at, node): (usize, &Node)| match outer.get(&node.claim) {
            Some(&place) if matches!(node.ground, Ground::Earlier) => place,
            _ if at == first && parties.is_none() => top,
            _ if passed_on(kb, grounds, node).is_some() => top,
            _ => reserve(&mut steps),
        };
        let mut places: Vec<usize> = grounds.nodes.iter().enumerate().map(place).collect();
        for at in 0..places.len() {
            places[at] = places[shown_for(at)];
        }
        if let Some((_, count)) = parties {
            steps[top] = Step::Contradiction { rule: None, premises: places[..count].to_vec() };
        }
        let claims = grounds.nodes.iter().map(|node| &node.claim);
        let positions: Positions<'_> = Rc::new(claims.zip(places.iter().copied()).collect());
        for (node, &place) in grounds.nodes.iter().zip(&places) {
            if passed_on(kb, grounds, node).is_some() {
                continue;
            }
            let fact = kb.shown(&node.claim);
            steps[place] = match &node.ground {
                Ground::Earlier if place != top && outer.contains_key(&node.claim) => continue,
                Ground::Earlier | Ground::Unknown => {
                    Step::Condition(format!("{fact} is stored, but no rule gives it now"))
                }
                Ground::Asserted => Step::Asserted(fact),
                Ground::Assumed => Step::Assumed(fact),
                Ground::Lemma(lemma) if lemma.grounds.clash.is_none() => {
                    unwritten.push((&lemma.grounds, place, positions.clone()));
                    continue;
                }
                Ground::Lemma(lemma) => {
                    // A `false` that held already is a step of these grounds.
                    let first = &lemma.grounds.nodes[0];
                    let held = matches!(first.ground, Ground::Earlier)
                        && lemma.grounds.clash.is_some_and(|it| it.0 == Cause::Falsum);
                    let held = positions.get(&first.claim).filter(|_| held).copied();
                    let contradiction = held.unwrap_or_else(|| reserve(&mut steps));
                    if held.is_none() {
                        unwritten.push((&lemma.grounds, contradiction, positions.clone()));
                    }
                    Step::Lemma { fact, contradiction }
                }
                Ground::Rule(outline, bindings) => {
                    let mut facts = node.premises.iter().map(|&premise| places[premise]);
                    let mut premises = Vec::new();
                    for &(_, part) in outline.steps {
                        let premise = match part {
                            Part::Fact(..) => facts.next().expect("each has a premise"),
                            Part::Condition(text, _) => {
                                steps.push(Step::Condition(spell(kb, text, outline, bindings)));
                                steps.len() - 1
                            }
                        };
                        premises.push(premise);
                    }
                    // The rule of a lattice has one step, and a premise for each value that it joins.
                    let written = outline.written_order().map(|at| premises[at]);
                    let premises = written.chain(facts).collect();
                    let rule = rule_of(kb, outline);
                    match kb.schema.relation(node.claim.relation).kind {
                        RelationKind::Falsum => Step::Contradiction { rule: Some(rule), premises },
                        _ => Step::Derived { fact, rule, premises },
                    }
                }
            };
        }
    }
    Proof::new(steps)
}

/// The one premise of a fact of a copy or a lattice, if it is the same fact to the user. A proof shows
/// only the premise.
#[inline]
fn passed_on(kb: &Reasoner<'_>, grounds: &Grounds, node: &Node) -> Option<usize> {
    let (Ground::Rule(..), &[premise]) = (&node.ground, &node.premises[..]) else { return None };
    let is_joined = Filter::joined(kb.schema.relation(node.claim.relation)).is_some();
    let is_same = (is_joined || !kb.places(node.claim.relation).is_empty())
        && kb.as_said(&node.claim) == kb.as_said(&grounds.nodes[premise].claim);
    is_same.then_some(premise)
}

/// The text of a step, with values in place of the variables that have one.
#[inline]
pub fn spell(kb: &Reasoner<'_>, text: &[&str], rule: &RuleOutline, bindings: &[Frame]) -> String {
    let piece = |(at, &piece): (usize, &&str)| {
        let mut bound = rule.variables.iter().zip(bindings).filter(|_| at % 2 == 1);
        match bound.find(|(it, frame)| it.name == piece && **frame != UNKNOWN) {
            Some((variable, &frame)) => Value::of_frame(kb.base, variable, frame).to_string(),
            None => piece.to_owned(),
        }
    };
    text.iter().enumerate().map(piece).collect()
}
