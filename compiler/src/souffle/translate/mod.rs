//! From typed rules to the facts and rules of a [`program::Program`].
//!
//! [`steps`] turns conditions into steps, [`values`] cuts their expressions into `let`s, and
//! [`operators`] builds the trees. Constants are folded on the way, and a rule that can then never
//! hold is dropped.

mod fold;
mod operators;
mod steps;
mod subsumption;
mod values;

use std::collections::BTreeMap;

use super::Result;
use super::names::Names;
use super::rewrite::{MAX_ATOMS, MAX_CONDITIONS, Relations, too_long};
use super::tree::Clause;
use super::typing;
use crate::program::{self, Arrow, Atom, Column, Fact, RelationId, Rule, Step, Term, Variable};
use crate::source::Location;

/// The program so far.
pub struct Output {
    pub relations: Relations,
    pub facts: Vec<Fact>,
    pub rules: Vec<Rule>,
    pub uses: Uses,
    /// For a relation and some of its columns, the relation that holds only those.
    projections: BTreeMap<(RelationId, Vec<usize>), RelationId>,
}

/// Where `ord` and the counter are used.
#[derive(Default)]
pub struct Uses {
    /// The clauses that take `ord` of a symbol or a record.
    pub ordinals: Vec<Location>,
    /// The positions of the rules that count.
    pub counters: Vec<usize>,
}

fn rule(head: Atom, body: Vec<Step>, variables: Vec<Variable>, clause: &Clause) -> Rule {
    Rule {
        drops: false,
        arrow: Arrow::Datalog,
        heads: vec![head],
        body,
        variables,
        text: clause.text.clone(),
        origin: clause.origin.clone(),
        allowed: Vec::new(),
        layout: None,
        filters: 0,
        at: clause.at.clone(),
    }
}

impl Output {
    pub fn new(relations: Relations) -> Self {
        let (facts, rules, uses, projections) = Default::default();
        Self { relations, facts, rules, uses, projections }
    }

    /// Adds a rule that `clause` stands for, unless its constants show that it never holds.
    pub fn add(&mut self, typed: &typing::Rule, clause: &Clause) -> Result<()> {
        let is_subsumption = clause.is_subsumption
            && typed.head.arguments.is_empty()
            && !self.relations.all[typed.head.relation].columns.is_empty();
        let Some(it) = steps::translate(typed, clause, is_subsumption, self) else { return Ok(()) };
        let (mut size, mut atoms) = (0, 0);
        program::walk(&it.body, &mut |step, _| {
            size += 1;
            atoms += usize::from(step.atom().is_some());
        });
        if size > MAX_CONDITIONS || atoms > MAX_ATOMS {
            return Err(too_long(&clause.at).into());
        }
        if it.body.is_empty() {
            let constant = |term| match term {
                Term::Const(value) => Some(value),
                Term::Var(_) => None,
            };
            let values = it.head.terms.into_iter().filter_map(constant).collect();
            self.facts.push(Fact { relation: it.head.relation, values, at: clause.at.clone() });
            return Ok(());
        }
        let (rule, first) = (rule(it.head, it.body, it.variables, clause), self.rules.len());
        self.rules.extend(if is_subsumption { subsumption::rules(rule) } else { vec![rule] });
        self.uses.counters.extend((first..self.rules.len()).filter(|_| it.counts));
        Ok(())
    }

    /// The atom's `kept` arguments, as an atom of a relation that has only those columns.
    fn project(&mut self, atom: Atom, kept: Vec<usize>, clause: &Clause) -> Atom {
        let terms = kept.iter().map(|&column| atom.terms[column].clone()).collect();
        let key = (atom.relation, kept);
        let known = self.projections.get(&key).copied();
        let relation = known.unwrap_or_else(|| self.add_projection(&atom, &key.1, clause));
        self.projections.insert(key, relation);
        Atom { relation, terms, ..atom }
    }

    fn add_projection(&mut self, atom: &Atom, kept: &[usize], clause: &Clause) -> RelationId {
        let source = &self.relations.all[atom.relation];
        let columns: Vec<_> = kept.iter().map(|&column| source.columns[column].clone()).collect();
        let mut name = format!("{}_distinct", source.name);
        name.extend(kept.iter().map(|column| format!("_{column}")));
        let mut names = Names::new(&clause.text);
        let variable = |(position, column): (usize, &Column)| {
            let anonymous = !kept.contains(&position);
            let name = names.fresh(if anonymous { "_any" } else { "value" });
            Variable { name, anonymous, ty: Some(column.ty.clone()) }
        };
        let variables: Vec<_> = source.columns.iter().enumerate().map(variable).collect();
        let relation = self.relations.add(name, columns, &atom.at);
        let whole = Atom { terms: (0..variables.len()).map(Term::Var).collect(), ..atom.clone() };
        let head =
            Atom { relation, terms: kept.iter().copied().map(Term::Var).collect(), ..atom.clone() };
        self.rules.push(rule(head, vec![Step::Query(whole)], variables, clause));
        relation
    }
}
