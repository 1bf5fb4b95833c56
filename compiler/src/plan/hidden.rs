//! Moves what if-added rules compute into hidden relations.
//!
//! A run of `let`, `for`, aggregate or `!(path)` steps becomes the goal of a new relation, from the
//! variables that it reads to those that it binds. What is left of the rule is a plain join. That
//! can start from any of its steps, and can find what rested on a fact without running user code.

use std::collections::BTreeSet;
use std::ops::Range;

use super::clause::{Clause, Clauses};
use super::{DomainId, Goals, Planner, Relation, Upkeep};
use crate::program::{Atom, Operator, PerRelation, Program, RelationId, Step, Term, VarId};

impl Planner {
    /// Rewrites the if-added rules. Returns, for each relation, whether its goals never change.
    pub(super) fn hide_computations(
        &mut self,
        program: &Program,
        clauses: &mut Clauses,
        relations: &mut PerRelation<Relation>,
    ) -> PerRelation<bool> {
        let (mut hidden, strata) = (Vec::new(), clauses.strata());
        // The head of a table of frames leads to all that it computes from, and nothing in it can fail.
        let hides =
            |it: &Clause| it.is_forward && !program.relations[it.head.relation].lists_frames;
        for clause in clauses.by_head.iter_mut().flatten().filter(|clause| hides(clause)) {
            let mut at = 0;
            while at < clause.body.len() {
                if self.computes(&clause.body[at]) {
                    let members = strata.iter().find(|it| it.contains(&clause.head.relation));
                    let run = run_from(clause, at);
                    let run = super::replay::cut(clause, run, members.map_or(&[], |it| it));
                    hidden.push(vec![self.hide(clause, run, relations)]);
                }
                at += 1;
            }
        }
        let mut is_pure = clauses.by_head.each_with(false);
        is_pure.extend(hidden.iter().map(|rules| rules[0].atoms().is_empty()));
        self.store.hidden.extend(hidden.iter().map(|it| (it[0].head.relation, it[0].body.clone())));
        clauses.by_head.extend(hidden);
        is_pure
    }

    /// Adds a relation that only the plan knows, whose goals have its first `key` columns.
    pub(super) fn declare_hidden(
        &mut self,
        relations: &mut PerRelation<Relation>,
        name: String,
        columns: Vec<DomainId>,
        key: usize,
        goals: Goals,
    ) -> RelationId {
        self.store.columns.push(columns);
        self.store.names.push(name);
        self.store.views.push(Vec::new());
        self.backward.push(true);
        let primary = self.store.index(relations.next_id(), &Vec::from_iter(0..key));
        relations.push(Relation {
            primary,
            goals: Some(goals),
            complete: true,
            ..Relation::default()
        })
    }

    fn computes(&self, step: &Step) -> bool {
        match step {
            Step::Let(..) | Step::For(..) | Step::Aggregate { .. } => true,
            Step::Not(path) => match &path.steps[..] {
                [Step::Query(atom)] => self.backward[atom.relation],
                steps => !matches!(steps, [Step::Retrieve(_)]),
            },
            _ => false,
        }
    }

    /// Replaces the steps in `run` by a query of a new relation, and returns that relation's rule.
    fn hide(
        &mut self,
        clause: &mut Clause,
        run: Range<usize>,
        relations: &mut PerRelation<Relation>,
    ) -> Clause {
        let vars = |steps: &[Step]| steps.iter().flat_map(Step::vars).collect::<BTreeSet<VarId>>();
        let (before, mut after) = (vars(&clause.body[..run.start]), vars(&clause.body[run.end..]));
        after.extend(clause.head.vars());
        let (inputs, mut outputs): (Vec<VarId>, Vec<VarId>) =
            vars(&clause.body[run.clone()]).into_iter().partition(|var| before.contains(var));
        outputs.retain(|var| after.contains(var) && clause.is_typed(*var));
        let columns = [&inputs[..], &outputs].concat();

        let label = format!("{} step {}", clause.label, run.start + 1);
        let domain = |&var: &VarId| clause.vars[var].domain.expect("untyped variables stay inside");
        let domains = columns.iter().map(domain).collect();
        let goals = Goals { upkeep: Upkeep::Standing, recursive: false, unseen: false };
        let id = self.declare_hidden(relations, label.clone(), domains, inputs.len(), goals);

        let terms = columns.into_iter().map(Term::Var).collect();
        let head = Atom { relation: id, view: None, terms, at: clause.head.at.clone() };
        let body = clause.body.splice(run, [Step::Query(head.clone())]).collect();
        Clause {
            rule: clause.rule,
            source: clause.source,
            label,
            is_forward: false,
            drops: false,
            head,
            body,
            vars: clause.vars.clone(),
        }
    }
}

/// The steps that go with the one at `start`: all up to the last use of a variable that has no
/// column type, and the plain computations that follow.
fn run_from(clause: &Clause, start: usize) -> Range<usize> {
    let mut end = start + 1;
    loop {
        let inside: BTreeSet<VarId> = clause.body[start..end].iter().flat_map(Step::vars).collect();
        let is_loose = |var: &VarId| !clause.is_typed(*var) && inside.contains(var);
        let is_plain = clause.body[start..end].iter().all(|step| step.nested().is_none());
        // Records made of unrelated values are filed apart, since a key of one frame is not hashed.
        let is_apart = |step: &Step| {
            [&clause.body[start], step].into_iter().all(builds_record)
                && !step.vars().iter().any(|var| inside.contains(var))
        };
        let follows = match clause.body.get(end) {
            Some(step) if is_apart(step) => false,
            Some(Step::Let(..) | Step::For(..)) => is_plain,
            Some(step @ (Step::Test(_) | Step::Compare(..))) => {
                step.vars().iter().all(|var| inside.contains(var))
            }
            _ => false,
        };
        if !follows && !clause.body[end..].iter().any(|step| step.vars().iter().any(is_loose)) {
            return start..end;
        }
        end += 1;
    }
}

fn builds_record(step: &Step) -> bool {
    matches!(step, Step::Let(_, value) if matches!(value.operator(), Some(Operator::Record(_))))
}
