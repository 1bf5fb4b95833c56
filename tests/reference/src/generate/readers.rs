//! Programs whose readers cannot simply ask for a slot: they know a later column or none, compute
//! their frame, test what a recursion passes on, or run forward. Lowering gives each a helper.

use super::Generator;
use super::rule::TRIES;
use crate::tree::{
    Arrow, Atom, Expr, Function, Order, Query, Relation, RelationId, Rule, Step, Term, Var,
};
use crate::value::Type;

/// The relations without rules: two of links, one of marks, and one that only readers join with.
const LINKS: [RelationId; 2] = [0, 1];
const MARKED: RelationId = 2;
const PICKED: RelationId = 3;

const X: Var = 0;
const Y: Var = 1;
const Z: Var = 2;

fn atom(relation: RelationId, vars: &[Var]) -> Atom {
    Atom { relation, view: None, terms: vars.iter().copied().map(Term::Var).collect() }
}

fn has(relation: RelationId, vars: &[Var]) -> Step {
    Step::Query(atom(relation, vars))
}

impl Generator {
    pub(super) fn add_readers(&mut self) {
        for arity in [2, 2, 1, 1] {
            self.numbers(0, arity);
        }
        let mut below = self.one_of(LINKS);
        for level in [1, 3] {
            let recursion = self.add_recursion(level, below);
            below = self.add_reader(level + 1, recursion, false);
            let other = self.one_of([recursion, recursion, below]);
            self.add_reader(2 * level + 1, other, level == 3);
        }
        // A wider relation, with rules of any form.
        let wide = self.numbers(6, 3);
        for recursive in [false, true] {
            let rule = (0..TRIES).find_map(|_| self.rule(Arrow::Datalog, wide, recursive));
            self.program.rules.extend(rule);
        }
        for relation in [wide, below] {
            self.add_query(relation);
        }
        let any = self.rng.usize(PICKED + 1..wide);
        self.add_query(any);
        self.add_steered(7);
    }

    /// A recursion that tests the column which it passes on, and a reader that knows that column.
    fn add_steered(&mut self, level: usize) {
        let (id, [link, other]) = (self.numbers(level, 2), [(); 2].map(|()| self.one_of(LINKS)));
        self.conclude(Arrow::Datalog, atom(id, &[X, Y]), vec![has(link, &[X, Y])]);
        let test = atom(self.one_of(LINKS), &self.one_of([[Y, Z], [X, Z], [Z, Y]]));
        let test = if self.chance(70) { Step::Absent(test) } else { Step::Query(test) };
        let body = vec![has(other, &[X, Y]), has(id, &[Y, Z]), test];
        let partner = if self.chance(40) { self.numbers(level, 2) } else { id };
        self.conclude(Arrow::Datalog, atom(partner, &[X, Z]), body);
        if partner != id {
            let body = vec![has(partner, &[X, Y]), self.test_of(Y)];
            self.conclude(Arrow::Datalog, atom(id, &[X, Y]), body);
        }
        let (reader, read) = (self.numbers(level + 1, 2), atom(id, &[Y, X]));
        let read = if self.chance(50) { Step::Absent(read) } else { Step::Query(read) };
        self.conclude(Arrow::Datalog, atom(reader, &[X, Y]), vec![has(other, &[X, Y]), read]);
    }

    fn numbers(&mut self, level: usize, arity: usize) -> RelationId {
        self.levels.push(level);
        let columns = vec![Type::Signed; arity];
        self.program.relations.push(Relation { columns, ..Relation::default() });
        self.levels.len() - 1
    }

    fn conclude(&mut self, arrow: Arrow, head: Atom, body: Vec<Step>) {
        let written = match arrow {
            Arrow::Datalog => Order::Shuffled(self.rng.u64(..)),
            _ => Order::Unchanged,
        };
        self.program.rules.push(Rule { arrow, heads: vec![head], making: None, body, written });
    }

    /// A step that says something of one variable alone.
    fn test_of(&mut self, var: Var) -> Step {
        let mut link = atom(self.one_of(LINKS), &[var, var]);
        link.terms[self.rng.usize(..2)] = match self.chance(70) {
            true => Term::Wildcard,
            false => Term::Const(self.constant(Type::Signed)),
        };
        let atom = self.one_of([link, atom(MARKED, &[var])]);
        if self.chance(60) { Step::Query(atom) } else { Step::Absent(atom) }
    }

    fn add_recursion(&mut self, level: usize, link: RelationId) -> RelationId {
        let (id, other) = (self.numbers(level, 2), self.one_of([link, LINKS[1]]));
        let (mut body, is_path) = match self.rng.u32(..8) {
            0..3 => (vec![has(other, &[X, Y]), has(id, &[Y, Z])], true),
            3..5 => (vec![has(id, &[X, Y]), has(other, &[Y, Z])], true),
            5 => (vec![has(id, &[X, Y]), has(id, &[Y, Z])], true),
            6 => (vec![has(other, &[Y, X]), has(id, &[Y, Z])], false),
            _ => (vec![has(other, &[X, Y]), has(id, &[Z, Y])], false),
        };
        let arrow = if is_path && self.chance(25) { Arrow::IfNeeded } else { Arrow::Datalog };
        if self.chance(50) {
            body.push(Step::Absent(atom(MARKED, &[Y])));
        }
        self.conclude(arrow, atom(id, &[X, Y]), vec![has(link, &[X, Y])]);
        self.conclude(arrow, atom(id, &[X, Z]), body);
        id
    }

    /// Only the last reader may be eager, since what is stored needs no helpers.
    fn add_reader(&mut self, level: usize, read: RelationId, is_last: bool) -> RelationId {
        let (id, mut body) = (self.numbers(level, 2), vec![has(read, &[X, Y])]);
        let [first, second] = self.one_of([[X, Y], [X, Y], [Y, X]]);
        let mut head = atom(id, &[first, second]);
        for var in [X, Y] {
            let test = self.test_of(var);
            body.extend(self.chance(45).then_some(test));
        }
        match if is_last && self.chance(60) {
            self.rng.u32(4..7)
        } else {
            self.one_of([0, 0, 7, 8, 8])
        } {
            0 => {
                let times = Expr::Binary(Expr::Var(first).into(), '*', Expr::Number(3).into());
                let added = if self.chance(15) { Expr::Var(second) } else { Expr::Number(1) };
                // What is added may come from a further proposition.
                let joined = self.chance(30).then(|| has(LINKS[1], &[first, Z]));
                let added = if joined.is_some() { Expr::Var(Z) } else { added };
                body.extend(joined);
                let sum = Expr::Binary(times.into(), '+', added.into());
                let value = Expr::Binary(sum.into(), '%', Expr::Number(7).into());
                head.terms[self.one_of([0, 0, 1])] = Term::Computed(value);
            }
            4..6 => {
                self.program.relations[id].eager = true;
                body.push(has(PICKED, &[first]));
                if self.chance(25) {
                    let mut fixed = atom(read, &[X, Y]);
                    fixed.terms[first] = Term::Const(self.constant(Type::Signed));
                    (body, head) = (vec![Step::Query(fixed)], atom(id, &[second, second]));
                } else if self.chance(15) {
                    body = vec![has(PICKED, &[X]), has(PICKED, &[Y])];
                    body.push(Step::Absent(atom(read, &[X, Y])));
                }
            }
            6 => self.program.relations[id].eager = true,
            7 => {
                body.push(Step::Aggregate(Z, Function::Count, None, vec![has(read, &[3, second])]));
                head.terms[1] = Term::Computed(Expr::Cast(Z));
            }
            _ => {}
        }
        self.conclude(Arrow::Datalog, head, body);
        id
    }

    /// A query that knows one column of a relation, or none.
    fn add_query(&mut self, relation: RelationId) {
        let mut shown = Vec::from_iter(0..self.columns(relation).len());
        let body = vec![has(relation, &shown)];
        let given =
            self.chance(75).then(|| (shown.remove(self.rng.usize(1..shown.len())), Type::Signed));
        let (given, written) = (Vec::from_iter(given), Order::Unchanged);
        self.program.queries.push(Query { given, shown, body, written });
    }
}
