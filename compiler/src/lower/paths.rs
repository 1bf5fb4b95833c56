//! Makes an access path of a `:-` body: the sideways information passing of magic sets.
//!
//! [`order::next`] chooses each step. This module tells it what a step costs in a rule that runs on
//! demand, and chooses the key of a forward rule by trying each. A path that needs an inverse slot
//! of a derived relation makes [`super::direction`] copy that relation, or derive it whole.

use std::cmp::Reverse;

use super::entry::{Entry, Start, reads};
use super::orient::orient;
use super::ranges::is_narrow;
use crate::order::flow::{self, Vars, can_run, saturate};
use crate::order::{self, Costs, Inversion, Rank};
use crate::program::{Atom, RelationId, Risk, Step, VarId, Variable};

/// Each key that is tried costs an ordering of the whole body.
const KEYS_TRIED: usize = 12;

/// What the order of one rule's steps depends on.
pub struct Orderer<'a> {
    pub variables: &'a [Variable],
    /// Whether a view of the relation, or using it as a key, would take a copy of it or all of it.
    pub is_backward: &'a dyn Fn(RelationId) -> bool,
    /// Whether a goal of the rule can lead to another of its goals.
    pub is_recursive: bool,
}

impl Orderer<'_> {
    /// The body of a `->` rule. Its key is the proposition that leaves the lowest [`Self::price`].
    pub fn forward(&self, steps: &[Step]) -> Vec<Step> {
        let mut keys: Vec<(bool, bool, usize)> = (steps.iter().enumerate())
            .filter_map(|(position, step)| {
                let retrieve = matches!(step, Step::Retrieve(_));
                Some(((self.is_backward)(step.atom()?.relation), retrieve, position))
            })
            .collect();
        keys.sort_unstable();
        let bodies = keys.into_iter().take(KEYS_TRIED).map(|(backward, retrieve, key)| {
            let mut body = self.order(steps, &Start::Key, Some(key));
            ((backward, self.price(&mut body), retrieve), body)
        });
        match bodies.min_by_key(|(price, _)| *price) {
            Some((_, body)) => body,
            None => self.order(steps, &Start::Key, None),
        }
    }

    /// The body of a `<-` rule, a query or a nested path.
    pub fn backward(&self, steps: &[Step], start: &Start) -> Vec<Step> {
        self.order(steps, start, None)
    }

    /// How many relations a forward body forces whole, scans and inverts.
    fn price(&self, body: &mut [Step]) -> [usize; 3] {
        let mut price = [0; 3];
        for read in reads(&Start::Key, body).iter().filter(|read| read.entry.needs_view()) {
            price[0] += usize::from((self.is_backward)(read.atom.relation));
            price[if read.entry == Entry::Root { 1 } else { 2 }] += 1;
        }
        price
    }

    fn order(&self, steps: &[Step], start: &Start, key: Option<usize>) -> Vec<Step> {
        let bound = start.bound();
        let confirmed = if matches!(start, Start::Goal(_)) { Vars::new() } else { bound.clone() };
        let mut starting = vec![0; self.variables.len()];
        steps.iter().filter_map(frame).for_each(|frame| starting[frame] += 1);
        let mut path = Path {
            orderer: self,
            steps,
            vars: steps.iter().map(Step::vars).collect(),
            risks: steps.iter().map(flow::risk).collect(),
            guards: flow::guards(steps, &confirmed),
            placed: vec![false; steps.len()],
            after_division: Vec::new(),
            starting,
            bound,
            confirmed,
        };
        let mut body = Vec::with_capacity(steps.len());
        body.extend(key.map(|key| path.place(key)));
        while let Some(next) = path.next() {
            body.push(path.place(next));
        }
        body
    }
}

fn frame(step: &Step) -> Option<VarId> {
    step.atom()?.terms.first()?.var()
}

/// A body, part of which is in order.
struct Path<'a> {
    orderer: &'a Orderer<'a>,
    steps: &'a [Step],
    vars: Vec<Vec<VarId>>,
    risks: Vec<Risk>,
    guards: Vec<Vec<usize>>,
    placed: Vec<bool>,
    /// For each step, whether the path would lead to it if the divisions that can run did.
    after_division: Vec<bool>,
    /// For each variable, how many of the remaining propositions have it as their frame.
    starting: Vec<usize>,
    bound: Vars,
    /// The variables that would be bound even if the goal gave no frame. Computing with any other
    /// could panic on a value that no fact holds, or ask for new goals without end.
    confirmed: Vars,
}

impl Path<'_> {
    fn remaining(&self) -> impl Iterator<Item = usize> {
        (0..self.steps.len()).filter(|&position| !self.placed[position])
    }

    fn next(&mut self) -> Option<usize> {
        self.after_division = self.reached_by_division();
        let best = order::next(self.remaining().map(|step| (step, &self.steps[step])), self);
        // A step that can never run is left for the access-path check to report.
        best.map(|(step, _)| step).or_else(|| self.remaining().next())
    }

    fn place(&mut self, position: usize) -> Step {
        let mut step = orient(&self.steps[position], &self.bound, self.orderer.variables);
        if let Some(path) = step.nested_mut() {
            path.steps = self.orderer.backward(&path.steps, &Start::Given(path.outer.clone()));
        }
        let all_confirmed = self.confirmed.len() == self.bound.len();
        self.placed[position] = true;
        frame(&self.steps[position]).inspect(|&frame| self.starting[frame] -= 1);
        self.bound.extend(&self.vars[position]);
        if all_confirmed {
            self.confirmed.extend(&self.vars[position]);
        } else {
            saturate(self.steps, &mut self.confirmed, |step, _, _| self.placed[step]);
        }
        step
    }

    fn binds_nothing(&self, atom: &Atom) -> bool {
        atom.vars().all(|var| self.bound.contains(&var) || self.orderer.variables[var].anonymous)
    }

    /// How many of the remaining propositions have one of `vars` as their frame.
    fn frames_opened(&self, vars: &[VarId]) -> usize {
        let distinct = vars.iter().enumerate().filter(|&(at, var)| !vars[..at].contains(var));
        distinct.map(|(_, &var)| self.starting[var]).sum()
    }

    fn reached_by_division(&self) -> Vec<bool> {
        let divides = |step: usize| {
            matches!(self.risks[step], Risk::LosesRow(_)) && can_run(&self.steps[step], &self.bound)
        };
        if !self.remaining().any(divides) {
            return vec![false; self.steps.len()];
        }
        saturate(self.steps, &mut self.bound.clone(), |step, bound, _| {
            let connected = self.vars[step].iter().any(|var| bound.contains(var));
            !self.placed[step] && (connected || self.steps[step].atom().is_none())
        })
    }
}

impl Costs for Path<'_> {
    /// Whether it forces a relation to be derived whole, and how much it knows or opens.
    type TieBreak = (bool, Reverse<usize>);

    fn is_bound(&self, var: VarId) -> bool {
        self.bound.contains(&var)
    }

    fn inversion(&self, atom: &Atom) -> Inversion {
        match (self.orderer.is_backward)(atom.relation) {
            true => Inversion::Forced,
            false => Inversion::Stored,
        }
    }

    fn proposition(&self, step: usize, atom: &Atom, usual: Rank) -> Rank {
        let is_stored = self.inversion(atom) == Inversion::Stored;
        match usual {
            Rank::Slot | Rank::Inverse if is_stored && self.binds_nothing(atom) => Rank::Exists,
            Rank::FixedSlot | Rank::FixedInverse | Rank::Scan if self.after_division[step] => {
                Rank::AfterDivision
            }
            Rank::Scan
                if is_narrow(
                    atom,
                    self.steps,
                    &Vec::from_iter(self.bound.clone()),
                    self.orderer.variables,
                    None,
                ) =>
            {
                Rank::OpenRange
            }
            _ => usual,
        }
    }

    fn computation(&self, position: usize) -> Rank {
        let step = &self.steps[position];
        let new: Vec<VarId> =
            self.vars[position].iter().copied().filter(|var| !self.bound.contains(var)).collect();
        let harmless = match step {
            Step::Same(..) => true,
            Step::Unify { whole, .. } => self.bound.contains(whole),
            Step::Aggregate { .. } | Step::For(..) => false,
            _ => new.is_empty() && self.risks[position] == Risk::None,
        };
        if harmless {
            return Rank::Filter;
        }
        let guarded = self.guards[position].iter().all(|&guard| self.placed[guard]);
        let is_safe = self.risks[position] == Risk::None
            && matches!(step, Step::Unify { .. })
            && !self.orderer.is_recursive;
        if !guarded || !is_safe && !can_run(step, &self.confirmed) {
            return Rank::Premature;
        }
        let is_read = || {
            let mut others = self.remaining().filter(|&other| other != position);
            others.any(|other| self.vars[other].iter().any(|var| new.contains(var)))
        };
        match (self.risks[position], step) {
            (Risk::LosesRow(_), _) if new.is_empty() || is_read() => Rank::Sieve,
            (Risk::LosesRow(_), _) => Rank::Division,
            (Risk::None, Step::Aggregate { .. }) => Rank::Compute,
            (_, Step::For(..)) => Rank::Expression,
            (Risk::None, _) if is_read() => Rank::Compute,
            _ if self.frames_opened(&new) > 0 => Rank::ComputeFrame,
            _ => Rank::Expression,
        }
    }

    fn tie_break(&self, step: usize, _: Rank) -> Self::TieBreak {
        let Some(atom) = self.steps[step].atom() else { return (false, Reverse(0)) };
        let entry = Entry::of(atom, &self.bound);
        let merit = match entry {
            Entry::Root => self.frames_opened(&self.vars[step]),
            _ => self.known(atom),
        };
        (entry.needs_view() && self.inversion(atom) == Inversion::Forced, Reverse(merit))
    }
}
