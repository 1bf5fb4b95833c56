//! Paths, their steps and expressions.

use std::cell::Cell;
use std::rc::Rc;

use super::{Generator, Style};
use crate::tree::{Atom, Comparison, Expr, Function, RelationId, Step, Term, Var};
use crate::value::{Type, Value};

/// What the next step of a path may use.
#[derive(Clone)]
pub struct Scope {
    /// Whether the frame of each proposition must be known.
    strict: bool,
    /// Whether the next proposition is the key of a `->` rule, whose frame need not be.
    pub awaits_key: bool,
    /// The frame of the goal, until a proposition binds it.
    pub given: Option<(Var, Type)>,
    pub readable: Vec<RelationId>,
    /// What `!` and aggregates may read.
    negatable: Vec<RelationId>,
    /// Each variable, and whether a proposition bound it, so that the compiler knows its type.
    bound: Vec<(Var, Type, bool)>,
    /// How many `!` and aggregates lie around the path.
    depth: usize,
    /// Shared with the paths inside, whose variables then differ from all others.
    next: Rc<Cell<Var>>,
}

impl Scope {
    pub fn new(strict: bool, readable: Vec<RelationId>, negatable: Vec<RelationId>) -> Self {
        let (bound, next) = (Vec::new(), Rc::default());
        Self { strict, awaits_key: false, given: None, readable, negatable, bound, depth: 0, next }
    }

    pub fn fresh(&self) -> Var {
        self.next.replace(self.next.get() + 1)
    }

    pub fn bind(&mut self, ty: Type, by_proposition: bool) -> Var {
        let var = self.fresh();
        self.bound.push((var, ty, by_proposition));
        var
    }

    pub fn give(&mut self, ty: Type) -> Var {
        self.given.insert((self.fresh(), ty)).0
    }

    pub fn of_type(&self, wanted: Type) -> Vec<Var> {
        self.bound.iter().filter(|(_, ty, _)| *ty == wanted).map(|(var, ..)| *var).collect()
    }

    pub fn bound_by_propositions(&self) -> Vec<(Var, Type)> {
        self.bound.iter().filter(|(.., typed)| *typed).map(|&(var, ty, _)| (var, ty)).collect()
    }

    fn inner(&self) -> Self {
        let readable = self.negatable.clone();
        Self { given: None, awaits_key: false, readable, depth: self.depth + 1, ..self.clone() }
    }
}

impl Generator {
    /// A path with at least one proposition, and at most `longest` if that is given.
    pub(super) fn path(&mut self, scope: &mut Scope, longest: Option<usize>) -> Vec<Step> {
        let mut steps = Vec::new();
        for _ in 0..self.one_of([1, 1, 2, 2, 2, 3, 3, 4]).min(longest.unwrap_or(usize::MAX)) {
            let is_key = scope.awaits_key;
            let atom = self.atom(scope, 20);
            let may_retrieve = self.style != Style::Souffle && self.may_retrieve(atom.relation);
            let retrieve = may_retrieve && !is_key && self.chance(5);
            steps.push(if retrieve { Step::Retrieve(atom) } else { Step::Query(atom) });
            while self.chance(if scope.depth == 0 { 33 } else { 20 }) {
                steps.extend(self.other_steps(scope).into_iter().flatten());
            }
        }
        steps
    }

    /// A proposition. Past its frame, `joins` in a hundred arguments are bound variables.
    fn atom(&mut self, scope: &mut Scope, joins: u32) -> Atom {
        let starts_anywhere = !scope.strict && scope.bound.is_empty();
        let is_first = std::mem::take(&mut scope.awaits_key) || starts_anywhere;
        let (relation, view, entry) = self.entry(scope, is_first);
        let (before, rust) = (scope.clone(), self.style != Style::Souffle);
        let mut terms = Vec::new();
        for (column, ty) in self.columns(relation).into_iter().enumerate() {
            let given = scope.given.filter(|given| given.1 == ty);
            let is_entry = entry == Some(column);
            // A variable repeated within the proposition is not known when its frame is read.
            let from = if is_entry || self.chance(75) { &before } else { &*scope };
            let known = self.pick(from.of_type(ty));
            let term = match (given, known) {
                (Some((var, ty)), _) if self.chance(if is_entry { 90 } else { 30 }) => {
                    scope.bound.push((var, ty, true));
                    scope.given = None;
                    Term::Var(var)
                }
                (_, Some(_)) if ty == Type::Signed && self.chance(8) => {
                    self.remainder(&before).map_or(Term::Const(Value::Number(1)), Term::Computed)
                }
                (_, Some(var)) if self.chance(if is_entry { 95 } else { joins }) => Term::Var(var),
                _ if is_entry && scope.strict || self.chance(7) => Term::Const(self.constant(ty)),
                // Soufflé's aggregates do not always count solutions that differ at a `_`.
                _ if (rust || scope.depth == 0) && self.chance(12) => Term::Wildcard,
                _ => Term::Var(scope.bind(ty, true)),
            };
            terms.push(term);
        }
        Atom { relation, view, terms }
    }

    /// A relation, a view, and the column by which to enter it: if possible, with a variable.
    fn entry(
        &mut self,
        scope: &Scope,
        is_first: bool,
    ) -> (RelationId, Option<usize>, Option<usize>) {
        loop {
            let relation = self.pick(scope.readable.clone()).expect("level 0 can always be read");
            let declared = self.program.relations[relation].clone();
            let view = self.pick(0..declared.views.len()).filter(|_| self.chance(40));
            let entry = match scope.strict {
                _ if is_first => None,
                true => declared.frame(view),
                false => self.pick(0..declared.columns.len()),
            };
            let has_variable = |column: usize| {
                let ty = declared.columns[column];
                !scope.of_type(ty).is_empty() || scope.given.is_some_and(|given| given.1 == ty)
            };
            if entry.is_none_or(has_variable) || self.chance(10) {
                return (relation, view, entry);
            }
        }
    }

    /// Something other than a positive proposition, unless the one chosen cannot be made here.
    pub(super) fn other_steps(&mut self, scope: &mut Scope) -> Option<Vec<Step>> {
        let rust = self.style != Style::Souffle;
        let may_nest = scope.depth < if rust { 2 } else { 1 };
        let step = match self.rng.u32(..17) {
            0..4 => self.absence(scope),
            4..6 if rust && may_nest => Step::Not(self.path(&mut scope.inner(), Some(2))),
            6..9 => self.comparison(scope)?,
            9 => {
                let bound = Expr::Number(self.rng.i64(1..=2));
                Step::If(self.remainder(scope)?, self.operator(), bound)
            }
            10..12 => {
                let value = match self.pick(scope.of_type(Type::Signed)) {
                    Some(var) if self.chance(15) => Expr::Var(var),
                    _ if self.chance(10) => Expr::Typed(self.rng.i64(-1..3)),
                    _ => self.remainder(scope)?,
                };
                Step::Let(self.target(scope, &value.vars()), value)
            }
            12 if rust => {
                let end = self.remainder(scope).unwrap_or(Expr::Typed(3));
                Step::Range(self.target(scope, &end.vars()), Expr::Number(0), end)
            }
            13 if rust => {
                let first = self.remainder(scope).unwrap_or(Expr::Typed(1));
                let var = self.target(scope, &first.vars());
                Step::Among(var, vec![first, Expr::Number(self.rng.i64(0..3))])
            }
            14.. if may_nest => return self.aggregate(scope),
            _ => return None,
        };
        Some(vec![step])
    }

    fn absence(&mut self, scope: &Scope) -> Step {
        let mut atom = self.atom(&mut scope.inner(), 70);
        // Soufflé binds nothing under `!`.
        if self.style == Style::Souffle || self.chance(50) {
            let is_bound = |var: &Var| scope.bound.iter().any(|(bound, ..)| bound == var);
            let local = atom.terms.iter_mut().filter(|term| !term.vars().iter().all(is_bound));
            local.for_each(|term| *term = Term::Wildcard);
        }
        Step::Absent(atom)
    }

    fn comparison(&mut self, scope: &Scope) -> Option<Step> {
        let (var, ty, _) = self.pick(scope.bound.clone())?;
        let other = self.pick(scope.of_type(ty).into_iter().filter(|&other| other != var));
        let right = match other {
            Some(other) if self.chance(75) => Term::Var(other),
            // Clippy would object to the rule itself, not to what the compiler makes of it.
            _ if ty == Type::Bool => return None,
            _ => Term::Const(ty.value(self.rng.usize(1..4))),
        };
        let operator = if ty == Type::Bool { Comparison::Ne } else { self.operator() };
        Some(Step::Compare(Term::Var(var), operator, right))
    }

    fn operator(&mut self) -> Comparison {
        use Comparison::*;
        self.one_of([Eq, Ne, Ne, Ne, Lt, Le, Gt, Ge])
    }

    /// The variable that takes a computed number: a new one, or now and then one to compare with.
    fn target(&mut self, scope: &mut Scope, avoid: &[Var]) -> Var {
        let others = scope.bound_by_propositions().into_iter();
        let others = others.filter(|(var, ty)| *ty == Type::Signed && !avoid.contains(var));
        match self.pick(others) {
            Some((var, _)) if self.chance(25) => var,
            _ => scope.bind(Type::Signed, false),
        }
    }

    /// An aggregate whose result no column gives a type, and what turns that into an `i64`.
    fn aggregate(&mut self, scope: &mut Scope) -> Option<Vec<Step>> {
        use Function::*;
        let rust = self.style != Style::Souffle;
        let function = self.one_of([Count, Count, Sum, Min, Max, if rust { Mean } else { Sum }]);
        let mut inner = scope.inner();
        let path = self.path(&mut inner, Some(2));
        let of = match function {
            Count => None,
            _ => Some(Expr::Var(self.inner_number(scope, &inner)?)),
        };
        let conversion = match function {
            Count if rust => Expr::Cast,
            Mean => Expr::Quarters,
            _ => {
                let used = Vec::from_iter(path.iter().flat_map(Step::vars));
                return Some(vec![Step::Aggregate(self.target(scope, &used), function, of, path)]);
            }
        };
        let result = scope.fresh();
        let convert = Step::Let(scope.bind(Type::Signed, false), conversion(result));
        Some(vec![Step::Aggregate(result, function, of, path), convert])
    }

    /// An aggregate whose result goes to an `i64` column.
    pub(super) fn aggregate_into(&mut self, result: Var, scope: &Scope) -> Option<Step> {
        let function = self.one_of([Function::Count, Function::Sum, Function::Min, Function::Max]);
        let mut inner = scope.inner();
        let path = self.path(&mut inner, Some(2));
        let of = match function {
            Function::Count => None,
            // In Soufflé, a variable of the expression may hide one from outside.
            _ if self.style != Style::Souffle && self.chance(40) => Some(self.remainder(&inner)?),
            _ => Some(Expr::Var(self.inner_number(scope, &inner)?)),
        };
        Some(Step::Aggregate(result, function, of, path))
    }

    /// A number that the path inside binds. The sum of one from outside could grow for ever.
    fn inner_number(&mut self, outer: &Scope, inner: &Scope) -> Option<Var> {
        let own = inner.bound[outer.bound.len()..].iter();
        self.pick(own.filter(|(_, ty, typed)| *ty == Type::Signed && *typed).map(|(var, ..)| *var))
    }

    /// A small number that is computed from a variable.
    pub(super) fn remainder(&mut self, scope: &Scope) -> Option<Expr> {
        let mut operands = Vec::from_iter(scope.of_type(Type::Signed).into_iter().map(Expr::Var));
        if self.style != Style::Souffle && self.chance(30) {
            operands.extend(scope.of_type(Type::Symbol).into_iter().map(Expr::Length));
        }
        let left = self.pick(operands.clone())?;
        let number = Expr::Number(self.rng.i64(2..=3));
        let (operator, right) = match self.pick(operands).filter(|right| *right != left) {
            Some(right) => (self.one_of(['+', '-']), right),
            None => (self.one_of(['+', '+', '-', '*']), number),
        };
        let value = Expr::Binary(left.into(), operator, right.into());
        Some(Expr::Binary(value.into(), '%', Expr::Number(self.rng.i64(4..=7)).into()))
    }
}
