//! Flattens the path of an aggregate or a query that has alternatives.
//!
//! Each way through it becomes a [`Step::Alternative`], and all have one set of variables. A
//! solution that two ways give must count once, so the later one ends in a `!` of the earlier:
//! `count { a(x, y) | b(x, y) }` is `count { a(x, y) | b(x, y), !a(x, y) }`.

use std::ptr;

use super::Flattener;
use crate::check::Result;
use crate::order::flow::{self, Vars};
use crate::program::branching::ways;
use crate::program::{Nested, Step};
use crate::syntax::tree;

/// The written steps of one way, each with what it has become.
struct Way<'a>(Vec<(&'a tree::Step, Vec<Step>)>);

impl Way<'_> {
    fn steps(&self) -> impl Iterator<Item = &Step> {
        self.0.iter().flat_map(|(_, steps)| steps)
    }

    fn vars(&self) -> Vars {
        self.steps().flat_map(Step::vars).collect()
    }

    /// Whether the values of `known` leave its other variables no choice.
    fn is_fixed_by(&self, mut known: Vars) -> bool {
        let follows = |step: &Step, known: &Vars| match step {
            Step::Query(_) | Step::Retrieve(_) | Step::For(..) => false,
            // A pattern that leaves nothing open also gives the whole from its parts.
            Step::Let(parts, whole) if whole.var().is_some() && parts.value(None).is_some() => {
                flow::can_run(step, known) || parts.binds.iter().all(|part| known.contains(part))
            }
            _ => flow::can_run(step, known),
        };
        let mut before = usize::MAX;
        while std::mem::replace(&mut before, known.len()) != known.len() {
            for step in self.steps() {
                if follows(step, &known) {
                    known.extend(step.vars());
                }
            }
        }
        self.vars().is_subset(&known)
    }

    /// The step that refuses those solutions of `later` which this way has too, if it can have any.
    fn exclusion(&self, later: &Self, outer: &Vars) -> Option<Step> {
        let known = &(&self.vars() & &later.vars()) | outer;
        (self.is_fixed_by(known.clone()) && later.is_fixed_by(known.clone())).then_some(())?;
        let is_own = |(step, _): &&(&tree::Step, _)| !later.0.iter().any(|it| ptr::eq(it.0, *step));
        let at = self.0.iter().find(is_own)?.0.at.clone();
        let steps: Vec<_> = self.0.iter().filter(is_own).flat_map(|it| it.1.clone()).collect();
        let read = Vars::from_iter(steps.iter().flat_map(Step::vars));
        Some(Step::Not(Nested { outer: Vec::from_iter(&read & &known), steps, at }))
    }
}

impl Flattener<'_> {
    pub(super) fn alternatives(&mut self, path: &[tree::Step], counts: bool) -> Result<()> {
        let (bound, mut all) = (self.bound.clone(), Vec::new());
        for written in ways(path) {
            let mut way = Way(Vec::new());
            for step in written {
                self.step(step, false)?;
                way.0.push((step, std::mem::take(&mut self.steps)));
            }
            all.push(way);
            self.bound.clone_from(&bound);
        }
        let is_outer = |var: &usize| {
            self.variables.depths[*var] < self.depth || self.variables.given.contains(var)
        };
        let outer: Vars = all.iter().flat_map(Way::vars).filter(is_outer).collect();
        for (position, way) in all.iter().enumerate() {
            let earlier = all[..position].iter().filter(|_| counts);
            let exclusions = earlier.filter_map(|earlier| earlier.exclusion(way, &outer));
            let steps = way.steps().cloned().chain(exclusions).collect();
            let (outer, at) = (outer.iter().copied().collect(), path[0].at.clone());
            self.steps.push(Step::Alternative(Nested { outer, steps, at }));
        }
        Ok(())
    }
}
