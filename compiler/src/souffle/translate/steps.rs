//! Flattens the conditions of one rule into steps.

use std::collections::{BTreeSet, HashMap};

use super::values::{assign, term};
use super::{Output, fold, operators};
use crate::order::flow;
use crate::program::{
    Atom, Comparison, Constant, Expr, Function, Nested, Pattern, PatternForm, Record, Step, Term,
    VarId, Variable,
};
use crate::souffle::names::Names;
use crate::souffle::schema::Primitive;
use crate::souffle::tree::{Clause, Fold, Functor, TextTest};
use crate::souffle::typing::{self, Callee, Condition, Role, Value};
use crate::source::Location;

/// The body of the rule, of an aggregate or of a negation.
#[derive(Default)]
pub struct Path<'a> {
    pub depth: usize,
    pub steps: Vec<Step>,
    /// How often each expression occurs.
    pub occurrences: HashMap<&'a Value, usize>,
    /// The variables that hold those that occur again.
    pub computed: HashMap<&'a Value, Expr>,
}

pub struct Translation<'a> {
    pub rule: &'a typing::Rule,
    pub clause: &'a Clause,
    pub output: &'a mut Output,
    pub names: Names<'a>,
    pub variables: Vec<Variable>,
    /// The depth of the path that each variable belongs to.
    pub depths: Vec<usize>,
    /// How often the typed rule mentions each of its variables.
    mentions: Vec<usize>,
    pub path: Path<'a>,
    /// Whether it has met the counter.
    pub counts: bool,
}

pub struct Translated {
    pub head: Atom,
    pub body: Vec<Step>,
    pub variables: Vec<Variable>,
    pub counts: bool,
}

/// Here and below, `None` means that a body cannot hold.
pub fn translate(
    rule: &typing::Rule,
    clause: &Clause,
    is_subsumption: bool,
    output: &mut Output,
) -> Option<Translated> {
    let (mut names, mut mentions) = (Names::new(&clause.text), rule.mentions());
    if is_subsumption {
        // The two facts are compared in every column.
        let atoms = rule.body.iter().filter(|it| matches!(it, Condition::Atom(_))).take(2);
        atoms.flat_map(Condition::own_variables).for_each(|var| mentions[var] += 1);
    }
    let variable = |(variable, &mentions): (&typing::Variable, &usize)| Variable {
        name: match &variable.role {
            _ if mentions == 0 => names.fresh("_unused"),
            Role::Written(name) | Role::Inlined(name) => names.written(name),
            Role::Wildcard if mentions > 1 => names.fresh("any"),
            Role::Wildcard | Role::Discard => names.fresh("_any"),
            Role::Result => names.fresh("result"),
        },
        anonymous: variable.role == Role::Wildcard && mentions == 1,
        ty: (mentions > 0).then(|| variable.ty.ty()),
    };
    let variables = rule.variables.0.iter().zip(&mentions).map(variable).collect();
    let mut depths = vec![usize::MAX; mentions.len()];
    mark_depths(&rule.body, 0, &mut depths);
    let path = Path::default();
    let mut it = Translation {
        rule,
        clause,
        output,
        names,
        variables,
        depths,
        mentions,
        path,
        counts: false,
    };
    it.body(&rule.body, &rule.head.arguments, false)?;
    let head = it.atom(&rule.head, rule.body.is_empty());
    let body = it.in_running_order();
    Some(Translated { head, body, variables: it.variables, counts: it.counts })
}

fn mark_depths(body: &[Condition], depth: usize, depths: &mut [usize]) {
    body.iter()
        .flat_map(Condition::own_variables)
        .for_each(|var| depths[var] = depths[var].min(depth));
    body.iter().flat_map(Condition::bodies).for_each(|inner| mark_depths(inner, depth + 1, depths));
}

impl<'a> Path<'a> {
    fn count(&mut self, value: &'a Value) {
        let occurrences = self.occurrences.entry(value).or_default();
        *occurrences += 1;
        if *occurrences == 1 {
            value.operands().iter().for_each(|operand| self.count(operand));
        }
    }
}

impl<'a> Translation<'a> {
    /// `results` are the values that will be computed from the body's solutions.
    fn body(&mut self, body: &'a [Condition], results: &'a [Value], merge: bool) -> Option<()> {
        if body.iter().any(|condition| matches!(condition, Condition::False)) {
            return None;
        }
        let values = body.iter().flat_map(Condition::values).chain(results);
        values.for_each(|value| self.path.count(value));
        let mut conditions = body.iter().peekable();
        while let Some(condition) = conditions.next() {
            match condition {
                Condition::False | Condition::Any(_) => unreachable!("none is left"),
                Condition::Not(body, at) => self.none_of(body, at)?,
                Condition::Text(test, operands, holds) => self.text(*test, operands, *holds),
                Condition::Range(result, bounds) => self.range(*result, bounds),
                Condition::Pattern(pattern) if pattern.builds => self.build(pattern),
                Condition::Pattern(pattern) => self.take_apart(pattern),
                Condition::Atom(atom) => self.query(atom, merge),
                Condition::Negated(atom) => self.negation(atom),
                Condition::Compare(sides, test) => self.compare(sides, *test)?,
                Condition::Aggregate(aggregate) => {
                    // `n = count : …` needs no variable in between.
                    let named = conditions
                        .peek()
                        .and_then(|next| receiver(condition, next, &self.mentions));
                    conditions.next_if(|_| named.is_some());
                    self.aggregate(aggregate, named.unwrap_or(aggregate.result))?;
                }
            }
        }
        Some(())
    }

    fn is_wildcard(&self, term: &Term) -> bool {
        term.var().is_some_and(|var| self.variables[var].anonymous)
    }

    fn atom(&mut self, atom: &'a typing::Atom, is_fact: bool) -> Atom {
        let argument = |argument| {
            let value = self.value(argument, None);
            // The rule language reads a call as a constant only in a fact.
            let is_call = matches!(value.value(), Some(Constant::Record(Record::Of(..))));
            let term = term(&value).filter(|_| is_fact || !is_call);
            term.unwrap_or_else(|| Term::Var(self.bind(value, None)))
        };
        let terms = atom.arguments.iter().map(argument).collect();
        Atom { relation: atom.relation, view: None, terms, at: atom.at.clone() }
    }

    fn query(&mut self, atom: &'a typing::Atom, merge_wildcards: bool) {
        let mut atom = self.atom(atom, false);
        let kept: Vec<_> =
            (0..atom.terms.len()).filter(|&at| !self.is_wildcard(&atom.terms[at])).collect();
        if merge_wildcards && kept.len() < atom.terms.len() {
            atom = self.output.project(atom, kept, self.clause);
        }
        self.path.steps.push(Step::Query(atom));
    }

    fn negation(&mut self, atom: &'a typing::Atom) {
        let atom = self.atom(atom, false);
        let outer: BTreeSet<_> =
            atom.vars().filter(|&var| !self.variables[var].anonymous).collect();
        let (outer, at) = (outer.into_iter().collect(), atom.at.clone());
        self.path.steps.push(Step::Not(Nested { outer, steps: vec![Step::Query(atom)], at }));
    }

    /// Translates a body inside the current one. `finish` sees it before its steps are ordered.
    fn nested<T>(
        &mut self,
        (body, results, merge): (&'a [Condition], &'a [Value], bool),
        at: &Location,
        finish: impl FnOnce(&mut Self) -> (T, Vec<VarId>),
    ) -> Option<(Nested, T)> {
        let depth = self.path.depth;
        let around =
            std::mem::replace(&mut self.path, Path { depth: depth + 1, ..Path::default() });
        let outcome =
            self.body(body, results, merge).map(|()| (finish(self), self.in_running_order()));
        self.path = around;
        let ((value, uses), steps) = outcome?;
        let read = steps.iter().flat_map(Step::vars).chain(uses);
        let outer: BTreeSet<_> = read.filter(|&var| self.depths[var] <= depth).collect();
        Some((Nested { outer: outer.into_iter().collect(), steps, at: at.clone() }, value))
    }

    fn none_of(&mut self, body: &'a [Condition], at: &Location) -> Option<()> {
        match self.nested((body, &[], false), at, |_| ((), Vec::new())) {
            Some((path, ())) if path.steps.is_empty() => return None,
            Some((path, ())) => self.path.steps.push(Step::Not(path)),
            None => {}
        }
        Some(())
    }

    fn text(&mut self, test: TextTest, operands: &'a [Value; 2], holds: bool) {
        let operands = operands.each_ref().map(|operand| self.operand(operand));
        let outcome = operators::text_test(test, operands);
        self.path.steps.push(match test {
            TextTest::Contains if holds => Step::Test(outcome),
            TextTest::Contains => Step::Test(operators::negation(outcome)),
            TextTest::Match => {
                Step::Let(Pattern { form: PatternForm::Bool(holds), binds: Vec::new() }, outcome)
            }
        });
    }

    fn range(&mut self, result: VarId, bounds: &'a [Value]) {
        let bounds = bounds.iter().map(|bound| self.operand(bound)).collect();
        let ty = self.rule.variables[result].ty;
        let items = operators::call(&Callee::Functor(Functor::Range), bounds, ty);
        self.path.steps.push(Step::For(Pattern::variable(result), items));
    }

    fn build(&mut self, it: &typing::Pattern) {
        let fields = it.fields.iter().map(|&var| self.written(var)).collect();
        let record = operators::call(&Callee::Record(it.branch.clone()), fields, Primitive::Record);
        self.bind(record, Some(it.whole));
    }

    fn take_apart(&mut self, it: &typing::Pattern) {
        let field = |&var: &VarId| {
            (self.mentions[var] > 1).then(|| (var, self.rule.variables[var].ty.ty()))
        };
        let fields: Vec<_> = it.fields.iter().map(field).collect();
        let binds = fields.iter().flatten().map(|&(var, _)| var).collect();
        let form = PatternForm::Record { branch: it.branch.clone(), fields };
        self.path.steps.push(Step::Let(Pattern { form, binds }, self.written(it.whole)));
    }

    fn compare(&mut self, [left, right]: &'a [Value; 2], test: Comparison) -> Option<()> {
        let is_equality = test == Comparison::Eq;
        let [first, second] = [left, right].map(|side| side.variable().filter(|_| is_equality));
        let (a, b) = (self.value(left, second), self.value(right, first));
        if let (Some(a), Some(b)) = (operators::scalar(&a), operators::scalar(&b)) {
            return fold::compare(&a, test, &b).then_some(());
        }
        let step = match (a.var(), b.var()) {
            (Some(a), Some(b)) if a == b => {
                return matches!(test, Comparison::Eq | Comparison::Le | Comparison::Ge)
                    .then_some(());
            }
            (Some(var), _) if is_equality && !b.uses.contains(&var) => assign(var, b),
            (_, Some(var)) if is_equality && !a.uses.contains(&var) => assign(var, a),
            _ => {
                let (a, b) = (self.usable(a), self.usable(b));
                match (term(&a), term(&b)) {
                    (Some(a), Some(b)) => Step::Compare(a, test, b),
                    _ => Step::Test(operators::compare(a, test, b)),
                }
            }
        };
        self.path.steps.push(step);
        Some(())
    }

    fn aggregate(&mut self, it: &'a typing::Aggregate, result: VarId) -> Option<()> {
        let ty = self.rule.variables[result].ty;
        let finish = |this: &mut Self| {
            let value = it.target.as_ref().map(|target| this.operand(target));
            if this.path.steps.is_empty() {
                // A path cannot be empty, and this step has exactly one solution.
                let once = this.fresh("_once", Primitive::Number);
                this.bind(operators::constant(Primitive::Number.zero()), Some(once));
            }
            let uses = value.iter().flat_map(|it| it.uses.clone()).collect();
            (value, uses)
        };
        let body = (&it.body[..], it.target.as_slice(), it.merges_wildcards);
        let Some((path, value)) = self.nested(body, &it.at, finish) else {
            let is_zero = matches!(it.fold, Fold::Count | Fold::Sum);
            return is_zero
                .then(|| self.bind(operators::constant(ty.zero()), Some(result)))
                .map(drop);
        };
        let function = match it.fold {
            Fold::Count => Function::Count,
            Fold::Sum if ty == Primitive::Float => Function::Sum,
            Fold::Sum => Function::WrappingSum,
            Fold::Min => Function::Min,
            Fold::Max => Function::Max,
            Fold::Mean => Function::Mean,
        };
        self.path.steps.push(Step::Aggregate {
            result: Term::Var(result),
            function,
            with: None,
            value,
            path,
        });
        Some(())
    }

    /// The steps of the path as written, except that each waits for the values that it needs.
    fn in_running_order(&mut self) -> Vec<Step> {
        let outer = (0..self.depths.len()).filter(|&var| self.depths[var] < self.path.depth);
        let outer = outer.collect();
        flow::as_written(std::mem::take(&mut self.path.steps), outer)
    }
}

/// The variable that `next` equates with the aggregate's result, if nothing else needs the result
/// and the aggregate does not read that variable.
fn receiver(aggregate: &Condition, next: &Condition, mentions: &[usize]) -> Option<VarId> {
    let (Condition::Aggregate(it), Condition::Compare([left, right], Comparison::Eq)) =
        (aggregate, next)
    else {
        return None;
    };
    let other = match (left.variable()?, right.variable()?) {
        (other, result) | (result, other) if result == it.result => other,
        _ => return None,
    };
    (mentions[it.result] == 2 && !aggregate.inner_variables().contains(&other)).then_some(other)
}
