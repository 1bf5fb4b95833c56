//! Turns the records that a body may have to take apart into conditions of their own.

use std::collections::BTreeMap;

use crate::program::{Comparison, VarId};
use crate::souffle::schema::Primitive;
use crate::souffle::typing::{
    Callee, Condition, Pattern, Role, Rule, Value, Variables, variables_of,
};
use crate::source::Location;

struct Lifter<'a> {
    variables: &'a mut Variables,
    at: &'a Location,
}

pub fn lift(body: &mut Vec<Condition>, variables: &mut Variables, at: &Location) {
    let mut lifter = Lifter { variables, at };
    *body = std::mem::take(body).into_iter().flat_map(|it| lifter.condition(it)).collect();
}

/// Names each record that an atom has and that the rule writes again. The rule then joins on the
/// record and not on its fields, and does not build it a second time.
pub fn share(rule: &mut Rule, at: &Location) {
    let atoms = rule.body.iter().filter(|it| matches!(it, Condition::Atom(_)));
    let records = atoms.flat_map(Condition::values).filter(|it| is_pattern(it));
    for record in Vec::from_iter(records.cloned()) {
        let is_atom =
            |it: &&mut Condition| matches!(it, Condition::Atom(_) | Condition::Negated(_));
        let arguments = rule.body.iter_mut().filter(is_atom).flat_map(Condition::values_mut);
        let same =
            Vec::from_iter(arguments.chain(&mut rule.head.arguments).filter(|it| **it == record));
        if same.len() > 1 {
            let whole = Value::Variable(rule.variables.add(Role::Result, Primitive::Record, at));
            same.into_iter().for_each(|argument| *argument = whole.clone());
            rule.body.push(Condition::equal(whole, record));
        }
    }
}

impl Lifter<'_> {
    fn condition(&mut self, mut condition: Condition) -> Vec<Condition> {
        condition.bodies_mut().iter_mut().for_each(|body| lift(body, self.variables, self.at));
        let has_wildcard = |value: &Value| {
            let inside = variables_of(value.operands());
            inside.into_iter().any(|var| self.variables[var].role == Role::Wildcard)
        };
        let is_open = condition.values().iter().any(has_wildcard);
        let mut after = Vec::new();
        match condition {
            // A record with `_` in it cannot be made, and must be matched instead.
            Condition::Negated(atom) if is_open => {
                let at = atom.at.clone();
                return vec![Condition::Not(self.condition(Condition::Atom(atom)), at)];
            }
            Condition::Compare([left, right], Comparison::Ne) if is_open => {
                return vec![Condition::Not(
                    self.condition(Condition::equal(left, right)),
                    self.at.clone(),
                )];
            }
            Condition::Compare(
                [Value::Variable(whole), record] | [record, Value::Variable(whole)],
                Comparison::Eq,
            ) if is_pattern(&record) => {
                self.pattern(whole, record, &mut after);
                return after;
            }
            Condition::Compare([left, right], Comparison::Eq)
                if is_pattern(&left) || is_pattern(&right) =>
            {
                let whole =
                    Value::Variable(self.variables.add(Role::Result, Primitive::Record, self.at));
                let equalities = [left, right].map(|side| Condition::equal(whole.clone(), side));
                return equalities.into_iter().flat_map(|it| self.condition(it)).collect();
            }
            Condition::Atom(ref mut atom) => {
                for argument in atom.arguments.iter_mut().filter(|it| is_pattern(it)) {
                    let whole = self.variables.add(Role::Result, Primitive::Record, self.at);
                    self.pattern(
                        whole,
                        std::mem::replace(argument, Value::Variable(whole)),
                        &mut after,
                    );
                }
            }
            _ => {}
        }
        after.insert(0, condition);
        after
    }

    fn pattern(&mut self, whole: VarId, record: Value, into: &mut Vec<Condition>) {
        let Value::Call(Callee::Record(branch), values, _) = record else { return };
        let (mut fields, mut after) = (Vec::new(), Vec::new());
        for value in values {
            let plain = value.variable().filter(|var| *var != whole && !fields.contains(var));
            fields.push(plain.unwrap_or_else(|| {
                let var = self.variables.add(Role::Result, self.variables.ty(&value), self.at);
                after.extend(self.condition(Condition::equal(Value::Variable(var), value)));
                var
            }));
        }
        into.push(Condition::Pattern(Pattern { whole, branch, fields, builds: false }));
        into.extend(after);
    }
}

fn is_pattern(value: &Value) -> bool {
    matches!(value, Value::Call(Callee::Record(_), fields, _) if !variables_of(fields).is_empty())
}

/// Equates the fields of two patterns for one record, as `[x, 1] = [2, y]` needs, and says whether
/// there were two.
pub fn unify(body: &mut Vec<Condition>) -> bool {
    let mut aliases = BTreeMap::new();
    let root = |var: VarId, aliases: &BTreeMap<VarId, VarId>| {
        std::iter::successors(Some(var), |var| aliases.get(var).copied()).last().unwrap_or(var)
    };
    for condition in &*body {
        if let Condition::Compare([Value::Variable(one), Value::Variable(other)], Comparison::Eq) =
            condition
        {
            let (one, other) = (root(*one, &aliases), root(*other, &aliases));
            aliases.extend((one != other).then_some((one, other)));
        }
    }
    let mut seen = BTreeMap::new();
    for (position, condition) in body.iter().enumerate() {
        let Condition::Pattern(second) = condition else { continue };
        let Some(first) = seen.insert(root(second.whole, &aliases), second) else { continue };
        let equal = |(one, other): (&VarId, &VarId)| {
            Condition::equal(Value::Variable(*one), Value::Variable(*other))
        };
        let equalities: Vec<_> =
            match first.branch == second.branch && first.fields.len() == second.fields.len() {
                true => first.fields.iter().zip(&second.fields).map(equal).collect(),
                false => vec![Condition::False],
            };
        body.splice(position..=position, equalities);
        return true;
    }
    false
}
