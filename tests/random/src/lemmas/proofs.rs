//! Checks a proof step by step against the reference.
//!
//! A step under a lemma is checked in a *world*: the base with the lemma's assumption added.

use allog::{Proof, Step};
use allog_reference::clauses::{FALSE, Literal, Set, is_contradictory};
use allog_reference::mixed::{Given, Mixed};

use crate::negation::literal_of;

#[derive(Clone, Copy)]
pub struct World {
    pub given: Given,
    /// What a proof may call assumed.
    pub assumed: Set,
}

pub struct Checker<'a> {
    pub program: &'a Mixed,
    pub proof: &'a Proof,
    /// What a proof may call asserted.
    pub asserted: Set,
    /// Each assumption that was ever refuted, with what had been asserted under it.
    pub refutations: &'a [(Literal, Set)],
}

fn conclusion(step: &Step) -> Set {
    match step {
        Step::Contradiction { .. } => FALSE,
        _ => step.fact().map_or(0, |fact| 1 << literal_of(fact)),
    }
}

impl Checker<'_> {
    pub fn is_valid(&self, base: World) -> bool {
        self.holds(0, &[base], 0)
    }

    /// Whether a step is valid in the last of some worlds, each inside the one before. A premise
    /// that held before an assumption was made may be proved in an outer one.
    fn holds(&self, at: usize, worlds: &[World], depth: usize) -> bool {
        depth <= self.proof.steps().len()
            && (1..=worlds.len()).rev().any(|end| self.holds_in_last(at, &worlds[..end], depth))
    }

    fn holds_in_last(&self, at: usize, worlds: &[World], depth: usize) -> bool {
        let (steps, world) = (self.proof.steps(), worlds[worlds.len() - 1]);
        let (step, model) = (&steps[at], self.program.model(world.given));
        if step.fact().is_some_and(|fact| self.program.is_beaten(literal_of(fact), model)) {
            return false;
        }
        match step {
            Step::Asserted(_) => self.asserted & conclusion(step) != 0,
            Step::Assumed(_) => world.assumed & conclusion(step) != 0,
            Step::Condition(_) => at > 0,
            Step::Lemma { fact, contradiction, .. } => {
                self.refutes(literal_of(fact) ^ 1, *contradiction, worlds, depth)
            }
            _ => {
                let premises =
                    step.premises().iter().fold(0, |all, &at| all | conclusion(&steps[at]));
                let line = step.rule().map_or(0, |rule| {
                    rule.source().rsplit(':').next().and_then(|it| it.parse().ok()).expect("a line")
                });
                let is_instance = self.program.instances.iter().any(|rule| {
                    (rule.line, rule.body | rule.told, rule.head)
                        == (line, premises, conclusion(step))
                        && rule.told & !world.given.told == 0
                        && rule.conditions.iter().all(|condition| condition.holds(model))
                });
                (is_instance || step.rule().is_none() && is_contradictory(premises))
                    && step.premises().iter().all(|&premise| self.holds(premise, worlds, depth + 1))
            }
        }
    }

    /// Whether assuming a fact gives a contradiction, and the step at `at` proves it.
    fn refutes(&self, assumption: Literal, at: usize, worlds: &[World], depth: usize) -> bool {
        let outer = worlds[worlds.len() - 1];
        let (fact, others) = (1 << assumption, outer.given.lemmas & !(1 << (assumption ^ 1)));
        let inner = self.lemmas_under(at);
        // A view shows what the user assumes, and not what `prove` does.
        let refutations = self.refutations.iter().filter(|it| it.0 == assumption);
        let mut additions =
            refutations.map(|&(_, asserted)| (fact | asserted, 0)).chain([(0, fact)]);
        matches!(self.proof.steps()[at], Step::Contradiction { .. })
            && additions.any(|(told, supposed)| {
                let given =
                    Given { told: outer.given.told | told, lemmas: others | inner | supposed };
                let world = World { given, assumed: outer.assumed | told | supposed };
                is_contradictory(self.program.model(given))
                    && self.holds(at, &[worlds, &[world]].concat(), depth + 1)
            })
    }

    /// The lemmas that a step uses, but not those that only they use.
    fn lemmas_under(&self, at: usize) -> Set {
        let (steps, mut lemmas) = (self.proof.steps(), 0);
        let (mut unvisited, mut is_visited) = (vec![at], vec![false; steps.len()]);
        while let Some(at) = unvisited.pop() {
            match &steps[at] {
                _ if std::mem::replace(&mut is_visited[at], true) => {}
                step @ Step::Lemma { .. } => lemmas |= conclusion(step),
                step => unvisited.extend(step.premises()),
            }
        }
        lemmas
    }
}
