//! Range joins: enters a proposition by the comparisons that bound its unknown columns.
//!
//! The slot is sorted by one measure, which takes any number of [`Limit`]s, and a second measure
//! may take one more. So `lo <= a, a < hi` finds the points of an interval, and also the intervals
//! around a point. A `min` or `max` of the first measure stops at the first solution.
//!
//! The runtime keeps a sorted copy of the slot current, so bulk rules and live tasks are planned
//! alike. A goal watches only the range that it has read.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::join::{Bound, Item, Joiner, is_known};
use super::{IndexId, Op, Range, Storage, Walk};
use crate::order::limits::{Limit, Limits, compares_by_order};
use crate::program::{Atom, Expr, Node, Risk, Step, VarId, walk};

/// How the runtime sorts the slots of an index. A variable here is a column of the relation.
#[derive(PartialEq, Eq)]
pub struct Order {
    index: IndexId,
    by: Expr,
    overflow_side: Option<bool>,
    /// The second measure, and whether its bound is a lower one.
    also: Option<(Expr, bool)>,
}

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

/// Rows whose measure overflows must pass, so they are sorted to one end, and only the other can be
/// bounded. For such a measure, this says whether that is the lower one.
fn overflow_side(by: &Expr, limits: &[Limit]) -> Option<bool> {
    limits.first().map(Limit::is_lower).filter(|_| by.risk != Risk::None)
}

/// A measure with the numbers of a proposition's columns in place of its variables.
fn over_columns(measure: &Expr, atom: &Atom) -> Expr {
    match &measure.node {
        Node::Variable(var) => {
            let column = atom.terms.iter().position(|term| term.var() == Some(*var));
            Expr::variable(column.expect("a measure reads only the row"), measure.ty.clone())
        }
        Node::Apply(operator, operands) => {
            let operands = operands.iter().map(|operand| over_columns(operand, atom)).collect();
            Expr::apply(operator.clone(), operands, measure.ty.clone())
        }
        Node::Constant(_) | Node::Rust(_) => measure.clone(),
    }
}

impl Item<'_> {
    /// For a routine that runs no tests: makes one that compares by order a mere source of bounds.
    pub fn keep_only_bounds(&mut self) {
        self.only_bounds = matches!(self.step, Step::Test(test) if compares_by_order(test));
        self.waits &= !self.only_bounds;
    }
}

impl Joiner<'_> {
    /// The steps of a hidden relation that only computes, if this step reads one.
    fn computation(&self, step: &Step) -> Option<&[Step]> {
        let steps = self.store.hidden.get(&step.atom()?.relation)?;
        steps.iter().all(|step| step.atom().is_none() && step.nested().is_none()).then_some(steps)
    }

    /// Whether a proposition reads the one result of a computation whose inputs are known.
    fn has_one_row(&self, atom: &Atom, bound: &Bound) -> bool {
        let is_loop = |step: &Step| step.atom().is_some() || matches!(step, Step::For(..));
        let primary = self.mode.at_hand.iter().find(|it| it.0 == atom.relation);
        self.store.hidden.get(&atom.relation).zip(primary).is_some_and(|(steps, &(_, primary))| {
            let inputs = &atom.terms[..self.store.indexes[primary].key];
            !steps.iter().any(is_loop) && inputs.iter().all(|input| is_known(input, bound))
        })
    }

    /// The steps that may bound a proposition, each with the position of its item if it has one.
    /// They end at the next that asks for a goal, which must still be asked for the rows they reject.
    fn bounding<'a>(&'a self, atom: &Atom, items: &[Item<'a>]) -> Vec<(Option<usize>, &'a Step)> {
        let asks = |item: &&Item<'_>| {
            let mut asks = item.asks && self.computation(item.step).is_none();
            let inner = item.step.nested().map_or(&[][..], |path| &path.steps);
            walk(inner, &mut |step, _| asks |= self.can_ask(step));
            asks && !item.step.atom().is_some_and(|own| std::ptr::eq(own, atom))
        };
        let end = items.iter().filter(asks).map(|item| item.position).min().unwrap_or(usize::MAX);
        let mut steps = Vec::new();
        for &Item { position, step, .. } in items {
            match self.computation(step) {
                Some(hidden) => steps.extend(hidden.iter().map(|step| (position, None, step))),
                None => steps.push((position, Some(position), step)),
            }
        }
        steps.retain(|it| it.0 < end);
        steps.sort_by_key(|it| it.0);
        steps.into_iter().map(|(_, item, step)| (item, step)).collect()
    }

    /// The limits of a proposition, of which each `settles` the item at a position, if any. Also the
    /// measure that a `min` or a `max` is taken of.
    fn limits(
        &self,
        atom: &Atom,
        items: &[Item<'_>],
        bound: &Bound,
    ) -> (Vec<Limit>, Option<(Expr, Walk)>) {
        let may_compare = |it: &Item<'_>| {
            matches!(it.step, Step::Compare(..) | Step::Test(_))
                || self.computation(it.step).is_some()
        };
        // New frames come in no index, and an explanation must see each step fail by itself.
        let is_new =
            |it: &Item<'_>| it.is_new && it.step.atom().is_some_and(|it| std::ptr::eq(it, atom));
        if self.mode.explains
            || !items.iter().any(may_compare)
            || items.iter().any(is_new)
            || self.has_one_row(atom, bound)
        {
            return (Vec::new(), None);
        }
        let domain = |var: VarId| Some(&self.store.domains[self.vars[var].domain?]);
        let (positions, steps): (Vec<_>, _) = self.bounding(atom, items).into_iter().unzip();
        let finder =
            Limits { atom, steps, bound, ty: Box::new(|var| Some(domain(var)?.ty.clone())) };
        let mut limits = finder.all();
        for Limit { measure, value, settles, .. } in &mut limits {
            // The plan sees from a comparison that a rule reads values which threads cannot share.
            let is_shareable = (measure.uses.iter().chain(&value.uses))
                .all(|&var| domain(var).is_some_and(|it| it.storage != Storage::Values));
            *settles = settles.and_then(|at| positions[at]).filter(|_| is_shareable);
        }
        let extreme = self.mode.extreme.as_ref().and_then(|(value, walk)| {
            Some((finder.measure(value).filter(|it| it.risk == Risk::None)?, *walk))
        });
        (limits, extreme)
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
        let (mut limits, extreme) = self.limits(atom, items, bound);
        limits.retain(|limit| limit.value.uses.iter().all(|var| bound.contains(var)));
        // Bounds that follow from the key pay only if the slot is read many times.
        let is_foreign = |var: &VarId| atom.vars().all(|own| own != *var);
        let is_join = limits.iter().any(|limit| limit.value.uses.iter().any(is_foreign));
        let is_keyed = atom.vars().any(|var| bound.contains(&var));
        let is_window = limits.iter().any(|limit| has_both_ends(&limits, &limit.measure));
        let runs_often = !self.mode.is_bulk || bound.iter().any(is_foreign);
        let is_repeated = runs_often && (is_window || !is_keyed);
        // The intersection of two slots drops more rows than one bound does.
        let intersects = |item: &Item<'_>| {
            item.step.atom().is_some_and(|other| {
                !std::ptr::eq(other, atom)
                    && other.vars().any(|var| !is_foreign(&var) && !bound.contains(&var))
                    && other.vars().any(|var| bound.contains(&var))
                    && other.vars().all(|var| !is_foreign(&var) || bound.contains(&var))
            })
        };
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
            _ => best.or(limits.first().map(|it| &it.measure))?.clone(),
        };
        let walk = extreme.filter(|it| it.0 == by).map_or(Walk::All, |it| it.1);
        let side = overflow_side(&by, &limits);
        let is_own = |it: &Limit| it.measure == by && side.is_none_or(|side| side == it.is_lower());
        let (limits, others): (Vec<_>, Vec<_>) = limits.into_iter().partition(is_own);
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
        let is_apart = |other: &&Atom| {
            other.vars().all(|var| bound.contains(&var) || atom.vars().all(|own| own != var))
        };
        let can_come = |var: &VarId| {
            let mut others = items.iter().filter_map(|item| item.step.atom()).filter(is_apart);
            bound.contains(var) || others.any(|other| other.vars().any(|it| it == *var))
        };
        let mut limits = self.limits(atom, items, bound).0;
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
        (item, entrance): (Item<'_>, Entrance),
        items: &mut Vec<Item<'_>>,
        wanted: &BTreeSet<VarId>,
        bound: &mut Bound,
        ops: &mut Vec<Op>,
    ) {
        let Entrance { by, limits, also, walk } = entrance;
        let atom = item.step.atom().expect("only a proposition has an entrance");
        // A walk may pass rows that only nearly reach the bound on the second measure.
        let used = || limits.iter().chain(also.iter().filter(|_| walk == Walk::All));
        items.retain(|item| used().all(|limit| limit.settles != Some(item.position)));
        let (read, row, tests) = self.open_slot(atom, bound, wanted);
        bound.extend(&row);
        let order = self.store.order(Order {
            index: read.index,
            by: over_columns(&by, atom),
            overflow_side: overflow_side(&by, &limits),
            also: also.as_ref().map(|it| (over_columns(&it.measure, atom), it.is_lower())),
        });
        // A goal that is asked for can lose all its answers at once, so it is watched whole.
        let watch = if item.asks { None } else { self.watch(atom, false).0 };
        let limits = limits.into_iter().map(|it| (it.comparison, it.value)).collect();
        let also = also.map(|it| (it.measure, it.comparison, it.value));
        let range = Range { read, row, order, watch, by, limits, also };
        ops.push(Op::EachWithin(Box::new(range), walk));
        ops.extend(tests);
    }
}
