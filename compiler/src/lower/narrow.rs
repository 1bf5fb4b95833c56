//! Moves a reader's tests into a copy of what it reads.
//!
//! ```text
//! across(c, n) :- next(c, n).
//! across(c, n) :- next(c, e), !present(e), across(e, n).
//! visible(c, n) :- present(c), across(c, n), present(n).
//! ```
//!
//! Over a long gap `across` is quadratic, even for one goal. The recursion passes `n` on unchanged,
//! so `visible` reads a copy whose first rule also tests `present(n)`. The reader keeps its own
//! tests, so a copy may hold more than passes them.
//!
//! A forward rule has no goals to restrict the other columns. Where it picks a few values for one,
//! its copy is restricted to those, and to those that a recursion needs for them: magic sets. Asking
//! for standing goals would do that too, but is many times slower if the values turn out to be all.

use super::state::{State, blank};
use crate::order::flow::{self, Vars};
use crate::program::{Arrow, Atom, Constant, Nested, RelationId, Rule, Step, Term, VarId, walk};

/// A copy of a relation that has at least the facts whose `column` passes the `tests`.
pub struct Narrowed {
    source: RelationId,
    column: usize,
    tests: Vec<Test>,
    copy: RelationId,
}

/// A step that says something of one variable and of no other.
#[derive(Clone, PartialEq)]
enum Test {
    Is(Constant),
    Fact { holds: bool, relation: RelationId, arguments: Vec<Argument> },
}

#[derive(Clone, PartialEq)]
enum Argument {
    Tested,
    Any,
    Fixed(Term),
}

/// How a rule comes to read a proposition.
#[derive(Clone, Copy)]
pub enum Reading<'a> {
    Forward,
    /// By a goal for one of these columns, which is narrow in that column already.
    Goal(&'a [usize]),
}

impl State<'_> {
    /// The copy that `reader` can read in place of its proposition `atom`.
    pub fn narrow(&mut self, reader: &Rule, atom: &Atom, how: Reading) -> Option<RelationId> {
        let source = atom.relation;
        let is_candidate = self.written.relations.get(source).is_some()
            && self.is_flexible(source)
            && self.multiplies(source)
            && self.rules(source).all(|rule| rule.arrow == Arrow::Datalog)
            && !self.recurses(reader, source)
            && !reader.heads.is_empty();
        let columns = (0..atom.terms.len()).filter(|_| is_candidate);
        let tested = |column: usize| {
            let is_open = !matches!(how, Reading::Goal(given) if given.contains(&column));
            let is_carried = self.groups[source].is_recursive
                && self.needs(source, column).is_some_and(|rules| rules.is_empty());
            let var = atom.terms[column].var().filter(|_| is_open && is_carried)?;
            Some((column, self.tests(reader, var, source))).filter(|it| !it.1.is_empty())
        };
        // What feeds a recursion is mostly needed whole.
        let may_pick = matches!(how, Reading::Forward)
            && reader.heads.iter().all(|head| !self.groups[head.relation].feeds_recursion);
        let picked = |column: usize| {
            self.needs(source, column).filter(|_| may_pick)?;
            Some((column, vec![self.pick(reader, &atom.terms[column], source)?]))
        };
        let (column, tests) =
            columns.clone().find_map(picked).or_else(|| columns.clone().find_map(tested))?;
        let is_same =
            |it: &&Narrowed| (it.source, it.column, &it.tests) == (source, column, &tests);
        let known = self.narrowed.iter().find(is_same).map(|it| it.copy);
        Some(known.unwrap_or_else(|| self.add_narrowed(source, column, tests)))
    }

    fn add_narrowed(&mut self, source: RelationId, column: usize, tests: Vec<Test>) -> RelationId {
        let name = format!("wanted_{}", self.program.relations[source].name);
        let copy = self.declare_copy(source, &name, Some(0));
        self.groups[copy] = self.groups[source];
        let needed = self.add_needed(source, column, &tests);
        let own = self.heads(source).len();
        for (position, mut rule) in self.all_rules(source).into_iter().enumerate() {
            rule.heads[0] = Atom { relation: copy, view: None, ..rule.heads[0].clone() };
            let mut is_exit = true;
            for step in &mut rule.body {
                if let Step::Query(atom) = step
                    && atom.relation == source
                {
                    (atom.relation, atom.view, is_exit) = (copy, None, false);
                }
            }
            let filters = match &needed {
                _ if position >= own => &[],
                Some(needed) => std::slice::from_ref(needed),
                None if is_exit => &tests[..],
                None => &[],
            };
            for test in filters {
                let step = self.step(test, rule.heads[0].terms[column].clone(), &mut rule);
                rule.filters += step.iter().count();
                rule.body.extend(step);
            }
            self.add_rule(rule);
        }
        self.narrowed.push(Narrowed { source, column, tests, copy });
        copy
    }

    /// If a recursion changes `column`, declares the values that it needs there, and returns the
    /// test for one of them.
    fn add_needed(&mut self, source: RelationId, column: usize, tests: &[Test]) -> Option<Test> {
        let steps = self.needs(source, column).filter(|rules| !rules.is_empty())?;
        let name = format!("needed_{}", self.program.relations[source].name);
        let relation = self.declare(source, &name, vec![self.types(source)[column].clone()]);
        let needed = Test::Fact { holds: true, relation, arguments: vec![Argument::Tested] };
        let mut start = self.passing_on(relation, source, "is needed for these values");
        start.body =
            tests.iter().filter_map(|it| self.step(it, Term::Var(0), &mut start)).collect();
        self.add_rule(start);
        for (mut rule, next) in steps {
            let step = self.step(&needed, rule.heads[0].terms[column].clone(), &mut rule);
            rule.body.splice(..0, step);
            rule.heads[0] =
                Atom { relation, view: None, terms: vec![next], ..rule.heads[0].clone() };
            self.add_rule(rule);
        }
        Some(needed)
    }

    /// Each step of a relation's recursion that changes `column`: its rule with only the propositions
    /// that lead from the head's value to the step's, and the latter. There is no answer if some
    /// step's value comes from the recursion alone, or if that has further relations.
    fn needs(&self, relation: RelationId, column: usize) -> Option<Vec<(Rule, Term)>> {
        let (mut changes, number) = (Vec::new(), self.groups[relation].number);
        for rule in self.heads(relation).into_iter().map(|it| self.part(it)) {
            let atoms = rule.body.iter().filter_map(Step::atom);
            let (own, others): (Vec<&Atom>, Vec<&Atom>) =
                atoms.partition(|atom| self.groups[atom.relation].number == number);
            let links = Vec::from_iter(others.into_iter().cloned().map(Step::Query));
            let value = &rule.heads[0].terms[column];
            let mut bound = Vars::from_iter(value.var());
            let joins = flow::saturate(&links, &mut bound, |at, bound, _| {
                links[at].vars().iter().any(|var| bound.contains(var))
            });
            for atom in own {
                let next = atom.terms.get(column).filter(|_| atom.relation == relation)?;
                next.var().is_none_or(|var| bound.contains(&var)).then_some(())?;
                let joined = links.iter().zip(&joins).filter(|(_, is_joined)| **is_joined);
                let body = joined.map(|(step, _)| step.clone()).collect();
                changes
                    .extend((next != value).then(|| (Rule { body, ..rule.clone() }, next.clone())));
            }
        }
        Some(changes)
    }

    /// What gives `term` values that are likely to be few: a constant, or facts that `source` does
    /// not rest on.
    fn pick(&self, reader: &Rule, term: &Term, source: RelationId) -> Option<Test> {
        let var = match term {
            Term::Const(value) => return Some(Test::Is(value.clone())),
            Term::Var(var) => *var,
        };
        reader.body.iter().find_map(|step| match step {
            Step::Same(other, Term::Const(value)) if *other == var => Some(Test::Is(value.clone())),
            Step::Query(atom) => self
                .test(reader, (true, atom), var, source, &|_| true)
                .filter(|_| self.shape.are_independent(atom.relation, source)),
            _ => None,
        })
    }

    /// The steps of `reader` that test `var` alone.
    fn tests(&self, reader: &Rule, var: VarId, source: RelationId) -> Vec<Test> {
        let mut uses = vec![0; reader.variables.len()];
        reader.heads.iter().flat_map(Atom::vars).for_each(|var| uses[var] += 1);
        walk(&reader.body, &mut |step, _| step.vars().into_iter().for_each(|var| uses[var] += 1));
        let test = |step: &Step| {
            let fact = match (step, step.nested().map(|path| &path.steps[..])) {
                (Step::Query(atom), _) => (true, atom),
                (Step::Not(_), Some([Step::Query(atom)])) => (false, atom),
                _ => return None,
            };
            self.test(reader, fact, var, source, &|other| uses[other] == 1)
        };
        reader.body.iter().filter_map(test).collect()
    }

    /// What a proposition says of `var`, if its other variables are spare and it needs nothing of
    /// the reader.
    fn test(
        &self,
        reader: &Rule,
        (holds, atom): (bool, &Atom),
        var: VarId,
        source: RelationId,
        is_spare: &dyn Fn(VarId) -> bool,
    ) -> Option<Test> {
        let argument = |term: &Term| match term.var() {
            Some(other) if other == var => Some(Argument::Tested),
            Some(other) => is_spare(other).then_some(Argument::Any),
            None => Some(Argument::Fixed(term.clone())),
        };
        let (relation, declared) = (atom.relation, self.written.relations.get(atom.relation)?);
        let arguments: Vec<Argument> = atom.terms.iter().map(argument).collect::<Option<_>>()?;
        let is_usable = arguments.contains(&Argument::Tested)
            && self.groups[relation].number != self.groups[source].number
            && !self.recurses(reader, relation)
            && !self.groups[relation].is_pinned
            && !declared.keeps.is_selective()
            && !declared.holds_fields;
        is_usable.then_some(Test::Fact { holds, relation, arguments })
    }

    /// The step by which `rule` can put a test to a term. Two constants are not compared.
    fn step(&self, test: &Test, tested: Term, rule: &mut Rule) -> Option<Step> {
        let (holds, relation, arguments) = match test {
            Test::Is(value) => return Some(Step::Same(tested.var()?, Term::Const(value.clone()))),
            Test::Fact { holds, relation, arguments } => (*holds, *relation, arguments),
        };
        let at = rule.heads[0].at.clone();
        let term = |(argument, ty): (&Argument, _)| match argument {
            Argument::Tested => tested.clone(),
            Argument::Any => blank(rule, ty),
            Argument::Fixed(constant) => constant.clone(),
        };
        let terms = arguments.iter().zip(self.types(relation)).map(term).collect();
        let step = Step::Query(Atom { relation, view: None, terms, at: at.clone() });
        let outer = Vec::from_iter(tested.var());
        Some(if holds { step } else { Step::Not(Nested { outer, steps: vec![step], at }) })
    }
}
