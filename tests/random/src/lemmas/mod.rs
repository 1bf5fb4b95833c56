//! Random scripts that mix assumptions, `prove`, retraction and transactions, on programs with `!`,
//! aggregates and partitions, and on bases that may already be contradictory.
//!
//! After each step, every answer is compared with the reference's model, and every fact, lemma and
//! contradiction must have a proof that the reference accepts.

mod proofs;
mod stack;

use std::panic::{AssertUnwindSafe, catch_unwind};

use allog::__private::{Engine, Frame, RelationId, reason};
use allog::{Error, Proof, Verdict};
use allog_reference::clauses::{FACTS, FALSE, Literal, Set, is_contradictory, members};
use allog_reference::mixed::{Given, Mixed};
use fastrand::Rng;

use crate::case::effort;
use crate::negation::{literal_of, locate, show, tolerating};
use crate::subject::Untyped;
use proofs::{Checker, World};
use stack::Stack;

pub struct Case {
    pub seed: u64,
    pub attempt: u64,
    pub new: fn() -> Box<dyn Untyped>,
}

impl Case {
    pub fn scripts(&self) {
        let program = Mixed::new(self.seed, self.attempt);
        for round in 0..40 * effort() {
            let (mut rng, mut log) = (Rng::with_seed(self.seed << 20 ^ round), String::new());
            let (mut subject, stack) = ((self.new)(), Stack::new());
            subject.untyped().set_ceiling((round % 3 == 2).then_some(round % 10));
            let mut base = Base { program: &program, subject, stack, refutations: Vec::new() };
            if catch_unwind(AssertUnwindSafe(|| base.roam(&mut rng, &mut log))).is_err() {
                panic!("seed {}, round {round}:\n{}\n{log}", self.seed, program.text);
            }
        }
    }
}

/// A base, beside the reference's account of it.
struct Base<'a> {
    program: &'a Mixed,
    subject: Box<dyn Untyped>,
    stack: Stack,
    /// Each assumption that was ever refuted, with what had been asserted under it.
    refutations: Vec<(Literal, Set)>,
}

impl Base<'_> {
    fn copy(&self) -> Self {
        let (stack, refutations) = (self.stack.clone(), self.refutations.clone());
        Self { program: self.program, subject: self.subject.copy(), stack, refutations }
    }

    /// Makes a call, and drops the levels that it has refuted.
    fn call<T, E: Into<Error>>(
        &mut self,
        fact: Literal,
        method: impl FnOnce(&mut Engine, RelationId, &[Frame]) -> Result<T, E>,
    ) -> Option<T> {
        let engine = self.subject.untyped().ready().expect("it has no budget");
        let (id, row) = locate(engine, fact);
        let result = match method(engine, id, &row).map_err(E::into) {
            Err(Error::Unsound { .. }) => None,
            result => tolerating(result),
        };
        for refuted in reason::news(engine).refuted.iter().map(literal_of) {
            self.refutations
                .push((refuted, self.stack.refute(refuted, self.program.by_dependency)));
        }
        result
    }

    fn given(&mut self) -> Given {
        let lemmas = reason::lemmas(self.subject.untyped());
        let lemmas = lemmas.iter().fold(0, |set, fact| set | 1 << literal_of(fact));
        Given { told: self.stack.asserted() | self.stack.assumed(), lemmas }
    }

    fn roam(&mut self, rng: &mut Rng, log: &mut String) {
        // A few facts that come up again and again meet each other more often than all would.
        let favourites = Vec::from_iter((0..rng.usize(3..9)).map(|_| rng.usize(..2 * FACTS)));
        let mut transactions = Vec::new();
        for _ in 0..24 {
            let mut fact =
                favourites[rng.usize(..favourites.len())] ^ usize::from(rng.u8(..8) == 0);
            let mut note = |verb: &str, fact| *log += &format!("{verb} {};\n", show(fact));
            match rng.u8(..100) {
                0..22 => {
                    note("assert", fact);
                    self.stack.update(fact, true);
                    self.call(fact, Engine::assert);
                }
                22..42 => {
                    let asserted = Vec::from_iter(members(self.stack.asserted()));
                    fact = rng.choice(asserted).filter(|_| rng.u8(..4) > 0).unwrap_or(fact);
                    note("retract", fact);
                    self.stack.update(fact, false);
                    self.call(fact, Engine::retract);
                }
                42..70 => {
                    note("assume", fact);
                    self.assume(fact);
                }
                70..80 => {
                    note("prove", fact);
                    self.prove(fact);
                }
                80..85 => {
                    note("ask", fact);
                    self.call(fact, reason::truth);
                }
                85..93 => {
                    *log += "pop;\n";
                    let popped = reason::pop(self.subject.untyped().start()).ok();
                    assert_eq!(popped.as_ref().map(literal_of), self.stack.pop());
                }
                93..96 => {
                    *log += "begin;\n";
                    self.subject.untyped().start().begin();
                    transactions.push(self.stack.clone());
                }
                96..98 if transactions.pop().is_some() => {
                    *log += "commit;\n";
                    self.subject.untyped().commit().unwrap();
                }
                _ => {
                    *log += "rollback;\n";
                    self.subject.untyped().roll_back();
                    transactions.pop().into_iter().for_each(|stack| self.stack = stack);
                }
            }
            self.copy().audit();
        }
    }

    /// A refutation must leave its lemma, unless a `!` or an aggregate could be in the way.
    fn assume(&mut self, fact: Literal) {
        let (before, refuted) = (self.given(), self.refutations.len());
        self.stack.assume(fact);
        self.call(fact, reason::assume);
        let is_plain = before.lemmas == 0 && !self.program.feeds_a_condition(fact ^ 1);
        if is_plain && self.refutations[refuted..] == [(fact, 0)] {
            let Given { told, lemmas } = self.given();
            assert!((told | lemmas) >> (fact ^ 1) & 1 == 1, "the refutation has left no lemma");
        }
    }

    /// A verdict stays as a lemma, which the audit checks, or else followed already.
    fn prove(&mut self, fact: Literal) {
        let before = self.given();
        let proved = match self.call(fact, |it, id, row| reason::prove(it, id, row, 2)) {
            Some(Verdict::Proved) => fact,
            Some(Verdict::Disproved) => fact ^ 1,
            _ => return,
        };
        if before.lemmas == 0 && !self.program.feeds_a_condition(proved) {
            let given = self.given();
            assert!(self.program.model(given) >> proved & 1 == 1, "the verdict is not kept");
        }
    }

    /// The facts that queries find, once they have nothing more to refute.
    fn known(&mut self) -> Set {
        loop {
            let (refuted, mut known) = (self.refutations.len(), 0);
            for fact in 0..2 * FACTS {
                // A new contradiction is reported once, in place of the answer.
                let holds =
                    std::iter::repeat_with(|| self.call(fact, Engine::holds)).flatten().next();
                known |= Set::from(holds == Some(true)) << fact;
            }
            if self.refutations.len() == refuted {
                return known;
            }
        }
    }

    fn audit(&mut self) {
        let (known, given) = (self.known(), self.given());
        let open =
            Vec::from_iter(reason::assumptions(self.subject.untyped()).iter().map(literal_of));
        assert_eq!(open, self.stack.assumptions());
        let model = self.program.model(given);
        assert_eq!(show_all(known & !model), "", "these do not follow");
        let due = if self.program.is_lazy { model & (given.told | given.lemmas) } else { model };
        assert_eq!(show_all(due & !FALSE & !known), "", "these are missing");

        let engine = self.subject.untyped().start();
        let contradictions =
            tolerating(reason::contradictions(engine, usize::MAX)).unwrap_or_default();
        contradictions.iter().for_each(|proof| self.check(proof));
        if !self.program.is_lazy {
            assert_eq!(!contradictions.is_empty(), is_contradictory(model));
            let may_stand = self.program.by_dependency || open.is_empty();
            assert!(
                contradictions.is_empty() || may_stand,
                "an assumption survives a contradiction"
            );
        }
        for fact in members(known) {
            if let Some(proof) = self.call(fact, reason::why).flatten() {
                assert_eq!(proof.steps()[0].fact().map(literal_of), Some(fact));
                self.check(&proof);
            } else {
                assert!(self.program.is_lazy, "{} has no proof", show(fact));
            }
        }
    }

    fn check(&mut self, proof: &Proof) {
        let world = World { given: self.given(), assumed: self.stack.assumed() };
        let (program, asserted) = (self.program, self.stack.asserted());
        let checker = Checker { program, proof, asserted, refutations: &self.refutations };
        assert!(checker.is_valid(world), "this is no proof:\n{proof}");
    }
}

fn show_all(set: Set) -> String {
    Vec::from_iter(members(set).map(show)).join(", ")
}
