//! Differential dataflow on one worker. It maintains `belongs` and `open_to`, and takes each check
//! as one more input, which is far cheaper than maintaining all of `can_view`.

use std::cell::Cell;
use std::rc::Rc;
use std::time::Instant;

use differential_dataflow::VecCollection;
use differential_dataflow::input::InputSession;
use differential_dataflow::operators::Iterate;
use timely::dataflow::ProbeHandle;
use timely::worker::Worker;

use crate::updates::{Outcome, Update};
use crate::{Pair, Tables};

type Pairs<'scope> = VecCollection<'scope, u64, Pair>;

/// The position of the checks among the inputs, after the tables.
const CHECKS: usize = 5;

struct Dataflow {
    inputs: [InputSession<u64, Pair, isize>; 6],
    probe: ProbeHandle<u64>,
    /// In how many ways the open check succeeds.
    proofs: Rc<Cell<isize>>,
}

fn flipped((a, b): Pair) -> Pair {
    (b, a)
}

/// `(x, value)` for each `(start, value)` of `seed` and each `x` that `steps` lead to from `start`.
fn spread<'scope>(seed: Pairs<'scope>, steps: Pairs<'scope>) -> Pairs<'scope> {
    seed.clone().iterate(|scope, found| {
        let further = found.join_map(steps.enter(scope), |_, &value, &next| (next, value));
        further.concat(seed.enter(scope)).distinct()
    })
}

fn allowed<'scope>(inputs: [Pairs<'scope>; 6]) -> Pairs<'scope> {
    let [member, subteam, inside, shared, banned, checks] = inputs;
    let belongs = spread(member.map(flipped), subteam);
    let open_to = spread(shared, inside.map(flipped));
    checks
        .join_map(open_to, |&item, &user, &team| ((team, user), item))
        .semijoin(belongs)
        .map(|((_, user), item)| ((item, user), ()))
        .antijoin(banned)
        .map(|(check, ())| check)
}

impl Dataflow {
    fn new(worker: &mut Worker) -> Self {
        let mut inputs = std::array::from_fn(|_| InputSession::new());
        let (probe, proofs) = (ProbeHandle::new(), Rc::new(Cell::new(0)));
        let counted = Rc::clone(&proofs);
        worker.dataflow(|scope| {
            allowed(inputs.each_mut().map(|input| input.to_collection(scope)))
                .inspect(move |(_, _, change)| counted.set(counted.get() + change))
                .probe_with(&probe);
        });
        Self { inputs, probe, proofs }
    }

    fn settle(&mut self, worker: &mut Worker) {
        let next = self.inputs[CHECKS].time() + 1;
        for input in &mut self.inputs {
            input.advance_to(next);
            input.flush();
        }
        worker.step_while(|| self.probe.less_than(&next));
    }
}

pub fn updates(tables: Tables, updates: Vec<Update>) -> Vec<Outcome> {
    timely::execute_directly(move |worker| {
        let mut flow = Dataflow::new(worker);
        for (input, rows) in flow.inputs.iter_mut().zip(tables) {
            rows.into_iter().for_each(|row| input.insert(row));
        }
        flow.settle(worker);
        let apply = |update: Update| {
            let start = Instant::now();
            flow.inputs[update.table].update(update.fact, if update.asserts { 1 } else { -1 });
            flow.inputs[CHECKS].insert(update.check);
            flow.settle(worker);
            let outcome = Outcome { allowed: flow.proofs.get() > 0, time: start.elapsed() };
            flow.inputs[CHECKS].remove(update.check);
            outcome
        };
        updates.into_iter().map(apply).collect()
    })
}
