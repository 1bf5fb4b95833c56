//! `records.dl` on demand, against the same rules stored whole.

use allog::{Base, Budget};

allog::include_rules!("records");
allog::include_rules!("records_whole");

/// The slot of `$frame` in each relation of two numbers, or without a frame all their facts.
macro_rules! read {
    ($base:expr, $method:ident($($frame:expr)?)) => {
        read!($base, $method, ($($frame)?), visible direct counters shared spanned forked before joined)
    };
    ($base:expr, $method:ident, $arguments:tt, $($relation:ident)*) => {
        [$(std::collections::BTreeSet::from_iter($base.$relation().$method $arguments.unwrap())),*]
    };
}

#[test]
fn goals_pass_through_records() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut filled = [false; 8];
    for _ in 0..30 {
        let (mut asked, mut whole) = (Records::new(), RecordsWhole::new());
        for step in 0..60 {
            let (c, p) = (rng.i64(0..12), rng.i64(0..12));
            let id = |c: i64| format!("[{}, {}]", c / 4, c % 4).parse::<allog::Record>().unwrap();
            macro_rules! change {
                ($($call:tt)*) => { assert_eq!(asked.$($call)*.unwrap(), whole.$($call)*.unwrap()) };
            }
            match rng.u32(..20) {
                0..6 => change!(typed().assert(c, p)),
                6..12 => change!(typed().retract(c, p)),
                12..15 => change!(erased().assert(c)),
                15..17 => change!(erased().retract(c)),
                17 => change!(neighbours().assert(id(c), id(p))),
                18 => change!(across().assert(id(c), id(p))),
                _ => change!(present().assert(id(c))),
            }
            let frame = rng.i64(0..12);
            let slots = read!(asked, of(frame));
            assert_eq!(slots, read!(whole, of(frame)));
            filled.iter_mut().zip(&slots).for_each(|(filled, slot)| *filled |= !slot.is_empty());
            if step % 20 == 19 {
                assert_eq!(read!(asked.clone(), scan()), read!(whole, scan()));
                let mut listed = asked.clone();
                assert_eq!(listed.span().scan().unwrap().len(), whole.span().scan().unwrap().len());
                assert_eq!(
                    listed.forks().scan().unwrap().len(),
                    whole.forks().scan().unwrap().len()
                );
            }
        }
    }
    assert_eq!(filled, [true; 8]);
}

#[test]
fn a_question_costs_the_same_in_a_longer_text() {
    let costs = |length: i64| {
        let mut base = Records::new();
        base.typed().extend((1..length).map(|c| (c, c - 1))).unwrap();
        // Stored whole, `across` has half the square of the length.
        base.erased().extend([5].into_iter().chain(100..length - 1)).unwrap();
        base.set_budget(Budget::new().facts(20 * length.unsigned_abs()));
        assert!(base.visible().holds(0, 1).unwrap());
        base.erased().retract(5).unwrap();
        let mut costs = vec![base.cost()];
        macro_rules! ask {
            ($($relation:ident)*) => {$(
                assert_ne!(base.$relation().of(4).unwrap().len(), 0);
                costs.push(base.cost());
            )*};
        }
        ask!(visible direct counters shared spanned forked before joined);
        assert_eq!(Vec::from_iter(base.direct().of(99).unwrap()), [length - 1]);
        costs
    };
    assert_eq!(costs(2000), costs(200));
}
