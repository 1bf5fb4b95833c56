//! Small random programs with classical negation, and what the negation paper says they mean.
//!
//! There are two frames, 0 and 1, so every rule can be written out and every model listed.

use std::collections::HashMap;
use std::fmt::Write;

use fastrand::Rng;

/// The number of columns of `p0`, `p1` and so on.
pub const ARITIES: [usize; 5] = [0, 0, 1, 1, 2];
/// The number of facts, each of which may also be negated.
pub const FACTS: usize = 10;

/// A fact or its negation: twice its number, plus one if it is negated.
pub type Literal = usize;
/// A bit for each literal, and [`FALSE`].
pub type Set = u32;
/// A `false` head has been concluded.
pub const FALSE: Set = 1 << (2 * FACTS);

/// The literal of a relation, a sign and a row.
pub fn literal(relation: usize, negated: bool, row: &[u8]) -> Literal {
    let first: usize = ARITIES[..relation].iter().map(|arity| 1 << arity).sum();
    let offset = row.iter().fold(0, |offset, &frame| 2 * offset + usize::from(frame));
    2 * (first + offset) + usize::from(negated)
}

/// The inverse of [`literal`].
pub fn parts(literal: Literal) -> (usize, bool, Vec<u8>) {
    let (mut relation, mut offset) = (0, literal / 2);
    while offset >= 1 << ARITIES[relation] {
        offset -= 1 << ARITIES[relation];
        relation += 1;
    }
    let row = (0..ARITIES[relation]).rev().map(|bit| (offset >> bit & 1) as u8);
    (relation, literal % 2 == 1, row.collect())
}

/// The literals of a set.
pub fn members(set: Set) -> impl Iterator<Item = Literal> {
    (0..2 * FACTS).filter(move |literal| set >> literal & 1 == 1)
}

/// Whether a set holds a fact and its negation, or `false`.
pub fn is_contradictory(set: Set) -> bool {
    set & FALSE != 0 || members(set).any(|literal| set >> (literal ^ 1) & 1 == 1)
}

/// A proposition. Its terms are 0 and 1 for those frames, and 2 and 3 for `x` and `y`.
pub(crate) struct Atom(pub usize, pub bool, pub Vec<u8>);

impl Atom {
    pub fn random(rng: &mut Rng, terms: &[u8]) -> Self {
        let relation = rng.usize(..ARITIES.len());
        let terms = (0..ARITIES[relation]).map(|_| terms[rng.usize(..terms.len())]).collect();
        Self(relation, rng.u8(..3) == 0, terms)
    }

    pub fn text(&self) -> String {
        let terms = self.2.iter().map(|&term| ["0", "1", "x", "y"][usize::from(term)]);
        format!(
            "{}p{}({})",
            if self.1 { "~" } else { "" },
            self.0,
            Vec::from_iter(terms).join(", ")
        )
    }

    pub fn ground(&self, frames: [u8; 4]) -> Literal {
        literal(self.0, self.1, &Vec::from_iter(self.2.iter().map(|&it| frames[usize::from(it)])))
    }
}

/// Whether each step's frame is a constant, among the `known` variables, or bound by an earlier step.
pub(crate) fn is_path(steps: &[Atom], mut known: Vec<u8>) -> bool {
    steps.iter().all(|Atom(.., terms)| {
        let enters = terms.first().is_none_or(|frame| *frame < 2 || known.contains(frame));
        known.extend(terms);
        enters
    })
}

/// Each way to give the variables `x` and `y` a frame, as [`Atom::ground`] takes it.
pub(crate) const GROUNDINGS: [[u8; 4]; 4] =
    [[0, 1, 0, 0], [0, 1, 0, 1], [0, 1, 1, 0], [0, 1, 1, 1]];

/// A rule without variables.
pub struct Instance {
    /// The line of the rule, or 0 for `#[functional]`.
    pub line: usize,
    /// Its premises.
    pub body: Set,
    /// One literal, or [`FALSE`].
    pub head: Set,
}

/// A program.
pub struct Clauses {
    /// Its source.
    pub text: String,
    /// All instances of its rules.
    pub instances: Vec<Instance>,
    /// Whether it has `<-` rules, which find a contradiction only when they are asked.
    pub is_lazy: bool,
    /// `#![backtrack(dependency)]`
    pub by_dependency: bool,
}

impl Clauses {
    /// The program of a seed.
    pub fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let (is_lazy, by_dependency) = (seed % 4 == 1, seed % 4 == 3);
        let order = if by_dependency { "dependency" } else { "chronological" };
        let text = format!("#![explain]\n#![backtrack({order})]\npub struct Rules;\n");
        let mut program = Self { text, instances: Vec::new(), is_lazy, by_dependency };
        program.text += "relation frame(u8);\nframe(0); frame(1);\n";
        for (relation, &arity) in ARITIES.iter().enumerate() {
            if arity == 2 && rng.bool() {
                program.text += "#[functional] ";
                for frame in 0..2 {
                    let body = (0..2).map(|it| 1 << literal(relation, false, &[frame, it])).sum();
                    program.instances.push(Instance { line: 0, body, head: FALSE });
                }
            }
            let columns = vec!["u8"; arity].join(", ");
            writeln!(program.text, "relation p{relation}({columns});").expect("it is a string");
        }
        (0..rng.usize(5..=8)).for_each(|_| program.add_rule(&mut rng));
        program
    }

    fn add_rule(&mut self, rng: &mut Rng) {
        let length = [1, 1, 2, 2, 2, 3][rng.usize(..6)];
        let body = Vec::from_iter((0..length).map(|_| Atom::random(rng, &[0, 1, 2, 2, 2, 3, 3])));
        let bound = body.iter().flat_map(|atom| atom.2.iter().copied());
        let terms = Vec::from_iter(bound.chain([rng.u8(..2)]));
        let count = [0, 1, 1, 1, 1, 2, 2, 3][rng.usize(..8)];
        let heads = Vec::from_iter((0..count).map(|_| Atom::random(rng, &terms)));

        let path = Vec::from_iter(body.iter().map(Atom::text)).join(", ");
        let head = Vec::from_iter(heads.iter().map(Atom::text)).join(" | ");
        let head = if count == 0 { "false".into() } else { head };
        let given = || heads[0].2.iter().copied().take(1).collect();
        self.text += &if self.is_lazy && count == 1 && is_path(&body, given()) {
            format!("{head} <- {path};\n")
        } else if rng.bool() && is_path(&body[1..], body[0].2.clone()) {
            format!("{path} -> {head};\n")
        } else {
            format!("{head} :- {path};\n")
        };

        let line = self.text.lines().count();
        for frames in GROUNDINGS {
            let body = body.iter().fold(0, |set, atom| set | 1 << atom.ground(frames));
            self.instances.extend((count == 0).then_some(Instance { line, body, head: FALSE }));
            for (at, head) in heads.iter().enumerate() {
                let others = (0..count).filter(|&other| other != at);
                let body = others.fold(body, |set, it| set | 1 << (heads[it].ground(frames) ^ 1));
                self.instances.push(Instance { line, body, head: 1 << head.ground(frames) });
            }
        }
    }

    /// All that the rules conclude from a set.
    pub fn close(&self, mut set: Set) -> Set {
        while let Some(rule) =
            self.instances.iter().find(|rule| rule.body & !set == 0 && rule.head & set == 0)
        {
            set |= rule.head;
        }
        set
    }

    /// The literals that hold in every model of the rules and a set, if they have a model.
    pub fn entailed(&self, set: Set) -> Option<Set> {
        let choice = |bits: u32| (0..FACTS).map(|at| 1 << (2 * at as u32 + (bits >> at & 1))).sum();
        let is_model = |&model: &Set| set & !model == 0 && self.close(model) == model;
        (0..1 << FACTS).map(choice).filter(is_model).reduce(|common, model| common & model)
    }

    /// Figure 3 of the paper: the base after a search that assumes every literal in turn.
    pub fn figure_3(&self, set: Set, depth: usize, memo: &mut HashMap<(Set, usize), Set>) -> Set {
        let start = self.close(set);
        if let Some(&known) = memo.get(&(start, depth)) {
            return known;
        }
        let (mut set, mut before) = (start, None);
        while depth > 0 && before.replace(set) != Some(set) {
            for literal in 0..2 * FACTS {
                if !is_contradictory(set)
                    && is_contradictory(self.figure_3(set | 1 << literal, depth - 1, memo))
                {
                    set = self.close(set | 1 << (literal ^ 1));
                }
            }
        }
        memo.insert((start, depth), set);
        set
    }
}
