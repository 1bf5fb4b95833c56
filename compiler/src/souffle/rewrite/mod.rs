//! Rewrites a typed rule into rules that map step by step to those of a checked program.
//!
//! Each submodule removes one construct, and may add helper relations for it. Several of them
//! multiply rules, so the size of the result has limits.

mod alternatives;
mod bound;
mod counter;
mod inline;
mod offsets;
mod patterns;
mod unpack;
mod witness;

use std::collections::{BTreeMap, BTreeSet, VecDeque};

pub use inline::Inliner;

use super::Result;
use super::expand::{MAX_RULES, too_many_rules};
use super::schema::Primitive;
use super::tree::Clause;
use super::typing::{self, Condition, Rule, Value, Variables, Vars};
use crate::diagnostic::{Code, Diagnostic};
use crate::options::Target;
use crate::program::{Column, PerRelation, Relation, RelationId, RelationKind};
use crate::source::Location;
use bound::Scope;

/// Planning a rule takes more than linear time.
pub const MAX_CONDITIONS: usize = 1000;
pub const MAX_ATOMS: usize = 128;

pub fn too_long(at: &Location) -> Diagnostic {
    let message = format!(
        "a rule of more than {MAX_ATOMS} atoms, or {MAX_CONDITIONS} conditions and computed values, is not supported"
    );
    Diagnostic::new(Code::Unsupported, at, message).help("give a part of it a relation of its own")
}

/// The relations of the program, and the means to add helpers.
pub struct Relations {
    pub all: PerRelation<Relation>,
    names: BTreeSet<String>,
}

impl Relations {
    pub fn new(all: PerRelation<Relation>) -> Self {
        Self { names: all.iter().map(|it| it.name.clone()).collect(), all }
    }

    /// Adds a helper, under `name` or one like it.
    pub fn add(&mut self, name: String, columns: Vec<Column>, at: &Location) -> RelationId {
        let mut candidates =
            [name.clone()].into_iter().chain((2..).map(|it| format!("{name}_{it}")));
        let name = candidates.find(|it| self.names.insert(it.clone())).unwrap_or_default();
        self.all.push(Relation::plain(name, RelationKind::Helper, columns, at))
    }

    /// Adds a helper that is named after another relation.
    fn add_for(
        &mut self,
        (owner, job): (RelationId, &str),
        types: &[Primitive],
        at: &Location,
    ) -> RelationId {
        let columns = types.iter().map(|&ty| Column { name: None, ty: ty.ty() }).collect();
        self.add(format!("{}_{job}", self.all[owner].name), columns, at)
    }
}

/// What the rewrites of one program share.
pub struct Rewriter {
    is_batch: bool,
    /// The helper that holds the fields of one branch in one column of a relation.
    unpacked: BTreeMap<(RelationId, usize, Option<String>), RelationId>,
    counting_rules: u64,
}

/// The rewriting of one rule.
struct Work<'w> {
    /// The relation that helpers are named after.
    owner: RelationId,
    variables: &'w mut Variables,
    relations: &'w mut Relations,
    /// The rules of the helpers that it has made.
    helpers: Vec<Rule>,
    at: &'w Location,
}

impl Rewriter {
    pub fn new(target: Target) -> Self {
        Self { is_batch: target == Target::Batch, unpacked: BTreeMap::new(), counting_rules: 0 }
    }

    /// The rules for the head of `rule` and for the helpers that they need. It has no atom of a
    /// relation that must be inlined.
    pub fn rules(
        &mut self,
        mut rule: Rule,
        clause: &Clause,
        relations: &mut Relations,
    ) -> Result<Vec<Rule>> {
        if rule.body.is_empty() {
            return bound::settle(&mut rule).map(|()| vec![rule]);
        }
        let owner = rule.head.relation;
        patterns::share(&mut rule, &clause.at);
        patterns::lift(&mut rule.body, &mut rule.variables, &clause.at);
        let (mut waiting, mut done, mut added) = (VecDeque::from([rule]), Vec::new(), 0);
        while let Some(mut rule) = waiting.pop_front() {
            if alternatives::has_any(&rule.body) {
                let bodies = alternatives::bodies(&rule.body, &clause.at)?;
                added += bodies.len() - 1;
                let with = |body| Rule {
                    head: rule.head.clone(),
                    body,
                    variables: rule.variables.clone(),
                };
                waiting.extend(bodies.into_iter().map(with));
            } else if typing::size(&rule.body) > MAX_CONDITIONS {
                return Err(too_long(&clause.at).into());
            } else {
                let variables = &mut rule.variables;
                let mut work =
                    Work { owner, variables, relations, helpers: Vec::new(), at: &clause.at };
                let changed = work.step(&mut rule.body, &rule.head.arguments, &Vars::new(), &[])?;
                added += work.helpers.len();
                waiting.extend(work.helpers);
                if changed { waiting.push_front(rule) } else { done.push(rule) }
            }
            if added >= MAX_RULES {
                return Err(too_many_rules(&clause.at));
            }
        }
        // Nothing below fails for a rule that has passed, so no known helper is left without rules.
        done.iter_mut().try_for_each(bound::settle)?;
        let noting = |rule| counter::name_firings(rule, &mut self.counting_rules, relations);
        for mut rule in done.iter_mut().filter_map(noting).collect::<Vec<_>>() {
            bound::settle(&mut rule)?;
            done.push(rule);
        }
        if !clause.is_subsumption {
            let mut helpers = Vec::new();
            for rule in &mut done {
                // A goal could compute further goals from its own frame without end.
                if self.is_batch {
                    offsets::invert(rule);
                }
                unpack::rule(rule, self.is_batch, &mut self.unpacked, relations, &mut helpers);
            }
            done.extend(helpers);
        }
        Ok(done)
    }
}

impl Work<'_> {
    /// Makes one rewrite in `body` or inside it, and says whether there was one to make. `context`
    /// has the other conditions of the bodies around it.
    fn step(
        &mut self,
        body: &mut Vec<Condition>,
        results: &[Value],
        around: &Vars,
        context: &[&Condition],
    ) -> Result<bool> {
        if body.iter().any(|it| matches!(it, Condition::False)) {
            return Ok(false);
        }
        let scope = Scope::new(body, results, around, self.variables);
        if !scope.unbound(&Vars::new()).is_empty() {
            return Ok(patterns::unify(body) || witness::resolve(body, &scope, self.variables)?);
        }
        for position in 0..body.len() {
            if let Condition::Not(inner, at) = &body[position]
                && alternatives::has_any(inner)
            {
                let negations = self.distribute(inner, at, &scope)?;
                body.splice(position..=position, negations);
                return Ok(true);
            }
            let (before, rest) = body.split_at_mut(position);
            let [condition, after @ ..] = rest else { break };
            if condition.bodies().is_empty() {
                continue;
            }
            let context: Vec<_> = context.iter().copied().chain(&*before).chain(&*after).collect();
            let (outer, results) = (scope.outer(condition), condition.results().to_vec());
            if let Condition::Aggregate(aggregate) = condition
                && alternatives::needs_helper(aggregate, self.variables)
            {
                return self.materialise(aggregate, &outer, &context).map(|()| true);
            }
            if self.step(&mut condition.bodies_mut()[0], &results, &scope.visible, &context)? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
