//! Makes random recursions over wide relations, whose bodies join in cycles and use records.
//!
//! A *boxed* column holds each number in a record of its own. That changes no answer, so the reference
//! evaluator, which has no records, need not know.

use allog_reference::print::list;
use allog_reference::tree::{
    Arrow, Atom, Order, Program, Relation, RelationId, Rule, Step, Term, Var,
};
use allog_reference::value::{Type, Value};
use fastrand::Rng;

/// The arities of the first relations, which are the inputs.
pub const INPUTS: [usize; 5] = [2, 1, 2, 3, 4];

pub struct Wide {
    /// Every relation after the inputs is an output.
    pub program: Program,
    pub text: String,
}

impl Wide {
    /// It has a recursion of one to three relations, and then two strata that read it.
    pub fn new(seed: u64) -> Self {
        let mut it = Generator { rng: Rng::with_seed(seed), program: Program::default(), vars: 0 };
        INPUTS.into_iter().for_each(|arity| _ = it.declare(arity));
        for size in [1 + seed % 3, 1, 1] {
            let lower = it.program.relations.len();
            let members = Vec::from_iter((0..size).map(|_| {
                let arity = it.rng.usize(if lower == INPUTS.len() { 3..5 } else { 1..5 });
                it.declare(arity)
            }));
            let recursive = if lower == INPUTS.len() { 2 } else { it.rng.usize(..2) };
            for &head in &members {
                it.add_rule(head, &[lower - 1], lower);
                for _ in 0..recursive {
                    let premises = 1 + usize::from(size > 1 && it.rng.bool());
                    let read = Vec::from_iter(
                        (0..premises).flat_map(|_| it.rng.choice(&members)).copied(),
                    );
                    it.add_rule(head, &read, lower);
                }
            }
        }
        Self { text: it.text(), program: it.program }
    }
}

struct Generator {
    rng: Rng,
    program: Program,
    /// The number of the rule's variables so far.
    vars: usize,
}

impl Generator {
    fn declare(&mut self, arity: usize) -> RelationId {
        let columns = vec![Type::Signed; arity];
        self.program.relations.push(Relation { columns, ..Relation::default() });
        self.program.relations.len() - 1
    }

    /// A proposition whose variables are bound already in about `percent` of its columns.
    fn atom(&mut self, relation: RelationId, percent: u32) -> Atom {
        let (arity, known) = (self.program.relations[relation].columns.len(), self.vars);
        let joined = self.rng.usize(..arity);
        let term = |column| match self.rng.u32(..100) {
            chance if known > 0 && (column == joined || chance < percent) => {
                Term::Var(self.rng.usize(..known))
            }
            97.. if column != joined => Term::Const(Value::Number(0)),
            _ => {
                self.vars += 1;
                Term::Var(self.vars - 1)
            }
        };
        Atom { relation, view: None, terms: (0..arity).map(term).collect() }
    }

    /// A rule that reads these relations, and then some below `lower`.
    fn add_rule(&mut self, relation: RelationId, read: &[RelationId], lower: RelationId) {
        self.vars = 0;
        let others = Vec::from_iter((0..self.rng.usize(1..4)).map(|_| self.rng.usize(..lower)));
        let atoms = Vec::from_iter(read.iter().chain(&others).map(|&id| self.atom(id, 25)));
        let mut body = Vec::from_iter(atoms.iter().cloned().map(Step::Query));
        if self.rng.u32(..4) == 0 {
            let mut atom = self.atom(3, 100);
            atom.terms[self.rng.usize(..3)] = Term::Wildcard;
            body.push(Step::Absent(atom));
        }
        // Real rules pass most columns on, so that they travel in sets or stay fixed.
        let mut vars: Vec<Var> = (0..self.vars).collect();
        self.rng.shuffle(&mut vars);
        let arity = self.program.relations[relation].columns.len();
        let term = |column: usize| match atoms[0].terms.iter().rev().nth(arity - 1 - column) {
            Some(term) if self.rng.u32(..3) > 0 => term.clone(),
            _ => Term::Var(vars[column % vars.len()]),
        };
        let heads = vec![Atom { relation, view: None, terms: (0..arity).map(term).collect() }];
        let (arrow, written) = (Arrow::Datalog, Order::Unchanged);
        self.program.rules.push(Rule { arrow, heads, making: None, body, written });
    }

    fn text(&mut self) -> String {
        let (mut lines, mut boxed) = (vec![".type Box = [value: number]".to_owned()], Vec::new());
        for (id, relation) in self.program.relations.iter().enumerate() {
            let is_input = id < INPUTS.len();
            let own = Vec::from_iter(
                relation.columns.iter().map(|_| !is_input && self.rng.u32(..6) == 0),
            );
            let columns = list(own.iter().enumerate(), |(at, &is_boxed)| {
                format!("c{at}: {}", if is_boxed { "Box" } else { "number" })
            });
            lines.push(format!(
                ".decl r{id}({columns})\n.{} r{id}",
                if is_input { "input" } else { "output" }
            ));
            boxed.push(own);
        }
        let atom = |atom: &Atom| {
            let terms = list(atom.terms.iter().zip(&boxed[atom.relation]), |(term, is_boxed)| {
                let text = match term {
                    Term::Var(var) => format!("v{var}"),
                    Term::Const(value) => format!("{value:?}"),
                    _ => "_".to_owned(),
                };
                if *is_boxed { format!("[{text}]") } else { text }
            });
            format!("r{}({terms})", atom.relation)
        };
        for rule in &self.program.rules {
            let step = |step: &Step| match step {
                Step::Query(it) => atom(it),
                other => format!("!{}", atom(other.atoms()[0])),
            };
            lines.push(format!("{} :- {}.", atom(&rule.heads[0]), list(&rule.body, step)));
        }
        lines.join("\n") + "\n"
    }
}
