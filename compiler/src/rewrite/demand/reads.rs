//! The places where rules read a recursion, each with the steps that may say what it asks for.
//!
//! A step that depends on the recursion puts the demand in a cycle. That is allowed only for an
//! earlier proposition, if the cycle has no `!` or aggregate, and if that proposition's own demand
//! does not wait for this read: each would wait for the other, and both stay empty.
//!
//! A step that can fail or warn hides all later steps from the reads before it. Otherwise it would
//! meet other rows than it does in the program as written.

use std::collections::BTreeSet;

use super::Pass;
use super::context::{Effort, Surroundings};
use super::equation::as_pattern;
use crate::graph::reachable;
use crate::order::flow;
use crate::program::{Atom, RelationId, Risk, Rule, Step, walk};

pub struct Read {
    /// A position in the program's rules.
    pub rule: usize,
    pub atom: Atom,
    /// The rule concludes a member of the recursion.
    pub is_inner: bool,
    /// The steps around it that do not depend on the recursion.
    independent: Vec<Step>,
    /// Those that do, and that a context may use all the same.
    dependent: Vec<Step>,
}

impl Read {
    pub fn surroundings(&self, guards: Vec<Step>, may_recur: bool) -> Surroundings {
        let dependent = self.dependent.iter().filter(|_| may_recur);
        Surroundings { guards, steps: self.independent.iter().chain(dependent).cloned().collect() }
    }
}

/// A step around a read, and whether it comes before it.
type Neighbour<'a> = (&'a Step, bool);

impl Pass<'_, '_> {
    /// The rule of a relation of fields is no read: whatever joins with the fields of a record also
    /// has the proposition that holds the record.
    pub(super) fn reads(&self, members: &[RelationId], effort: Effort) -> Vec<Read> {
        let program = &self.rewriter.program;
        let dependents = reachable(&self.readers, members.iter().copied());
        let monotone = match effort {
            Effort::Pass => BTreeSet::new(),
            Effort::Join => self.monotone(&dependents),
        };
        let rules = BTreeSet::from_iter(members.iter().flat_map(|&id| &self.read_by[id]).copied());
        let mut reads = Vec::new();
        for rule in rules {
            let head = program.rules[rule].heads[0].relation;
            if program.relations[head].holds_fields {
                continue;
            }
            let served = self.served_by(rule, members);
            let may_recur = |&&(step, is_earlier): &&Neighbour| {
                step.atom().is_some_and(|&Atom { relation, .. }| {
                    (is_earlier || self.outcome.places.contains_key(&relation))
                        && monotone.contains(&relation)
                        && !served.contains(&relation)
                        && !program.relations[relation].holds_fields
                })
            };
            visit(&program.rules[rule].body, &[], members, &mut |atom, around| {
                let offer = |&neighbour: &Neighbour| self.offer(neighbour, &dependents);
                reads.push(Read {
                    rule,
                    atom: atom.clone(),
                    is_inner: members.contains(&head),
                    independent: around.iter().filter_map(offer).collect(),
                    dependent: around.iter().filter(may_recur).map(|it| it.0.clone()).collect(),
                });
            });
        }
        reads
    }

    /// Those of the `dependents` of a recursion that only grow as it does.
    fn monotone(&self, dependents: &BTreeSet<RelationId>) -> BTreeSet<RelationId> {
        let program = &self.rewriter.program;
        let needs_all = |rule: &&Rule| {
            let mut found = rule.drops;
            walk(&rule.body, &mut |step, is_nested| {
                found |=
                    is_nested && step.atom().is_some_and(|it| dependents.contains(&it.relation));
            });
            found || program.relations[rule.heads[0].relation].keeps.is_selective()
        };
        let heads = program.rules.iter().filter(needs_all).map(|rule| rule.heads[0].relation);
        dependents - &reachable(&self.readers, heads.filter(|id| dependents.contains(id)))
    }

    /// The relations whose demand from one rule follows from what it reads of `members`.
    fn served_by(&self, rule: usize, members: &[RelationId]) -> BTreeSet<RelationId> {
        let passed = self.passed.get(&rule).map_or(&[][..], Vec::as_slice);
        let (mut served, mut open) = (BTreeSet::new(), members.to_vec());
        while let Some(source) = open.pop() {
            let targets = passed.iter().filter(|it| it.0 == source).map(|it| it.1);
            open.extend(targets.filter(|&target| served.insert(target)));
        }
        served
    }

    /// The step as a context may use it, if one may.
    fn offer(
        &self,
        (step, is_earlier): Neighbour,
        dependents: &BTreeSet<RelationId>,
    ) -> Option<Step> {
        let program = &self.rewriter.program;
        if let Some(atom) = step.atom()
            && program.relations[atom.relation].holds_fields
            && dependents.contains(&atom.relation)
        {
            return as_pattern(atom, &program.rules[*self.rules_of[atom.relation].first()?].body);
        }
        let mut is_usable = flow::risk(step) == Risk::None;
        walk(std::slice::from_ref(step), &mut |step, _| {
            let Some(&Atom { relation, .. }) = step.atom() else { return };
            // A later recursion gains more from this one's values than this one from all of its.
            is_usable &= !dependents.contains(&relation)
                && !program.relations[relation].keeps.equivalence
                && (is_earlier || !self.waiting.contains(&relation));
        });
        is_usable.then(|| step.clone())
    }
}

/// Calls `found` with each proposition of `members` in a path, and the steps around it.
fn visit<'a>(
    steps: &'a [Step],
    outside: &[Neighbour<'a>],
    members: &[RelationId],
    found: &mut impl FnMut(&Atom, &[Neighbour<'a>]),
) {
    for (at, step) in steps.iter().enumerate() {
        let atom = step.atom().filter(|atom| members.contains(&atom.relation));
        if atom.is_none() && step.nested().is_none() {
            continue;
        }
        let is_safe = |step: &&Step| flow::risk(step) == Risk::None;
        let later = steps[at..].iter().take_while(is_safe).skip(1).map(|step| (step, false));
        let mut around: Vec<Neighbour> = outside.to_vec();
        // One alternative says nothing of what another reads.
        if !matches!(step, Step::Alternative(_)) {
            around.extend(steps[..at].iter().map(|step| (step, true)).chain(later));
        }
        atom.inspect(|atom| found(atom, &around));
        if let Some(path) = step.nested() {
            // Two paths may each have a variable of their own under one number.
            let own: Vec<_> = path
                .steps
                .iter()
                .flat_map(Step::vars)
                .filter(|var| !path.outer.contains(var))
                .collect();
            around.retain(|&(other, _)| {
                let mut is_apart = true;
                walk(std::slice::from_ref(other), &mut |it, _| {
                    is_apart &= it.vars().iter().all(|var| !own.contains(var));
                });
                is_apart
            });
            visit(&path.steps, &around, members, found);
        }
    }
}
