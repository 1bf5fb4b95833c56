//! Range joins: rules whose propositions are connected by `<` and its kin, and by at most a key.
//!
//! They have relations of their own. Some are eager and some run backward, and some are recursive.

use super::{Generator, Style};
use crate::tree::{
    Arrow, Atom, Comparison, Expr, Function, Order, RelationId, Rule, Step, Term, Var,
};
use crate::value::Type;

/// The variables of the two propositions, each a key and two ordered values.
const OUTER: [Var; 3] = [0, 1, 2];
const INNER: [Var; 3] = [3, 4, 5];
const RESULT: Var = 6;

fn atom(relation: RelationId, vars: &[Var]) -> Atom {
    Atom { relation, view: None, terms: vars.iter().copied().map(Term::Var).collect() }
}

impl Generator {
    pub(super) fn add_ranges(&mut self) {
        let other = Some(self.any_type()).filter(|&ty| ty != Type::Bool).unwrap_or(Type::Symbol);
        for (ty, rules) in [(Type::Signed, 4), (other, 2)] {
            let key = self.one_of([Type::Symbol, ty]);
            let sources = [(); 2].map(|()| self.add_plain_relation(0, vec![key, ty, ty]));
            for _ in 0..rules {
                let rule = self.range_rule(sources, ty);
                self.program.rules.push(rule);
            }
            if self.chance(50) {
                self.add_range_recursion(sources[0], ty);
            }
        }
    }

    fn add_plain_relation(&mut self, level: usize, columns: Vec<Type>) -> RelationId {
        let id = self.add_relation(level, columns);
        let eager = level > 0 && self.style != Style::Souffle && self.chance(60);
        let relation = &mut self.program.relations[id];
        relation.views.clear();
        relation.ranged = true;
        (relation.eager, relation.output) = (eager, level > 0);
        id
    }

    /// Intervals that merge with those which start inside them.
    fn add_range_recursion(&mut self, source: RelationId, ty: Type) {
        let merged = self.add_plain_relation(1, self.columns(source));
        let key = self.one_of([OUTER[0], INNER[0]]);
        let mut body = vec![
            Step::Query(atom(merged, &OUTER)),
            Step::Query(atom(merged, &[key, INNER[1], INNER[2]])),
            Step::Compare(Term::Var(INNER[1]), Comparison::Le, Term::Var(OUTER[2])),
            Step::Compare(Term::Var(INNER[1]), Comparison::Gt, Term::Var(OUTER[1])),
        ];
        if self.chance(50) {
            body.push(self.limit(Comparison::Gt, ty));
        }
        let start = (atom(merged, &OUTER), vec![Step::Query(atom(source, &OUTER))]);
        for (head, body) in [start, (atom(merged, &[OUTER[0], OUTER[1], INNER[2]]), body)] {
            let (heads, written) = (vec![head], Order::Shuffled(self.rng.u64(..)));
            self.program.rules.push(Rule {
                arrow: Arrow::Datalog,
                heads,
                making: None,
                body,
                written,
            });
        }
    }

    fn range_rule(&mut self, sources: [RelationId; 2], ty: Type) -> Rule {
        let key = if self.chance(35) { OUTER[0] } else { INNER[0] };
        let mut path = vec![Step::Query(atom(self.one_of(sources), &[key, INNER[1], INNER[2]]))];
        let (lower, upper) = ([Comparison::Gt, Comparison::Ge], [Comparison::Lt, Comparison::Le]);
        let mut sides = [self.one_of(lower), self.one_of(upper), self.one_of(upper)];
        sides.swap(0, self.rng.usize(..2));
        for &comparison in &sides[..self.one_of([1, 2, 2, 2, 3])] {
            path.push(self.limit(comparison, ty));
        }
        if self.chance(30) {
            path.push(Step::Compare(Term::Var(INNER[2]), Comparison::Ne, Term::Var(OUTER[2])));
        }

        let mut body = vec![Step::Query(atom(self.one_of(sources), &OUTER))];
        let mut shown = vec![(OUTER[1], ty)];
        match self.rng.u32(..6) {
            0 if self.style != Style::Souffle => body.push(Step::Not(path)),
            0..4 => {
                use Function::{Count, Max, Min, Sum};
                let function =
                    if ty == Type::Signed { self.one_of([Count, Sum, Min, Max]) } else { Count };
                let of = (function != Count).then(|| Expr::Var(INNER[self.one_of([1, 1, 2])]));
                body.push(Step::Aggregate(RESULT, function, of, path));
                shown.push((RESULT, Type::Signed));
            }
            _ => {
                body.append(&mut path);
                shown.push((INNER[self.one_of([1, 2])], ty));
                // The first column of the head decides which proposition is read first.
                self.rng.shuffle(&mut shown);
                shown.truncate(self.one_of([1, 2, 2]));
            }
        }
        let (vars, columns): (Vec<Var>, Vec<Type>) = shown.into_iter().unzip();
        let heads = vec![atom(self.add_plain_relation(1, columns), &vars)];
        let written = Order::Shuffled(self.rng.u64(..));
        Rule { arrow: Arrow::Datalog, heads, making: None, body, written }
    }

    /// Compares something of the inner row with something of the outer one.
    fn limit(&mut self, comparison: Comparison, ty: Type) -> Step {
        let [own, other] = [INNER, OUTER].map(|vars| vars[self.one_of([1, 1, 2])]);
        if ty != Type::Signed || self.chance(50) {
            return Step::Compare(Term::Var(own), comparison, Term::Var(other));
        }
        let mut sum = |vars: [Var; 3]| {
            let number = Expr::Number(self.rng.i64(1..9));
            let right = self.one_of([Expr::Var(vars[2]), number]);
            Expr::Binary(Expr::Var(vars[1]).into(), self.one_of(['+', '-']), right.into())
        };
        let sides = [(sum(INNER), Expr::Var(other)), (Expr::Var(own), sum(OUTER))];
        let (left, right) = self.one_of(sides);
        Step::If(left, comparison, right)
    }
}
