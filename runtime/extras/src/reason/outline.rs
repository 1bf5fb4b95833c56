//! The rules as data, for explanations and for the proof search. Generated code fills it in.

use allog_core::store::frames::{Frames, UNKNOWN};
use allog_core::store::schema::{Column, Constant};
use allog_core::{Frame, IndexId, RelationId, TaskId};

/// What a program that reasons adds to its live rules.
pub struct Reasoning {
    /// One for each head of each rule. Those of one relation stand together.
    pub rules: &'static [RuleOutline],
    /// Each helper that holds facts of a user's relation, with that relation. It is sorted. A copy
    /// that lowering made also has, for each column of that relation, its own.
    pub stand_ins: &'static [(RelationId, RelationId, &'static [usize])],
    /// `#![backtrack(dependency)]`
    pub by_dependency: bool,
    /// The named queries, if it runs commands.
    pub queries: &'static [NamedQuery],
}

/// A named query, for commands.
pub struct NamedQuery {
    /// As the program spells it.
    pub name: &'static str,
    /// The task that answers it.
    pub task: TaskId,
    /// Its parameters.
    pub given: &'static [Column],
    /// The variables in its answers.
    pub shown: &'static [Column],
    /// Zero, one and so on: a position for each of those.
    pub order: &'static [usize],
}

/// A rule with one head.
pub struct RuleOutline {
    /// Given a fact of the head, this task runs the steps and tells of each that it passes.
    pub task: TaskId,
    /// The indexes that the task reads. They are built when it first runs.
    pub indexes: &'static [IndexId],
    /// The variables that have frames.
    pub variables: &'static [Column],
    /// The arguments of the head.
    pub head: &'static [Term],
    /// The compiler made it for a `the`.
    pub describes: bool,
    /// In the order in which the task runs them, each with its position in the rule.
    pub steps: &'static [(usize, Part)],
}

/// An argument.
#[derive(Clone, Copy)]
pub enum Term {
    /// A position in [`RuleOutline::variables`].
    Var(usize),
    /// A constant.
    Const(Constant),
}

/// A step of a rule.
#[derive(Clone, Copy)]
pub enum Part {
    /// A proposition.
    Fact(RelationId, &'static [Term]),
    /// Any other step: pieces of its text and names of its variables by turns, and the relations
    /// that it reads under `!` or an aggregate.
    Condition(&'static [&'static str], &'static [RelationId]),
}

/// For each variable of a rule, its frame or else [`UNKNOWN`].
pub type Bindings = Vec<Frame>;

impl RuleOutline {
    /// The positions in [`Self::steps`], in the order of the rule.
    #[inline]
    pub(super) fn written_order(&self) -> impl Iterator<Item = usize> {
        let end = self.steps.iter().map(|step| step.0 + 1).max().unwrap_or(0);
        (0..end).filter_map(|position| self.steps.iter().position(|step| step.0 == position))
    }

    /// The positive steps.
    #[inline]
    pub(super) fn facts(&self) -> impl Iterator<Item = (RelationId, &'static [Term])> {
        self.steps.iter().filter_map(|&(_, part)| match part {
            Part::Fact(relation, terms) => Some((relation, terms)),
            Part::Condition(..) => None,
        })
    }

    /// The relations that it reads under `!` or an aggregate.
    #[inline]
    pub(super) fn nested(&self) -> impl Iterator<Item = RelationId> {
        self.steps.iter().flat_map(|&(_, part)| match part {
            Part::Condition(_, relations) => relations.iter().copied(),
            Part::Fact(..) => [].iter().copied(),
        })
    }

    /// Every relation that it reads.
    #[inline]
    pub(super) fn reads(&self) -> impl Iterator<Item = RelationId> {
        self.facts().map(|(relation, _)| relation).chain(self.nested())
    }

    #[inline]
    pub(super) fn unbound(&self) -> Bindings {
        vec![UNKNOWN; self.variables.len()]
    }
}

/// The row of a proposition, with [`UNKNOWN`] for the variables that have no frame yet.
#[inline]
pub fn fill(terms: &[Term], bindings: &[Frame], frames: &Frames) -> Vec<Frame> {
    let mut row = Vec::with_capacity(terms.len());
    refill(&mut row, terms, bindings, frames);
    row
}

/// As [`fill`], into a row that is used again.
#[inline]
pub fn refill(row: &mut Vec<Frame>, terms: &[Term], bindings: &[Frame], frames: &Frames) {
    row.clear();
    row.extend(terms.iter().map(|term| match *term {
        Term::Var(var) => bindings[var],
        Term::Const(constant) => frames.resolve(constant),
    }));
}

/// The bindings that make a proposition match a row, in which [`UNKNOWN`] matches anything.
#[inline]
pub fn unify(
    terms: &[Term],
    row: &[Frame],
    mut bindings: Bindings,
    frames: &Frames,
) -> Option<Bindings> {
    for (term, &frame) in terms.iter().zip(row).filter(|(_, frame)| **frame != UNKNOWN) {
        match *term {
            Term::Var(var) if bindings[var] == UNKNOWN => bindings[var] = frame,
            Term::Var(var) if bindings[var] == frame => {}
            Term::Const(constant) if frames.resolve(constant) == frame => {}
            _ => return None,
        }
    }
    Some(bindings)
}
