//! Makes random programs whose one output asks for little of the relations below it.
//!
//! The relations stand in layers of one or two. A rule reads its own layer and those below, and
//! negates or aggregates only those below. Sums end in a `%` or a bound, so every model is finite.

use allog_reference::print;
use allog_reference::tree::{
    Arrow, Atom, Comparison, Expr, Fact, Function, Order, Program, Relation, RelationId, Rule,
    Step, Term, Var,
};
use allog_reference::value::{Type, Value};
use fastrand::Rng;

/// Constants and loaded facts have numbers below this.
pub const VALUES: i64 = 7;

/// The arities of the first relations, which have no rules.
const BASE: [usize; 4] = [2, 1, 2, 3];

pub struct Queried {
    /// Its last relation is the output.
    pub program: Program,
    pub inputs: Vec<RelationId>,
    pub text: String,
}

impl Queried {
    /// Programs with an odd seed ask for magic sets.
    pub fn new(seed: u64, attempt: u64) -> Self {
        let rng = Rng::with_seed(seed << 16 | attempt);
        let mut it =
            Generator { rng, program: Program::default(), layer: 0, bound: Vec::new(), vars: 0 };
        BASE.into_iter().for_each(|arity| it.declare(arity));
        let mut inputs = Vec::from_iter(0..BASE.len());
        for _ in 0..it.rng.usize(2..5) {
            it.add_layer();
            inputs.extend(it.chance(15).then_some(it.layer));
        }
        it.layer = it.program.relations.len();
        it.declare(2);
        it.program.relations[it.layer].output = true;
        for _ in 0..it.rng.usize(1..3) {
            it.add_rule(it.layer, 0);
        }
        let pragma = if seed % 2 == 1 { ".pragma \"magic-transform\" \"*\"\n" } else { "" };
        let names = print::list(&inputs, |id| format!("r{id}"));
        let text = format!("{pragma}{}.input {names}\n", print::souffle(&it.program));
        Self { program: it.program, inputs, text }
    }
}

struct Generator {
    rng: Rng,
    program: Program,
    /// The first relation of the layer that is being given rules.
    layer: RelationId,
    /// The variables that the rule has bound so far, and how many it has in all.
    bound: Vec<Var>,
    vars: usize,
}

impl Generator {
    fn chance(&mut self, percent: u32) -> bool {
        self.rng.u32(..100) < percent
    }

    fn arity(&self, relation: RelationId) -> usize {
        self.program.relations[relation].columns.len()
    }

    fn declare(&mut self, arity: usize) {
        let columns = vec![Type::Signed; arity];
        self.program.relations.push(Relation { columns, ..Relation::default() });
    }

    fn add_layer(&mut self) {
        self.layer = self.program.relations.len();
        let (arity, is_recursive) = (self.rng.usize(2..4), self.chance(75));
        for _ in 0..1 + usize::from(is_recursive && self.chance(30)) {
            self.declare(arity);
        }
        for head in self.layer..self.program.relations.len() {
            self.add_rule(head, 0);
            let premises = 1 + usize::from(self.chance(20));
            self.add_rule(head, if is_recursive { premises } else { 0 });
            if self.chance(15) {
                let row = (0..arity).map(|_| self.constant()).collect();
                self.program.facts.push(Fact(head, row));
            }
        }
    }

    fn constant(&mut self) -> Value {
        Value::Number(self.rng.i64(0..VALUES))
    }

    fn known(&mut self) -> Var {
        self.bound[self.rng.usize(..self.bound.len())]
    }

    fn fresh(&mut self) -> Var {
        self.vars += 1;
        self.vars - 1
    }

    /// A relation of a lower layer, most often the nearest.
    fn lower(&mut self) -> RelationId {
        match self.rng.u32(..10) {
            0..4 => self.layer - 1,
            4..8 => self.rng.usize(..BASE.len()),
            _ => self.rng.usize(..self.layer),
        }
    }

    /// A proposition that joins with what is bound in one column. Its other variables are new.
    fn atom(&mut self, relation: RelationId) -> Atom {
        let columns = 0..self.arity(relation);
        let joined = self.rng.usize(columns.clone());
        let term = |column| match column == joined && !self.bound.is_empty() {
            true => Term::Var(self.known()),
            false if !self.bound.is_empty() && self.chance(12) => Term::Const(self.constant()),
            false => Term::Var(self.fresh()),
        };
        Atom { relation, view: None, terms: columns.map(term).collect() }
    }

    fn query(&mut self, relation: RelationId) -> Step {
        let atom = self.atom(relation);
        self.bound.extend(atom.vars());
        Step::Query(atom)
    }

    fn add_rule(&mut self, relation: RelationId, premises: usize) {
        (self.bound, self.vars) = (Vec::new(), 0);
        let mut body = Vec::new();
        for _ in 0..premises {
            let member = self.rng.usize(self.layer..self.program.relations.len());
            body.push(self.query(member));
        }
        if premises == 0 {
            let start = self.rng.usize(..BASE.len());
            body.push(self.query(start));
        }
        let lower = self.lower();
        body.push(self.query(lower));
        for _ in 0..self.rng.usize(..3) {
            let step = self.further_step();
            body.push(step);
        }
        let mut terms: Vec<_> =
            (0..self.arity(relation)).map(|_| Term::Var(self.known())).collect();
        if premises > 0 {
            let column = self.layer % terms.len();
            terms[column] = self.carry(body[0].atoms()[0].terms[column].clone(), &mut body);
        } else if self.chance(10) {
            terms[0] = Term::Const(self.constant());
        }
        let heads = vec![Atom { relation, view: None, terms }];
        let (arrow, written) = (Arrow::Datalog, Order::Shuffled(self.rng.u64(..)));
        self.program.rules.push(Rule { arrow, heads, making: None, body, written });
    }

    /// What a recursion makes of an argument of its premise: the same, the next, or another.
    fn carry(&mut self, argument: Term, body: &mut Vec<Step>) -> Term {
        let Term::Var(var) = argument else { return argument };
        let (operator, comparison, end) = match self.rng.u32(..10) {
            0..5 => return argument,
            5..7 => ('+', Comparison::Lt, VALUES),
            7 => ('-', Comparison::Gt, -2),
            _ => return Term::Var(self.known()),
        };
        body.push(Step::Compare(argument, comparison, Term::Const(Value::Number(end))));
        Term::Computed(binary(Expr::Var(var), operator, self.rng.i64(1..3)))
    }

    fn further_step(&mut self) -> Step {
        let (lower, known) = (self.lower(), self.known());
        match self.rng.u32(..10) {
            0..3 => self.query(lower),
            3..6 => {
                let mut atom = self.atom(lower);
                let is_new =
                    |term: &&mut Term| term.vars().iter().any(|it| !self.bound.contains(it));
                atom.terms.iter_mut().filter(is_new).for_each(|term| *term = Term::Wildcard);
                Step::Absent(atom)
            }
            6 => Step::Compare(Term::Var(known), Comparison::Ne, Term::Const(self.constant())),
            7 => {
                let result = self.fresh();
                self.bound.push(result);
                Step::Let(result, binary(binary(Expr::Var(known), '+', 3), '%', VALUES))
            }
            _ => {
                let (atom, result) = (self.atom(lower), self.fresh());
                // In Soufflé's dialect, a variable of the value hides an outer one of that name.
                let own = atom.vars().into_iter().find(|var| !self.bound.contains(var));
                let value = own.map_or(Expr::Number(1), Expr::Var);
                self.bound.push(result);
                Step::Aggregate(result, Function::Max, Some(value), vec![Step::Query(atom)])
            }
        }
    }
}

fn binary(left: Expr, operator: char, right: i64) -> Expr {
    Expr::Binary(Box::new(left), operator, Box::new(Expr::Number(right)))
}
