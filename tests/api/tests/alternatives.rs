//! Heads with alternatives, which are compiled one way if they are few and another if many.

use crate::{Outcome, sorted};

allog::rules! {
    struct Dice;
    relation die(Symbol);
    relation coin(Symbol);
    relation shows(Symbol, u8);
    relation not_showing(Symbol, u8);

    not_showing(x, n) -> ~shows(x, n);
    coin(x) -> shows(x, 0) | shows(x, 1) | shows(x, 2);
    shows(x, 0) | shows(x, 1) | shows(x, 2) | shows(x, 3) | shows(x, 4) | shows(x, 5)
        | shows(x, 6) | shows(x, 7) | shows(x, 8) | shows(x, 9) | shows(x, 5 + 5) :- die(x);
}

#[test]
fn each_is_concluded_exactly_when_the_others_are_false() -> Outcome {
    let mut kb = Dice::new();
    kb.coin().assert("coin")?;
    kb.die().assert("die")?;
    for (name, sides) in [("coin", 3), ("die", 11)] {
        for left in 0..sides {
            let others = || (0..sides).filter(|&side| side != left);
            for side in others() {
                assert_eq!(kb.shows().of(name)?.count(), 0);
                kb.not_showing().assert(name, side)?;
            }
            assert_eq!(sorted(kb.shows().of(name)?), [left]);
            others().try_for_each(|side| kb.not_showing().retract(name, side).map(drop))?;
        }
    }
    Ok(())
}
