//! Removes the alternatives that `;` in an aggregate and `inline` rules leave in a body.

use std::collections::{BTreeMap, BTreeSet};

use super::Work;
use super::bound::Scope;
use crate::program::Scalar;
use crate::program::branching::{Branching, count_ways, ways};
use crate::souffle::Result;
use crate::souffle::expand::{MAX_RULES, too_many_rules};
use crate::souffle::schema::Primitive;
use crate::souffle::typing::{Aggregate, Atom, Condition, Role, Rule, Value, Variables, Vars};
use crate::source::Location;

pub fn has_any(body: &[Condition]) -> bool {
    body.iter().any(|condition| matches!(condition, Condition::Any(_)))
}

impl Branching for Condition {
    fn alternatives(&self) -> Option<Vec<&[Self]>> {
        let Self::Any(bodies) = self else { return None };
        Some(bodies.iter().map(Vec::as_slice).collect())
    }
}

/// The body multiplied out.
pub fn bodies(body: &[Condition], at: &Location) -> Result<Vec<Vec<Condition>>> {
    if count_ways(body) > MAX_RULES {
        return Err(too_many_rules(at));
    }
    Ok(ways(body).into_iter().map(|way| way.into_iter().cloned().collect()).collect())
}

/// Whether its solutions must be collected in a relation before they are counted.
pub fn needs_helper(aggregate: &Aggregate, variables: &Variables) -> bool {
    let is_uncounted = |var: &usize| matches!(variables[*var].role, Role::Wildcard | Role::Discard);
    let has_hidden_parts = |condition: &Condition| match condition {
        Condition::Pattern(it) => aggregate.merges_wildcards && it.fields.iter().any(is_uncounted),
        _ => false,
    };
    has_any(&aggregate.body) || aggregate.body.iter().any(has_hidden_parts)
}

impl Work<'_> {
    /// `!(a; b)` is `!a, !b`.
    pub(super) fn distribute(
        &mut self,
        body: &[Condition],
        at: &Location,
        scope: &Scope,
    ) -> Result<Vec<Condition>> {
        let negate = |mut body: Vec<Condition>| {
            self.variables.refresh(&mut body, BTreeMap::new(), |var| !scope.visible.contains(&var));
            Condition::Not(body, at.clone())
        };
        Ok(bodies(body, at)?.into_iter().map(negate).collect())
    }

    /// Lets the aggregate read one new relation, with a row for each distinct solution: the `outer`
    /// variables, the named ones inside, which of those the solution has, and the target.
    pub(super) fn materialise(
        &mut self,
        it: &mut Aggregate,
        outer: &Vars,
        context: &[&Condition],
    ) -> Result<()> {
        let bodies = bodies(&it.body, self.at)?;
        let is_counted = |var: &usize| {
            let is_hiding = it.hides.iter().any(|pair| pair[1] == *var);
            let is_named = matches!(self.variables[*var].role, Role::Written(_));
            is_named && !outer.contains(var) && (!it.is_extremum() || is_hiding)
        };
        let named = |body: &Vec<Condition>| -> Vars {
            body.iter().flat_map(Condition::own_variables).filter(is_counted).collect()
        };
        let named: Vec<Vars> = bodies.iter().map(named).collect();
        let kinds = Vec::from_iter(BTreeSet::from_iter(&named));
        let locals: Vars = named.iter().flatten().copied().collect();

        let mut arguments: Vec<Value> =
            outer.iter().chain(&locals).copied().map(Value::Variable).collect();
        let kind = (kinds.len() > 1).then_some(Primitive::Number);
        for ty in kind
            .into_iter()
            .chain(it.target.iter().map(|it| self.variables.ty(it)))
            .collect::<Vec<_>>()
        {
            arguments.push(Value::Variable(self.variables.add(Role::Result, ty, &it.at)));
        }
        let types: Vec<_> = arguments.iter().map(|value| self.variables.ty(value)).collect();
        let relation = self.relations.add_for((self.owner, "solutions"), &types, &it.at);
        for (mut body, own) in bodies.into_iter().zip(&named) {
            let column = |&var: &usize| match outer.contains(&var) || own.contains(&var) {
                true => Value::Variable(var),
                false => Value::Constant(self.variables[var].ty.zero()),
            };
            let mut values: Vec<Value> = outer.iter().chain(&locals).map(column).collect();
            let number = kinds.iter().position(|it| *it == own).unwrap_or_default();
            values.extend(kind.map(|_| Value::Constant(Scalar::Number(number as i64))));
            values.extend(it.target.clone());
            body.splice(..0, self.support(&body, &values, outer, context));
            let head = Atom { relation, arguments: values, at: it.at.clone() };
            self.helpers.push(Rule { head, body, variables: self.variables.clone() });
        }
        it.target = it.target.as_ref().and(arguments.last().cloned());
        it.body = vec![Condition::Atom(Atom { relation, arguments, at: it.at.clone() })];
        it.merges_wildcards = false;
        Ok(())
    }

    /// The conditions of `context` that give values to the `outer` variables which `body` only
    /// reads.
    fn support(
        &self,
        body: &[Condition],
        head: &[Value],
        outer: &Vars,
        context: &[&Condition],
    ) -> Vec<Condition> {
        let none = Vars::new();
        let missing = Scope::new(body, head, &none, self.variables).unbound(&none);
        let context: Vec<Condition> = context.iter().copied().cloned().collect();
        let scope = Scope::new(&context, &[], &none, self.variables);
        let (providers, mut taken) = (scope.providers(&none), BTreeSet::new());
        let mut wanted = Vec::from_iter(&missing & outer);
        while let Some(var) = wanted.pop() {
            if let Some(&position) = providers.get(&var).filter(|&&it| taken.insert(it)) {
                wanted.extend(context[position].own_variables());
                wanted.extend(scope.outer(&context[position]));
            }
        }
        taken.into_iter().map(|position| context[position].clone()).collect()
    }
}
