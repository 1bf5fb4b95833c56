//! Whether the steps of a `<-` or `->` rule are an access path in the order in which they stand.
//!
//! In an access path, the first argument of each proposition is known when the proposition is
//! reached, so no step scans a relation. One pass from left to right finds the first step that
//! breaks this.

use super::cure;
use crate::diagnostic::{Code, Diagnostic};
use crate::order::flow::{self, Vars};
use crate::program::layout::Mention;
use crate::program::{Arrow, Atom, Program, Rule, Step, VarId, ViewKind};

pub fn check(program: &Program, rule: &Rule, given: &Vars) -> Option<Diagnostic> {
    if rule.arrow == Arrow::Datalog {
        return None;
    }
    let keyed = rule.arrow == Arrow::IfAdded;
    let (var, step) = first_fault(program, &rule.body, given.clone(), keyed)?;
    let Mention { name, at, .. } = rule.mention(var);
    let found = match step.atom() {
        Some(atom) => {
            let relation = &program.relations[atom.relation];
            let slot = atom.view.map_or(&relation.name, |view| &relation.views[view].name);
            let message = match rule.variables[var].anonymous {
                true => format!("`{slot}` needs a frame, but is given `_`"),
                false => format!("`{name}` is not yet known where `{slot}` needs it as its frame"),
            };
            Diagnostic::new(Code::AccessPath, &at, message)
                .label(&at, "a first argument must be a constant, or bound by an earlier step")
        }
        None => Diagnostic::new(Code::AccessPath, &at, format!("`{name}` is not yet known here"))
            .label(&at, "no earlier step binds this"),
    };
    let found = match rule.mention(var).in_head.filter(|_| !keyed) {
        Some(head) => found.label(&head, "only the first argument of the head is given"),
        None => found,
    };
    Some(cure::offer(found, program, rule))
}

/// The first variable that is needed before it is bound, and the step that needs it.
fn first_fault<'a>(
    program: &Program,
    steps: &'a [Step],
    mut bound: Vars,
    mut awaits_key: bool,
) -> Option<(VarId, &'a Step)> {
    for step in steps {
        let needed = match step.atom() {
            Some(_) if std::mem::take(&mut awaits_key) => Vec::new(),
            Some(atom) => frame(program, atom).into_iter().collect(),
            None if step.can_run(|var| bound.contains(&var)) => Vec::new(),
            None => flow::inputs(step),
        };
        let inside =
            step.nested().and_then(|path| first_fault(program, &path.steps, bound.clone(), false));
        let own = needed.into_iter().find(|var| !bound.contains(var)).map(|var| (var, step));
        if let Some(fault) = inside.or(own) {
            return Some(fault);
        }
        bound.extend(step.vars());
    }
    None
}

/// The variable that a proposition is entered by.
fn frame(program: &Program, atom: &Atom) -> Option<VarId> {
    let column = match atom.view.map(|view| &program.relations[atom.relation].views[view].kind) {
        None => 0,
        Some(ViewKind::Inverse(order)) => order[0],
        Some(ViewKind::Root) => return None,
    };
    atom.terms.get(column)?.var()
}
