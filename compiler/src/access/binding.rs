//! Whether some order of a rule's steps gives every variable a value: Datalog's range restriction.
//!
//! A `<-` rule is given its frame, but must still have a step that binds it. Otherwise the rule
//! would hold of every value that anyone asks about, and its relation could never be listed.

use crate::diagnostic::{Code, Diagnostic, suggest};
use crate::order::flow::{self, Vars};
use crate::program::layout::Mention;
use crate::program::{Arrow, Atom, Comparison, Expr, Rule, Step, Term, VarId, walk};

pub fn check(rule: &Rule, given: &Vars) -> Option<Diagnostic> {
    if let Some(var) = flow::first_unbound(&rule.heads, &rule.body, given.clone()) {
        return Some(never_bound(rule, var));
    }
    let frame =
        given.first().filter(|_| rule.arrow == Arrow::IfNeeded && !rule.heads.is_empty())?;
    let Mention { name, at, in_head } = rule.mention(ungrounded(&rule.body, *frame)?);
    let message = format!("`{name}` is given, but no step says which values it may have");
    let help =
        format!("add a positive proposition with `{name}`, such as one that lists all such frames");
    Some(Diagnostic::new(Code::UnboundVariable, &in_head.unwrap_or(at), message).help(help))
}

fn never_bound(rule: &Rule, var: VarId) -> Diagnostic {
    let Mention { name, at, in_head } = rule.mention(var);
    let message = format!("nothing gives `{name}` a value");
    let found = Diagnostic::new(Code::UnboundVariable, &in_head.unwrap_or(at), message);
    let (mut is_inside, mut is_equated) = (false, false);
    walk(&rule.body, &mut |step, nested| {
        let is_named = |other: VarId| rule.mention(other).name == name;
        is_inside |= nested && step.atom().is_some_and(|atom| atom.vars().any(is_named));
        is_equated |= step.vars().contains(&var)
            && match step {
                Step::Compare(_, comparison, _) => *comparison == Comparison::Eq,
                Step::Test(test) => is_equation(test),
                _ => false,
            };
    });
    if is_inside {
        return found.help("a proposition under `!` or an aggregate binds nothing outside it");
    }
    let found = found.stranger(&name);
    if is_equated {
        return found.help(format!("`==` only compares; write `let {name} = …` to bind"));
    }
    let others = rule.layout.iter().flat_map(|layout| &layout.mentions);
    suggest(found, &name, others.map(|other| other.name.as_str()))
        .help("bind it in a positive proposition, or with `let`, `for` or an aggregate")
}

/// Whether it is written with `==`. A variable without a value has no type, so this is no node.
fn is_equation(test: &Expr) -> bool {
    matches!(test.written(), Some(syn::Expr::Binary(it)) if matches!(it.op, syn::BinOp::Eq(_)))
}

/// A goal may ask about any frame, so a step must also bind the frame, or else each of its parts.
/// Returns a variable for which none does.
fn ungrounded(steps: &[Step], frame: VarId) -> Option<VarId> {
    let arguments: Vars = steps.iter().filter_map(Step::atom).flat_map(Atom::vars).collect();
    let is_argument = |var: &VarId| arguments.contains(var);
    let (mut grounded, mut equations) = (arguments.clone(), Vec::new());
    for step in steps {
        match step {
            Step::Aggregate { result, .. } => grounded.extend(result.var()),
            Step::Same(var, Term::Const(_)) => grounded.extend([*var]),
            Step::Same(var, Term::Var(whole)) => equations.push((*whole, vec![*var])),
            Step::Let(parts, value) if value.var().is_some() && parts.value(None).is_some() => {
                equations.push((value.uses[0], parts.binds.clone()));
            }
            // `x` occurs in `q(Some(x))`, which is this with a proposition after it.
            Step::Let(whole, value) if whole.binds.iter().any(is_argument) => {
                grounded.extend(value.uses.iter().chain(&whole.binds));
            }
            Step::Let(parts, _) | Step::For(parts, _) => grounded.extend(&parts.binds),
            _ => {}
        }
    }
    let mut known = usize::MAX;
    while std::mem::replace(&mut known, grounded.len()) != grounded.len() {
        for (whole, parts) in &equations {
            if grounded.contains(whole) || parts.iter().all(|part| grounded.contains(part)) {
                grounded.extend(parts.iter().chain([whole]));
            }
        }
    }
    let parts = equations.iter().filter(|(whole, parts)| *whole == frame && parts.len() > 1);
    let mut suspects = parts.flat_map(|(_, parts)| parts).chain([&frame]);
    suspects.find(|var| !grounded.contains(var)).copied()
}
