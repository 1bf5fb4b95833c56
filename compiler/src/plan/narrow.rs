//! Gives a recursion goals of two columns, where its reader knows a value that steers it.
//!
//! ```text
//! live(a, v) <- edge(a, b), live(b, v), !writes(b, v);
//! dead(w) <- write(w, b, v), !live(b, v);
//! ```
//!
//! The goal `live(b, _)` follows every variable through all that `b` leads to, though the reader wants
//! one, whose search ends at the next write. So the reader asks a hidden copy, whose goals have `v` too.
//!
//! That is done only for a column that the recursion passes on unchanged and also tests. Without a
//! test, each value would walk the same frames again, and one goal for all of them is cheaper.

use std::collections::BTreeSet;

use super::clause::{Clause, Clauses, Var};
use super::{Planner, Relation};
use crate::program::{Arrow, Atom, PerRelation, Program, RelationId, Step, Term, VarId, walk};

type Vars = BTreeSet<VarId>;

/// A relation, and one of its columns after the frame.
type Place = (RelationId, usize);

struct Narrower<'a> {
    planner: &'a mut Planner,
    relations: &'a mut PerRelation<Relation>,
    /// The places that deserve a copy.
    steering: BTreeSet<Place>,
    /// For each relation that may have copies, the first relation of its stratum.
    recursion: PerRelation<Option<RelationId>>,
    copies: Vec<(Place, RelationId)>,
}

impl Planner {
    /// Adds the copies, and has the if-needed rules and the named queries read them.
    pub(super) fn narrow_goals(
        &mut self,
        (program, written): (&Program, &Program),
        clauses: &mut Clauses,
        relations: &mut PerRelation<Relation>,
    ) {
        // The goals of a written `<-` rule are the user's to choose.
        let written = written.rules.iter().filter(|rule| rule.arrow == Arrow::IfNeeded);
        let written = BTreeSet::from_iter(written.flat_map(|it| &it.heads).map(|it| it.relation));
        let (mut steering, mut recursion) = (BTreeSet::new(), relations.each_with(None));
        for members in clauses.strata() {
            let is_unseen = |id: &RelationId| {
                let Relation { complete, goals, .. } = relations[*id];
                complete && goals.is_some_and(|goals| goals.unseen) && !written.contains(id)
            };
            for &id in members.iter().filter(|_| members.iter().all(is_unseen)) {
                let places = (1..self.store.arity(id)).map(|column| (id, column));
                steering.extend(places.filter(|&place| steers(place, &members, clauses)));
                recursion[id] = Some(members[0]);
            }
        }

        let mut narrower =
            Narrower { planner: self, relations, steering, recursion, copies: Vec::new() };
        for (query, planned) in program.queries.iter().zip(&mut clauses.queries) {
            narrower.redirect(&mut planned.body, query.given.iter().copied().collect(), None);
        }
        for clause in clauses.by_head.iter_mut().flatten().filter(|clause| !clause.is_forward) {
            let frame = clause.head.terms.first().and_then(Term::var);
            let own = narrower.recursion[clause.head.relation];
            narrower.redirect(&mut clause.body, Vars::from_iter(frame), own);
        }
        let mut done = 0;
        while let Some(&(place, _)) = narrower.copies.get(done) {
            let rules = narrower.copy_rules(place, &clauses.by_head[place.0]);
            clauses.by_head.push(rules);
            done += 1;
        }
    }
}

/// The column after the frame in which a proposition has a variable.
fn column_of(atom: &Atom, value: &Term) -> Option<usize> {
    (1..atom.terms.len()).find(|&column| value.var().is_some() && atom.terms[column] == *value)
}

/// Whether every rule of a recursion passes on the value of a place, and one also tests it.
fn steers(start: Place, members: &[RelationId], clauses: &Clauses) -> bool {
    let is_member = |atom: &&Atom| members.contains(&atom.relation);
    let (mut reached, mut waiting, mut is_tested) = (BTreeSet::from([start]), vec![start], false);
    while let Some((id, column)) = waiting.pop() {
        for clause in clauses.of(id) {
            let value = &clause.head.terms[column];
            let tests = |step: &Step| {
                let has_value = value.var().is_some_and(|var| step.vars().contains(&var));
                has_value && is_filter(step) && step.atom().filter(is_member).is_none()
            };
            for atom in clause.atoms().into_iter().filter(is_member) {
                let Some(next) = column_of(atom, value) else { return false };
                let next = (atom.relation, next);
                waiting.extend(reached.insert(next).then_some(next));
                is_tested |= clause.body.iter().any(tests);
            }
        }
    }
    is_tested
}

/// Whether a step runs none of the user's code, and so may move ahead of its guards.
fn is_filter(step: &Step) -> bool {
    let mut is_plain = true;
    walk(std::slice::from_ref(step), &mut |step, _| {
        is_plain &= matches!(step, Step::Query(_) | Step::Not(_) | Step::Compare(..));
    });
    is_plain
}

/// Moves a column to just after the frame.
fn forward<T>(columns: &mut [T], column: usize) {
    columns[1..=column].rotate_right(1);
}

impl Narrower<'_> {
    /// Has the steps read copies, except of their `own` recursion. `held` are the variables whose
    /// values a fact or a goal holds. The frame of a computed value could be freed, and its goal
    /// forgotten, while the reader still counts on that.
    fn redirect(&mut self, steps: &mut [Step], mut held: Vars, own: Option<RelationId>) {
        for step in steps {
            match step {
                Step::Query(atom) if self.recursion.get(atom.relation) != Some(&own) => {
                    let serves = |&column: &usize| {
                        self.steering.contains(&(atom.relation, column))
                            && atom.terms[column].var().is_none_or(|var| held.contains(&var))
                    };
                    if let Some(column) = (1..atom.terms.len()).find(serves) {
                        self.read_copy(atom, column);
                    }
                }
                Step::Not(path) | Step::Aggregate { path, .. } => {
                    self.redirect(&mut path.steps, held.clone(), own);
                }
                _ => {}
            }
            held.extend(step.atom().into_iter().flat_map(Atom::vars));
        }
    }

    /// Turns a proposition into the same of a copy, which is declared if need be.
    fn read_copy(&mut self, atom: &mut Atom, column: usize) {
        let (source, store) = (atom.relation, &self.planner.store);
        if self.copies.iter().all(|&(place, _)| place != (source, column)) {
            let name = format!("{} given {column}", store.names[source]);
            let mut domains = store.columns[source].clone();
            forward(&mut domains, column);
            let goals = self.relations[source].goals.expect("they are unseen");
            let copy = self.planner.declare_hidden(self.relations, name, domains, 2, goals);
            self.copies.push(((source, column), copy));
        }
        let copy = self.copies.iter().find(|&&(place, _)| place == (source, column));
        atom.relation = copy.expect("it is declared").1;
        forward(&mut atom.terms, column);
    }

    fn copy_rules(&mut self, (source, column): Place, clauses: &[Clause]) -> Vec<Clause> {
        // What is asserted is among the stored facts of the relation itself.
        let variable = |&domain| Var { name: None, domain: Some(domain) };
        let vars = Vec::from_iter(self.planner.store.columns[source].iter().map(variable));
        let terms = (0..vars.len()).map(Term::Var).collect();
        let head = Atom { terms, ..clauses[0].head.clone() };
        let body = vec![Step::Retrieve(head.clone())];
        let stored = Clause { head, body, vars, ..clauses[0].clone() };

        let (mut rules, own) = ([clauses, &[stored]].concat(), self.recursion[source]);
        for (number, Clause { label, head, body, .. }) in rules.iter_mut().enumerate() {
            self.read_copy(head, column);
            *label = format!("{} {}", self.planner.store.names[head.relation], number + 1);
            let recurs = |recursion: &PerRelation<_>, step: &Step| matches!(step, Step::Query(atom) if recursion.get(atom.relation) == Some(&own));
            filter_early(body, head, &|step| recurs(&self.recursion, step));
            self.redirect(body, head.terms[..2].iter().filter_map(Term::var).collect(), own);
            for step in body {
                if recurs(&self.recursion, step)
                    && let Step::Query(atom) = step
                {
                    self.read_copy(atom, column_of(atom, &head.terms[1]).expect("it is passed on"));
                }
            }
        }
        rules
    }
}

/// Moves the tests that need no answer of the recursion ahead of it, so that they end the search.
fn filter_early(body: &mut [Step], head: &Atom, recurs: &dyn Fn(&Step) -> bool) {
    let Some(mut first) = body.iter().position(recurs) else { return };
    let given = head.terms[..2].iter().filter_map(Term::var);
    let bound = Vars::from_iter(given.chain(body[..first].iter().flat_map(Step::vars)));
    let uses = Vec::from_iter(body.iter().flat_map(Step::vars).chain(head.vars()));
    let is_spare = |var: &VarId| uses.iter().filter(|&it| it == var).count() == 1;
    for at in first + 1..body.len() {
        let step = &body[at];
        let is_entered = step.atom().is_none_or(|atom| {
            let frame = atom.terms.first().and_then(Term::var);
            atom.view.is_none() && frame.is_none_or(|var| bound.contains(&var))
        });
        let is_test = step.vars().iter().all(|var| bound.contains(var) || is_spare(var));
        if is_filter(step) && is_entered && is_test && !recurs(step) {
            body[first..=at].rotate_right(1);
            first += 1;
        }
    }
}
