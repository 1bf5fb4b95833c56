//! Which relations demand may restrict, and what it could gain in each.
//!
//! Whatever shows more of a relation than the facts that rules read must keep it whole: an output,
//! a count of rounds, the order of derivation, a warning. One that is missed here changes a run.

use std::collections::BTreeSet;

use super::carried::premises;
use super::equation::makes_values;
use crate::graph::reachable;
use crate::order::flow::{self, Vars};
use crate::program::{
    Atom, Expr, Functor, Magic, Operator, Program, RelationId, Risk, Rule, Step, walk,
};
use crate::rewrite::dependencies;

/// The relations that must be derived whole.
pub fn whole(program: &Program) -> BTreeSet<RelationId> {
    let relations = &program.relations;
    let head = |rule: &Rule| rule.heads[0].relation;
    let is_unasked = |id: &RelationId| relations[*id].magic != Magic::Asked;
    let counts = |rule: &&Rule| applies(rule, &[Functor::Counter, Functor::NoteFiring]);
    let follows_order = |&id: &RelationId| {
        !relations[id].keeps.choices.is_empty() || relations[id].keeps.limit.is_some()
    };
    let ordered = program.rules.iter().filter(counts).map(head);
    let mut whole =
        reachable(&dependencies(program), ordered.chain(relations.ids().filter(follows_order)));
    // An ordinal tells how many values were made before its own, by whichever rules.
    if program.rules.iter().any(|rule| applies(rule, &[Functor::Ord])) {
        whole.extend(relations.ids().filter(is_unasked));
    }
    let is_risky = |rule: &&Rule| rule.body.iter().any(|step| flow::risk(step) != Risk::None);
    whole.extend(program.rules.iter().filter(is_risky).map(head).filter(is_unasked));

    whole.extend(relations.ids().filter(|&id| {
        let it = &relations[id];
        it.is_reported() || it.keeps.equivalence || it.magic == Magic::Refused
    }));
    whole
}

fn applies(rule: &Rule, functors: &[Functor]) -> bool {
    fn has(expr: &Expr, functors: &[Functor]) -> bool {
        matches!(expr.operator(), Some(Operator::Functor(it)) if functors.contains(it))
            || expr.operands().iter().any(|operand| has(operand, functors))
    }
    let mut found = false;
    walk(&rule.body, &mut |step, _| {
        if let Step::Test(expr)
        | Step::Let(_, expr)
        | Step::For(_, expr)
        | Step::Aggregate { value: Some(expr), .. } = step
        {
            found |= has(expr, functors);
        }
    });
    found
}

/// Whether a rule of the recursion `members` can conclude a value that no fact had before.
pub fn may_not_end(rule: &Rule, members: &[RelationId]) -> bool {
    let stored: Vars = rule.body.iter().filter_map(Step::atom).flat_map(Atom::vars).collect();
    !rule.drops
        && premises(rule, members).next().is_some()
        && rule.body.iter().any(makes_values)
        && rule.heads[0].vars().any(|var| !stored.contains(&var))
}

/// Whether a rule can conclude more facts than any relation that it reads has.
pub fn multiplies(rule: &Rule) -> bool {
    let atoms = || rule.body.iter().filter_map(Step::atom);
    let has = |atom: &Atom, var| atom.vars().any(|it| it == var);
    let stored = || rule.heads[0].vars().filter(|&var| atoms().any(|atom| has(atom, var)));
    atoms().count() > 1 && !atoms().any(|atom| stored().all(|var| has(atom, var)))
}
