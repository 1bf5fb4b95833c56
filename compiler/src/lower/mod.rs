//! Turns `:-` rules into `<-` and `->` rules whose bodies are access paths.
//!
//! A `<-` rule runs top-down with tabling, and derives only what a question needs, as magic sets
//! would. A `->` rule runs bottom-up. [`direction`] decides which way each rule runs, [`paths`]
//! puts a body in order for that way, and [`views`] declares the inverse and root slots that the
//! order relies on.
//!
//! A relation that runs forward is stored whole, and every update pays for it. Helper relations
//! avoid that where they can:
//!
//! | Module | Serves |
//! |---|---|
//! | [`copies`] | A reader that knows a later column or none |
//! | [`computed`], [`fields`] | A goal for a frame that its rule computes or builds |
//! | [`narrow`] | A reader that tests a column which a recursion passes on, or a forward one that picks values |
//!
//! Lowering never loses an answer. What it can get wrong is the cost, and [`price`] says who causes
//! what is stored whole all the same.

mod computed;
mod copies;
mod direction;
mod entry;
mod fields;
mod inverse_heads;
mod narrow;
mod orient;
mod paths;
mod price;
mod ranges;
mod shape;
mod state;
mod views;

use crate::diagnostic::{Code, Diagnostic};
use crate::options::Target;
use crate::program::{Arrow, Program, Rule, opposite};
use direction::{Directions, Lowered};
use entry::Start;
use views::Views;

/// A program with the same answers, without `:-` rules or `Step::Unify`. It has the same relations,
/// and then helpers.
///
/// In a batch, the outputs are derived whole.
pub fn lower(program: &Program, target: Target, notes: &mut Vec<Diagnostic>) -> Program {
    let program = &*inverse_heads::as_datalog(program, notes);
    let own_rules = program.rules.len();
    let Directions { program, rules, queries, copies, standing, guarded, notes: prices } =
        direction::choose(program, target);
    notes.extend(prices);
    let mut lowered = Program { rules: Vec::new(), ..program.clone() };
    // One declaration stands for a relation and its opposite.
    let twins = standing.iter().filter_map(|&relation| opposite(&program.relations, relation));
    for relation in standing.iter().copied().chain(twins) {
        lowered.relations[relation].standing = true;
    }
    for relation in guarded {
        lowered.relations[relation].guarded = true;
    }
    let mut views = Views::new(&program, &mut lowered.relations, &copies);
    for (id, (written, outcome)) in program.rules.iter().zip(rules).enumerate() {
        match outcome {
            Lowered::Unchanged => lowered.rules.push(written.clone()),
            Lowered::Stuck => {
                notes.push(cannot_run_forward(&program, written));
                lowered.rules.push(written.clone());
            }
            Lowered::Into(mut parts) => {
                let scans = parts.iter_mut().map(|part| views.assign(Start::of(part), part));
                notes.extend(scans.fold(None, Option::or).filter(|_| id < own_rules));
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
