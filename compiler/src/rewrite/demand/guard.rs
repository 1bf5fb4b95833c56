//! Makes the relations of demand, and has rules test them.
//!
//! A rule without a guard only derives more than is needed. So one is left out where the planner,
//! which may start a join from it, would have no way from there to the rule's propositions.

use super::Pass;
use super::carried::premises;
use super::context::Context;
use super::equation::inverse;
use super::reads::Read;
use crate::order::flow::{self, Vars};
use crate::program::{
    Atom, Column, Comparison, Constant, Expr, Extreme, Fact, Function, Nested, Operator, Program,
    Relation, RelationId, RelationKind, Risk, Rule, Step, Term, Type,
};
use crate::rewrite::build::{new_variable, redirect};
use crate::rewrite::{Note, reads};

/// A counter this far from zero may wrap round, and so come back to the values that are asked for.
const FAR: u128 = 1 << 62;

/// The proposition that `column` of the rule's head is in `demand`.
pub fn guard(rule: &Rule, column: usize, demand: RelationId) -> Step {
    let terms = vec![rule.heads[0].terms[column].clone()];
    Step::Query(Atom { relation: demand, view: None, terms, at: rule.at.clone() })
}

/// The steps that the rule lacks to get from `column` of its head to a proposition, if any do that.
pub fn way_in(rule: &Rule, column: usize) -> Option<Vec<Step>> {
    let Some(var) = rule.heads[0].terms[column].var() else { return Some(Vec::new()) };
    let is_constant = |step: &Step| matches!(step, Step::Same(it, Term::Const(_)) if *it == var);
    let stored: Vars = rule.body.iter().filter_map(Step::atom).flat_map(Atom::vars).collect();
    if stored.contains(&var) || rule.body.iter().any(is_constant) {
        return Some(Vec::new());
    }
    let (mut bound, mut added) = (Vars::from([var]), Vec::new());
    for step in rule.body.iter().rev().filter(|step| flow::risk(step) == Risk::None) {
        let is_equation = matches!(step, Step::Same(_, Term::Var(_)));
        if is_equation && flow::can_run(step, &bound) {
            bound.extend(step.vars());
        } else if let Some(back @ Step::Let(..)) = inverse(step)
            && flow::can_run(&back, &bound)
        {
            bound.extend(back.vars());
            added.push(back);
        }
    }
    (!bound.is_disjoint(&stored)).then_some(added)
}

impl Pass<'_, '_> {
    /// A new relation of values of one column of `owner`.
    pub(super) fn declare(&mut self, owner: RelationId, column: usize, role: &str) -> RelationId {
        let Relation { name, columns, at, .. } = &self.rewriter.program.relations[owner];
        let Column { name: label, ty } = columns[column].clone();
        let name = format!("{name} {role} {}", label.unwrap_or_else(|| column.to_string()));
        let columns = vec![Column { name: None, ty }];
        let relation = Relation::plain(name, RelationKind::Helper, columns, at);
        self.rewriter.program.relations.push(relation);
        self.readers.push(Vec::new());
        self.rewriter.notes.push(Note::default())
    }

    fn add_rule(&mut self, rule: Rule) {
        reads(&rule).into_iter().for_each(|id| self.readers[id].push(rule.heads[0].relation));
        self.rewriter.program.rules.push(rule);
    }

    /// Puts into `demand` the values that `context` gives to `column` of a read.
    pub(super) fn ask(&mut self, demand: RelationId, read: &Read, column: usize, context: Context) {
        let (argument, at) = (read.atom.terms[column].clone(), read.atom.at.clone());
        if let Term::Const(value) = argument {
            let fact = Fact { relation: demand, values: vec![value], at };
            return self.rewriter.program.facts.push(fact);
        }
        let head = Atom { relation: demand, view: None, terms: vec![argument], at };
        if !context.steps.iter().filter_map(Step::atom).any(|atom| atom.is(&head)) {
            let reader = self.rewriter.program.rules[read.rule].clone();
            let rule = Rule { heads: vec![head], body: context.steps, drops: false, ..reader };
            let sources = reads(&rule).into_iter().map(|source| (source, read.atom.relation));
            self.passed.entry(read.rule).or_default().extend(sources);
            self.add_rule(rule);
        }
    }

    /// Has a rule conclude only what has a value from `demand` in `column`, if it can.
    pub(super) fn restrict(&mut self, rule: usize, column: usize, demand: RelationId) {
        let rule = &mut self.rewriter.program.rules[rule];
        let Some(way_in) = way_in(rule, column) else { return };
        let guard = guard(rule, column, demand);
        let binds = |step: &Step| guard.vars().iter().all(|var| step.vars().contains(var));
        let after = rule.body.iter().position(binds).map_or(0, |at| at + 1);
        rule.body.insert(after, guard);
        rule.body.extend(way_in);
        self.readers[demand].push(rule.heads[0].relation);
    }

    /// Moves the guards of a recursive rule into copies of what it joins with: supplementary
    /// relations. Each fact is then tested once, and the recursion can still unite whole slots.
    pub(super) fn supplement(&mut self, at: usize, members: &[RelationId]) {
        let rule = &self.rewriter.program.rules[at];
        let is_risky = rule.body.iter().any(|step| flow::risk(step) != Risk::None);
        if is_risky || premises(rule, members).next().is_none() {
            return;
        }
        for position in (0..rule.body.len()).rev() {
            let Program { rules, relations, .. } = &self.rewriter.program;
            let is_guard = |atom: &&Atom| self.outcome.places.contains_key(&atom.relation);
            let Some(guard) = rules[at].body[position].atom().filter(is_guard) else { continue };
            let joined = rules[at].body.iter().enumerate().find_map(|(step, it)| {
                let atom =
                    it.atom().filter(|it| !is_guard(it) && !members.contains(&it.relation))?;
                let column = atom.terms.iter().position(|term| *term == guard.terms[0])?;
                let relation = &relations[atom.relation];
                (!relation.holds_fields && !relation.keeps.equivalence).then_some((
                    step,
                    atom.relation,
                    column,
                ))
            });
            let Some((step, source, column)) = joined else { continue };
            let (demand, role) = (guard.relation, format!("part {}", relations.len()));
            let part = self.rewriter.helper(source, &role);
            let mut draft = self.rewriter.draft(source, "is joined only where it is needed");
            let row = draft.row(&self.rewriter.program.relations[source]);
            let body = vec![draft.has(source, &row), draft.has(demand, &[row[column]])];
            let rules = &mut self.rewriter.program.rules;
            rules.push(draft.rule(body, part, &row));
            redirect(&mut rules[at].body[step..=step], &|_| part);
            rules[at].body.remove(position);
        }
    }

    /// Gives `bound` the least or the greatest value of `demand`.
    pub(super) fn bound(&mut self, bound: RelationId, demand: RelationId, towards: Extreme) {
        let ty = self.rewriter.program.relations[demand].columns[0].ty.clone();
        let mut draft = self.rewriter.draft(bound, "is the last value that is asked for");
        let [asked, last] = [(); 2].map(|()| draft.variable(&ty));
        let at = self.rewriter.program.relations[demand].at.clone();
        let extreme = Step::Aggregate {
            result: Term::Var(last),
            function: if towards == Extreme::Max { Function::Max } else { Function::Min },
            with: None,
            value: Some(Expr::variable(asked, Some(ty))),
            path: Nested { outer: Vec::new(), steps: vec![draft.has(demand, &[asked])], at },
        };
        self.add_rule(draft.rule(vec![extreme], bound, &[last]));
    }

    /// Has a rule stop counting in `column` once it is past the value in `bound`.
    pub(super) fn stop(&mut self, rule: usize, column: usize, bound: RelationId, towards: Extreme) {
        let ty = self.rewriter.program.relations[bound].columns[0].ty.clone();
        let rule = &mut self.rewriter.program.rules[rule];
        let Some(counter) = rule.heads[0].terms[column].var() else { return };
        let last = new_variable(&mut rule.variables, &rule.text, "last", ty.clone());
        let variable = |var| Expr::variable(var, Some(ty.clone()));
        let far = Constant::Integer { negative: towards == Extreme::Min, magnitude: FAR };
        let (within, beyond) = match towards {
            Extreme::Max => (Comparison::Le, Comparison::Ge),
            Extreme::Min => (Comparison::Ge, Comparison::Le),
        };
        let truth = |operator, operands| Expr::apply(operator, operands, Some(Type::Bool));
        let compare = |by, other| truth(Operator::Compare(by), vec![variable(counter), other]);
        let ways =
            vec![compare(within, variable(last)), compare(beyond, Expr::constant(far, ty.clone()))];
        let terms = vec![Term::Var(last)];
        rule.body.push(Step::Query(Atom {
            relation: bound,
            view: None,
            terms,
            at: rule.at.clone(),
        }));
        rule.body.push(Step::Test(truth(Operator::Or, ways)));
        self.readers[bound].push(rule.heads[0].relation);
    }
}
