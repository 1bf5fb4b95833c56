//! The typed API, as a user of the macro meets it.

mod aliases;
mod alternatives;
mod basics;
mod budgets;
mod chaining;
mod changes;
mod columns;
mod compatibility;
mod disjunction;
mod explanations;
mod feeds;
mod frames;
mod generics;
mod groups;
mod handles;
mod keeping;
mod lattices;
mod lemmas;
mod lowering;
mod names;
mod negation;
mod paper;
mod parameters;
mod patterns;
mod ports;
mod ranges;
mod recursion;
mod regressions;
mod scale;
mod sets;
mod taxonomy;
mod transactions;

type Outcome = Result<(), allog::Error>;

/// Answers come in no set order.
fn sorted<T: PartialOrd>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items = Vec::from_iter(items);
    items.sort_by(|a, b| a.partial_cmp(b).expect("no answer is NaN"));
    items
}
