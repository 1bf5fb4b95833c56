//! Moves a reader's tests into a recursion that passes the tested column on unchanged.
//!
//! ```text
//! across(c, n) :- next(c, n).
//! across(c, n) :- next(c, e), !present(e), across(e, n).
//! visible(c, n) :- present(c), across(c, n), present(n).
//! ```
//!
//! Over a long gap `across` is quadratic, even for one goal. `visible` reads a copy instead, whose
//! first rule also tests `present(n)`. The reader keeps its own tests, so a copy may hold more than
//! passes them.

use super::state::{State, blank};
use crate::program::{Arrow, Atom, Nested, RelationId, Rule, Step, Term, VarId, walk};

/// A copy of a recursion that has only the facts whose `column` passes the `tests`.
pub struct Narrowed {
    source: RelationId,
    column: usize,
    tests: Vec<Test>,
    copy: RelationId,
}

/// A proposition that says something of one variable and of no other.
#[derive(Clone, PartialEq)]
struct Test {
    holds: bool,
    relation: RelationId,
    arguments: Vec<Argument>,
}

#[derive(Clone, PartialEq)]
enum Argument {
    Tested,
    Any,
    Fixed(Term),
}

impl State<'_> {
    /// The copy that `reader` can read in place of its proposition `atom`. A goal for the column
    /// `given` is narrow in that column already.
    pub fn narrow(&mut self, reader: &Rule, atom: &Atom, given: &[usize]) -> Option<RelationId> {
        let source = atom.relation;
        let is_candidate = self.written.relations.get(source).is_some()
            && self.is_flexible(source)
            && self.groups[source].is_recursive
            && self.rules(source).all(|rule| rule.arrow == Arrow::Datalog)
            && !self.recurses(reader, source)
            && !reader.heads.is_empty();
        let columns = (0..atom.terms.len()).filter(|it| is_candidate && !given.contains(it));
        let (column, tests) =
            columns.filter(|&it| self.carries(source, it)).find_map(|column| {
                let tests = self.tests(reader, atom.terms[column].var()?, source);
                (!tests.is_empty()).then_some((column, tests))
            })?;
        let is_same =
            |it: &&Narrowed| (it.source, it.column, &it.tests) == (source, column, &tests);
        if let Some(known) = self.narrowed.iter().find(is_same) {
            return Some(known.copy);
        }

        let name = format!("wanted_{}", self.program.relations[source].name);
        let copy = self.declare_copy(source, &name, Some(0));
        self.groups[copy] = self.groups[source];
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
            if is_exit && position < own {
                tests.iter().for_each(|test| self.append(test, column, &mut rule));
            }
            self.add_rule(rule);
        }
        self.narrowed.push(Narrowed { source, column, tests, copy });
        Some(copy)
    }

    /// Whether a relation is a recursion by itself, whose every step leaves `column` as it is.
    fn carries(&self, relation: RelationId, column: usize) -> bool {
        self.heads(relation).into_iter().all(|(id, head)| {
            let rule = &self.program.rules[id];
            let is_own =
                |atom: &&Atom| self.groups[atom.relation].number == self.groups[relation].number;
            let mut recursions = rule.body.iter().filter_map(Step::atom).filter(is_own);
            recursions.all(|atom| {
                atom.relation == relation && atom.terms[column] == rule.heads[head].terms[column]
            })
        })
    }

    /// The steps of `reader` that test `var` alone, and that need nothing of the reader.
    fn tests(&self, reader: &Rule, var: VarId, source: RelationId) -> Vec<Test> {
        let mut uses = vec![0; reader.variables.len()];
        reader.heads.iter().flat_map(Atom::vars).for_each(|var| uses[var] += 1);
        walk(&reader.body, &mut |step, _| step.vars().into_iter().for_each(|var| uses[var] += 1));
        let argument = |term: &Term| match term.var() {
            Some(other) if other == var => Some(Argument::Tested),
            Some(other) => (uses[other] == 1).then_some(Argument::Any),
            None => Some(Argument::Fixed(term.clone())),
        };
        let test = |step: &Step| {
            let (holds, atom) = match (step, step.nested().map(|path| &path.steps[..])) {
                (Step::Query(atom), _) => (true, atom),
                (Step::Not(_), Some([Step::Query(atom)])) => (false, atom),
                _ => return None,
            };
            let (relation, declared) = (atom.relation, &self.program.relations[atom.relation]);
            let arguments: Vec<Argument> =
                atom.terms.iter().map(argument).collect::<Option<_>>()?;
            let is_usable = arguments.contains(&Argument::Tested)
                && self.groups[relation].number != self.groups[source].number
                && !self.recurses(reader, relation)
                && !self.groups[relation].is_pinned
                && !declared.keeps.is_selective()
                && !declared.holds_fields;
            is_usable.then_some(Test { holds, relation, arguments })
        };
        reader.body.iter().filter_map(test).collect()
    }

    /// Has a rule test one column of its head, after all its own steps.
    fn append(&self, test: &Test, column: usize, rule: &mut Rule) {
        let (tested, at) = (rule.heads[0].terms[column].clone(), rule.heads[0].at.clone());
        let term = |(argument, ty): (&Argument, _)| match argument {
            Argument::Tested => tested.clone(),
            Argument::Any => blank(rule, ty),
            Argument::Fixed(constant) => constant.clone(),
        };
        let terms = test.arguments.iter().zip(self.types(test.relation)).map(term).collect();
        let step = Step::Query(Atom { relation: test.relation, view: None, terms, at: at.clone() });
        rule.body.push(match test.holds {
            true => step,
            false => {
                Step::Not(Nested { outer: Vec::from_iter(tested.var()), steps: vec![step], at })
            }
        });
        rule.filters += 1;
    }
}
