//! Gives the fields of stored records columns of their own, where a rule joins on them.
//!
//! In `list([h, t]), length(t, n)` a new `length` must find its lists by `t`. No index reaches into
//! a record, so the pattern becomes an atom of `list_fields(whole, h, t)`.

use std::collections::BTreeMap;

use super::Relations;
use super::bound::Scope;
use crate::program::{Comparison, RelationId, VarId};
use crate::souffle::schema::Primitive;
use crate::souffle::typing::{
    Atom, Condition, Pattern, Role, Rule, Value, Variables, Vars, variables_of,
};

type Known = BTreeMap<(RelationId, usize, Option<String>), RelationId>;

struct Unpacker<'u> {
    variables: &'u Variables,
    /// Whether a field that is equal to a computed value counts as joined, so that a goal can find
    /// its record.
    follows_computed: bool,
    known: &'u mut Known,
    relations: &'u mut Relations,
    helpers: &'u mut Vec<Rule>,
}

pub fn rule(
    rule: &mut Rule,
    is_batch: bool,
    known: &mut Known,
    relations: &mut Relations,
    helpers: &mut Vec<Rule>,
) {
    let (variables, follows_computed) = (&rule.variables, !is_batch);
    let mut it = Unpacker { variables, follows_computed, known, relations, helpers };
    it.body(&mut rule.body, &Vars::new());
}

impl Unpacker<'_> {
    fn body(&mut self, body: &mut [Condition], around: &Vars) {
        let joined = joined(body, around, self.follows_computed);
        while let Some((position, atom)) = self.next(body, &joined) {
            body[position] = Condition::Atom(atom);
        }
        let visible = Scope::new(body, &[], around, self.variables).visible;
        body.iter_mut()
            .flat_map(Condition::bodies_mut)
            .for_each(|inner| self.body(inner, &visible));
    }

    /// A pattern that takes a column apart for a join, and the atom to replace it.
    fn next(&mut self, body: &[Condition], joined: &Vars) -> Option<(usize, Atom)> {
        let (position, pattern, (source, column)) =
            body.iter().enumerate().find_map(|(position, it)| {
                let Condition::Pattern(pattern) = it else { return None };
                let holds = |atom: &Atom| {
                    atom.arguments.iter().position(|it| it.variable() == Some(pattern.whole))
                };
                let source = body.iter().find_map(|other| match other {
                    Condition::Atom(atom) => Some((atom, holds(atom)?)),
                    _ => None,
                });
                pattern
                    .fields
                    .iter()
                    .any(|var| joined.contains(var))
                    .then_some((position, pattern, source?))
            })?;
        let vars = || [pattern.whole].into_iter().chain(pattern.fields.iter().copied());
        let key = (source.relation, column, pattern.branch.clone());
        let relation = self.known.get(&key).copied().unwrap_or_else(|| {
            let types: Vec<_> = vars().map(|var| self.variables[var].ty).collect();
            self.add(source, column, pattern.branch.clone(), &types)
        });
        self.known.insert(key, relation);
        Some((
            position,
            Atom {
                relation,
                arguments: vars().map(Value::Variable).collect(),
                at: source.at.clone(),
            },
        ))
    }

    /// `types` are those of the whole and of the fields.
    fn add(
        &mut self,
        source: &Atom,
        column: usize,
        branch: Option<String>,
        types: &[Primitive],
    ) -> RelationId {
        let (mut variables, at) = (Variables::default(), &source.at);
        let vars: Vec<VarId> =
            types.iter().map(|&ty| variables.add(Role::Result, ty, at)).collect();
        let argument = |(position, value)| match position == column {
            true => vars[0],
            false => variables.add(Role::Wildcard, self.variables.ty(value), at),
        };
        let arguments =
            source.arguments.iter().enumerate().map(argument).map(Value::Variable).collect();
        let job = branch.clone().unwrap_or_else(|| "fields".into());
        let pattern = Pattern { whole: vars[0], branch, fields: vars[1..].to_vec(), builds: false };
        let body = vec![
            Condition::Atom(Atom { arguments, ..source.clone() }),
            Condition::Pattern(pattern),
        ];
        let relation = self.relations.add_for((source.relation, &job), types, at);
        self.relations.all[relation].holds_fields = true;
        let head = Atom {
            relation,
            arguments: vars.into_iter().map(Value::Variable).collect(),
            at: at.clone(),
        };
        self.helpers.push(Rule { head, body, variables });
        relation
    }
}

/// The variables that two places bind, or that come from outside, with the records that hold one.
fn joined(body: &[Condition], around: &Vars, follows_computed: bool) -> Vars {
    let (mut seen, mut joined) = (around.clone(), around.clone());
    for condition in body {
        let bound: Vars = match condition {
            Condition::Atom(atom) => atom.arguments.iter().filter_map(Value::variable).collect(),
            Condition::Pattern(it) if !it.builds => it.fields.iter().copied().collect(),
            Condition::Compare([Value::Variable(one), Value::Variable(other)], Comparison::Eq) => {
                [*one, *other].into()
            }
            Condition::Compare(
                [Value::Variable(var), value] | [value, Value::Variable(var)],
                Comparison::Eq,
            ) if follows_computed && !variables_of(value.operands()).is_empty() => [*var].into(),
            _ => continue,
        };
        joined.extend(bound.into_iter().filter(|&var| !seen.insert(var)));
    }
    loop {
        let holder = body.iter().find_map(|condition| match condition {
            Condition::Pattern(it) if !joined.contains(&it.whole) => {
                it.fields.iter().any(|var| joined.contains(var)).then_some(it.whole)
            }
            _ => None,
        });
        match holder {
            Some(whole) => _ = joined.insert(whole),
            None => return joined,
        }
    }
}
