//! Small random programs that mix classical negation with all that makes a base non-monotone: `!`,
//! aggregates, least values and `#[asserted]` views. Some have partitions or `<-` rules too.
//!
//! They have the relations and the two frames of [`crate::clauses`], so every rule can be written
//! out without variables and a model is a set of bits.

use std::fmt::Write;

use fastrand::Rng;

use crate::clauses::{
    ARITIES, Atom, FACTS, FALSE, GROUNDINGS, Literal, Set, is_path, literal, members, parts,
};

/// The relation with two columns, which may be functional or keep its least value.
const PAIRS: usize = 4;
/// The relation that has the `#[asserted]` view `told`.
const VIEWED: usize = 2;
/// Each relation and its opposite.
const SIDES: usize = 2 * ARITIES.len();

/// The facts that were put in a base.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Given {
    /// Asserted or assumed, which an `#[asserted]` view shows.
    pub told: Set,
    /// Learnt by a refutation, which it does not.
    pub lemmas: Set,
}

/// A `!` or an aggregate with its test: of the literals `among`, a number in `counts` hold.
#[derive(Clone, Copy)]
pub struct Condition {
    among: Set,
    /// A bit for each number that passes.
    counts: u8,
}

impl Condition {
    /// Whether it passes in a model.
    pub fn holds(self, model: Set) -> bool {
        self.counts >> (self.among & model).count_ones() & 1 == 1
    }
}

/// A rule without variables.
pub struct Instance {
    /// The line of the rule, or 0 for `#[functional]`.
    pub line: usize,
    /// The premises that must follow.
    pub body: Set,
    /// Those that it reads through the view.
    pub told: Set,
    /// Its other steps.
    pub conditions: Vec<Condition>,
    /// One literal, or [`FALSE`].
    pub head: Set,
}

/// A program.
pub struct Mixed {
    /// Its source.
    pub text: String,
    /// All instances of its rules.
    pub instances: Vec<Instance>,
    /// Whether a `<-` rule or a partition can keep a conclusion waiting.
    pub is_lazy: bool,
    /// `#![backtrack(dependency)]`
    pub by_dependency: bool,
    /// Whether the relation with two columns is a `#[min]`.
    keeps_least: bool,
    /// The stratum of each relation and of each opposite.
    strata: [u8; SIDES],
}

/// The position of a literal's relation among the [`SIDES`].
fn side(literal: Literal) -> usize {
    let (relation, negated, _) = parts(literal);
    2 * relation + usize::from(negated)
}

impl Mixed {
    /// The program of a seed. Each `attempt` gives another of the same kind, for when the compiler
    /// rightly refuses one for negating what may be incomplete.
    pub fn new(seed: u64, attempt: u64) -> Self {
        let mut rng = Rng::with_seed(Rng::with_seed(seed).u64(..).wrapping_add(attempt));
        let (by_dependency, has_partitions, runs_backward) =
            (seed % 2 == 1, seed % 8 >= 6, matches!(seed % 8, 4 | 5));
        let order = if by_dependency { "dependency" } else { "chronological" };
        let mut program = Self {
            text: format!("#![explain]\n#![backtrack({order})]\npub struct Rules;\n"),
            instances: Vec::new(),
            is_lazy: has_partitions || runs_backward,
            by_dependency,
            keeps_least: !has_partitions && rng.u8(..4) == 0,
            strata: std::array::from_fn(|_| rng.u8(..3)),
        };
        program.declare(&mut rng);
        if has_partitions {
            let slots = ["p0", "p1", "p2", "p3", "p3(1)", "p4", "p4(0)"];
            for name in ["near", "far"] {
                let [one, other] = [&slots[..3], &slots[3..]].map(|it| it[rng.usize(..it.len())]);
                program.text += &format!("partition {name} {{ {one}, {other} }}\n");
            }
        }
        // What has no rules is never incomplete, so the attempts come to an end.
        let lowest_head = u8::from(attempt >= 8);
        let highest_negated = if attempt >= 8 { 0 } else { u8::MAX };
        for number in 0..rng.usize(6..=9) {
            let mut rules = std::iter::repeat_with(|| Rule::random(&mut rng, number)).take(500);
            let rule = rules.find(|rule| program.admits(rule, lowest_head, highest_negated));
            rule.into_iter().for_each(|rule| program.add(&rule, runs_backward, &mut rng));
        }
        program
    }

    fn declare(&mut self, rng: &mut Rng) {
        self.text += "relation frame(u8);\nframe(0); frame(1);\n";
        for (relation, &arity) in ARITIES.iter().enumerate() {
            if relation == PAIRS && self.keeps_least {
                self.text += "#[min] ";
            } else if relation == PAIRS && rng.bool() {
                self.text += "#[functional] ";
                self.instances.extend((0..2).map(|frame| Instance {
                    line: 0,
                    body: (0..2).map(|it| 1 << literal(PAIRS, false, &[frame, it])).sum(),
                    told: 0,
                    conditions: Vec::new(),
                    head: FALSE,
                }));
            }
            let columns = vec!["u8"; arity].join(", ");
            writeln!(self.text, "relation p{relation}({columns});").expect("it is a string");
        }
        writeln!(self.text, "#[asserted(p{VIEWED})] relation told(u8);").expect("it is a string");
    }

    /// Whether a rule keeps the program stratified.
    fn admits(&self, rule: &Rule, lowest_head: u8, highest_negated: u8) -> bool {
        let stratum = |atom: &Atom| self.strata[2 * atom.0 + usize::from(atom.1)];
        let head = rule.head.as_ref().map_or(u8::MAX, stratum);
        let is_ranked = |atom: &Atom| self.keeps_least && (atom.0, atom.1) == (PAIRS, false);
        let is_below = |atom: &Atom| stratum(atom) < head;
        let mut negated = rule.absent.iter().chain(rule.counted.iter().map(|it| &it.0));
        let is_void = |absent: &Atom| rule.body.iter().any(|it| it.text() == absent.text());
        head >= lowest_head
            && !rule.absent.as_ref().is_some_and(is_void)
            && rule.body.iter().all(|it| is_below(it) || stratum(it) == head && !is_ranked(it))
            && negated.all(|it| is_below(it) && stratum(it) <= highest_negated)
    }

    fn add(&mut self, rule: &Rule, runs_backward: bool, rng: &mut Rng) {
        let (head, path) = (rule.head.as_ref().map_or("false".into(), Atom::text), rule.path());
        let is_ranked = |it: &&Atom| self.keeps_least && it.0 == PAIRS;
        let goal = rule.head.as_ref().filter(|it| runs_backward && !is_ranked(it));
        let given = goal.map(|head| head.2.iter().copied().take(1).collect());
        self.text += &if given.is_some_and(|given| is_path(&rule.body, given)) {
            format!("{head} <- {path};\n")
        } else if rng.bool() && is_path(&rule.body[1..], rule.body[0].2.clone()) {
            format!("{path} -> {head};\n")
        } else {
            format!("{head} :- {path};\n")
        };
        let line = self.text.lines().count();
        self.instances.extend(GROUNDINGS.map(|frames| rule.ground(line, frames)));
    }

    /// All that follows from some facts, with [`FALSE`] if a rule concludes it.
    pub fn model(&self, given: Given) -> Set {
        let mut model = 0;
        for stratum in (0..3).chain([u8::MAX]) {
            let is_here = |&literal: &Literal| self.strata[side(literal)] == stratum;
            let here: Set = match stratum {
                u8::MAX => FALSE,
                _ => (0..2 * FACTS).filter(is_here).map(|literal| 1 << literal).sum(),
            };
            model |= (given.told | given.lemmas) & here;
            while let Some(rule) = self.instances.iter().find(|rule| {
                rule.head & here & !model != 0
                    && rule.body & !model == 0
                    && rule.told & !given.told == 0
                    && rule.conditions.iter().all(|condition| condition.holds(model))
            }) {
                model |= rule.head;
            }
            let beaten = members(model).filter(|&literal| self.is_beaten(literal, model));
            model &= !beaten.map(|literal| 1 << literal).sum::<Set>();
        }
        model
    }

    /// Whether a model has a lesser value that keeps a literal out.
    pub fn is_beaten(&self, fact: Literal, model: Set) -> bool {
        match parts(fact) {
            (PAIRS, false, row) if self.keeps_least && row[1] == 1 => {
                model >> literal(PAIRS, false, &[row[0], 0]) & 1 == 1
            }
            _ => false,
        }
    }

    /// Whether rules lead from a literal's relation to a `!`, an aggregate or a least value.
    pub fn feeds_a_condition(&self, fact: Literal) -> bool {
        let sides = |set: Set| members(set).fold(0_u16, |sides, it| sides | 1 << side(it));
        let mut reached: u16 = 1 << side(fact);
        while let Some(rule) = (self.instances.iter())
            .find(|it| sides(it.body | it.told) & reached != 0 && sides(it.head) & !reached != 0)
        {
            reached |= sides(rule.head);
        }
        let mut conditions = self.instances.iter().flat_map(|rule| &rule.conditions);
        conditions.any(|condition| sides(condition.among) & reached != 0)
            || self.keeps_least && reached >> (2 * PAIRS) & 1 == 1
    }
}

/// A rule over the variables `x` and `y`.
struct Rule {
    /// Without one it concludes `false`.
    head: Option<Atom>,
    body: Vec<Atom>,
    /// A step `told(t)`.
    told: Option<Atom>,
    /// A step `!r(…)`.
    absent: Option<Atom>,
    /// Steps `n = count { r(t, _) }, n == k`.
    counted: Option<(Atom, u8)>,
}

impl Rule {
    /// The first rules of a program have one kind of step each, so that none is left to chance.
    fn random(rng: &mut Rng, number: usize) -> Self {
        let length = [1, 1, 1, 2, 2][rng.usize(..5)];
        let body = Vec::from_iter((0..length).map(|_| Atom::random(rng, &[0, 1, 2, 2, 2, 3])));
        let bound = body.iter().flat_map(|atom| atom.2.iter().copied());
        let terms = Vec::from_iter(bound.chain([rng.u8(..2)]));
        let term = |rng: &mut Rng| terms[rng.usize(..terms.len())];
        let head = (number > 0 && rng.u8(..4) > 0).then(|| Atom::random(rng, &terms));
        let absent = (number == 0 || rng.u8(..3) == 0).then(|| Atom::random(rng, &terms));
        let counted = (number == 1 || rng.u8(..10) == 0)
            .then(|| (Atom(PAIRS, rng.bool(), vec![term(rng), 0]), rng.u8(..3)));
        let told = (number == 2).then(|| Atom(VIEWED, false, vec![term(rng)]));
        Self { head, body, told, absent, counted }
    }

    fn path(&self) -> String {
        let mut steps = Vec::from_iter(self.body.iter().map(Atom::text));
        steps.extend(self.told.iter().map(|it| it.text().replace(&format!("p{VIEWED}"), "told")));
        steps.extend(self.absent.iter().map(|atom| format!("!{}", atom.text())));
        steps.extend(self.counted.iter().map(|(atom, count)| {
            format!("n = count {{ {} }}, n == {count}", atom.text().replace(", 0)", ", _)"))
        }));
        steps.join(", ")
    }

    fn ground(&self, line: usize, frames: [u8; 4]) -> Instance {
        let set = |atom: &Atom| -> Set { 1 << atom.ground(frames) };
        let absent = self.absent.iter().map(|atom| Condition { among: set(atom), counts: 1 });
        let counted = self.counted.iter().map(|(atom, count)| Condition {
            among: set(atom) | set(&Atom(atom.0, atom.1, vec![atom.2[0], 1])),
            counts: 1 << count,
        });
        Instance {
            line,
            body: self.body.iter().fold(0, |all, atom| all | set(atom)),
            told: self.told.as_ref().map_or(0, set),
            conditions: absent.chain(counted).collect(),
            head: self.head.as_ref().map_or(FALSE, set),
        }
    }
}
