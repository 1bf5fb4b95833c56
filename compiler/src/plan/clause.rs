//! Rules as the planner works on them: one head each, and a domain for each variable.

use super::domains::{self, DomainId};
use super::store::Store;
use crate::graph;
use crate::program::{
    Arrow, Atom, PerRelation, Program, RelationId, Rule, Step, VarId, Variable, walk,
};
use crate::rewrite::Note;

#[derive(Clone)]
pub struct Var {
    /// `None` for one that the planner made.
    pub name: Option<syn::Ident>,
    /// Known if its type is.
    pub domain: Option<DomainId>,
}

#[derive(Clone)]
pub struct Clause {
    /// A position in [`Clauses::texts`].
    pub rule: usize,
    /// A position in [`Program::rules`].
    pub source: usize,
    /// The name of its head and its number among that relation's rules.
    pub label: String,
    pub is_forward: bool,
    /// It removes its head.
    pub drops: bool,
    pub head: Atom,
    pub body: Vec<Step>,
    pub vars: Vec<Var>,
}

#[derive(Clone)]
pub struct Query {
    pub rule: usize,
    pub body: Vec<Step>,
    pub vars: Vec<Var>,
}

#[derive(Clone)]
pub struct Clauses {
    /// By the relation of their head.
    pub by_head: PerRelation<Vec<Clause>>,
    pub queries: Vec<Query>,
    pub texts: Vec<(String, String)>,
}

impl Clause {
    /// Each proposition of the body, nested ones included.
    pub fn atoms(&self) -> Vec<&Atom> {
        let mut atoms = Vec::new();
        walk(&self.body, &mut |step, _| atoms.extend(step.atom()));
        atoms
    }

    pub fn is_typed(&self, var: VarId) -> bool {
        self.vars[var].domain.is_some()
    }
}

impl Clauses {
    pub fn new(program: &Program, notes: &PerRelation<Note>) -> (Self, Store) {
        let written = program.rules.iter().chain(program.queries.iter().map(|query| &query.rule));
        let rules: Vec<Rule> = written.cloned().collect();
        let (store, variables) = domains::infer(program, notes, &rules);
        let by_head = program.relations.each_with(Vec::new());
        let mut clauses = Self { by_head, queries: Vec::new(), texts: Vec::new() };
        for (source, (rule, domains)) in rules.into_iter().zip(variables).enumerate() {
            let text = (rule.text, rule.origin);
            // A rule with several heads may have been lowered to several in a row.
            if clauses.texts.last() != Some(&text) {
                clauses.texts.push(text);
            }
            let var = |(variable, domain): (Variable, _)| Var { name: Some(variable.name), domain };
            let vars: Vec<Var> = rule.variables.into_iter().zip(domains).map(var).collect();
            let (position, is_forward) = (clauses.texts.len() - 1, rule.arrow == Arrow::IfAdded);
            if rule.heads.is_empty() {
                clauses.queries.push(Query { rule: position, body: rule.body, vars });
                continue;
            }
            for head in rule.heads {
                let siblings = &mut clauses.by_head[head.relation];
                let label = format!("{} {}", store.names[head.relation], siblings.len() + 1);
                let (body, vars) = (rule.body.clone(), vars.clone());
                let drops = rule.drops;
                siblings.push(Clause {
                    rule: position,
                    source,
                    label,
                    is_forward,
                    drops,
                    head,
                    body,
                    vars,
                });
            }
        }
        (clauses, store)
    }

    pub fn of(&self, relation: RelationId) -> impl Iterator<Item = &Clause> {
        self.by_head[relation].iter()
    }

    pub fn all(&self) -> impl Iterator<Item = &Clause> {
        self.by_head.iter().flatten()
    }

    pub fn is_backward(&self, relation: RelationId) -> bool {
        self.of(relation).any(|clause| !clause.is_forward)
    }

    /// The relations that depend on each other, each group after those that it reads.
    pub fn strata(&self) -> Vec<Vec<RelationId>> {
        let reads = |clauses: &Vec<Clause>| {
            clauses.iter().flat_map(Clause::atoms).map(|atom| atom.relation).collect()
        };
        graph::components(&self.by_head.iter().map(reads).collect::<Vec<_>>())
    }
}
