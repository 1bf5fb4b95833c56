//! Lets one index serve for another whose key starts with its own.
//!
//! The slots of `writes[block -> place, at]` are sorted, so the rows of one place lie together. A rule
//! that knows the block and the place can search for them there, and `writes[block, place -> at]` need
//! not be built. That holds only for finished relations: a long slot that grows is hashed.

use std::collections::BTreeSet;

use super::clause::Var;
use super::store::{Layout, Store};
use super::{IndexId, Op, Operand, Planner, Read, Routine, Source, flatten};
use crate::program::RelationId;

/// Whether `base` has a shorter key than `layout`, and starts with all columns of the longer.
fn serves(base: &Layout, layout: &Layout) -> bool {
    let set = |columns: &[usize]| BTreeSet::from_iter(columns.iter().copied());
    base.relation == layout.relation
        && (1..layout.key).contains(&base.key)
        && base.columns.len() > base.key + 1
        && (layout.columns.len() == layout.key || set(&base.columns) == set(&layout.columns))
        && base.columns.get(..layout.key).map(set) == Some(set(&layout.columns[..layout.key]))
}

/// The slot that an operation only walks or looks for.
fn plain_read(op: &Op) -> Option<&Read> {
    match op {
        Op::Each { source: Source::Slot(read), .. } | Op::Has { read, .. } => Some(read),
        _ => None,
    }
}

/// Has each read of `index` in `ops` search in `base` instead.
fn redirect(ops: &mut Vec<Op>, vars: &mut Vec<Var>, store: &Store, [index, base]: [IndexId; 2]) {
    let (layout, ours) = (&store.indexes[index], &store.indexes[base]);
    ops.retain(
        |op| !matches!(op, Op::Prefetch { frames: Source::Slot(it), .. } if it.index == index),
    );
    for op in ops {
        op.inner_mut().into_iter().for_each(|inner| redirect(inner, vars, store, [index, base]));
        let Some(read) = plain_read(op).filter(|read| read.index == index) else { continue };
        let old: Vec<Operand> =
            read.key.iter().copied().chain(op.binds().into_iter().map(Operand::Var)).collect();
        let at =
            |column: &usize| old.get(layout.columns.iter().position(|it| it == column)?).copied();
        let mut key: Vec<Operand> = ours.columns[..layout.key].iter().flat_map(at).collect();
        let prefix = key.split_off(ours.key);
        let name = |(place, column): (usize, &usize)| {
            at(column).filter(|_| place >= prefix.len()).and_then(Operand::var).unwrap_or_else(
                || {
                    vars.push(Var {
                        name: None,
                        domain: Some(store.columns[ours.relation][*column]),
                    });
                    vars.len() - 1
                },
            )
        };
        let into = ours.columns[ours.key..].iter().enumerate().map(name).collect();
        let each =
            Op::Each { source: Source::Part { read: Read { index: base, key }, prefix }, into };
        *op = match *op {
            Op::Has { wanted, .. } => Op::Exists { ops: vec![each, Op::Found], wanted },
            _ => each,
        };
    }
}

impl Planner {
    /// Spares the routines from `first` on what indexes it can. `held` exist in any case.
    pub(super) fn share_prefixes(
        &mut self,
        first: usize,
        growing: &[RelationId],
        held: &[IndexId],
    ) {
        let (mut plain, mut others) = (BTreeSet::new(), BTreeSet::from_iter(held.iter().copied()));
        for op in self.routines.iter().skip(first).flat_map(|routine| flatten(&routine.ops)) {
            let list = if plain_read(op).is_some() { &mut plain } else { &mut others };
            list.extend(op.indexes().into_iter().map(|(index, _)| index));
        }
        let indexes = &self.store.indexes;
        for &index in
            plain.difference(&others).filter(|&&index| !growing.contains(&indexes[index].relation))
        {
            // The shortest key is served by no other, so it is sure to stay.
            let bases =
                plain.union(&others).filter(|&&base| serves(&indexes[base], &indexes[index]));
            let Some(&base) = bases.min_by_key(|&&base| indexes[base].key) else { continue };
            for Routine { ops, vars, .. } in self.routines.iter_mut().skip(first) {
                redirect(ops, vars, &self.store, [index, base]);
            }
        }
    }
}
