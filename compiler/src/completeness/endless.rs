//! Finds the rules that can go on making frames for frames that they have made.
//!
//! A made frame is followed from the heads that hold it to the rules that can match those. It gets
//! through a variable only if it fits every proposition that has the variable, constants included.

use std::collections::BTreeSet;

use crate::diagnostic::{Code, Diagnostic};
use crate::graph;
use crate::program::{Atom, Constant, PerRelation, Program, Rule, Step, Term, VarId};

/// A step that makes a frame.
struct Maker<'a> {
    rule: &'a Rule,
    frames: &'a [VarId],
    from: &'a [VarId],
}

/// For each relation, the heads that can hold a frame, each with the column.
type Places<'a> = PerRelation<Vec<(&'a Atom, usize)>>;

pub fn check(program: &Program, found: &mut Vec<Diagnostic>) {
    let makers: Vec<Maker> = program.rules.iter().flat_map(makers).collect();
    let fed_by = |maker: &Maker| {
        let places = places(program, maker);
        let is_fed = |other: &Maker| {
            let carriers = carriers(other.rule, &places, &[]);
            other.from.iter().any(|var| carriers.contains(var))
        };
        (0..makers.len()).filter(|&other| is_fed(&makers[other])).collect()
    };
    let feeds: Vec<Vec<usize>> = makers.iter().map(fed_by).collect();
    for cycle in graph::components(&feeds) {
        for &maker in cycle.iter().filter(|&&it| cycle.len() > 1 || feeds[it].contains(&it)) {
            let message = "this rule can make frames without end: each can lead it to make another";
            let mut warning = Diagnostic::new(Code::Endless, &makers[maker].rule.at, message);
            if let Some(&next) = feeds[maker].iter().find(|&&it| it != maker && cycle.contains(&it))
            {
                warning =
                    warning.label(&makers[next].rule.at, "its frames lead this rule to make more");
            }
            found.push(warning.help(
                "add a condition that new frames do not meet; if the data ends it, write \
                 `#[allow(endless)]` and set a budget of facts",
            ));
        }
    }
}

fn makers(rule: &Rule) -> impl Iterator<Item = Maker<'_>> {
    rule.body.iter().filter_map(move |step| match step {
        Step::Let(pattern, value) if value.makes_frame() => {
            Some(Maker { rule, frames: &pattern.binds, from: &value.uses })
        }
        _ => None,
    })
}

/// Where the frames of `maker` can come to stand.
fn places<'a>(program: &'a Program, maker: &Maker) -> Places<'a> {
    let mut places: Places = program.relations.each_with(Vec::new());
    let mut seen = BTreeSet::new();
    loop {
        let before = seen.len();
        for (id, rule) in program.rules.iter().enumerate() {
            let own = if std::ptr::eq(rule, maker.rule) { maker.frames } else { &[] };
            let carriers = carriers(rule, &places, own);
            for (position, head) in rule.heads.iter().enumerate() {
                for (column, term) in head.terms.iter().enumerate() {
                    let carries = term.var().is_some_and(|var| carriers.contains(&var));
                    if carries && seen.insert((id, position, column)) {
                        places[head.relation].push((head, column));
                    }
                }
            }
        }
        if seen.len() == before {
            return places;
        }
    }
}

/// The variables of `rule` that can be a frame from `places` or one of its `own`, or be computed
/// from one.
fn carriers(rule: &Rule, places: &Places, own: &[VarId]) -> BTreeSet<VarId> {
    let (mut carriers, mut barred) = (BTreeSet::new(), BTreeSet::new());
    for atom in rule.body.iter().filter_map(Step::atom) {
        for (column, term) in atom.terms.iter().enumerate() {
            let fits = |&(head, at): &(&Atom, usize)| at == column && can_match(head, atom);
            let set =
                if places[atom.relation].iter().any(fits) { &mut carriers } else { &mut barred };
            set.extend(term.var());
        }
    }
    carriers.retain(|var| !barred.contains(var));
    carriers.extend(own);
    let computes = |step: &&Step| match step {
        Step::Let(_, value) => !value.makes_frame(),
        _ => matches!(step, Step::Same(..) | Step::For(..) | Step::Unify { .. }),
    };
    loop {
        let before = carriers.len();
        for vars in rule.body.iter().filter(computes).map(Step::vars) {
            if vars.iter().any(|var| carriers.contains(var)) {
                carriers.extend(vars.into_iter().filter(|var| !barred.contains(var)));
            }
        }
        if carriers.len() == before {
            return carriers;
        }
    }
}

fn can_match(head: &Atom, read: &Atom) -> bool {
    let is_literal =
        |term: &Term| matches!(term, Term::Const(it) if !matches!(it, Constant::Computed(_)));
    let clash = |(one, other): (&Term, &Term)| is_literal(one) && is_literal(other) && one != other;
    !head.terms.iter().zip(&read.terms).any(clash)
}
