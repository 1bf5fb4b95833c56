//! Turns `:-` rules into `<-` and `->` rules whose bodies are access paths.
//!
//! A `<-` rule runs top-down with tabling, and derives only what a question needs, as magic sets
//! would. A `->` rule runs bottom-up. [`direction`] decides which way each rule runs, [`paths`]
//! puts a body in order for that way, and [`views`] declares the inverse and root slots that the
//! order relies on.
//!
//! Lowering never loses an answer. What it can get wrong is the cost: one reader that enters a
//! relation by a later column makes that relation, and all that it depends on, be derived whole.

mod direction;
mod entry;
mod inverse_heads;
mod orient;
mod paths;
mod ranges;
mod views;

use crate::diagnostic::{Code, Diagnostic};
use crate::program::{Arrow, Program, Rule, opposite};
use direction::{Directions, Lowered};
use entry::Start;
use views::Views;

/// A program with the same answers and relations, without `:-` rules or `Step::Unify`.
///
/// In a `batch`, the outputs are derived whole.
pub fn lower(program: &Program, batch: bool, notes: &mut Vec<Diagnostic>) -> Program {
    let program = &*inverse_heads::as_datalog(program, notes);
    let Directions { rules, queries, standing, guarded } = direction::choose(program, batch);
    let mut lowered = Program { rules: Vec::new(), ..program.clone() };
    // One declaration stands for a relation and its opposite.
    let twins = standing.iter().filter_map(|&relation| opposite(&program.relations, relation));
    for relation in standing.iter().copied().chain(twins) {
        lowered.relations[relation].standing = true;
    }
    for relation in guarded {
        lowered.relations[relation].guarded = true;
    }
    let mut views = Views::new(program, &mut lowered.relations);
    for (written, outcome) in program.rules.iter().zip(rules) {
        match outcome {
            Lowered::Unchanged => lowered.rules.push(written.clone()),
            Lowered::Stuck => {
                notes.push(cannot_run_forward(program, written));
                lowered.rules.push(written.clone());
            }
            Lowered::Into(mut parts) => {
                let scans = parts.iter_mut().map(|part| views.assign(Start::of(part), part));
                notes.extend(scans.fold(None, Option::or));
                lowered.rules.extend(parts);
            }
        }
    }
    for (query, body) in lowered.queries.iter_mut().zip(queries) {
        (query.rule.arrow, query.rule.body) = (Arrow::IfNeeded, body);
        notes.extend(views.assign(Start::Given(query.given.clone()), &mut query.rule));
    }
    lowered
}

fn cannot_run_forward(program: &Program, rule: &Rule) -> Diagnostic {
    let name = &program.relations[rule.heads[0].relation].name;
    let message = format!("all of `{name}` is needed, but this rule runs only for a given frame");
    Diagnostic::new(Code::Incomplete, &rule.at, message)
        .help("add a proposition that lists the frames for which the rule holds")
}
