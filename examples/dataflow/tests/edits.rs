//! Random edits of random programs, each compared with a fresh run.

use std::collections::{BTreeMap, BTreeSet};

use allog::lattice::{Flat, Interval};
use allog::{Base, Error};
use dataflow::{Action, Analysis, Op};

const NODES: u8 = 12;

type Results = (BTreeSet<u8>, BTreeSet<(u8, char, Interval)>, BTreeSet<(u8, char, Flat<i64>)>);

fn results(kb: &mut Analysis<u8>) -> Result<Results, Error> {
    let reachable = kb.reachable().scan()?.collect();
    Ok((reachable, kb.range().scan()?.collect(), kb.constant().scan()?.collect()))
}

fn any_action(random: &mut fastrand::Rng) -> Action {
    let [x, y, z] = [(); 3].map(|()| random.char('a'..='c'));
    let op = [Op::Add, Op::Subtract, Op::Multiply][random.usize(..3)];
    match random.u8(..10) {
        0 => Action::Skip,
        1 => Action::Read(x),
        2..=4 => Action::Set(x, random.i64(-2..4)),
        5..=7 => Action::Compute(x, y, op, z),
        _ => Action::Assume(x, Interval::new(random.i64(-20..3), random.i64(0..20))),
    }
}

#[test]
fn each_edit_gives_what_a_fresh_run_does() -> Result<(), Error> {
    let mut widened = 0;
    for seed in 0..6 {
        let (mut random, mut kb) = (fastrand::Rng::with_seed(seed), Analysis::new());
        let mut program = BTreeMap::new();
        kb.entry().assert(0)?;
        for turn in 0..120 {
            let n = random.u8(..NODES);
            let m = (n + [1, 1, 1, 2, NODES - 2][random.usize(..5)]) % NODES;
            let new = (random.u8(..5) > 0).then(|| (n, m, any_action(&mut random)));
            kb.transaction(|kb| {
                program.remove(&(n, m)).map_or(Ok(()), |old| kb.remove(old))?;
                kb.add(new.as_slice())
            })?;
            program.extend(new.map(|edge| ((n, m), edge)));

            let mut fresh = Analysis::new();
            fresh.entry().extend([0])?;
            fresh.add(&Vec::from_iter(program.values().copied()))?;
            let found = results(&mut kb)?;
            assert_eq!(found, results(&mut fresh)?, "seed {seed}, turn {turn}: {program:?}");
            widened += found.1.iter().filter(|(_, _, range)| range.high() == 100).count();
        }
    }
    assert!(widened > 0, "no program needed a threshold");
    Ok(())
}
