//! The least change that makes a rule legal: another order, else inverse slots, else `:-`.
//!
//! It searches greedily over the text of the steps, since the result is offered as an edit and must
//! stay close to what was written. So it can miss a legal order, and then offers the next cure.

use std::collections::BTreeSet;

use crate::diagnostic::Diagnostic;
use crate::order::flow::{self, Vars};
use crate::program::layout::{Form, Layout, Proposition, Written};
use crate::program::{Arrow, Program, RelationId, RelationKind, Rule, ViewKind};
use crate::source::Location;
use crate::spelling;

pub fn offer(found: Diagnostic, program: &Program, rule: &Rule) -> Diagnostic {
    let Some(layout) = &rule.layout else { return found };
    let mut found = least_change(found, program, rule, layout);
    if layout.is_assembled {
        found.fix.clear();
    }
    found
}

fn least_change(found: Diagnostic, program: &Program, rule: &Rule, layout: &Layout) -> Diagnostic {
    let is_key = |&position: &usize| {
        rule.arrow == Arrow::IfAdded && matches!(layout.path[position].form, Form::Proposition(_))
    };
    let mut keys: Vec<_> = (0..layout.path.len()).filter(is_key).map(Some).collect();
    if keys.is_empty() {
        keys.push(None);
    }
    for inverts in [false, true].into_iter().filter(|_| !layout.shadows && !layout.shared) {
        for &key in &keys {
            let mut search = Search { program, declared: Vec::new() };
            if let Some(steps) =
                search.order(&layout.path, layout.given.iter().copied().collect(), key, inverts)
            {
                return rewrite(found, layout, &steps, &search, inverts);
            }
        }
    }
    datalog(found, rule, layout)
}

fn rewrite(
    mut found: Diagnostic,
    layout: &Layout,
    steps: &[String],
    search: &Search,
    inverts: bool,
) -> Diagnostic {
    let Search { program, declared } = search;
    // Each step takes the place of another, so that line breaks and comments stay.
    for (old, new) in layout.path.iter().zip(steps).filter(|(old, new)| old.text != **new) {
        found = found.replace(&old.at, new);
    }
    let mut declarations = Vec::new();
    for (relation, attribute) in declared {
        let relation = &program.relations[*relation];
        declarations.push(format!("`{attribute}` on `{}`", relation.name));
        if let Location::Text(file, bytes) = &relation.at {
            let start = Location::Text(*file, bytes.start..bytes.start);
            found = found.replace(&start, format!("{attribute}\n"));
        }
    }
    let path = steps.join(", ");
    found.help(match inverts {
        false => format!("put the steps in this order: `{path}`"),
        true if declared.is_empty() => format!("go through an inverse slot: `{path}`"),
        true => format!("declare {}, and write `{path}`", declarations.join(" and ")),
    })
}

fn datalog(found: Diagnostic, rule: &Rule, layout: &Layout) -> Diagnostic {
    let (Some((arrow, heads_at, heads)), [first, ..]) = (&layout.conclusion, &layout.path[..])
    else {
        return found;
    };
    let found = found.help("write the rule with `:-`, and the compiler will find a path, if need be through the whole relation");
    // A name that two variables share would become one variable.
    let is_same_rule = flow::stands_alone(&rule.heads, &rule.body) && !layout.shadows;
    match rule.arrow {
        _ if !is_same_rule => found,
        Arrow::IfAdded => {
            let path: Vec<&str> = layout.path.iter().map(|step| step.text.as_str()).collect();
            found.replace(&first.at.to(heads_at), format!("{heads} :- {}", path.join(", ")))
        }
        _ => found.replace(arrow, ":-"),
    }
}

struct Search<'a> {
    program: &'a Program,
    /// The attributes that the steps so far need.
    declared: Vec<(RelationId, String)>,
}

impl Search<'_> {
    /// The text of each step in a legal order, as near to the written one as it can be. With
    /// `may_invert`, a proposition may be rewritten to start from another of its arguments.
    fn order(
        &mut self,
        path: &[Written],
        mut bound: Vars,
        key: Option<usize>,
        may_invert: bool,
    ) -> Option<Vec<String>> {
        let mut waiting: Vec<&Written> = path.iter().collect();
        let mut steps = Vec::new();
        if let Some(key) = key.map(|key| waiting.remove(key)) {
            key.needs.is_empty().then_some(())?;
            bound.extend(&key.binds);
            steps.push(key.text.clone());
        }
        while !waiting.is_empty() {
            // An expression passes a step only as a last resort, since that step may guard it.
            let mut tries =
                [(false, false), (false, true), (true, false), (true, true)].into_iter();
            let (position, text) = tries.find_map(|(overtakes, inverts)| {
                if inverts && !may_invert {
                    return None;
                }
                waiting.iter().enumerate().find_map(|(position, step)| {
                    let is_plain =
                        matches!(step.form, Form::Proposition(_)) && step.needs.is_empty();
                    let may_go = position == 0 || is_plain || overtakes;
                    Some((position, may_go.then(|| self.enter(step, &bound, inverts))??))
                })
            })?;
            bound.extend(&waiting.remove(position).binds);
            steps.push(text);
        }
        Some(steps)
    }

    /// The text under which the step can come next.
    fn enter(&mut self, step: &Written, bound: &Vars, inverts: bool) -> Option<String> {
        step.needs.iter().all(|var| bound.contains(var)).then_some(())?;
        match &step.form {
            Form::Other => Some(step.text.clone()),
            Form::Nested(open, path, close) => {
                let declared = self.declared.len();
                let Some(steps) = self.order(path, bound.clone(), None, inverts) else {
                    self.declared.truncate(declared);
                    return None;
                };
                let is_unchanged = steps.iter().eq(path.iter().map(|step| &step.text));
                Some(if is_unchanged {
                    step.text.clone()
                } else {
                    format!("{open}{}{close}", steps.join(", "))
                })
            }
            Form::Proposition(it) => {
                let fixed_by = |column: usize| it.arguments[column].1.as_deref();
                let is_known = |column: &usize| {
                    fixed_by(*column).is_some_and(|vars| vars.iter().all(|var| bound.contains(var)))
                };
                if it.frame.as_ref().is_none_or(is_known) {
                    return Some(step.text.clone());
                }
                // A variable is a more local way in than a constant.
                let (constants, mut known): (Vec<usize>, Vec<usize>) = (0..it.arguments.len())
                    .filter(is_known)
                    .partition(|&column| fixed_by(column).is_some_and(<[_]>::is_empty));
                known.extend(constants);
                (inverts && !known.is_empty()).then(|| self.invert(it, &known))
            }
        }
    }

    /// The proposition, starting from one of the `known` columns.
    fn invert(&mut self, it: &Proposition, known: &[usize]) -> String {
        let (id, tilde) = match self.program.relations[it.relation].kind {
            RelationKind::Opposite(declared) => (declared, "~"),
            _ => (it.relation, ""),
        };
        let (relation, arity) = (&self.program.relations[id], it.arguments.len());
        let own = known.contains(&0).then(|| (relation.name.clone(), (0..arity).collect()));
        let mut views = relation.views.iter().filter_map(|view| match &view.kind {
            ViewKind::Inverse(order) if known.contains(&order[0]) => {
                Some((view.name.clone(), order.clone()))
            }
            _ => None,
        });
        let (name, order): (String, Vec<usize>) =
            own.or_else(|| views.next()).unwrap_or_else(|| self.declare(id, known[0]));
        let arguments: Vec<&str> =
            order.iter().map(|&column| it.arguments[column].0.as_str()).collect();
        let retrieve = if it.retrieve { "retrieve " } else { "" };
        format!("{retrieve}{tilde}{}({})", spelling::ident(&name), arguments.join(", "))
    }

    /// The name depends on nothing in the rule, so that two rules ask for one declaration.
    fn declare(&mut self, id: RelationId, frame: usize) -> (String, Vec<usize>) {
        let Program { relations, queries, .. } = self.program;
        let (relation, arity) = (&relations[id], relations[id].columns.len());
        let views = relations.iter().flat_map(|it| &it.views).map(|view| view.name.clone());
        let mut taken: BTreeSet<_> =
            views.chain(relations.iter().map(|it| it.name.clone())).collect();
        taken.extend(queries.iter().map(|query| query.name.clone()));
        let wanted = match &relation.columns[frame].name {
            _ if arity == 2 => format!("{}_inverse", relation.name),
            Some(column) => format!("{}_by_{column}", relation.name),
            None => format!("{}_by_{frame}", relation.name),
        };
        let name = spelling::fresh(&wanted, &mut taken);
        let order: Vec<_> =
            [frame].into_iter().chain((0..arity).filter(|&it| it != frame)).collect();
        let columns: Vec<_> = order.iter().map(ToString::to_string).collect();
        let columns = if arity == 2 { String::new() } else { format!("({})", columns.join(", ")) };
        let declaration = (id, format!("#[inverse({name}{columns})]"));
        if !self.declared.contains(&declaration) {
            self.declared.push(declaration);
        }
        (name, order)
    }
}
