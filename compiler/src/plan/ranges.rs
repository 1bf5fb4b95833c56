//! Range joins: enters a proposition by the comparisons that bound its unknown columns.
//!
//! The slot is sorted by one measure, which takes any number of [`Limit`]s, and a second measure
//! may take one more. So `lo <= a, a < hi` finds the points of an interval, and also the intervals
//! around a point. A `min` or `max` of the first measure stops at the first solution.
//!
//! The runtime sorts a copy of the slot and never updates it. A relation that can still change must
//! therefore be scanned: one of the stratum that is being derived, and any in a live task.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::join::{Bound, Item, Joiner, is_known};
use super::limits::{Limit, Limits};
use super::{Op, Range, Walk};
use crate::program::{Atom, Expr, Risk, VarId};

/// How far a range narrows a slot, best first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Narrowing {
    /// Two bounds: a window, or the intervals around a point.
    Closed,
    Open,
    None,
    /// Another proposition can give a column its second bound, and so had better come first.
    Awaited,
}

/// The limits that one step through the ordered index can use.
pub struct Entrance {
    by: Expr,
    limits: Vec<Limit>,
    also: Option<Limit>,
    walk: Walk,
}

/// Whether some of the limits on a measure are lower ones, and some upper.
fn has_both_ends(limits: &[Limit], measure: &Expr) -> bool {
    let own = || limits.iter().filter(|limit| limit.measure == *measure);
    own().any(Limit::is_lower) && !own().all(Limit::is_lower)
}

impl Joiner<'_> {
    fn limits<'a>(&'a self, atom: &'a Atom, items: &'a [Item<'_>], bound: &'a Bound) -> Limits<'a> {
        Limits { joiner: self, atom, items, bound }
    }

    fn is_settled(&self, atom: &Atom) -> bool {
        self.mode.is_bulk && !self.mode.growing.contains(&atom.relation)
    }

    /// Whether a limit only orders two rows of one slot, as in `r(k, a), r(k, b), a < b`. Half of all
    /// pairs pass that, so a scan wastes little.
    fn orders_pairs(&self, atom: &Atom, limit: &Limit, bound: &Bound) -> bool {
        let sides = limit.measure.var().zip(limit.value.var());
        self.mode.enumerated.iter().filter(|other| other.relation == atom.relation).any(|other| {
            let columns = || atom.terms.iter().zip(&other.terms);
            columns().all(|(own, other)| own == other || !is_known(own, bound))
                && sides.is_some()
                && columns().any(|(own, other)| own.var().zip(other.var()) == sides)
        })
    }

    /// How to enter a proposition by a range, if that can beat a scan of its slot.
    pub fn entrance(&self, atom: &Atom, items: &[Item<'_>], bound: &Bound) -> Option<Entrance> {
        if !self.is_settled(atom) {
            return None;
        }
        let finder = self.limits(atom, items, bound);
        let mut limits = finder.all();
        limits.retain(|limit| limit.value.uses.iter().all(|var| bound.contains(var)));
        // Bounds that follow from the key pay only if the slot is read for many rows.
        let is_foreign = |var: &VarId| atom.vars().all(|own| own != *var);
        let is_join = limits.iter().any(|limit| limit.value.uses.iter().any(is_foreign));
        let is_keyed = atom.vars().any(|var| bound.contains(&var));
        let is_window = limits.iter().any(|limit| has_both_ends(&limits, &limit.measure));
        let is_repeated = bound.iter().any(is_foreign) && (is_window || !is_keyed);
        // The intersection of two slots drops more rows than one bound does.
        let intersects = |item: &Item<'_>| {
            item.step.atom().is_some_and(|other| {
                !std::ptr::eq(other, atom)
                    && other.vars().any(|var| !is_foreign(&var) && !bound.contains(&var))
                    && other.vars().any(|var| bound.contains(&var))
                    && other.vars().all(|var| !is_foreign(&var) || bound.contains(&var))
            })
        };
        let extreme = self.mode.extreme.as_ref().and_then(|(value, walk)| {
            Some((finder.measure(value).filter(|it| it.risk == Risk::None)?, *walk))
        });
        let is_weak = is_keyed && limits.len() == 1 && extreme.is_none();
        let is_futile = matches!(&limits[..], [limit] if self.orders_pairs(atom, limit, bound));
        if !(is_join || is_repeated) || is_futile || is_weak && items.iter().any(intersects) {
            return None;
        }

        let is_extreme = |measure: &Expr| extreme.as_ref().is_some_and(|it| it.0 == *measure);
        let sortable = limits.iter().map(|it| &it.measure).filter(|it| it.risk == Risk::None);
        let best = sortable.min_by_key(|it| Reverse((has_both_ends(&limits, it), is_extreme(it))));
        let by = match (&extreme, &limits[..]) {
            // The tree finds the first row in any order that passes a single bound.
            (Some((measure, _)), [_]) => measure.clone(),
            _ => best?.clone(),
        };
        let walk = extreme.filter(|it| it.0 == by).map_or(Walk::All, |it| it.1);
        let (limits, others): (Vec<_>, Vec<_>) =
            limits.into_iter().partition(|it| it.measure == by);
        // The two ends of an interval are bounded from opposite sides.
        let is_opposite = |other: &Limit| limits.iter().any(|it| it.is_lower() != other.is_lower());
        let also = others.into_iter().min_by_key(|it| (!is_opposite(it), it.value.uses.is_empty()));
        Some(Entrance { by, limits, also, walk })
    }

    /// What the comparisons among `items` do for a proposition.
    pub fn narrowing(&self, atom: &Atom, items: &[Item<'_>], bound: &Bound) -> Narrowing {
        let entrance = self.entrance(atom, items, bound);
        let is_closed = |it: &Entrance| {
            has_both_ends(&it.limits, &it.by) || it.also.is_some() && !it.limits.is_empty()
        };
        match entrance {
            Some(entrance) if is_closed(&entrance) => Narrowing::Closed,
            _ if !self.awaited(atom, items, bound).is_empty() => Narrowing::Awaited,
            Some(_) => Narrowing::Open,
            None => Narrowing::None,
        }
    }

    /// The limits that would close a range, once propositions that do not depend on this one have
    /// given them their values.
    pub fn awaited(&self, atom: &Atom, items: &[Item<'_>], bound: &Bound) -> Vec<Limit> {
        if !self.is_settled(atom) {
            return Vec::new();
        }
        let is_apart = |other: &&Atom| {
            other.vars().all(|var| bound.contains(&var) || atom.vars().all(|own| own != var))
        };
        let can_come = |var: &VarId| {
            let mut others = items.iter().filter_map(|item| item.step.atom()).filter(is_apart);
            bound.contains(var) || others.any(|other| other.vars().any(|it| it == *var))
        };
        let mut limits = self.limits(atom, items, bound).all();
        limits.retain(|it| it.measure.risk == Risk::None && it.value.uses.iter().all(can_come));
        let is_awaited = |limit: &&Limit| {
            has_both_ends(&limits, &limit.measure)
                && limit.value.uses.iter().any(|var| !bound.contains(var))
        };
        limits.iter().filter(is_awaited).cloned().collect()
    }

    /// Places a proposition as a range, and takes from `items` the comparisons that this settles.
    pub fn enter_range(
        &mut self,
        (atom, entrance): (&Atom, Entrance),
        items: &mut Vec<Item<'_>>,
        wanted: &BTreeSet<VarId>,
        bound: &mut Bound,
        ops: &mut Vec<Op>,
    ) {
        let Entrance { by, limits, also, walk } = entrance;
        let used = || limits.iter().chain(&also);
        items.retain(|item| used().all(|limit| limit.settles != Some(item.position)));
        let (read, row, tests) = self.open_slot(atom, bound, wanted);
        bound.extend(&row);
        let limits = limits.into_iter().map(|it| (it.comparison, it.value)).collect();
        let also = also.map(|it| (it.measure, it.comparison, it.value));
        let range = Range { read, row, order: self.memos, by, limits, also };
        self.memos += 1;
        ops.push(Op::EachWithin(Box::new(range), walk));
        ops.extend(tests);
    }
}
