//! Turns the grounds of a fact into a proof that users can read.

use std::collections::HashMap;
use std::rc::Rc;

use super::clashes::Cause;
use super::justify::{Ground, Node, Record, Scope};
use super::shape::{Part, Shape};
use super::{Claim, Proof, Rule, Step};
use crate::engine::Engine;
use crate::frames::UNKNOWN;
use crate::schema::{RelationId, RelationKind};
use crate::{Error, Frame};

/// The step of each fact of a record.
type Positions<'a> = Rc<HashMap<&'a Claim, usize>>;

impl Engine {
    /// A proof of a fact, if a query finds it.
    pub fn why(&mut self, relation: RelationId, row: &[Frame]) -> Result<Option<Proof>, Error> {
        let claim = Claim::new(relation, row);
        self.operate_afresh(|engine| {
            if !engine.follows(&claim)? {
                return Ok(None);
            }
            let record = engine.justify(std::slice::from_ref(&claim), &Scope::default())?;
            let record = record.unwrap_or_else(|| Record::unexplained(vec![claim.clone()], None));
            Ok(Some(engine.proof(&record)))
        })
    }

    pub(super) fn rule_of(&self, shape: &Shape) -> Rule {
        Rule(self.schema.rules[self.live.wiring().live.tasks[shape.task].rule])
    }

    /// The proof of a record that takes nothing for granted.
    pub(super) fn proof(&self, record: &Record) -> Proof {
        let mut steps = vec![Step::Condition(String::new())];
        let mut unwritten = vec![(record, 0, Positions::default())];
        let reserve = |steps: &mut Vec<Step>| {
            steps.push(Step::Condition(String::new()));
            steps.len() - 1
        };
        while let Some((record, top, outer)) = unwritten.pop() {
            // Two parties stand under a step of their own. Any other record is its first fact.
            let parties = record.clash.filter(|&(cause, _)| cause != Cause::Falsum);
            let place = |(at, node): (usize, &Node)| match outer.get(&node.claim) {
                Some(&place) if matches!(node.ground, Ground::Earlier) => place,
                _ if at == 0 && parties.is_none() => top,
                _ => reserve(&mut steps),
            };
            let places: Vec<usize> = record.nodes.iter().enumerate().map(place).collect();
            if let Some((_, count)) = parties {
                steps[top] = Step::Contradiction { rule: None, premises: places[..count].to_vec() };
            }
            let claims = record.nodes.iter().map(|node| &node.claim);
            let positions: Positions<'_> = Rc::new(claims.zip(places.iter().copied()).collect());
            for (node, &place) in record.nodes.iter().zip(&places) {
                let fact = self.shown(&node.claim);
                steps[place] = match &node.ground {
                    Ground::Earlier if place != top && outer.contains_key(&node.claim) => continue,
                    Ground::Earlier | Ground::Unknown => {
                        Step::Condition(format!("{fact} is stored, but no rule gives it now"))
                    }
                    Ground::Asserted => Step::Asserted(fact),
                    Ground::Assumed => Step::Assumed(fact),
                    Ground::Lemma(lemma) if lemma.record.clash.is_none() => {
                        unwritten.push((&lemma.record, place, positions.clone()));
                        continue;
                    }
                    Ground::Lemma(lemma) => {
                        // A `false` that held already is a step of this record.
                        let first = &lemma.record.nodes[0];
                        let held = matches!(first.ground, Ground::Earlier)
                            && lemma.record.clash.is_some_and(|it| it.0 == Cause::Falsum);
                        let held = positions.get(&first.claim).filter(|_| held).copied();
                        let contradiction = held.unwrap_or_else(|| reserve(&mut steps));
                        if held.is_none() {
                            unwritten.push((&lemma.record, contradiction, positions.clone()));
                        }
                        Step::Lemma { fact, contradiction }
                    }
                    Ground::Rule(shape, bindings) => {
                        let mut facts = node.premises.iter().map(|&premise| places[premise]);
                        let mut premises = Vec::new();
                        for &(_, part) in shape.steps {
                            let premise = match part {
                                Part::Fact(..) => facts.next().expect("each has a premise"),
                                Part::Condition(text, _) => {
                                    steps.push(Step::Condition(self.spell(text, shape, bindings)));
                                    steps.len() - 1
                                }
                            };
                            premises.push(premise);
                        }
                        let premises = shape.written_order().map(|at| premises[at]).collect();
                        let rule = self.rule_of(shape);
                        match self.schema.relation(node.claim.relation).kind {
                            RelationKind::Falsum => {
                                Step::Contradiction { rule: Some(rule), premises }
                            }
                            _ => Step::Derived { fact, rule, premises },
                        }
                    }
                };
            }
        }
        Proof::new(steps)
    }

    /// The text of a step, with values in place of the variables that have one.
    pub(super) fn spell(&self, text: &[&str], shape: &Shape, bindings: &[Frame]) -> String {
        let piece = |(at, &piece): (usize, &&str)| {
            let mut bound = shape.variables.iter().zip(bindings).filter(|_| at % 2 == 1);
            match bound.find(|(it, frame)| it.name == piece && **frame != UNKNOWN) {
                Some((variable, &frame)) => self.value(variable, frame).to_string(),
                None => piece.to_owned(),
            }
        };
        text.iter().enumerate().map(piece).collect()
    }
}
