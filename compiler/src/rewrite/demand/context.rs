//! Which values an argument of a proposition can have: sideways information passing.
//!
//! The answer is a *context*, some of the steps around the proposition. Leaving a step out only
//! adds values, so every choice gives the same answers, and a poor one saves nothing.
//!
//! A context never computes with a value that only the recursion's own demand vouches for. If it
//! did, asking for `n` could ask for `n - 1` without end, in a program that ends as it is written.

use std::collections::BTreeSet;

use super::equation::{inverse, makes_values};
use crate::order::flow::{self, Vars};
use crate::program::{PatternForm, Step, Term, VarId};

/// How much a context may cost.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effort {
    /// One pass over one relation, with tests: a semijoin.
    Pass,
    /// A join of all that leads to the argument.
    Join,
}

/// The steps that a context may use. None can fail or warn.
#[derive(Default)]
pub struct Surroundings {
    /// The demand on the rule's own head, if the proposition is in a recursion with that.
    pub guards: Vec<Step>,
    pub steps: Vec<Step>,
}

pub struct Context {
    /// In an order in which they can run. A constant needs none.
    pub steps: Vec<Step>,
    /// It has one of [`Surroundings::guards`].
    pub is_guarded: bool,
}

impl Surroundings {
    /// Steps that give `argument` every value that it has in a solution of all of them. Of several
    /// such, it is the one with the highest `merit`.
    pub fn context<Merit: Ord>(
        &self,
        argument: &Term,
        effort: Effort,
        merit: impl Fn(&Context) -> Merit,
    ) -> Option<Context> {
        let Some(var) = argument.var() else {
            return Some(Context { steps: Vec::new(), is_guarded: false });
        };
        let all: Vec<&Step> = self.guards.iter().chain(&self.steps).collect();
        let atoms = || (0..all.len()).filter(|&at| all[at].atom().is_some());
        let start = || Draft { all: &all, guards: self.guards.len(), ..Draft::default() };
        if effort == Effort::Join {
            let mut draft = start();
            atoms().for_each(|at| draft.take(at, all[at].clone()));
            draft.compute(true);
            return draft.finish(var);
        }
        let from = |source: Option<usize>| {
            let mut draft = start();
            source.inspect(|&at| draft.take(at, all[at].clone()));
            draft.compute(source.is_none());
            draft.bound.contains(&var).then(|| draft.test(atoms()))?;
            draft.finish(var)
        };
        from(None).or_else(|| atoms().rev().filter_map(|at| from(Some(at))).max_by_key(merit))
    }
}

/// A context as it is put together.
#[derive(Default)]
struct Draft<'a> {
    all: &'a [&'a Step],
    /// How many of `all` are guards. They come first.
    guards: usize,
    /// Each with its position in `all`. It may be the inverse of the step there.
    taken: Vec<(usize, Step)>,
    used: BTreeSet<usize>,
    bound: Vars,
    /// The variables that would be bound without the guards.
    confirmed: Vars,
}

impl Draft<'_> {
    fn take(&mut self, at: usize, step: Step) {
        if at >= self.guards && flow::can_run(&step, &self.confirmed) {
            self.confirmed.extend(step.vars());
        }
        self.bound.extend(step.vars());
        self.used.insert(at);
        self.taken.push((at, step));
    }

    /// Takes all that can run and is no proposition. A `for` or an aggregate has a loop.
    fn compute(&mut self, may_loop: bool) {
        let mut before = usize::MAX;
        while std::mem::replace(&mut before, self.taken.len()) != self.taken.len() {
            for (at, &step) in self.all.iter().enumerate() {
                let loops = matches!(step, Step::For(..) | Step::Aggregate { .. });
                if step.atom().is_some() || self.used.contains(&at) || loops && !may_loop {
                    continue;
                }
                let can_run = |step: &Step| {
                    let known = if makes_values(step) { &self.confirmed } else { &self.bound };
                    flow::can_run(step, known)
                };
                match can_run(step) {
                    true => self.take(at, step.clone()),
                    false => {
                        inverse(step).filter(can_run).into_iter().for_each(|it| self.take(at, it))
                    }
                }
            }
        }
    }

    /// Takes those of the propositions that test what is bound, and join with nothing else.
    fn test(&mut self, atoms: impl Iterator<Item = usize>) {
        let tested = self.bound.clone();
        for at in atoms {
            let (shared, own): (Vec<VarId>, Vec<VarId>) =
                self.all[at].vars().into_iter().partition(|var| tested.contains(var));
            let joins = own.iter().any(|var| self.bound.contains(var));
            if !self.used.contains(&at) && !shared.is_empty() && !joins {
                self.take(at, self.all[at].clone());
            }
        }
    }

    /// The steps that have a bearing on `var`, if they bind it.
    fn finish(mut self, var: VarId) -> Option<Context> {
        self.bound.contains(&var).then_some(())?;
        self.drop_unread(var);
        let (mut linked, mut before) = (Vars::from([var]), 0);
        let touches = |step: &Step, linked: &Vars| step.vars().iter().any(|it| linked.contains(it));
        while std::mem::replace(&mut before, linked.len()) != linked.len() {
            for (_, step) in &self.taken {
                if touches(step, &linked) {
                    linked.extend(step.vars());
                }
            }
        }
        self.taken.retain(|(_, step)| touches(step, &linked));
        let is_guarded = self.taken.iter().any(|&(at, _)| at < self.guards);
        Some(Context { steps: self.taken.into_iter().map(|(_, step)| step).collect(), is_guarded })
    }

    /// Leaves out the results and the fields that nothing reads.
    fn drop_unread(&mut self, wanted: VarId) {
        for position in (0..self.taken.len()).rev() {
            let (at, mut step) = self.taken.remove(position);
            let others: Vars = self.taken.iter().flat_map(|(_, other)| other.vars()).collect();
            let is_read = |var: &VarId| *var == wanted || others.contains(var);
            let is_needed = match &mut step {
                Step::Let(pattern, _) | Step::For(pattern, _) => match &mut pattern.form {
                    PatternForm::Record { fields, .. } => {
                        fields.iter_mut().for_each(|it| _ = it.take_if(|(var, _)| !is_read(var)));
                        pattern.binds.retain(is_read);
                        true
                    }
                    _ => pattern.binds.iter().any(is_read),
                },
                Step::Aggregate { result, .. } => result.var().iter().all(is_read),
                Step::Same(var, term) => is_read(var) && term.var().iter().all(is_read),
                _ => true,
            };
            if is_needed {
                self.taken.insert(position, (at, step));
            }
        }
    }
}
