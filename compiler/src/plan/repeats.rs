//! Keeps a live rule from doing the same work for each way of reaching the same values. Without
//! this, a chain of steps would cost the number of its paths and not the number of their ends.

use super::{Local, Op, uses};
use crate::program::VarId;

/// Adds a test before each loop at which the variable of an earlier one has ceased to matter.
/// The locals that the tests need are numbered on from `locals`.
pub fn skip_repeats(ops: &mut Vec<Op>, locals: &mut Local) {
    skip_in(ops, locals, false);
}

/// With `counts`, each solution of this list matters, though not those of a search inside it.
fn skip_in(ops: &mut Vec<Op>, locals: &mut Local, counts: bool) {
    let (mut sets, mut spent, mut at) = (Vec::new(), 0, 0);
    while at < ops.len() {
        let counts_inside = match ops[at] {
            Op::Aggregate { .. } => true,
            Op::Alternative(_) => counts,
            _ => false,
        };
        ops[at].inner_mut().into_iter().for_each(|inner| skip_in(inner, locals, counts_inside));
        let is_costly = ops[at].is_loop() || ops[at].inner().iter().any(Op::is_loop);
        if is_costly && !counts {
            let (earlier, wanted) = (&ops[..at], uses(&ops[at..]));
            let looped = earlier.iter().filter(|op| op.is_loop()).flat_map(Op::binds);
            let now_spent = looped.filter(|var| !wanted.contains(var)).count();
            let vars: Vec<VarId> =
                earlier.iter().flat_map(Op::binds).filter(|var| wanted.contains(var)).collect();
            // What is computed may have no frame to be remembered by.
            let is_read = |var: &VarId| {
                let reads = |op: &&Op| matches!(op, Op::Each { .. } | Op::EachWithin(..));
                earlier.iter().filter(reads).any(|op| op.binds().contains(var))
            };
            if now_spent > spent && vars.iter().all(is_read) {
                ops.insert(at, Op::Unseen { set: *locals, vars });
                sets.push(Op::Remember { set: *locals });
                (spent, *locals, at) = (now_spent, *locals + 1, at + 1);
            }
        }
        at += 1;
    }
    ops.splice(..0, sets);
}
