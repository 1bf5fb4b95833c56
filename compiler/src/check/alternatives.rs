//! `a | b | c` as plain rules, which conclude each head once the others are known to be false.

use std::collections::BTreeSet;

use super::negation::denied;
use super::schema::Schema;
use crate::program::{
    Arrow, Atom, Column, Constant, Integer, Relation, RelationKind, Rule, Step, Term, Type,
};
use crate::table::Id;

/// The code for [`direct`] rules grows by the cube of their number.
pub const FEW: usize = 9;

/// The helpers of [`chained`] rules belong to no partition, so they would wait for the main one.
pub fn are_chained(heads: usize, schema: &Schema) -> bool {
    heads > FEW && !schema.has_partitions()
}

/// One rule for each head, which reads the opposites of all the others.
pub fn direct(rule: &Rule, schema: &Schema) -> Vec<Rule> {
    let has_key = rule.body.iter().any(|step| step.atom().is_some());
    let conclude = |(chosen, head): (usize, &Atom)| {
        let others = rule.heads.iter().enumerate().filter(|(position, _)| *position != chosen);
        let mut body = rule.body.clone();
        body.extend(others.map(|(_, other)| Step::Query(denied(other, schema))));
        if !has_key {
            body[..=rule.body.len()].rotate_right(1);
        }
        Rule { heads: vec![head.clone()], body, ..rule.clone() }
    };
    rule.heads.iter().enumerate().map(conclude).collect()
}

/// Three short rules for each head. `false_before(…, i)` says that the path holds and the heads
/// before head `i` are false, and `false_after` the same of those after it. Both go to `made`.
pub fn chained(rule: &Rule, schema: &Schema, made: &mut Vec<Relation>) -> Vec<Rule> {
    let vars = BTreeSet::from_iter(rule.heads.iter().flat_map(Atom::vars));
    let types = vars.iter().filter_map(|&var| rule.variables[var].ty.clone());
    let columns = types.chain([Type::Integer(Integer::U8)]).map(|ty| Column { name: None, ty });
    let (columns, last) = (Vec::from_iter(columns), rule.heads.len() - 1);
    let [before, after] = ["before", "after"].map(|side| {
        let id = schema.id_after(made);
        let name = schema.unused_name(format!("false_{side}_{}", id.position()));
        made.push(Relation::plain(name, RelationKind::Helper, columns.clone(), &rule.at));
        id
    });
    let mark = |relation, position: usize| {
        let number = Constant::Integer { negative: false, magnitude: position as u128 };
        let terms = vars.iter().copied().map(Term::Var).chain([Term::Const(number)]).collect();
        Atom { relation, view: None, terms, at: rule.heads[position].at.clone() }
    };
    let link = |body: [Atom; 2], head| Rule {
        arrow: Arrow::IfAdded,
        heads: vec![head],
        body: body.map(Step::Query).into(),
        ..rule.clone()
    };
    let mut rules = vec![Rule { heads: vec![mark(before, 0), mark(after, last)], ..rule.clone() }];
    for (at, head) in rule.heads.iter().enumerate() {
        let past = |side, next| link([mark(side, at), denied(head, schema)], mark(side, next));
        rules.extend((at < last).then(|| past(before, at + 1)));
        rules.extend((at > 0).then(|| past(after, at - 1)));
        rules.push(link([mark(before, at), mark(after, at)], head.clone()));
    }
    rules
}
