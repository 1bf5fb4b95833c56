//! Improves finished lists of operations by peephole rewrites.
//!
//! A lookup that is the same in each turn of a loop is hoisted out of it, a loop and a test become
//! an intersection, a last loop becomes one operation on a whole slot, and the next slots are
//! prefetched. Each rewrite matches neighbouring operations, so a change in their order can
//! silently turn one off.

use super::{Local, Op, Operand, Read, Sink, Source, flatten, uses};
use crate::program::VarId;

/// Tunes one routine.
pub struct Tuner {
    /// The number of the next local.
    pub locals: Local,
    pub is_bulk: bool,
    /// The frame that the routine derives. Marking one of its slots costs no more than reading it.
    pub frame: Option<VarId>,
}

impl Tuner {
    pub fn tune(&mut self, ops: &mut Vec<Op>) {
        let mut at = 0;
        while at < ops.len() {
            if ops[at].is_loop() {
                let varying: Vec<VarId> =
                    flatten(&ops[at..]).into_iter().flat_map(Op::binds).collect();
                let mut holds = Vec::new();
                if self.is_bulk {
                    self.lift(ops, at + 1, &varying, &mut holds);
                }
                self.hoist(&mut ops[at + 1..], &varying, &mut holds);
                at += holds.len();
                ops.splice(at - holds.len()..at - holds.len(), holds);
                self.intersect(ops, at);
            }
            ops[at].inner_mut().into_iter().for_each(|inner| self.tune(inner));
            at += 1;
        }
        end_with_slot(ops);
        end_with_count(ops);
        end_with_slots(ops);
        look_ahead(ops);
        if self.is_bulk {
            ops.iter_mut().for_each(gather_once);
            self.keep_gathered(ops);
            prefetch(ops);
        }
    }

    fn new_local(&mut self) -> Local {
        self.locals += 1;
        self.locals - 1
    }

    /// Moves the lookups of slots that `ops[from..]` cannot do without, and that are the same in each
    /// turn, to `holds`. If one is empty, the loop is not entered at all.
    fn lift(&mut self, ops: &mut Vec<Op>, from: usize, varying: &[VarId], holds: &mut Vec<Op>) {
        let is_lifted = |op: &mut Op| matches!(op, Op::Hold { read, is_required: true, .. } if is_fixed(read, varying));
        holds.extend(ops.extract_if(from.., is_lifted));
        // Other loops are so cheap to start that one more test would cost more than it saves.
        let is_dear = matches!(&ops[from - 1], Op::Each { source, .. }
            if *source == Source::New || source.read().is_some_and(|read| read.key.len() > 1));
        for op in &mut ops[from..] {
            if let Op::Each { source, .. } | Op::PutAll { source, .. } = op
                && let Source::Slot(read) = source
                && read.key.len() > 1
                && is_fixed(read, varying)
            {
                let local = self.new_local();
                holds.push(Op::Hold { local, read: read.clone(), marks: false, is_required: true });
                *source = Source::Local(local);
            } else if let Op::Each { source, .. } = op
                && let Some(read) = source.read().filter(|read| is_dear && is_fixed(read, varying))
            {
                holds.push(Op::Has { read: read.clone(), wanted: true });
            }
        }
    }

    /// Has the slots that are tested in `ops`, and are the same in each turn, looked up before.
    fn hoist(&mut self, ops: &mut [Op], varying: &[VarId], holds: &mut Vec<Op>) {
        for op in ops {
            op.inner_mut().into_iter().for_each(|inner| self.hoist(inner, varying, holds));
            let Op::Member { source, .. } = op else { continue };
            let Some(read) = source.read().filter(|read| is_fixed(read, varying)).cloned() else {
                continue;
            };
            let marks = self.frame.is_some_and(|frame| read.key == [Operand::Var(frame)]);
            let local = self.new_local();
            holds.push(Op::Hold { local, read, marks, is_required: false });
            *source = if marks { Source::Marks(local) } else { Source::Local(local) };
        }
    }

    /// A set that depends on only some columns of a loop's rows is kept while those stay the same.
    fn keep_gathered(&mut self, ops: &mut Vec<Op>) {
        for at in (1..ops.len()).rev() {
            let (row, read) = (ops[at - 1].binds(), uses(&ops[at..=at]));
            if let [Op::Each { .. }, Op::Gather { depends, .. }] = &mut ops[at - 1..=at]
                && row.iter().any(|var| !read.contains(var))
                && row.iter().any(|var| read.contains(var))
            {
                let local = self.new_local();
                *depends =
                    Some((local, row.into_iter().filter(|var| read.contains(var)).collect()));
                ops.insert(at - 1, Op::Forget(local));
            }
        }
    }

    /// Joins a loop and a test of marks that follows it, so that the smaller slot can be walked.
    fn intersect(&mut self, ops: &mut Vec<Op>, at: usize) {
        if let [
            Op::Each { source, into },
            Op::Member { source: Source::Marks(marked), value, wanted: true },
            ..,
        ] = &mut ops[at..]
            && let (Source::Slot(read), [var]) = (&*source, &into[..])
            && *value == Operand::Var(*var)
        {
            *source =
                Source::Common { read: read.clone(), marked: *marked, buffer: self.new_local() };
            ops.remove(at + 1);
        }
    }
}

fn is_fixed(read: &Read, varying: &[VarId]) -> bool {
    read.key.iter().all(|it| it.var().is_none_or(|var| !varying.contains(&var)))
}

/// A last loop that only passes its frames on becomes one operation on the slot.
fn end_with_slot(ops: &mut Vec<Op>) {
    let [.., Op::Each { source, into }, end] = &ops[..] else { return };
    let source = source.clone();
    let whole = match end {
        Op::Accumulate(None) if into.len() == 1 || source.read().is_some() => Op::CountAll(source),
        Op::Put { sink, key, last: Some(last @ Operand::Var(var)) }
            if into[..] == [*var] && !key.contains(last) =>
        {
            Op::PutAll { sink: *sink, key: key.clone(), source }
        }
        _ => return,
    };
    ops.truncate(ops.len() - 2);
    ops.push(whole);
}

/// A set that is only a copy of another is gathered in its place.
fn gather_once(op: &mut Op) {
    if let Op::Gather { set, ops, filters, .. } = op
        && let [Op::Gather { set: inner, ops: steps, filters: own, .. }, Op::PutAll { source, .. }] =
            &mut ops[..]
        && *source == Source::Local(*inner)
        && let Some(Op::Put { sink, .. } | Op::PutAll { sink, .. } | Op::PutSlots { sink, .. }) =
            steps.last_mut()
    {
        *sink = Sink::Local(*set);
        filters.append(own);
        *ops = std::mem::take(steps);
    }
}

/// A last loop that only counts a range asks for its size.
fn end_with_count(ops: &mut Vec<Op>) {
    if let [.., Op::EachWithin(range, _), Op::Accumulate(None)] = &ops[..] {
        let count = Op::CountWithin(range.clone());
        ops.splice(ops.len() - 2.., [count]);
    }
}

/// A last loop that only passes on the slot of each of its frames is left to the runtime, which
/// reads many slots at once.
fn end_with_slots(ops: &mut Vec<Op>) {
    let [.., each, Op::PutAll { sink, source: Source::Slot(read), .. }] = &ops[..] else { return };
    let frames = match each {
        Op::Each { source, .. } => Some(source.clone()),
        Op::Search { .. } => None,
        _ => return,
    };
    let passes_on = matches!(each.binds()[..], [var] if read.key == [Operand::Var(var)]);
    if passes_on && !matches!(sink, Sink::Pending(_)) {
        let whole = Op::PutSlots { sink: *sink, index: read.index, frames };
        ops.truncate(ops.len() - 2);
        ops.push(whole);
    }
}

/// A search knows which frames come next, so their slots can be on their way from memory.
fn look_ahead(ops: &mut [Op]) {
    let Some(at) = ops.iter().position(|op| matches!(op, Op::Search { .. })) else { return };
    let key: Vec<Operand> = ops[at].binds().into_iter().map(Operand::Var).collect();
    let reads = flatten(ops).into_iter().flat_map(Op::reads);
    let next = reads
        .map(|(read, _)| read)
        .find(|read| key.len() == 1 && read.key == key)
        .map(|it| it.index);
    if let Op::Search { ahead, .. } = &mut ops[at] {
        *ahead = next;
    }
}

/// A loop that walks the slot of each of its frames has their cache misses overlap.
fn prefetch(ops: &mut Vec<Op>) {
    for at in (1..ops.len()).rev() {
        if let (Op::Each { source: frames, into }, next @ (Op::Each { .. } | Op::EachWithin(..))) =
            (&ops[at - 1], &ops[at])
            && let [(read, _)] = next.reads()[..]
            && matches!(into[..], [var] if read.key == [Operand::Var(var)])
            && !matches!(frames, Source::Common { .. } | Source::Meeting { .. })
        {
            ops.insert(at - 1, Op::Prefetch { index: read.index, frames: frames.clone() });
        }
    }
}
