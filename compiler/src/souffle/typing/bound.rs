//! Checks that something gives each variable its value.

use super::{Condition, Role, Rule, Value};
use crate::diagnostic::{Code, Diagnostic};
use crate::program::{Comparison, VarId};
use crate::souffle::Result;

pub fn check(rule: &Rule, is_inline: bool) -> Result<()> {
    let check_given = |given: &[VarId]| {
        let mut bound: Vec<bool> =
            rule.variables.iter().map(|it| it.0.role == Role::Wildcard).collect();
        given.iter().for_each(|&var| bound[var] = true);
        scope(rule, &rule.body, &rule.head.arguments, &mut bound)
    };
    let outcome = check_given(&[]);
    let mut arguments = Vec::new();
    rule.head.arguments.iter().for_each(|argument| argument.collect(&mut arguments));
    if outcome.is_err() && is_inline && check_given(&arguments).is_ok() {
        let message = "an `inline` rule that needs values from its callers is not supported";
        let help = "bind the head's variables in the body, or move the body into each caller";
        return Err(Diagnostic::new(Code::Unsupported, &rule.head.at, message).help(help).into());
    }
    outcome
}

/// `results` are computed from the solutions of `body`.
fn scope(rule: &Rule, body: &[Condition], results: &[Value], bound: &mut [bool]) -> Result<()> {
    let ways: Vec<Way> = body.iter().flat_map(ways).collect();
    while let Some(way) = ways.iter().find(|way| !bound[way.gives] && way.is_open(bound)) {
        bound[way.gives] = true;
    }
    let mut used = Vec::new();
    results
        .iter()
        .chain(body.iter().flat_map(Condition::values))
        .for_each(|it| it.collect(&mut used));
    // A variable that could be computed from others is seldom the one that was forgotten.
    let blame = |&var: &VarId| {
        let variable = &rule.variables[var].0;
        let is_computed = ways.iter().any(|way| way.gives == var);
        (variable.role == Role::Result, is_computed, !variable.in_extremum, var)
    };
    if let Some(var) = used.into_iter().filter(|&var| !bound[var]).min_by_key(blame) {
        return Err(unbound(rule, var, ways.iter().any(|way| way.gives == var)).into());
    }
    body.iter().try_for_each(|condition| match condition {
        Condition::Aggregate(it) => scope(rule, &it.body, it.target.as_slice(), bound),
        _ => Ok(()),
    })
}

/// How one variable can get its value.
struct Way {
    gives: VarId,
    needs: Vec<VarId>,
}

impl Way {
    fn is_open(&self, bound: &[bool]) -> bool {
        self.needs.iter().all(|&var| bound[var])
    }
}

fn ways(condition: &Condition) -> Vec<Way> {
    let from = |side: &Value, source: Option<&Value>| {
        let mut needs = Vec::new();
        source.inspect(|source| source.collect(&mut needs));
        Some(Way { gives: side.variable()?, needs })
    };
    match condition {
        Condition::Atom(atom) => atom.arguments.iter().filter_map(|it| from(it, None)).collect(),
        Condition::Compare([left, right], Comparison::Eq) => {
            from(left, Some(right)).into_iter().chain(from(right, Some(left))).collect()
        }
        Condition::Aggregate(it) => vec![Way { gives: it.result, needs: it.outer.clone() }],
        _ => Vec::new(),
    }
}

fn unbound(rule: &Rule, var: VarId, is_computed: bool) -> Diagnostic {
    let variable = &rule.variables[var].0;
    let name = match &variable.role {
        Role::Written(name) => name,
        _ => "_",
    };
    if variable.in_extremum && !is_computed {
        let message = format!("`{name}` is a witness of `min` or `max`, which is not supported");
        let help = "look it up afterwards, as in `m = max v : r(_, v), r(witness, m)`";
        return Diagnostic::new(Code::Unsupported, &variable.at, message).help(help);
    }
    let help = match rule.body.is_empty() {
        true => "a fact has only constants; a symbol is written in double quotes",
        false => {
            "it must be an argument of a positive atom in the same scope, or equal a known value"
        }
    };
    let message = format!("nothing gives `{name}` a value");
    Diagnostic::new(Code::UnboundVariable, &variable.at, message).help(help)
}
