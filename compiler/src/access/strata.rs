//! Stratification: no relation may depend on itself through a `!` or an aggregate.
//!
//! Such a read is an error if both relations lie in one strongly connected component of the
//! dependency graph. A breadth-first search then finds the shortest cycle to show. The check goes
//! by relations, so it also refuses a cycle that no facts could ever close.

use std::collections::{BTreeMap, VecDeque};

use crate::diagnostic::{Code, Diagnostic};
use crate::graph;
use crate::program::{Atom, PerRelation, Program, RelationId, RelationKind, Step, walk};

/// A proposition that a rule for some relation reads, and the `!` or aggregate around it.
#[derive(Clone, Copy)]
struct Read<'a> {
    atom: &'a Atom,
    under: Option<&'a Step>,
}

pub fn check(program: &Program, errors: &mut Vec<Diagnostic>) {
    let mut reads: PerRelation<Vec<Read>> = program.relations.each_with(Vec::new());
    for rule in &program.rules {
        for step in &rule.body {
            walk(std::slice::from_ref(step), &mut |inner, nested| {
                let read = inner.atom().map(|atom| Read { atom, under: nested.then_some(step) });
                rule.heads.iter().for_each(|head| reads[head.relation].extend(read));
            });
        }
    }
    let targets = |reads: &Vec<Read>| reads.iter().map(|read| read.atom.relation).collect();
    let component_of = graph::component_numbers(&reads.iter().map(targets).collect());
    for (head, own) in reads.entries() {
        let is_cyclic = |read: &&Read| {
            read.under.is_some() && component_of[read.atom.relation] == component_of[head]
        };
        errors
            .extend(own.iter().filter(is_cyclic).map(|&read| report(program, head, read, &reads)));
    }
}

/// The fewest reads that lead from one relation to another.
fn route<'a>(
    from: RelationId,
    to: RelationId,
    reads: &PerRelation<Vec<Read<'a>>>,
) -> Vec<(RelationId, Read<'a>)> {
    let (mut reached, mut queue) = (BTreeMap::new(), VecDeque::from([from]));
    while let Some(reader) = queue.pop_front().filter(|&reader| reader != to) {
        for &read in reads[reader].iter().filter(|read| read.atom.relation != from) {
            reached.entry(read.atom.relation).or_insert_with(|| {
                queue.push_back(read.atom.relation);
                (reader, read)
            });
        }
    }
    let back = std::iter::successors(reached.get(&to), |(reader, _)| reached.get(reader));
    let mut route: Vec<_> = back.copied().collect();
    route.reverse();
    route
}

fn report(
    program: &Program,
    head: RelationId,
    first: Read,
    reads: &PerRelation<Vec<Read>>,
) -> Diagnostic {
    let name = |relation: RelationId| &program.relations[relation].name;
    let through = if matches!(first.under, Some(Step::Not(_))) { "`!`" } else { "an aggregate" };
    let described = program.relations[first.atom.relation].kind == RelationKind::Helper
        && first
            .under
            .and_then(Step::nested)
            .is_some_and(|it| it.at.extent() == first.atom.at.extent());
    let through = if described { "`the`" } else { through };
    let message = format!("`{}` depends on itself through {through}", name(head));
    let mut found = Diagnostic::new(Code::Stratification, &first.atom.at, message);
    let mut cycle = name(head).clone();
    for (reader, read) in [(head, first)].into_iter().chain(route(first.atom.relation, head, reads))
    {
        let (reader, target) = (name(reader), name(read.atom.relation));
        let (verb, link) = match read.under {
            None => ("reads", target.clone()),
            Some(Step::Not(_)) => ("negates", format!("!{target}")),
            Some(_) => ("aggregates over", format!("{{{target}}}")),
        };
        found = found.label(&read.atom.at, format!("`{reader}` {verb} `{target}`"));
        cycle += &format!(" <- {link}");
    }
    found.help(format!("the cycle is `{cycle}`")).help(format!(
        "{through} needs all of `{}` first, so derive that without `{}`",
        name(first.atom.relation),
        name(head)
    ))
}
