//! Constant propagation and interval analysis of a program that is being edited.
//!
//! A program is a graph whose nodes may be of any type, with an [`Action`] on each edge. The analysis
//! finds the nodes that a run can reach, and what each variable can be there.

use std::hash::Hash;

use allog::Error;
use allog::lattice::{Flat, Interval};

/// The name of a variable.
pub type Variable = char;

/// Arithmetic that saturates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Add,
    Subtract,
    Multiply,
}

/// What happens on the way along an edge.
#[derive(Clone, Copy, Debug)]
pub enum Action {
    Skip,
    /// `x = 3`
    Set(Variable, i64),
    /// `x = input()`
    Read(Variable),
    /// `x = y + z`
    Compute(Variable, Variable, Op, Variable),
    /// The edge is taken only if the variable is in this range.
    Assume(Variable, Interval),
}

/// Where a bound that keeps growing may come to rest.
const THRESHOLDS: &[i64] = &[-100, -10, -1, 0, 1, 10, 100];

impl Op {
    pub fn on_numbers(self, a: i64, b: i64) -> i64 {
        match self {
            Self::Add => a.saturating_add(b),
            Self::Subtract => a.saturating_sub(b),
            Self::Multiply => a.saturating_mul(b),
        }
    }

    /// Only arithmetic makes new bounds, so widening here ends every loop.
    pub fn on_ranges(self, a: Interval, b: Interval) -> Interval {
        let exact = match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
        };
        exact.widen(THRESHOLDS)
    }
}

allog::rules! {
    pub struct Analysis<N: Clone + Eq + Hash + 'static>;

    relation entry(N);
    relation edge(N, N);
    relation set(N, N, char, i64);
    relation read(N, N, char);
    relation compute(N, N, char, char, Op, char);
    relation assume(N, N, char, Interval);

    /// The edge has a rule of its own for the variable. All others pass it unchanged.
    relation affects(N, N, char);
    affects(n, m, x) :- set(n, m, x, _);
    affects(n, m, x) :- read(n, m, x);
    affects(n, m, x) :- compute(n, m, x, _, _, _);
    affects(n, m, x) :- assume(n, m, x, _);

    // Which edges are taken depends on the ranges, and they depend on the edges that are taken.
    #[eager]
    relation reachable(N);
    reachable(n) :- entry(n);
    reachable(m) :- taken(_, m);

    relation taken(N, N);
    taken(n, m) :- reachable(n), edge(n, m), !assume(n, m, _, _);
    taken(n, m) :- assume(n, m, x, wanted), range(n, x, r), if r.meet(wanted).is_some();

    /// The bounds of a variable at a node.
    #[lattice]
    relation range(N, char, Interval);
    range(m, x, r) :- taken(n, m), range(n, x, r), !affects(n, m, x);
    range(m, x, Interval::point(k)) :- taken(n, m), set(n, m, x, k);
    range(m, x, Interval::ALL) :- taken(n, m), read(n, m, x);
    range(m, x, op.on_ranges(a, b)) :- compute(n, m, x, y, op, z), range(n, y, a), range(n, z, b);
    range(m, x, narrowed) :- assume(n, m, x, wanted), range(n, x, r), let Some(narrowed) = r.meet(wanted);

    /// Whether a variable has the same value whenever a node is reached.
    #[lattice]
    relation constant(N, char, Flat<i64>);
    constant(m, x, c) :- taken(n, m), constant(n, x, c), !affects(n, m, x);
    constant(m, x, c) :- taken(n, m), assume(n, m, x, _), constant(n, x, c);
    constant(m, x, Flat::Value(k)) :- taken(n, m), set(n, m, x, k);
    constant(m, x, Flat::Top) :- taken(n, m), read(n, m, x);
    constant(m, x, a.zip_with(b, |a, b| op.on_numbers(a, b))) :-
        compute(n, m, x, y, op, z), constant(n, y, a), constant(n, z, b);
}

impl<N: Clone + Eq + Hash + 'static> Analysis<N> {
    /// Adds edges to the program. No two may join the same nodes.
    pub fn add(&mut self, edges: &[(N, N, Action)]) -> Result<(), Error> {
        let (mut set, mut read, mut compute, mut assume) = (vec![], vec![], vec![], vec![]);
        for (n, m, action) in edges.iter().cloned() {
            match action {
                Action::Skip => {}
                Action::Set(x, k) => set.push((n, m, x, k)),
                Action::Read(x) => read.push((n, m, x)),
                Action::Compute(x, y, op, z) => compute.push((n, m, x, y, op, z)),
                Action::Assume(x, wanted) => assume.push((n, m, x, wanted)),
            }
        }
        self.set().extend(set)?;
        self.read().extend(read)?;
        self.compute().extend(compute)?;
        self.assume().extend(assume)?;
        self.edge().extend(edges.iter().map(|(n, m, _)| (n.clone(), m.clone())))
    }

    /// Takes an edge out of the program.
    pub fn remove(&mut self, (n, m, action): (N, N, Action)) -> Result<(), Error> {
        self.edge().retract(n.clone(), m.clone())?;
        match action {
            Action::Skip => Ok(()),
            Action::Set(x, k) => self.set().retract(n, m, x, k).map(drop),
            Action::Read(x) => self.read().retract(n, m, x).map(drop),
            Action::Compute(x, y, op, z) => self.compute().retract(n, m, x, y, op, z).map(drop),
            Action::Assume(x, wanted) => self.assume().retract(n, m, x, wanted).map(drop),
        }
    }
}
