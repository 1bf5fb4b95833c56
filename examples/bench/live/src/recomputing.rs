//! Ascent, which cannot retract and so starts again after each update.

use std::time::Instant;

use crate::Tables;
use crate::updates::{Outcome, Update};

/// Each costs a whole batch run.
const RECOMPUTATIONS: usize = 10;

ascent::ascent! {
    struct Access;

    relation member(u32, u32);
    relation subteam(u32, u32);
    relation inside(u32, u32);
    relation shared(u32, u32);
    relation banned(u32, u32);
    relation belongs(u32, u32);
    relation open_to(u32, u32);
    relation can_view(u32, u32);

    belongs(u, t) <-- member(u, t);
    belongs(u, p) <-- belongs(u, t), subteam(t, p);
    open_to(i, t) <-- shared(i, t);
    open_to(i, t) <-- inside(i, f), open_to(f, t);
    can_view(i, u) <-- open_to(i, t), belongs(u, t), !banned(i, u);
}

/// Only the evaluation is timed: copying the inputs and finding the answer are free.
pub fn updates(mut tables: Tables, updates: &[Update]) -> Vec<Outcome> {
    let apply = |update: &Update| {
        match update.asserts {
            true => tables[update.table].push(update.fact),
            false => tables[update.table].retain(|fact| *fact != update.fact),
        }
        let [member, subteam, inside, shared, banned] = tables.clone();
        let mut program = Access { member, subteam, inside, shared, banned, ..Access::default() };
        let start = Instant::now();
        program.run();
        let time = start.elapsed();
        Outcome { allowed: program.can_view.contains(&update.check), time }
    };
    updates.iter().take(RECOMPUTATIONS).map(apply).collect()
}
