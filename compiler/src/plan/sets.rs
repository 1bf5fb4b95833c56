//! The steps of a join that work on a set of frames where a naive join would take one at a time.
//!
//! There are three rewrites. Early projection gathers the one variable that is still needed in a
//! set. A group of steps that gives the head nothing becomes a semi-join. A group that gives only
//! the head's last column is put as a whole slot. Each changes the number of solutions, so an
//! aggregate's path gets none of them.

use std::collections::BTreeSet;

use super::join::{Bound, Item, Joiner, is_known, needed};
use super::read::known_and_free;
use super::{IndexId, Local, Op, Operand, Read, Sink, Source};
use crate::program::{Atom, Step, Term, VarId};

/// The positions of items that share unbound variables or wait for each other.
fn components(items: &[Item<'_>], bound: &Bound) -> Vec<Vec<usize>> {
    let unbound: Vec<_> = items.iter().map(|item| item.unbound(bound)).collect();
    let waits_for =
        |one: usize, other: usize| items[one].waits && items[other].position < items[one].position;
    let is_linked = |one: usize, other: usize| {
        waits_for(one, other)
            || waits_for(other, one)
            || unbound[one].iter().any(|var| unbound[other].contains(var))
    };
    let links = |one| (0..items.len()).filter(|&other| is_linked(one, other)).collect();
    crate::graph::components(&(0..items.len()).map(links).collect::<Vec<_>>())
}

fn take<'a>(items: &mut Vec<Item<'a>>, positions: &[usize]) -> Vec<Item<'a>> {
    let taken = positions.iter().map(|&at| items[at]).collect();
    positions.iter().rev().for_each(|&at| _ = items.remove(at));
    taken
}

impl Joiner<'_> {
    pub fn new_local(&mut self) -> Local {
        self.locals += 1;
        self.locals - 1
    }

    /// The slot that holds the values of `var`, if that is all that a proposition leaves open.
    fn slot_of(&mut self, atom: &Atom, var: VarId, bound: &Bound) -> Option<Read> {
        let (open, key): (Vec<usize>, Vec<usize>) =
            (0..atom.terms.len()).partition(|&column| atom.terms[column].var() == Some(var));
        let is_slot =
            open.len() == 1 && key.iter().all(|&column| is_known(&atom.terms[column], bound));
        is_slot.then(|| self.read(atom, &key))
    }

    /// If just one of the variables that `ops` bind is still needed, collects its values in a set,
    /// so that the rest runs once for each.
    pub fn drop_repeats(
        &mut self,
        items: &mut Vec<Item<'_>>,
        bound: &mut Bound,
        ops: &mut Vec<Op>,
        end: &Op,
    ) {
        if !self.mode.is_bulk || self.mode.is_nested || matches!(end, Op::Found) {
            return;
        }
        // The set that the end reads must stay outside the block, and so must what precedes it.
        let is_carried = |op: &Op| match (op, end) {
            (Op::Gather { set, .. }, Op::PutAll { source, .. }) => *source == Source::Local(*set),
            _ => false,
        };
        let start = ops.iter().position(is_carried).map_or(0, |at| at + 1);
        let (block, wanted) = (&ops[start..], needed(items, None, end));
        let alive: Vec<VarId> =
            block.iter().flat_map(Op::binds).filter(|it| wanted.contains(it)).collect();
        let [var] = alive[..] else { return };
        let looped = block.iter().filter(|op| op.is_loop()).flat_map(Op::binds).count();
        let is_read = block.iter().any(|op| {
            matches!(op, Op::Each { .. } | Op::EachWithin(..)) && op.binds().contains(&var)
        });
        let is_costly =
            |item: &Item<'_>| item.step.atom().is_some() || item.step.nested().is_some();
        let is_worthwhile = matches!(end, Op::PutAll { .. }) || items.iter().any(is_costly);
        if looped < 2 || !is_read || !is_worthwhile {
            return;
        }
        let (set, mut inner) = (self.new_local(), ops.split_off(start));
        let gone: Vec<VarId> = inner.iter().flat_map(Op::binds).collect();
        bound.retain(|it| !gone.contains(it));
        inner.push(Op::Put {
            sink: Sink::Local(set),
            key: Vec::new(),
            last: Some(Operand::Var(var)),
        });
        let filters = self.take_filters(items, var, bound, end);
        ops.push(Op::Gather { set, var, ops: inner, filters, depends: None });
        ops.push(Op::Each { source: Source::Local(set), into: vec![var] });
        bound.push(var);
    }

    /// Takes the propositions that only ask whether `var` is in some set, or is not.
    fn take_filters(
        &mut self,
        items: &mut Vec<Item<'_>>,
        var: VarId,
        bound: &Bound,
        end: &Op,
    ) -> Vec<(Source, bool)> {
        let mut filters = Vec::new();
        for at in (0..items.len()).rev() {
            let item = items[at];
            if !item.step.vars().contains(&var) {
                continue;
            }
            let mut wanted = needed(items, Some(at), end);
            let (atom, keeps) = match item.step {
                Step::Not(path) if path.steps.len() == 1 && path.outer.contains(&var) => {
                    wanted = path.outer.iter().copied().collect();
                    (path.steps[0].atom(), false)
                }
                step => (step.atom().filter(|_| !item.is_new), true),
            };
            let source = atom.and_then(|atom| {
                let slot = self.slot_of(atom, var, bound).filter(|read| !read.key.is_empty());
                let keys = || self.keys_of(atom, var, bound, &wanted).map(Source::Keys);
                slot.map(Source::Slot).or_else(keys)
            });
            if let Some(source) = source {
                filters.push((source, keeps));
                items.remove(at);
            }
        }
        filters
    }

    /// For a proposition such as `r(_, var, _)`, the index whose keys are the values that satisfy
    /// it.
    fn keys_of(
        &mut self,
        atom: &Atom,
        var: VarId,
        bound: &Bound,
        wanted: &BTreeSet<VarId>,
    ) -> Option<IndexId> {
        let column = atom.terms.iter().position(|term| term.var() == Some(var))?;
        let is_alone = |(at, term): (usize, &Term)| {
            at == column || !is_known(term, bound) && term.var() != Some(var)
        };
        let is_keys = atom.terms.iter().enumerate().all(is_alone)
            && self.only_tests(atom, &vec![var], wanted)
            && !self.mode.growing.contains(&atom.relation);
        is_keys.then(|| self.store.index(atom.relation, &[column]))
    }

    /// Looks for a group of items that shares no unbound variable with the others. One that `end`
    /// needs nothing from becomes a test for existence, and one that gives only its last column
    /// becomes a set to put whole. Returns whether it placed a group.
    pub fn set_apart(
        &mut self,
        items: &mut Vec<Item<'_>>,
        bound: &Bound,
        ops: &mut Vec<Op>,
        end: &mut Op,
    ) -> bool {
        if self.mode.counts {
            return false;
        }
        let (groups, wanted) = (components(items, bound), end.uses());
        let gives = |group: &[usize]| -> Vec<VarId> {
            let unbound = group.iter().flat_map(|&at| items[at].unbound(bound));
            unbound.filter(|var| wanted.contains(var)).collect()
        };
        // A test stops at its first solution, which would leave the goals of other values unasked.
        let is_free = |&at: &usize| !items[at].waits && !items[at].follows_unasked(items);
        let is_test = |group: &&Vec<usize>| {
            gives(group).is_empty() && (self.mode.is_bulk || group.iter().all(is_free))
        };
        let stops_anyway = matches!(end, Op::Found | Op::Conclude { is_enough: true, .. });
        if let Some(group) =
            groups.iter().find(is_test).filter(|_| groups.len() > 1 || !stops_anyway)
        {
            let group = take(items, group);
            ops.push(Op::Exists { ops: self.solve(group, bound.clone(), Op::Found), wanted: true });
            return true;
        }

        let Op::Put { sink, key, last: Some(Operand::Var(var)) } = end.clone() else {
            return self.carry_rows(items, &groups, bound, end);
        };
        let carries = |group: &&Vec<usize>| gives(group).iter().all(|&given| given == var);
        let Some(group) = groups.iter().find(carries) else { return false };
        let is_alone = groups.len() == 1 && !matches!(sink, Sink::Pending(_));
        if is_alone || key.contains(&Operand::Var(var)) {
            return false;
        }
        let group = take(items, group);
        let whole = match &group[..] {
            [item] if item.is_new => (self.mode.new_columns.len() == 1).then_some(Source::New),
            [item] => {
                item.step.atom().and_then(|it| self.slot_of(it, var, bound)).map(Source::Slot)
            }
            _ => None,
        };
        let source = match whole {
            Some(source) => {
                let read = source.read().filter(|_| !items.is_empty()).cloned();
                ops.extend(read.map(|read| Op::Has { read, wanted: true }));
                source
            }
            None => {
                self.test_entrances(items, bound, ops);
                let set = self.new_local();
                let put = Op::Put {
                    sink: Sink::Local(set),
                    key: Vec::new(),
                    last: Some(Operand::Var(var)),
                };
                let inner = self.solve(group, bound.clone(), put);
                ops.push(Op::Gather { set, var, ops: inner, filters: Vec::new(), depends: None });
                Source::Local(set)
            }
        };
        *end = Op::PutAll { sink, key, source };
        true
    }

    /// The same for a proposition whose slot has just the rows that `end` puts in a wide one.
    fn carry_rows(
        &mut self,
        items: &mut Vec<Item<'_>>,
        groups: &[Vec<usize>],
        bound: &Bound,
        end: &mut Op,
    ) -> bool {
        let Op::PutRow { sink: sink @ Sink::Pending(_), key, row } = end.clone() else {
            return false;
        };
        let is_open = |(at, cell): (usize, &Operand)| {
            cell.var().is_some_and(|var| !bound.contains(&var))
                && !key.contains(cell)
                && !row[..at].contains(cell)
        };
        if !row.iter().enumerate().all(is_open) {
            return false;
        }
        for &at in groups.iter().filter(|group| group.len() == 1).flatten() {
            let Some(atom) = items[at].step.atom() else { continue };
            let (known, open) = known_and_free(atom, bound);
            if self.arguments(atom, open.clone()) == row
                && (!items[at].is_new || open == self.mode.new_columns)
            {
                let is_new = items.remove(at).is_new;
                let source =
                    if is_new { Source::New } else { Source::Slot(self.read(atom, &known)) };
                *end = Op::PutAll { sink, key, source };
                return true;
            }
        }
        false
    }

    /// Tests the slots that the items start from, since a set is gathered in vain if one is empty.
    fn test_entrances(&mut self, items: &[Item<'_>], bound: &Bound, ops: &mut Vec<Op>) {
        for atom in items.iter().filter(|item| !item.is_new).filter_map(|item| item.step.atom()) {
            if atom.vars().any(|var| bound.contains(&var)) {
                let known = (0..atom.terms.len()).filter(|&at| is_known(&atom.terms[at], bound));
                let read = self.read(atom, &known.collect::<Vec<_>>());
                ops.push(Op::Has { read, wanted: true });
            }
        }
    }
}
