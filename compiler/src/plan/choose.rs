//! What each step of a join costs the planner, for [`order::next`] to choose by.
//!
//! The choice looks at what is bound and at the form of the steps, so the order in which a body
//! was written hardly matters. It knows no sizes: where those decide, [`super::meet`] leaves the choice
//! to run time.

use std::cmp::Reverse;

use super::join::{Bound, Item, Joiner};
use super::ranges::Narrowing;
use super::{DomainId, IndexId, Op, Operand, Storage};
use crate::order::{self, Costs, Inversion, Rank};
use crate::program::{Atom, RelationId, Step, VarId};

/// A join, part of which is placed.
struct Choice<'a> {
    joiner: &'a Joiner<'a>,
    items: &'a [Item<'a>],
    bound: &'a Bound,
    /// How many of `bound` were bound at the start.
    given: usize,
    /// For each item, the variables that it would bind.
    unbound: Vec<Vec<VarId>>,
    /// For each variable, how many items would bind it.
    users: Vec<usize>,
    end: &'a Op,
}

/// Decides between two steps of one rank. The fields count in their order, and the least wins.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum TieBreak<'a> {
    /// The steps are taken as they stand.
    None,
    /// As near to the written order as can be.
    Written { detour: usize, position: usize },
    /// For one fact, a step is best that fans out little. Derived relations are the large ones.
    Point {
        is_barred: bool,
        narrowing: Narrowing,
        is_derived: bool,
        binds: usize,
        known: Reverse<usize>,
        tests: Reverse<usize>,
        /// The first columns of the given fact tend to select the least.
        oldest: Option<usize>,
        relation: RelationId,
    },
    Loop {
        known: Reverse<usize>,
        narrowing: Narrowing,
        /// The steps that it turns into tests.
        tests: Reverse<usize>,
        /// The last column of the head is best bound last, when it can come as a whole slot.
        binds_last_column: bool,
        /// Going on from the newest variable makes a chain, where a second branch would multiply.
        newest: Reverse<Option<usize>>,
        is_inverse: bool,
        binds: usize,
        /// The name, so that the order of the declarations does not matter.
        relation: &'a str,
    },
}

impl Joiner<'_> {
    /// The position among `items` of the step to place next, unless none is left. The first `given`
    /// variables were bound at the start.
    pub fn choose(
        &self,
        items: &[Item<'_>],
        bound: &Bound,
        given: usize,
        end: &Op,
    ) -> Option<(usize, Rank)> {
        let unbound: Vec<_> = items.iter().map(|item| item.unbound(bound)).collect();
        let mut users = vec![0; self.vars.len()];
        for vars in &unbound {
            let distinct = vars.iter().enumerate().filter(|&(at, var)| !vars[..at].contains(var));
            distinct.for_each(|(_, &var)| users[var] += 1);
        }
        let choice = Choice { joiner: self, items, bound, given, unbound, users, end };
        let ready = (0..items.len()).filter(|&at| items[at].is_ready(items, bound));
        let best = order::next(ready.map(|at| (at, items[at].step)), &choice);
        assert!(best.is_some() || items.is_empty(), "the first step of a legal path can run");
        best
    }

    /// Notes the item at `at` as the first loop, if there would be another without it.
    pub fn note_first_loop(&mut self, items: &[Item<'_>], bound: &Bound, at: usize, end: &Op) {
        let barred = self.mode.barred.replace(items[at].position);
        let second = self.choose(items, bound, bound.len(), end);
        self.mode.barred = barred;
        if second.is_some_and(|(other, _)| other != at) {
            self.mode.first_choice.get_or_insert(items[at].position);
        }
    }

    /// Where to start when no argument is known: at the frames of the variable that most
    /// propositions share, which leaves the least to search for. A large relation with a long key
    /// is read as it is stored, though, which costs less than another index of it.
    pub fn frames_to_list(&mut self, items: &[Item<'_>], bound: &Bound) -> (IndexId, Vec<VarId>) {
        let ready = items.iter().filter(|item| item.is_ready(items, bound));
        let mut atoms: Vec<&Atom> = ready.filter_map(|item| item.step.atom()).collect();
        atoms.retain(|atom| self.narrowing(atom, items, bound) != Narrowing::Awaited);
        for &atom in &atoms {
            if self.store.large.contains(&atom.relation) {
                let index = self.at_hand(atom);
                let layout = &self.store.indexes[index];
                if let Some(key @ [_, _, ..]) =
                    atom.distinct_vars(&layout.columns[..layout.key]).as_deref()
                {
                    return (index, key.to_vec());
                }
            }
        }
        let columns =
            atoms.iter().flat_map(|&atom| (0..atom.terms.len()).map(move |at| (atom, at)));
        let shared = |&(atom, column): &(&Atom, usize)| {
            let var = atom.terms[column].var();
            let sharing = atoms.iter().filter(|other| other.vars().any(|it| Some(it) == var));
            (Reverse(sharing.count()), column, &self.store.names[atom.relation])
        };
        let (atom, column) = columns.min_by_key(shared).expect("the best step is a proposition");
        let var = atom.terms[column].var().expect("no argument is known");
        (self.store.index(atom.relation, &[column]), vec![var])
    }
}

impl Choice<'_> {
    /// Whether loops keep their written order, as far as they can.
    fn keeps_order(&self) -> bool {
        self.joiner.mode.follows_path || self.joiner.mode.explains
    }

    /// Whether an unbound variable occurs in more than one item.
    fn is_shared(&self, var: VarId) -> bool {
        self.users[var] > 1
    }

    /// The first column with a known record, if the proposition takes records apart.
    fn known_record(&self, atom: &Atom) -> Option<usize> {
        let store = &*self.joiner.store;
        let is_record = |&domain: &DomainId| store.domains[domain].storage == Storage::Values;
        let mut columns = atom.terms.iter().zip(&store.columns[atom.relation]);
        let known = columns.position(|(term, domain)| self.is_known(term) && is_record(domain));
        known.filter(|_| store.fields.contains(&atom.relation))
    }

    /// The rank of a proposition that would have `rank` if nothing compared its columns.
    fn with_bounds(&self, atom: &Atom, rank: Rank) -> Rank {
        // A key is worth keeping if the other proposition can be entered by the range instead. It
        // cannot if the bound mixes its variables with known ones, as `start + width` may.
        let is_mixed = || {
            let awaited = self.joiner.awaited(atom, self.items, self.bound);
            awaited.iter().any(|limit| limit.value.uses.iter().any(|&var| self.is_bound(var)))
        };
        match self.joiner.narrowing(atom, self.items, self.bound) {
            Narrowing::Closed => rank.min(Rank::Range),
            Narrowing::Open => rank.min(Rank::OpenRange),
            Narrowing::Awaited if rank > Rank::Slot || is_mixed() => Rank::BeforeBounds,
            Narrowing::Awaited | Narrowing::None => rank,
        }
    }

    /// An explanation takes the first step as written that goes on from what is known. A recursion
    /// waits, since its slots are the large ones.
    fn detour(&self, atom: &Atom) -> usize {
        let is_joined = atom.vars().any(|var| self.is_bound(var))
            || atom.terms.first().is_some_and(|frame| frame.var().is_none());
        let recurs = self.joiner.mode.growing.contains(&atom.relation);
        2 * usize::from(!is_joined) + usize::from(recurs)
    }
}

impl<'a> Costs for Choice<'a> {
    type TieBreak = TieBreak<'a>;

    fn is_bound(&self, var: VarId) -> bool {
        self.bound.contains(&var)
    }

    fn inversion(&self, _: &Atom) -> Inversion {
        Inversion::Free
    }

    fn proposition(&self, step: usize, atom: &Atom, usual: Rank) -> Rank {
        let at_end = self.end.uses();
        let wanted = atom.vars().filter(|var| self.is_shared(*var) || at_end.contains(var));
        let is_class = self.joiner.store.leaders.contains(&atom.relation);
        match (usual, self.known_record(atom)) {
            _ if self.joiner.only_tests(atom, self.bound, &wanted.collect()) => Rank::Check,
            _ if self.keeps_order() => Rank::Slot,
            _ if self.items[step].is_new => Rank::New,
            (Rank::Slot, Some(0)) => Rank::Fields,
            (Rank::Slot, Some(_)) => Rank::Container,
            // A class can be large, and any other way to its members makes this a test.
            (Rank::Slot, None) if is_class && !self.is_known(&atom.terms[0]) => Rank::FixedSlot,
            (Rank::Scan, _) if atom.terms.len() == 1 => self.with_bounds(atom, Rank::List),
            _ => self.with_bounds(atom, usual),
        }
    }

    fn computation(&self, step: usize) -> Rank {
        let binds = &self.unbound[step];
        let leads_on = self.items.len() == 1
            || binds.is_empty()
            || binds.iter().any(|&var| self.is_shared(var));
        match self.items[step].step {
            Step::Compare(..) | Step::Same(..) => Rank::Filter,
            Step::Test(_) => Rank::Test(0),
            Step::Not(path) => Rank::Test(path.steps.len()),
            Step::Let(..) | Step::Aggregate { .. } if leads_on => Rank::Compute,
            _ if self.keeps_order() => Rank::Slot,
            _ => Rank::Deferred,
        }
    }

    fn tie_break(&self, step: usize, rank: Rank) -> TieBreak<'a> {
        let (item, binds) = (&self.items[step], &self.unbound[step]);
        let atom = item.step.atom();
        if self.keeps_order() && !rank.is_test() {
            let detour = atom.filter(|_| self.joiner.mode.explains).map(|it| self.detour(it));
            return TieBreak::Written { detour: detour.unwrap_or(0), position: item.position };
        }
        let Some(atom) = atom.filter(|_| !rank.is_test()) else { return TieBreak::None };
        let becomes_test = |&other: &usize| {
            other != step && self.unbound[other].iter().all(|var| binds.contains(var))
        };
        let mode = &self.joiner.mode;
        if !mode.derived.is_empty() {
            return TieBreak::Point {
                is_barred: mode.barred == Some(item.position) && self.bound.len() == self.given,
                narrowing: self.joiner.narrowing(atom, self.items, self.bound),
                is_derived: mode.derived.contains(&atom.relation),
                binds: binds.len(),
                known: Reverse(self.known(atom)),
                tests: Reverse((0..self.items.len()).filter(becomes_test).count()),
                oldest: self.bound.iter().position(|&var| atom.vars().any(|it| it == var)),
                relation: atom.relation,
            };
        }
        let mut own = self.bound[self.given..].iter();
        TieBreak::Loop {
            known: Reverse(self.known(atom)),
            narrowing: self.joiner.narrowing(atom, self.items, self.bound),
            tests: Reverse((0..self.items.len()).filter(becomes_test).count()),
            binds_last_column: matches!(self.end,
                Op::Put { last: Some(Operand::Var(var)), .. } if binds.contains(var)),
            newest: Reverse(own.rposition(|&var| atom.vars().any(|it| it == var))),
            is_inverse: atom.terms.first().is_some_and(|frame| !self.is_known(frame)),
            binds: binds.len(),
            relation: &self.joiner.store.names[atom.relation],
        }
    }
}
