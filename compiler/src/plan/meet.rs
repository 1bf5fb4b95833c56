//! Lets the sizes of two slots decide which is walked, as generic join does.
//!
//! In `call(site, v, name), points_to(v, object), method(object, name, m)`, once `v` and `object`
//! are known, both `call` and `method` can give `name`. An object may have hundreds of methods where
//! `v` has one call, or the other way round. So the loop over one slot *meets* the other: if that is
//! much shorter when the rule runs, its frames are looked up in the first, which is sorted by them.
//!
//! A meeting only spares rows that would fail. The other proposition is still placed as usual.

use std::collections::BTreeSet;

use super::join::{Bound, Item, Joiner};
use super::read::{known_and_free, needed_columns};
use super::{IndexId, Op, Read, Source};
use crate::program::{Atom, VarId};

impl Joiner<'_> {
    /// Places a proposition as a loop that meets one of `items`, if it can, and says whether it did.
    pub fn meet(
        &mut self,
        atom: &Atom,
        items: &[Item<'_>],
        wanted: &BTreeSet<VarId>,
        bound: &mut Bound,
        ops: &mut Vec<Op>,
    ) -> bool {
        if !self.mode.is_bulk || self.mode.counts || !self.is_joined(atom, bound) {
            return false;
        }
        let others = items.iter().filter(|item| !item.is_new).filter_map(|item| item.step.atom());
        let shared = others.flat_map(|other| other.vars().map(move |var| (other, var)));
        let mut meetings: Vec<_> = shared
            .filter(|&(other, var)| {
                !bound.contains(&var)
                    && self.is_joined(other, bound)
                    && self.can_lead(atom, var, bound, true)
                    && self.can_lead(other, var, bound, false)
            })
            .collect();
        meetings.sort_by_key(|(other, _)| other.vars().filter(|var| !bound.contains(var)).count());
        let Some(&(other, var)) = meetings.first() else { return false };
        let (key, rest) = split(atom, var, bound);
        let marked =
            |other: &Atom| other.vars().eq([self.mode.frame, Some(var)].into_iter().flatten());
        // Marking a slot of the frame at hand is the same idea, and faster.
        if rest.len() == 1 && other.terms.len() == 2 && marked(other) {
            return false;
        }
        let (their_key, their_rest) = split(other, var, bound);
        let theirs = self.lead(other, &their_key, &their_rest[..1]);
        let read = self.lead(atom, &key, &needed_columns(atom, rest, wanted));
        let columns = self.store.indexes[read.index].columns[key.len()..].to_vec();
        let (into, tests) = self.take_row(atom, columns, bound, |_| true);
        let (other, buffer) = (self.new_local(), self.new_local());
        bound.extend(&into);
        ops.push(Op::Hold { local: other, read: theirs, marks: false, is_required: true });
        ops.push(Op::Each { source: Source::Meeting { read, other, buffer }, into });
        ops.extend(tests);
        true
    }

    fn is_joined(&self, atom: &Atom, bound: &Bound) -> bool {
        atom.vars().any(|var| bound.contains(&var))
    }

    /// The index at hand, if it has this key and its slots start with `first`.
    fn led_by(&mut self, atom: &Atom, key: &[usize], first: usize) -> Option<IndexId> {
        let index = self.at_hand(atom);
        let layout = &self.store.indexes[index];
        (layout.columns[..layout.key] == *key && layout.columns[layout.key] == first)
            .then_some(index)
    }

    /// Whether slots that start with `var` can be had without a further index of a large relation.
    /// Unless they `may_be_wide`, they must hold nothing else.
    fn can_lead(&mut self, atom: &Atom, var: VarId, bound: &Bound, may_be_wide: bool) -> bool {
        if !atom.vars().any(|it| it == var) {
            return false;
        }
        let (key, rest) = split(atom, var, bound);
        let is_growing = self.mode.growing.contains(&atom.relation);
        // The loop may need a new index in any case, and the test of a binary relation does.
        may_be_wide && self.would_narrow(atom, &key)
            || rest.len() == 1 && (may_be_wide || key.len() == 1)
            || !is_growing && !self.store.large.contains(&atom.relation)
            || (rest.len() == 1 || may_be_wide && !is_growing)
                && self.led_by(atom, &key, rest[0]).is_some()
    }

    /// The slot at `key` of an index that has at least the columns `rest`, and their first in front.
    fn lead(&mut self, atom: &Atom, key: &[usize], rest: &[usize]) -> Read {
        let at_hand = self.led_by(atom, key, rest[0]);
        let is_large = self.store.large.contains(&atom.relation);
        let fits = |&index: &IndexId| rest.len() > 1 || is_large || self.store.width(index) == 1;
        let index = at_hand.filter(fits).unwrap_or_else(|| {
            self.store.index_in_order(atom.relation, [key, rest].concat(), key.len())
        });
        Read { index, key: self.arguments(atom, key.to_vec()) }
    }
}

/// The known columns of a proposition and its others, of which one that holds `var` comes first.
fn split(atom: &Atom, var: VarId, bound: &Bound) -> (Vec<usize>, Vec<usize>) {
    let (key, mut rest) = known_and_free(atom, bound);
    rest.sort_by_key(|&column| atom.terms[column].var() != Some(var));
    (key, rest)
}
