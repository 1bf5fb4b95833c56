//! The counter: `$` and `autoinc()`.
//!
//! The engine finds solutions in any order, on any thread, and perhaps twice. So a first rule notes
//! every firing, and the counter is a function that gives a firing its rank among those noted.

use super::Relations;
use super::bound::Scope;
use crate::program::{Scalar, VarId};
use crate::souffle::schema::Primitive;
use crate::souffle::tree::Functor;
use crate::souffle::typing::{Atom, Callee, Condition, Role, Rule, Value, Vars};

fn is_counter(value: &Value) -> bool {
    matches!(value, Value::Call(Callee::Functor(Functor::Counter), ..))
}

pub fn counts(rule: &Rule) -> bool {
    rule.body.iter().flat_map(Condition::values).any(is_counter)
}

/// Gives each counter of the rule its firing, and returns the rule that notes them. `earlier` is
/// the number of rules that count so far.
pub fn name_firings(rule: &mut Rule, earlier: &mut u64, relations: &mut Relations) -> Option<Rule> {
    if !counts(rule) {
        return None;
    }
    let body = without_counters(rule);
    let solution = solution(&body, &rule.mentions());
    let number = |value| Value::Constant(Scalar::Unsigned(value));
    let counters = rule.body.iter_mut().flat_map(Condition::values_mut).filter(|it| is_counter(it));
    let mut notes = Vec::new();
    for (counter, place) in counters.zip(0..) {
        let values = solution.iter().copied().map(Value::Variable);
        let fields = [number(*earlier)].into_iter().chain(values).chain([number(place)]);
        let firing = Value::Call(Callee::Record(None), fields.collect(), Primitive::Record);
        notes.push(Value::Call(Callee::NoteFiring, vec![firing.clone()], Primitive::Number));
        *counter = Value::Call(Callee::Functor(Functor::Counter), vec![firing], Primitive::Number);
    }
    *earlier += 1;

    let (at, types) = (rule.head.at.clone(), vec![Primitive::Number; notes.len()]);
    let relation = relations.add_for((rule.head.relation, "firings"), &types, &at);
    let head = Atom { relation, arguments: notes, at: at.clone() };
    let noting = Rule { head, body, variables: rule.variables.clone() };
    let any = |&ty| Value::Variable(rule.variables.add(Role::Wildcard, ty, &at));
    let arguments = types.iter().map(any).collect();
    rule.body.push(Condition::Atom(Atom { relation, arguments, at }));
    Some(noting)
}

/// The conditions that can be decided before anything is counted.
fn without_counters(rule: &Rule) -> Vec<Condition> {
    let (mut body, none) = (rule.body.clone(), Vars::new());
    let visible = Scope::new(&body, &rule.head.arguments, &none, &rule.variables).visible;
    body.retain(|it| !it.values().iter().any(is_counter));
    let results: Vec<_> = visible.into_iter().map(Value::Variable).collect();
    loop {
        let unbound = Scope::new(&body, &results, &none, &rule.variables).unbound(&none);
        let before = body.len();
        body.retain(|it| {
            !it.own_variables().iter().chain(&it.inner_variables()).any(|it| unbound.contains(it))
        });
        if body.len() == before {
            return body;
        }
    }
}

/// The variables that tell two firings apart, as Soufflé's loops bind them. It goes through the
/// rows of an atom only if that binds a variable that something else reads.
fn solution(body: &[Condition], mentions: &[usize]) -> Vec<VarId> {
    let mut found = Vec::new();
    for condition in body {
        let mut bound: Vec<VarId> = match condition {
            Condition::Atom(atom) => atom.arguments.iter().filter_map(Value::variable).collect(),
            Condition::Range(result, _) => vec![*result],
            _ => continue,
        };
        bound.retain(|var| !found.contains(var));
        if bound.iter().any(|&var| mentions[var] > 1) {
            found.extend(bound);
        }
    }
    found
}
