//! Where a path starts, and how it enters each relation that it reads.

use crate::order::flow::Vars;
use crate::program::{Arrow, Atom, Rule, Step, Term, VarId};

/// What is known before the first step.
#[derive(Clone)]
pub enum Start {
    /// `->`: nothing, but the first proposition is the key and needs no frame.
    Key,
    /// `<-`: the frame of the goal if it is a variable, and what a table gives for it. They may be
    /// any values of their types.
    Goal(Vec<VarId>),
    /// A query or a nested path: these variables.
    Given(Vec<VarId>),
}

impl Start {
    /// The start of a `<-` or `->` rule.
    pub fn of(rule: &Rule) -> Self {
        match rule.arrow {
            Arrow::IfAdded => Self::Key,
            _ => Self::goal(&rule.heads[0]),
        }
    }

    pub fn goal(head: &Atom) -> Self {
        Self::Goal(Vec::from_iter(head.terms.first().and_then(Term::var)))
    }

    pub fn bound(&self) -> Vars {
        match self {
            Self::Key => Vars::new(),
            Self::Goal(vars) | Self::Given(vars) => vars.iter().copied().collect(),
        }
    }
}

/// How a proposition reaches its facts.
#[derive(Clone, PartialEq, Eq)]
pub enum Entry {
    /// A fact arrives.
    Key,
    /// By its first argument.
    Slot,
    /// By any of these other columns.
    Inverse(Vec<usize>),
    /// By reading all of them.
    Root,
}

impl Entry {
    pub fn of(atom: &Atom, bound: &Vars) -> Self {
        let columns = |wanted: &dyn Fn(&Term) -> bool| -> Vec<usize> {
            (0..atom.terms.len()).filter(|&column| wanted(&atom.terms[column])).collect()
        };
        if atom.terms.first().is_none_or(|frame| is_known(frame, bound)) {
            return Self::Slot;
        }
        // A constant leads to the same slot every time, so a variable is the more local way in.
        let variables = columns(&|term| term.var().is_some_and(|var| bound.contains(&var)));
        let constants = columns(&|term| term.var().is_none());
        [variables, constants]
            .into_iter()
            .find(|set| !set.is_empty())
            .map_or(Self::Root, Self::Inverse)
    }

    pub fn needs_view(&self) -> bool {
        matches!(self, Self::Inverse(_) | Self::Root)
    }
}

pub fn is_known(term: &Term, bound: &Vars) -> bool {
    term.var().is_none_or(|var| bound.contains(&var))
}

/// One proposition of an ordered path.
pub struct Read<'a> {
    pub atom: &'a mut Atom,
    pub entry: Entry,
    pub retrieve: bool,
    /// Under a `!` or an aggregate.
    pub nested: bool,
}

/// The propositions of an ordered path and of the paths inside it.
pub fn reads<'a>(start: &Start, steps: &'a mut [Step]) -> Vec<Read<'a>> {
    let mut bound = start.bound();
    let mut found = Vec::new();
    for (position, step) in steps.iter_mut().enumerate() {
        let (vars, retrieve) = (step.vars(), matches!(step, Step::Retrieve(_)));
        match step {
            Step::Query(atom) | Step::Retrieve(atom) => {
                let is_key = position == 0 && matches!(start, Start::Key);
                let entry = if is_key { Entry::Key } else { Entry::of(atom, &bound) };
                found.push(Read { atom, entry, retrieve, nested: false });
            }
            Step::Not(path) | Step::Aggregate { path, .. } | Step::Alternative(path) => {
                let inner = reads(&Start::Given(path.outer.clone()), &mut path.steps);
                found.extend(inner.into_iter().map(|read| Read { nested: true, ..read }));
            }
            _ => {}
        }
        bound.extend(vars);
    }
    found
}
