//! The same analysis in Ascent.
//!
//! Ascent joins in the order that is written, and can only swap the first two conditions. A rule with
//! three would walk every `compute` in each round, so each operand has a relation of its own.

use std::cmp::Ordering;
use std::hash::Hash;

use allog::Lattice as _;
use allog::lattice::{Flat, Interval};
use ascent::lattice::constant_propagation::ConstPropagation::{self, Bottom, Constant, Top};
use dataflow::{Action, Op};

use crate::Digest;
use crate::generate::Program;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Range(Interval);

impl PartialOrd for Range {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        match self.0.join(&other.0) {
            _ if self == other => Some(Ordering::Equal),
            both if both == self.0 => Some(Ordering::Greater),
            both => (both == other.0).then_some(Ordering::Less),
        }
    }
}

impl ascent::Lattice for Range {
    fn meet_mut(&mut self, _: Self) -> bool {
        unreachable!("Ascent only joins")
    }

    fn join_mut(&mut self, other: Self) -> bool {
        let both = self.0.join(&other.0);
        std::mem::replace(&mut self.0, both) != both
    }
}

type Known = ConstPropagation<i64>;

fn fold(op: Op, a: Known, b: Known) -> Known {
    match (a, b) {
        (Constant(a), Constant(b)) => Constant(op.on_numbers(a, b)),
        _ => Top,
    }
}

ascent::ascent! {
    struct Analysis<N: Clone + Eq + Hash>;

    relation entry(N);
    relation edge(N, N);
    relation set(N, N, char, i64);
    relation read(N, N, char);
    relation compute(N, N, char, char, Op, char);
    relation assume(N, N, char, Interval);

    relation affects(N, N, char);
    affects(n, m, x) <-- set(n, m, x, _);
    affects(n, m, x) <-- read(n, m, x);
    affects(n, m, x) <-- compute(n, m, x, _, _, _);
    affects(n, m, x) <-- assume(n, m, x, _);

    relation reachable(N);
    reachable(n) <-- entry(n);
    reachable(m) <-- taken(_, m);

    relation taken(N, N);
    taken(n, m) <-- reachable(n), edge(n, m), !assume(n, m, _, _);
    taken(n, m) <-- assume(n, m, x, wanted), range(n, x, r), if r.0.meet(*wanted).is_some();

    lattice range(N, char, Range);
    range(m, x, r) <-- taken(n, m), range(n, x, r), !affects(n, m, x);
    range(m, x, Range(Interval::point(*k))) <-- taken(n, m), set(n, m, x, k);
    range(m, x, Range(Interval::ALL)) <-- taken(n, m), read(n, m, x);
    range(m, x, Range(narrowed)) <--
        assume(n, m, x, wanted), range(n, x, r), if let Some(narrowed) = r.0.meet(*wanted);
    lattice left_range(N, N, char, Op, Range);
    lattice right_range(N, N, Range);
    left_range(n, m, x, op, a) <-- compute(n, m, x, y, op, _), range(n, y, a);
    right_range(n, m, b) <-- compute(n, m, _, _, _, z), range(n, z, b);
    range(m, x, Range(op.on_ranges(a.0, b.0))) <-- left_range(n, m, x, op, a), right_range(n, m, b);

    lattice constant(N, char, Known);
    constant(m, x, c) <-- taken(n, m), constant(n, x, c), !affects(n, m, x);
    constant(m, x, c) <-- assume(n, m, x, _), constant(n, x, c), taken(n, m);
    constant(m, x, Constant(*k)) <-- taken(n, m), set(n, m, x, k);
    constant(m, x, Top) <-- taken(n, m), read(n, m, x);
    lattice left_constant(N, N, char, Op, Known);
    lattice right_constant(N, N, Known);
    left_constant(n, m, x, op, a) <-- compute(n, m, x, y, op, _), constant(n, y, a);
    right_constant(n, m, b) <-- compute(n, m, _, _, _, z), constant(n, z, b);
    constant(m, x, fold(*op, *a, *b)) <-- left_constant(n, m, x, op, a), right_constant(n, m, b);
}

/// Loads the program, analyses it and reads every result. The analysis is returned so that freeing
/// it is not timed.
pub fn analyse(program: &Program) -> (Digest, impl Sized + use<>) {
    let mut kb = Analysis::<u32>::default();
    kb.entry.extend(program.entries.iter().map(|&n| (n,)));
    for &(n, m, action) in &program.edges {
        kb.edge.push((n, m));
        match action {
            Action::Skip => {}
            Action::Set(x, k) => kb.set.push((n, m, x, k)),
            Action::Read(x) => kb.read.push((n, m, x)),
            Action::Compute(x, y, op, z) => kb.compute.push((n, m, x, y, op, z)),
            Action::Assume(x, wanted) => kb.assume.push((n, m, x, wanted)),
        }
    }
    kb.run();
    let mut digest = Digest::default();
    kb.reachable.iter().for_each(|&(n,)| digest.add_node(n));
    kb.range.iter().for_each(|&(n, x, range)| digest.add_range(n, x, range.0));
    for &(n, x, known) in &kb.constant {
        let known = match known {
            Bottom => Flat::Bottom,
            Constant(value) => Flat::Value(value),
            Top => Flat::Top,
        };
        digest.add_constant(n, x, known);
    }
    (digest, kb)
}
