//! Random programs with classical negation, against a truth table and the paper's two figures.

use std::collections::HashMap;

use allog::__private::{Engine, Frame, RelationId, reason};
use allog::{Error, Fact, Proof, Step, Truth, Value, Verdict};
use allog_reference::clauses::{self, Clauses, FACTS, FALSE, Literal, Set, is_contradictory};
use allog_reference::print::list;
use fastrand::Rng;

use crate::case::effort;
use crate::subject::Untyped;

/// A base, with the literals that the user has put in it.
struct Base {
    subject: Box<dyn Untyped>,
    /// For the bottom and for each open level, what is asserted up to there.
    asserted: Vec<Set>,
    assumed: Vec<Literal>,
    /// The calls so far, for the report of a failure.
    log: String,
}

pub fn literal_of(fact: &Fact) -> Literal {
    let frame = |value: &Value| u8::from(*value == Value::Integer(1));
    let row = Vec::from_iter(fact.values.iter().map(frame));
    clauses::literal(fact.relation[1..].parse().unwrap(), fact.negated, &row)
}

/// A literal as a command would write it.
pub fn show(literal: Literal) -> String {
    let (relation, negated, row) = clauses::parts(literal);
    format!("{}p{relation}({})", if negated { "~" } else { "" }, list(row, |frame| frame))
}

/// The relation and the row of a literal.
pub fn locate(engine: &mut Engine, literal: Literal) -> (RelationId, Vec<Frame>) {
    let (relation, negated, row) = clauses::parts(literal);
    let wanted = format!("{}p{relation}", if negated { "~" } else { "" });
    let schema = engine.schema();
    let id = schema.visible().find(|(_, it)| it.name == wanted).unwrap().0;
    let frame = |(column, value): (&allog::__private::Column, u8)| {
        // Every domain holds words, so its position is also its number among those.
        engine.frames_mut().words_mut(column.domain).intern(value.into())
    };
    (id, schema.relations[id].columns.iter().zip(row).map(frame).collect())
}

/// A contradiction is no failure here.
pub fn tolerating<T>(result: Result<T, Error>) -> Option<T> {
    match result {
        Err(Error::Contradiction(_)) => None,
        result => Some(result.unwrap()),
    }
}

impl Base {
    fn call<T, E: Into<Error>>(
        &mut self,
        name: &str,
        literal: Literal,
        method: impl FnOnce(&mut Engine, RelationId, &[Frame]) -> Result<T, E>,
    ) -> Option<T> {
        if !name.is_empty() {
            self.log += &format!("{name} {}\n", show(literal));
        }
        let engine = self.subject.untyped().ready().unwrap();
        let (id, row) = locate(engine, literal);
        tolerating(method(engine, id, &row).map_err(E::into))
    }

    fn copy(&self) -> Self {
        let (asserted, assumed) = (self.asserted.clone(), self.assumed.clone());
        Self { subject: self.subject.copy(), asserted, assumed, log: self.log.clone() }
    }

    fn top(&mut self) -> &mut Set {
        self.asserted.last_mut().unwrap()
    }

    fn refuted(&mut self) -> Vec<Literal> {
        reason::news(self.subject.untyped()).refuted.iter().map(literal_of).collect()
    }

    fn open(&mut self) -> Vec<Literal> {
        reason::assumptions(self.subject.untyped()).iter().map(literal_of).collect()
    }

    /// The literals that queries find.
    fn known(&mut self) -> Set {
        let mut copy = self.copy();
        // The first may only report what was loaded.
        copy.call("", 0, Engine::holds);
        (0..2 * FACTS)
            .filter(|&it| copy.call("", it, Engine::holds) != Some(false))
            .map(|it| 1 << it)
            .sum()
    }
}

pub struct Case {
    pub seed: u64,
    pub new: fn() -> Box<dyn Untyped>,
}

impl Case {
    fn each(&self, rounds: u64, test: impl Fn(&Clauses, &mut Base, &mut Rng)) {
        let program = Clauses::new(self.seed);
        for round in 0..rounds * effort() {
            let mut rng = Rng::with_seed(self.seed << 20 ^ round);
            let (mut subject, log) = ((self.new)(), String::new());
            subject.untyped().set_ceiling((round % 3 == 2).then_some(round % 10));
            let mut base = Base { subject, asserted: vec![0], assumed: Vec::new(), log };
            let run = std::panic::AssertUnwindSafe(|| test(&program, &mut base, &mut rng));
            if std::panic::catch_unwind(run).is_err() {
                panic!("seed {}:\n{}\n{}", self.seed, program.text, base.log);
            }
        }
    }

    /// Each verdict is that of figure 3, and at full depth that of the truth table.
    pub fn verdicts(&self) {
        self.each(12, |program, base, rng| {
            for literal in Vec::from_iter((0..rng.usize(..4)).map(|_| rng.usize(..2 * FACTS))) {
                base.call("assert", literal, Engine::assert);
                *base.top() |= 1 << literal;
            }
            let (given, mut memo) = (*base.top(), HashMap::new());
            let Some(entailed) = program.entailed(given) else { return };
            for depth in [0, 1, 2, 3, FACTS] {
                let found = if depth < FACTS {
                    program.figure_3(given, depth, &mut memo)
                } else {
                    entailed
                };
                assert_eq!(found & !entailed, 0);
                for goal in (0..FACTS).map(|fact| 2 * fact + rng.usize(..2)) {
                    let wanted = match (found >> goal & 1, found >> (goal ^ 1) & 1) {
                        (1, _) => Verdict::Proved,
                        (_, 1) => Verdict::Disproved,
                        _ => Verdict::Unknown,
                    };
                    let mut copy = base.copy();
                    let verdict =
                        copy.call("", goal, |it, id, row| reason::prove(it, id, row, depth));
                    assert_eq!(
                        verdict,
                        Some(wanted),
                        "{:?} at depth {depth}",
                        clauses::parts(goal)
                    );
                    // A search that decides nothing leaves the base fit for the next.
                    if wanted == Verdict::Unknown {
                        let again = base
                            .call("prove", goal, |it, id, row| reason::prove(it, id, row, depth));
                        assert_eq!(again, verdict);
                    }
                    let kept = found & (3 << (goal & !1));
                    if !program.is_lazy {
                        assert_eq!(copy.known(), program.close(given | kept));
                    }
                    clauses::members(kept).for_each(|it| check_why(program, &mut copy, it));
                }
            }
        });
    }

    /// `assume`, `assert` and `pop` do what figure 2 says, and a rollback undoes any of them.
    pub fn stack(&self) {
        self.each(30, |program, base, rng| {
            if program.is_lazy || program.by_dependency {
                return roam(program, base, rng);
            }
            let mut saved = Vec::new();
            for _ in 0..25 {
                let literal = rng.usize(..2 * FACTS);
                match rng.u8(..100) {
                    0..40 => {
                        base.call("assume", literal, reason::assume);
                        let below = *base.top();
                        base.asserted.push(below | 1 << literal);
                        base.assumed.push(literal);
                        cascade(program, base);
                    }
                    40..55 if !base.assumed.is_empty() => {
                        base.call("assert", literal, Engine::assert);
                        *base.top() |= 1 << literal;
                        cascade(program, base);
                    }
                    55..75 => {
                        base.log += "pop\n";
                        let popped = reason::pop(base.subject.untyped().start()).ok();
                        assert_eq!(popped.as_ref().map(literal_of), base.assumed.pop());
                        base.asserted.truncate(base.assumed.len() + 1);
                    }
                    75..85 => {
                        base.log += "begin\n";
                        base.subject.untyped().start().begin();
                        saved.push((base.asserted.clone(), base.assumed.clone()));
                    }
                    85..92 if saved.pop().is_some() => {
                        base.log += "commit\n";
                        base.subject.untyped().commit().unwrap();
                    }
                    _ => {
                        base.log += "roll back\n";
                        base.subject.untyped().roll_back();
                        saved.pop().into_iter().for_each(|it| (base.asserted, base.assumed) = it);
                    }
                }
                assert_eq!(base.open(), base.assumed);
                assert_eq!(base.known(), program.close(*base.top()) & !FALSE);
            }
        });
    }

    /// Whatever is assumed, proved and retracted, all that is known follows from what is left.
    pub fn lemmas(&self) {
        self.each(30, roam);
    }
}

/// Pops the levels that figure 2 would, and compares with what the base has refuted.
fn cascade(program: &Clauses, base: &mut Base) {
    let mut refuted = Vec::new();
    while is_contradictory(program.close(*base.top())) && !base.assumed.is_empty() {
        let assumption = base.assumed.pop().unwrap();
        base.asserted.pop();
        *base.top() |= 1 << (assumption ^ 1);
        refuted.push(assumption);
    }
    assert_eq!(base.refuted(), refuted);
}

fn roam(program: &Clauses, base: &mut Base, rng: &mut Rng) {
    for _ in 0..20 {
        let (literal, is_bottom) = (rng.usize(..2 * FACTS), base.open().is_empty());
        match rng.u8(..100) {
            0..25 if is_bottom && program.entailed(*base.top() | 1 << literal).is_some() => {
                base.call("assert", literal, Engine::assert);
                *base.top() |= 1 << literal;
            }
            25..40 if is_bottom => {
                let literal =
                    rng.choice(Vec::from_iter(clauses::members(*base.top()))).unwrap_or(literal);
                base.call("retract", literal, Engine::retract);
                *base.top() &= !(1 << literal);
            }
            40..60 => _ = base.call("assume", literal, reason::assume),
            60..70 => _ = base.call("prove", literal, |it, id, row| reason::prove(it, id, row, 2)),
            70..80 => _ = base.call("ask", literal, reason::truth).unwrap_or(Truth::Unknown),
            _ => {
                base.log += "pop\n";
                _ = reason::pop(base.subject.untyped().start());
            }
        }
        let given = base.open().into_iter().fold(*base.top(), |set, it| set | 1 << it);
        let Some(entailed) = program.entailed(given) else { continue };
        let known = base.known();
        assert_eq!(known & !entailed, 0, "something is stale");
        assert!(program.is_lazy || known == program.close(known | given), "something is missing");
        let some = Vec::from_iter(clauses::members(known));
        rng.choice(some).into_iter().for_each(|it| check_why(program, &mut base.copy(), it));
    }
}

fn check_why(program: &Clauses, base: &mut Base, literal: Literal) {
    let proof = base.call("", literal, reason::why).flatten().expect("it holds");
    assert_eq!(proof.steps()[0].fact().map(literal_of), Some(literal));
    let assumed = base.open().into_iter().fold(0, |set, it| set | 1 << it);
    let is_valid = is_valid(program, &proof, 0, (*base.top(), assumed), 0);
    assert!(is_valid, "this is no proof:\n{proof}");
}

/// Whether a step and all below it follow from what is asserted and what is assumed.
fn is_valid(program: &Clauses, proof: &Proof, at: usize, given: (Set, Set), depth: usize) -> bool {
    let (step, (asserted, mut assumed)) = (&proof.steps()[at], given);
    let set = |step: &Step| step.fact().map_or(FALSE, |fact| 1 << literal_of(fact));
    let premises = step.premises().iter().fold(0, |all, &at| all | set(&proof.steps()[at]));
    let line = step
        .rule()
        .map_or(0, |rule| rule.source().split(':').next_back().unwrap().parse().unwrap());
    let is_instance = (program.instances.iter())
        .any(|rule| (rule.line, rule.body, rule.head) == (line, premises, set(step)));
    let holds = match step {
        Step::Asserted(_) => asserted & set(step) != 0,
        Step::Assumed(_) => assumed & set(step) != 0,
        Step::Lemma { fact, .. } => {
            assumed |= 1 << (literal_of(fact) ^ 1);
            premises == FALSE
        }
        Step::Contradiction { rule: None, .. } => is_instance || is_contradictory(premises),
        _ => is_instance,
    };
    let follows = |&at: &usize| is_valid(program, proof, at, (asserted, assumed), depth + 1);
    holds && depth <= proof.steps().len() && step.premises().iter().all(follows)
}
