//! What `ord` and the counter need of the program as a whole.
//!
//! Both expose the order in which Soufflé happens to meet values. That order is followed as far as
//! it is known, and a warning says that the numbers may still differ.

use std::collections::BTreeSet;

use super::schema::Primitive;
use super::translate::Output;
use super::tree::{Clause, Constant, Expression, Form, Tree};
use crate::diagnostic::{Code, Diagnostic};
use crate::graph;
use crate::options::Target;
use crate::program::{self, Column, Expr, Fact, Functor, Operator, RelationId, Rule, Type, walk};
use crate::source::Location;

pub fn finish(output: &mut Output, tree: &Tree, target: Target, found: &mut Vec<Diagnostic>) {
    let counted = output.uses.counters.first().map(|&position| output.rules[position].at.clone());
    if let Some(at) = output.uses.ordinals.first() {
        let message = "`ord` may give other numbers than in Soufflé, and in another order";
        let help = "compare the symbols themselves, if the answers depend on their order";
        found.push(Diagnostic::new(Code::Unspecified, at, message).help(help));
    }
    if let Some(at) = &counted {
        let message = "the counter may number rows in another order than in Soufflé";
        found.push(Diagnostic::new(Code::Unspecified, at, message));
        check_counters(output, target, found);
    }
    if let Some(at) = output.uses.ordinals.first().cloned().or(counted) {
        number_constants(output, tree, &at);
    }
}

/// Soufflé numbers the symbols of the program before any other. A fact is computed before all else.
fn number_constants(output: &mut Output, tree: &Tree, at: &Location) {
    fn symbol(expression: &Expression) -> Option<&String> {
        match &expression.form {
            Form::Constant(Constant::Symbol(text)) => Some(text),
            _ => None,
        }
    }
    let mut seen = BTreeSet::new();
    let symbols = tree.clauses.iter().flat_map(Clause::expressions).filter_map(symbol);
    let constant =
        |text: &String| Expr::constant(program::Constant::Symbol(text.clone()), Type::Symbol);
    let symbols = symbols.filter(|text| seen.insert(*text)).map(constant).collect();
    let column = Column { name: None, ty: Primitive::Number.ty() };
    let last =
        Expr::apply(Operator::Functor(Functor::NumberConstants), symbols, Some(column.ty.clone()));
    let relation = output.relations.add("ordinals".into(), vec![column], at);
    output.facts.push(Fact {
        relation,
        values: vec![program::Constant::Computed(Box::new(last))],
        at: at.clone(),
    });
}

fn relations_read(rule: &Rule) -> Vec<RelationId> {
    let mut read = Vec::new();
    walk(&rule.body, &mut |step, _| read.extend(step.atom().map(|atom| atom.relation)));
    read
}

fn check_counters(output: &Output, target: Target, errors: &mut Vec<Diagnostic>) {
    let mut edges = output.relations.all.each_with(Vec::new());
    output.rules.iter().for_each(|rule| edges[rule.heads[0].relation].extend(relations_read(rule)));
    let recursion = graph::component_numbers(&edges);
    for rule in output.uses.counters.iter().map(|&position| &output.rules[position]) {
        let own = recursion[rule.heads[0].relation];
        if relations_read(rule).into_iter().any(|relation| recursion[relation] == own) {
            let message = "the counter cannot stand in a recursive rule";
            errors.push(Diagnostic::new(Code::Stratification, &rule.at, message));
        } else if target != Target::Batch {
            let message =
                "the counter cannot be live: its numbers depend on the order of evaluation";
            let help =
                "it works in `allog run` without commands; check it with `allog check --batch`";
            errors.push(Diagnostic::new(Code::Unsupported, &rule.at, message).help(help));
        }
    }
}
