//! Join order: which step of a body runs next.
//!
//! The method is greedy and knows nothing of the data. [`next`] gives a [`Rank`] to each step that
//! has its inputs, and takes the best. Lowering uses it to make an access path of a `:-` body, and
//! the planner to nest the loops of each routine. They differ only in their [`Costs`]: to lowering,
//! entering a relation by a later column can mean deriving all of it, while the planner can have
//! any index. [`flow`] says which orders are possible at all.
//!
//! A poor choice changes no answer, but can turn a lookup into a scan or a cross product.

pub mod flow;
pub mod limits;
mod rank;

pub use rank::Rank;

use crate::program::{Atom, Step, Term, VarId};

/// What it takes to enter a relation by another column than its first.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Inversion {
    /// No more than by the first.
    Free,
    /// An inverse slot.
    Stored,
    /// An inverse slot, and deriving the whole relation, which is otherwise derived on demand.
    Forced,
}

/// What a stage knows of the steps that it has yet to place. Each has a number of its choosing.
pub trait Costs {
    /// Decides between steps of one rank. The least wins, and of equals the first.
    type TieBreak: Ord;

    fn is_bound(&self, var: VarId) -> bool;

    fn inversion(&self, atom: &Atom) -> Inversion;

    /// The rank of a proposition, given the `usual` one, which follows from its known arguments.
    fn proposition(&self, step: usize, atom: &Atom, usual: Rank) -> Rank;

    /// The rank of any other step.
    fn computation(&self, step: usize) -> Rank;

    fn tie_break(&self, step: usize, rank: Rank) -> Self::TieBreak;

    fn is_known(&self, term: &Term) -> bool {
        term.var().is_none_or(|var| self.is_bound(var))
    }

    /// How many arguments of a proposition are known.
    fn known(&self, atom: &Atom) -> usize {
        atom.terms.iter().filter(|term| self.is_known(term)).count()
    }
}

/// The number and the rank of the best of the `candidates` that can run, if any can.
pub fn next<'a>(
    candidates: impl Iterator<Item = (usize, &'a Step)>,
    costs: &impl Costs,
) -> Option<(usize, Rank)> {
    let rank = |(number, step): (usize, &Step)| match step.atom() {
        Some(atom) => (number, costs.proposition(number, atom, usual_rank(atom, costs))),
        None => (number, costs.computation(number)),
    };
    let runnable = candidates.filter(|(_, step)| step.can_run(|var| costs.is_bound(var)));
    let ranked: Vec<_> = runnable.map(rank).collect();
    let best = ranked.iter().map(|&(_, rank)| rank).min()?;
    let tied = ranked.into_iter().filter(|&(_, rank)| rank == best);
    tied.min_by_key(|&(number, rank)| costs.tie_break(number, rank))
}

fn usual_rank(atom: &Atom, costs: &impl Costs) -> Rank {
    let known = costs.known(atom);
    if known == atom.terms.len() {
        return Rank::Check;
    }
    let is_joined = atom.vars().any(|var| costs.is_bound(var));
    let inversion =
        if costs.is_known(&atom.terms[0]) { Inversion::Free } else { costs.inversion(atom) };
    match (is_joined, inversion) {
        _ if known == 0 => Rank::Scan,
        (true, Inversion::Free) => Rank::Slot,
        (true, Inversion::Stored) => Rank::Inverse,
        (true, Inversion::Forced) => Rank::ForcedInverse,
        (false, Inversion::Free) => Rank::FixedSlot,
        (false, _) => Rank::FixedInverse,
    }
}
