//! `inline` relations whose rules need values from their callers, or would store a cross product.
//! For any other it is only a hint.

use std::collections::BTreeMap;

use super::bound::Scope;
use super::{alternatives, counter, patterns, too_long};
use crate::graph;
use crate::options::Target;
use crate::program::{PerRelation, Relation, RelationId};
use crate::souffle::Result;
use crate::souffle::schema::Schema;
use crate::souffle::tree::Clause;
use crate::souffle::typing::{self, Atom, Condition, Role, Rule, Value, Variables, Vars};
use crate::source::Location;

/// The conditions that a rule may have with all its alternatives.
const MAX_SIZE: usize = 4000;

/// How deep inlined rules may stand in each other.
const MAX_DEPTH: usize = 200;

#[derive(Default)]
pub struct Inliner {
    /// The rules of each relation that must be inlined, none of which calls another.
    rules: BTreeMap<RelationId, Vec<Rule>>,
}

fn callees(body: &[Condition], found: &mut Vec<RelationId>) {
    for condition in body {
        if let Condition::Atom(atom) | Condition::Negated(atom) = condition {
            found.push(atom.relation);
        }
        condition.bodies().iter().for_each(|inner| callees(inner, found));
    }
}

fn depth(body: &[Condition]) -> usize {
    body.iter().flat_map(Condition::bodies).map(|inner| 1 + depth(inner)).max().unwrap_or(0)
}

/// Whether the rule binds all of its variables, and has no witness that a caller might bind.
fn stands_alone(rule: &Rule, at: &Location) -> bool {
    let (mut rule, none) = (rule.clone(), Vars::new());
    patterns::lift(&mut rule.body, &mut rule.variables, at);
    let is_bound = |body: &Vec<Condition>| {
        Scope::new(body, &rule.head.arguments, &none, &rule.variables).unbound(&none).is_empty()
    };
    alternatives::bodies(&rule.body, at).is_ok_and(|bodies| bodies.iter().all(is_bound))
}

/// Whether the head has values of atoms that share no variable, directly or through other atoms.
fn is_product(rule: &Rule) -> bool {
    let mut groups: Vec<Vars> = Vec::new();
    for atom in rule.body.iter().filter(|it| matches!(it, Condition::Atom(_))) {
        let own = Vars::from_iter(atom.own_variables());
        let met: Vars = groups.extract_if(.., |group| !group.is_disjoint(&own)).flatten().collect();
        groups.push(&own | &met);
    }
    let shown = Vars::from_iter(typing::variables_of(&rule.head.arguments));
    groups.iter().filter(|group| !group.is_disjoint(&shown)).count() > 1
}

impl Inliner {
    /// An inlined relation is gone, so a base that can be asked for it stores its products. And a
    /// counter would tell the two apart.
    pub fn new(
        rules: &[(Rule, &Clause)],
        relations: &PerRelation<Relation>,
        schema: &Schema,
        target: Target,
    ) -> Self {
        let mut counted = Vec::new();
        rules.iter().filter(|it| counter::counts(&it.0)).for_each(|it| {
            counted.push(it.0.head.relation);
            callees(&it.0.body, &mut counted);
        });
        let mut own = relations.each_with(Vec::new());
        let mut edges = relations.each_with(Vec::new());
        for entry @ (rule, _) in
            rules.iter().filter(|it| schema.inline.contains(&it.0.head.relation))
        {
            own[rule.head.relation].push(entry);
            // A subsumption reads its own relation, which thus counts as recursive.
            callees(&rule.body, &mut edges[rule.head.relation]);
        }
        let mut inliner = Self::default();
        for component in graph::components(&edges) {
            let id = component[0];
            if component.len() > 1 || edges[id].contains(&id) {
                continue;
            }
            // A rule that is too long stays where it is, and is reported there.
            let expand =
                |(rule, clause): &&(Rule, &Clause)| inliner.expand(rule.clone(), &clause.at).ok();
            let Some(rules) = own[id].iter().map(expand).collect::<Option<Vec<_>>>() else {
                continue;
            };
            let is_wasteful = matches!(&rules[..], [only] if is_product(only))
                && target == Target::Batch
                && !counted.contains(&id);
            if is_wasteful || !rules.iter().all(|rule| stands_alone(rule, &rule.head.at)) {
                inliner.rules.insert(id, rules);
            }
        }
        inliner
    }

    pub fn replaces(&self, relation: RelationId) -> bool {
        self.rules.contains_key(&relation)
    }

    pub fn expand(&self, mut rule: Rule, at: &Location) -> Result<Rule> {
        let mut room = MAX_SIZE.checked_sub(typing::size(&rule.body));
        self.body(&mut rule.body, &mut rule.variables, &mut room);
        match room {
            Some(_) if depth(&rule.body) <= MAX_DEPTH => Ok(rule),
            _ => Err(too_long(at).into()),
        }
    }

    /// `room` is the number of conditions that may still be added.
    fn body(&self, body: &mut [Condition], variables: &mut Variables, room: &mut Option<usize>) {
        for condition in body {
            condition.bodies_mut().iter_mut().for_each(|inner| self.body(inner, variables, room));
            let (Condition::Atom(atom) | Condition::Negated(atom)) = &*condition else { continue };
            let Some(rules) = self.rules.get(&atom.relation) else { continue };
            let size =
                rules.iter().map(|it| 1 + atom.arguments.len() + typing::size(&it.body)).sum();
            *room = room.and_then(|room| room.checked_sub(size));
            if room.is_none() {
                return;
            }
            let any =
                Condition::Any(rules.iter().map(|rule| call(rule, atom, variables)).collect());
            *condition = match condition {
                Condition::Negated(atom) => Condition::Not(vec![any], atom.at.clone()),
                _ => any,
            };
        }
    }
}

/// The body of `rule` for the arguments of `atom`, with variables that are added to the caller's.
fn call(rule: &Rule, atom: &Atom, variables: &mut Variables) -> Vec<Condition> {
    let mut renamed = BTreeMap::new();
    for (parameter, argument) in rule.head.arguments.iter().zip(&atom.arguments) {
        let argument = argument.variable().filter(|&var| variables[var].role != Role::Wildcard);
        if let Some((parameter, argument)) = parameter.variable().zip(argument) {
            renamed.entry(parameter).or_insert(argument);
        }
    }
    let mut rename = |var: &mut usize| {
        *var = *renamed.entry(*var).or_insert_with(|| {
            let own = &rule.variables[*var];
            let role = match own.role.clone() {
                Role::Written(name) => Role::Inlined(name),
                other => other,
            };
            variables.add(role, own.ty, &own.at)
        });
    };
    let (mut parameters, mut body) = (rule.head.arguments.clone(), rule.body.clone());
    parameters.iter_mut().for_each(|parameter| parameter.rename(&mut rename));
    body.iter_mut().for_each(|condition| condition.rename(&mut rename));
    // Even `x = x` stays, since a variable's scope is where it is mentioned.
    let arguments = atom.arguments.iter().cloned().map(|mut argument: Value| {
        argument.rename(&mut |var| {
            let own = &variables[*var];
            if own.role == Role::Wildcard {
                *var = variables.add(Role::Discard, own.ty, &own.at.clone());
            }
        });
        argument
    });
    arguments
        .zip(parameters)
        .map(|(argument, parameter)| Condition::equal(argument, parameter))
        .chain(body)
        .collect()
}
