//! Warns of variables that a clause mentions once.

use std::collections::BTreeMap;

use super::tree::{self, Clause, Expression, Form, Literal};
use crate::diagnostic::{Code, Diagnostic};

pub fn warn(clause: &Clause, warnings: &mut Vec<Diagnostic>) {
    let heads = clause.heads.iter().flat_map(|head| &head.arguments);
    let body = clause.body.literals().into_iter().flat_map(Literal::operands);
    let mut waiting = tree::parts(heads.chain(body));
    let mut mentions: BTreeMap<&str, Vec<&Expression>> = BTreeMap::new();
    while let Some(expression) = waiting.pop() {
        match &expression.form {
            Form::Variable(name) => mentions.entry(name).or_default().push(expression),
            Form::Aggregate(aggregate) => waiting.extend(tree::parts(aggregate.operands())),
            _ => {}
        }
    }
    for (name, mentions) in mentions {
        if let ([only], false) = (&mentions[..], name.starts_with('_')) {
            let message = format!("variable `{name}` is used only once");
            let help = format!("if that is meant, write `_{name}`");
            warnings.push(Diagnostic::new(Code::Singleton, &only.at, message).help(help));
        }
    }
}
